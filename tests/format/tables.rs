//! Both decoders agree on tables, and the files in `tests/data/golden/tables` still open.

use std::fs;
use std::path::{Path, PathBuf};

use huff::Level;

use crate::agreement::{decode_with_both, round_trip};
use crate::common::data::{self, Rng};
use crate::decoder::Feature::*;
use crate::decoder::conventions::{Input, crc};
use crate::decoder::{Features, tables};
use crate::golden::create;
use crate::writer::*;

/// Each golden file's name, and the length and CRC of its original. Never change a line.
const GOLDEN: &[(&str, usize, u32)] = &[
    ("arrays", 72333, 0x375da1bf),
    ("records", 70000, 0xa6e4d0b0),
    ("text", 70000, 0x58a7f561),
    ("built", 532144, 0x4cbede92),
    ("sensor", 70000, 0x19398747),
];

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/data/golden/tables/{name}.huff"))
}

/// Originals that huff codes as tables, and the levels at which it must.
fn originals() -> [(&'static str, Vec<u8>, u8); 4] {
    let mut gaps = data::prices(1, 24_000);
    for value in gaps.chunks_mut(8).step_by(9) {
        value.copy_from_slice(&f64::NAN.to_le_bytes());
    }
    let arrays = join![
        data::text(1, 333),
        gaps,
        data::time_stamps(1, 44_000),
        data::weights(1, 4, 4000)
    ];
    [
        ("arrays", arrays, 1),
        ("sensor", data::sensor_readings(1, 70_000), 1),
        ("records", data::records(1, 70_000), 1),
        ("text", data::fixed_width_text(1, 70_000), 3),
    ]
}

/// A series of `count` items with random fields. Returns it, and how many items are not blank.
fn random_series(rng: &mut Rng, count: usize, may_be_blank: bool) -> (Vec<u8>, usize) {
    let (mode, center_len) = (rng.below(5) as u8, [0, 1, rng.below(9)][rng.below(3)]);
    let has_runs = mode > 0 && rng.below(3) == 0;
    let header = join![
        [mode | u8::from(has_runs) << 3 | (center_len as u8) << 4],
        data::noise(rng.next(), center_len)
    ];
    if mode == 0 {
        return (header, count);
    }
    let limit = [4, 32, 34, 70, 190, 192, 254][rng.below(7)];
    let has_blanks = may_be_blank && rng.below(2) == 0;
    let classes: Vec<u8> = (0..count)
        .map(|_| {
            if has_blanks && rng.below(3) == 0 {
                254
            } else {
                rng.below(limit) as u8
            }
        })
        .collect();
    let raw_bits = classes.iter().map(|class| match usize::from(class / 2) {
        k @ 16..88 => k / 4 - 2,
        k @ 88..126 => k - 66,
        126 => 63,
        _ => 0,
    });
    let raw_bits: usize = raw_bits.sum();
    let mut raw = data::noise(rng.next(), raw_bits.div_ceil(8));
    if let Some(last) = raw.last_mut() {
        *last >>= raw_bits.wrapping_neg() % 8;
    }
    let present = classes.iter().filter(|&&class| class != 254).count();
    match has_runs {
        true => (join![header, runs(&classes), raw], present),
        false => (join![header, [0], classes, raw], present),
    }
}

/// Stores `classes` as runs of the first class.
fn runs(classes: &[u8]) -> Vec<u8> {
    let common = classes.first().copied().unwrap_or(0);
    let (lengths, ends): (Vec<_>, Vec<_>) = classes
        .split_inclusive(|&class| class != common)
        .map(|run| (u8::try_from(run.len() - 1).unwrap(), run[run.len() - 1]))
        .filter(|&(_, end)| end != common)
        .unzip();
    join![[common], num(ends.len()), [0], lengths, [0], ends]
}

/// A column of `rows` values with random fields, and its width.
fn random_column(rng: &mut Rng, rows: usize) -> (Vec<u8>, usize) {
    let kind = rng.below(4) as u8;
    if kind == 0 {
        let width = 1 + rng.below(11);
        return (
            join![
                [0],
                num(width - 1),
                [0],
                data::noise(rng.next(), rows * width)
            ],
            width,
        );
    }
    let log = if kind == 3 {
        2 + rng.below(2)
    } else {
        rng.below(4)
    } as u8;
    let entries = (rng.below(3) == 0).then(|| 1 + rng.below(rows.min(16)));
    let mut column =
        vec![kind | log << 4 | (rng.below(2) as u8) << 6 | u8::from(entries.is_some()) << 7];
    if kind != 2 {
        column.extend(num(rng.next() >> 1 >> rng.below(64)));
    }
    if kind == 3 {
        let power = [rng.below(23), 32 + rng.below(32)][rng.below(2)];
        column.push((power | rng.below(4) << 6) as u8);
    }
    column.extend(entries.iter().flat_map(|entries| num(entries - 1)));
    let count = entries.unwrap_or(rows);
    let (integers, present) = random_series(rng, count, true);
    column.extend(join![integers, random_series(rng, present, false).0]);
    if present < count {
        column.extend(data::noise(rng.next(), 1 << log));
    }
    if let Some(entries) = entries {
        column.extend([1, 0]);
        column.extend((0..rows).map(|_| 2 * rng.below(entries) as u8));
    }
    (column, 1 << log)
}

/// A file with a table of random `parts`. The second decoder says what it holds.
fn random_file(rng: &mut Rng, parts: usize, most_rows: usize) -> Vec<u8> {
    let (mut table, mut length) = (Vec::new(), 0);
    for _ in 0..parts {
        let rows = 1 + rng.below(most_rows);
        let (columns, widths): (Vec<_>, Vec<_>) =
            (0..=rng.below(4)).map(|_| random_column(rng, rows)).unzip();
        let stride: usize = widths.iter().sum();
        table.extend(join![num(rows - 1), num(stride - 1), columns.concat()]);
        length += rows * stride;
    }
    let original = tables::table(&mut Input::new(&table), length, &mut Features::new()).unwrap();
    after_a_run(6, &original, &join![[5], table])
}

#[test]
fn random_tables_decode() {
    let mut rng = Rng(1);
    for case in 0..300 {
        decode_with_both(
            &random_file(&mut rng, 4, [3, 200][case % 2]),
            &format!("case {case}"),
        );
    }
}

#[test]
fn the_levels_write_tables_that_decode() {
    for (name, original, lowest) in originals() {
        for number in lowest..=9 {
            let used = round_trip(&original, Level::new(number).unwrap());
            assert!(
                used.contains(&Table) && used.contains(&ChunkMethod(6)),
                "{name} at level {number}"
            );
        }
    }
}

#[test]
fn the_example_decodes() {
    let page = include_str!("../../docs/format.md");
    let (_, example) = page.split_once("### Example of a table").unwrap();
    let rows = example.lines().skip_while(|line| !line.starts_with("| `"));
    let table: Vec<_> = rows
        .map_while(|row| row.split('|').nth(1))
        .flat_map(|cell| cell.split([' ', '`']).filter(|hex| !hex.is_empty()))
        .map(|hex| u8::from_str_radix(hex, 16).unwrap())
        .collect();
    let original = [20.15, 20.25, f64::NAN, 20.2]
        .map(f64::to_le_bytes)
        .concat();
    let file = member(6, &original, &join![[5], table]);
    assert_eq!(decode_with_both(&file, "the example").original, original);
}

#[test]
fn golden_files_open_and_cover_every_feature() {
    let mut used = Features::new();
    for &(name, length, checksum) in GOLDEN {
        let decoded = decode_with_both(&fs::read(path(name)).unwrap(), name);
        assert_eq!(
            (decoded.original.len(), crc(&decoded.original)),
            (length, checksum),
            "{name}"
        );
        used.extend(decoded.features);
    }
    let wanted = [
        TableBytes,
        TableIntegers,
        TableRotated,
        TableDecimals,
        TableBigEndian,
        TableDictionary,
        TableBlank,
        TableHex,
        TableRuns,
    ];
    assert_eq!(&Features::from(wanted) - &used, Features::new());
    let files = fs::read_dir(path("any").parent().unwrap()).unwrap();
    assert_eq!(files.count(), GOLDEN.len(), "a file is not frozen");
}

#[test]
#[ignore = "writes to tests/data/golden"]
fn write_missing_files() {
    let zipped = originals().map(|(name, original, level)| {
        (name, huff::compress(&original, Level::new(level).unwrap()))
    });
    for (name, file) in zipped
        .into_iter()
        .chain([("built", random_file(&mut Rng(2), 100, 12))])
    {
        let original = decode_with_both(&file, name).original;
        if create(&path(name), &file) {
            println!("({name:?}, {}, {:#010x}),", original.len(), crc(&original));
        }
    }
}
