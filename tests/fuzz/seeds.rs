//! Fills `corpus` with valid inputs for each target to start from.

#[path = "../common/data.rs"]
mod data;

use std::io::{Cursor, Write};
use std::path::Path;
use std::{fs, io};

use huff::{Base, Level, Method, ZipOptions};

fn main() -> io::Result<()> {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut count = 0;
    let mut save = |target: &str, parts: &[&[u8]]| {
        let folder = here.join("corpus").join(target);
        count += 1;
        fs::create_dir_all(&folder)
            .and_then(|()| fs::write(folder.join(count.to_string()), parts.concat()))
    };

    for len in [70, 1500, 2500, 6000, 26_000] {
        for original in originals(len) {
            let size = original.len().to_le_bytes();
            for level in [1, 3, 6, 9] {
                let packed = huff::compress(&original, Level::new(level).unwrap());
                match huff::list(Cursor::new(&packed))?.methods[0] {
                    Method::Stored => {}
                    method @ (Method::Huffman | Method::Planes) => save(
                        "blocks",
                        &[&[method as u8], &size[..2], body(&packed, original.len())],
                    )?,
                    _ => save("sections", &[&size[..3], body(&packed, original.len())])?,
                }
                if len <= 1500 {
                    let mut encoder = huff::Encoder::new(packed, Level::new(level).unwrap());
                    original.chunks(600).try_for_each(|part| {
                        encoder.write_all(part).and_then(|()| encoder.flush())
                    })?;
                    save("container", &[&encoder.finish()?])?;
                }
                if len <= 2500 {
                    save("round_trip", &[&[level - 1, 7, level], &original])?;
                    save("round_trip", &[&[level - 1, 7, 0x80 + level], &original])?;
                }
            }
            if len == 1500 {
                save("round_trip", &[&[5, 7, 0xff], &original])?;
                save("round_trip", &[&[0, 255, 0], &original])?;
                save("round_trip", &[&[2, 254, 0], &original])?;
            }
            for base in bases(&original).into_iter().filter(|_| len <= 6000) {
                let (options, mut packed) = (
                    ZipOptions::default().with_base(Base::from(base.clone())),
                    Vec::new(),
                );
                huff::zip(&original[..], &mut packed, &options)?;
                if huff::list(Cursor::new(&packed))?.methods == [Method::Base] {
                    save(
                        "based",
                        &[
                            &base.len().to_le_bytes()[..2],
                            &size[..2],
                            &base,
                            body(&packed, original.len()),
                        ],
                    )?;
                }
            }
        }
    }
    let base = include_bytes!("../data/samples/records.json");
    for edited in [&base[40..300], &[&base[700..], &base[..600]].concat()] {
        let options = ZipOptions::default().with_base(Base::from(base.to_vec()));
        let mut packed = Vec::new();
        huff::zip(edited, &mut packed, &options)?;
        save("container", &[&packed])?;
        save(
            "container",
            &[&packed, &huff::compress(edited, Level::FAST), &packed],
        )?;
    }
    // These are a linked member and tables that use every feature.
    for name in ["linked/built", "tables/built", "tables/sensor"] {
        let file = here.join(format!("../data/golden/{name}.huff"));
        save("container", &[&fs::read(file)?])?;
    }
    let mut gaps = data::prices(1, 4400);
    gaps.chunks_mut(8)
        .step_by(5)
        .for_each(|value| value.copy_from_slice(&f64::NAN.to_le_bytes()));
    let arrays = [
        data::text(1, 99),
        data::prices(1, 4000),
        data::time_stamps(1, 4000),
    ]
    .concat();
    for original in [
        gaps,
        // Values that rarely change have runs of classes.
        Vec::from_iter(
            data::prices(1, 600)
                .chunks(8)
                .flat_map(|value| value.repeat(12)),
        ),
        arrays,
        data::records(1, 5000),
        data::sensor_readings(1, 8000),
    ] {
        for level in [1, 3] {
            let (method, body) =
                huff::fuzzing::round_trip(&original, Level::new(level).unwrap(), None, 0);
            assert_eq!(method, Method::Table);
            save("tables", &[&original.len().to_le_bytes()[..2], &body[1..]])?;
            save("round_trip", &[&[level - 1, 7, level], &original])?;
        }
    }
    let two_sections = data::x86_code(1, 900).repeat(600);
    let packed = huff::compress(&two_sections, Level::new(3).unwrap());
    save(
        "sections",
        &[
            &two_sections.len().to_le_bytes()[..3],
            body(&packed, two_sections.len()),
        ],
    )?;
    for folder in fs::read_dir(here.join("../data/legacy"))? {
        for file in fs::read_dir(folder?.path()).into_iter().flatten() {
            save("legacy", &[&fs::read(file?.path())?])?;
        }
    }
    Ok(())
}

fn originals(len: usize) -> [Vec<u8>; 13] {
    let noise = data::noise(1, len);
    [
        data::text(1, len),
        data::log(1, len),
        data::skewed(1, len),
        data::signal(1, 2, len),
        data::weights(1, 4, len),
        data::picture(1, 1, false, 3, 20, len),
        data::picture(1, 3, true, 1, 20, len),
        data::x86_code(1, len),
        data::aarch64_code(1, len),
        data::table(1, len),
        noise.iter().map(|&byte| u8::from(byte < 4)).collect(),
        noise
            .iter()
            .map(|&byte| byte.trailing_zeros() as u8)
            .collect(),
        data::log(1, 300).repeat(len / 300 + 1),
    ]
}

/// Four bases: for a few copies, for a coded list of many copies, for differences, and a dictionary.
fn bases(original: &[u8]) -> [Vec<u8>; 4] {
    let (front, back) = original.split_at(original.len() / 2);
    let mut nudged = original.to_vec();
    nudged.iter_mut().step_by(4).for_each(|low| *low ^= 1);
    [
        [back, &front[9..]].concat(),
        Vec::from_iter(original.chunks(40)).join(&b'\r'),
        nudged,
        huff::train(&[front, original, back]),
    ]
}

/// The body of a file of one coded chunk of `len` bytes.
fn body(packed: &[u8], len: usize) -> &[u8] {
    let after_number = |bytes: &[u8]| 1 + bytes.iter().take_while(|&&byte| byte >= 0x80).count();
    let mut at = 6;
    if packed[5] != 0 {
        // A base id.
        at += after_number(&packed[at..]) + 4;
    }
    at += 1;
    for _size in 0..2 {
        at += after_number(&packed[at..]);
    }
    &packed[at + if len < 16 << 10 { 4 } else { 6 }..]
}
