//! Fills `corpus` with valid inputs for each target to start from.

#[path = "../common/data.rs"]
mod data;

use std::io::{Cursor, Write};
use std::path::Path;
use std::{fs, io};

use huff::{Level, Method};

fn main() -> io::Result<()> {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut count = 0;
    let mut save = |target: &str, parts: &[&[u8]]| {
        let folder = here.join("corpus").join(target);
        count += 1;
        fs::create_dir_all(&folder)
            .and_then(|()| fs::write(folder.join(count.to_string()), parts.concat()))
    };

    for len in [70, 1500, 6000, 26_000, 65_535] {
        let kinds = [
            data::text(1, len),
            data::log(1, len),
            data::skewed(1, len),
            data::signal(1, 2, len),
            data::weights(1, 4, len),
        ];
        let sparse = data::noise(1, len)
            .iter()
            .map(|&byte| u8::from(byte < 4))
            .collect();
        let lopsided = data::noise(1, len)
            .iter()
            .map(|&byte| byte.trailing_zeros() as u8)
            .collect();
        for original in
            kinds
                .into_iter()
                .chain([sparse, lopsided, data::log(1, 300).repeat(len / 300 + 1)])
        {
            for level in [1, 3, 6, 9] {
                let packed = huff::compress(&original, Level::new(level).unwrap());
                let size = original.len().to_le_bytes();
                match huff::list(Cursor::new(&packed))?.methods[0] {
                    Method::Stored => {}
                    Method::Lz77 => save("lz77", &[&size[..3], body(&packed, original.len())])?,
                    method => save(
                        "blocks",
                        &[&[method as u8], &size[..2], body(&packed, original.len())],
                    )?,
                }
                if len <= 1500 {
                    let mut encoder = huff::Encoder::new(packed, Level::new(level).unwrap());
                    original.chunks(600).try_for_each(|part| {
                        encoder.write_all(part).and_then(|()| encoder.flush())
                    })?;
                    save("container", &[&encoder.finish()?])?;
                    for size in [0, 250, 255] {
                        save("round_trip", &[&[level - 1, size], &original])?;
                    }
                }
            }
        }
    }
    for folder in fs::read_dir(here.join("../data/legacy"))? {
        for file in fs::read_dir(folder?.path()).into_iter().flatten() {
            save("legacy", &[&fs::read(file?.path())?])?;
        }
    }
    Ok(())
}

/// The body of a file of one coded chunk of `len` bytes.
fn body(packed: &[u8], len: usize) -> &[u8] {
    let mut rest = &packed[7..];
    for _size in 0..2 {
        rest = &rest[1 + rest.iter().take_while(|&&byte| byte >= 0x80).count()..];
    }
    &rest[if len < 16 << 10 { 4 } else { 6 }..]
}
