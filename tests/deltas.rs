//! What a base saves on everyday changes, and that it never costs more than its id.

mod common;

use common::CHUNK;
use common::data::{Rng, log, noise, signal, text, weights};
use huff::{Base, Compressor, Decompressor, Level};

/// The compressed size of `new` against `old`. Also checks the round trip.
#[track_caller]
fn packed_len(new: &[u8], old: &[u8], level: u8) -> usize {
    let (base, mut packed, mut restored) = (Base::from(old.to_vec()), Vec::new(), Vec::new());
    let mut compressor = Compressor::new(Level::new(level).unwrap()).with_base(base.clone());
    compressor.compress_into(new, &mut packed);
    let mut decompressor = Decompressor::new().with_base(base);
    decompressor
        .decompress_into(&packed, &mut restored)
        .unwrap();
    assert!(restored == new);
    packed.len()
}

/// Rows of about 90 bytes: a number, a hash, some words and a date.
fn table(rows: usize) -> Vec<String> {
    let (mut rng, words) = (Rng(1), text(1, 20_000));
    let row = |number| {
        let words = &words[rng.below(19_000)..][..40 + rng.below(30)];
        let words = String::from_utf8_lossy(words).replace('\n', " ");
        format!("{number},{:016x},{words},2026-03-01\n", rng.next())
    };
    (0..rows).map(row).collect()
}

fn shuffled<T: Clone>(items: &[T], rng: &mut Rng) -> Vec<T> {
    let mut items = items.to_vec();
    for end in (1..items.len()).rev() {
        items.swap(end, rng.below(end + 1));
    }
    items
}

/// The sizes lie on both sides of 1 MiB, where a base stops being small.
#[test]
fn a_change_to_every_row_costs_a_few_bytes_for_each() {
    for count in [300, 10_000, 13_000, 60_000] {
        let rows = table(count);
        let old = rows.concat();
        for (change, new, max_bytes_per_row) in [
            ("date", old.replace("03-01\n", "03-02\n"), 1.2),
            ("line ends", old.replace('\n', "\r\n"), 1.2),
            ("order", shuffled(&rows, &mut Rng(2)).concat(), 7.0),
        ] {
            let per_row = packed_len(new.as_bytes(), old.as_bytes(), 1) as f32 / count as f32;
            assert!(
                per_row < max_bytes_per_row,
                "{change} of {count} rows: {per_row}"
            );
        }
    }
}

/// Each line occurs all over the base, so a short copy is often first found at the wrong place.
#[test]
fn edits_to_a_log_of_few_distinct_lines_cost_a_few_bytes_each() {
    const EDITS: usize = 15_000;
    let (lines, mut rng) = (table(50), Rng(2));
    let old = String::from_iter((0..16_000).map(|_| &lines[rng.below(50)][..])).into_bytes();
    let mut new = old.clone();
    for _ in 0..EDITS {
        let at = rng.below(new.len() - 4);
        new.splice(at..at + rng.below(4), noise(rng.next(), rng.below(4)));
    }
    let per_edit = packed_len(&new, &old, 1) as f32 / EDITS as f32;
    assert!(per_edit < 4.0, "{per_edit}");
}

#[test]
fn rows_of_floats_are_found_when_dropped_or_shuffled() {
    for (width, row_len) in [(4, 1536), (2, 256), (2, 768), (8, 8192)] {
        let (old, rng) = (weights(1, width, 6 * CHUNK), &mut Rng(2));
        let rows: Vec<_> = old.chunks(row_len).collect();
        let mut kept = rows.clone();
        kept.retain(|_| rng.below(50) > 0);
        let len = packed_len(&kept.concat(), &old, 1);
        assert!(
            len < 300 + rows.len() / 5,
            "{len} with rows of {row_len} dropped"
        );
        let len = packed_len(&shuffled(&rows, rng).concat(), &old, 1);
        assert!(
            len < 300 + rows.len() * 5,
            "{len} with rows of {row_len} shuffled"
        );
    }
}

/// A large base is sampled in another way than a short one.
#[test]
fn short_rows_of_floats_are_found_in_a_large_base() {
    let old = weights(1, 4, 34 << 20);
    let rows = shuffled(&Vec::from_iter(old.chunks(256)), &mut Rng(2));
    let len = packed_len(&rows[..10_000].concat(), &old, 1);
    assert!(len < 50_000, "{len}");
}

/// `rows`, with every 50th replaced by a random other row.
fn with_replaced_rows(rows: &[&[u8]]) -> Vec<u8> {
    let (mut new, mut rng) = (rows.to_vec(), Rng(3));
    for row in new.iter_mut().step_by(50) {
        *row = rows[rng.below(rows.len())];
    }
    new.concat()
}

/// Most values are where they were, so these changes look much like a fine-tune.
#[test]
fn rows_that_replace_other_rows_are_found() {
    let mut rng = Rng(1);
    let integers = (0..CHUNK).flat_map(|_| (rng.below(50_000) as u32).to_le_bytes());
    for (name, old, row_len) in [
        ("short rows", weights(1, 4, 6 * CHUNK), 256),
        ("a large base", weights(1, 4, 33 << 20), 3072),
        ("integers", integers.collect(), 512),
    ] {
        let rows = Vec::from_iter(old.chunks_exact(row_len));
        let new = with_replaced_rows(&rows);
        let max_len = 100 * new.len() / CHUNK + 20 * rows.len() / 50;
        let len = packed_len(&new, &old, 1);
        assert!(len < max_len, "{len} for {name}");
    }
}

/// After a dropped line, the field names also match those of the wrong line.
#[test]
fn a_dropped_line_of_json_costs_a_few_bytes() {
    let mut rng = Rng(1);
    let line = |id| {
        let [a, b, c] = [(); 3].map(|()| rng.next() >> rng.below(40));
        format!(r#"{{"id":{id},"customer":{a},"article":{b},"delivery":{c},"state":"sent"}}"#)
            + "\n"
    };
    let old: Vec<_> = (0..30_000).map(line).collect();
    let mut kept = old.clone();
    kept.retain(|_| rng.below(50) > 0);
    let len = packed_len(kept.concat().as_bytes(), old.concat().as_bytes(), 1);
    assert!(len < 7 * (old.len() - kept.len()), "{len}");
}

/// The base has the line a few times in a row, in one place or in several.
#[test]
fn a_repeated_line_is_found_wherever_the_base_has_it() {
    let (line, filler) = (b"GET /health 200 OK\n", log(1, 1_200_000));
    let (new, run) = (line.repeat(40_000), line.repeat(30));
    for places in [1, 8] {
        for shift in 0..20 {
            let parts = filler[shift * 1013..].chunks(filler.len() / places);
            let old = Vec::from_iter(parts.flat_map(|part| [part, &run]).flatten().copied());
            let len = packed_len(&new, &old, 1);
            assert!(len < 2000, "{len} with {places} places and shift {shift}");
        }
    }
}

/// One kind of data. Several kinds take almost no space without a base.
fn content(kind: usize, rng: &mut Rng, len: usize) -> Vec<u8> {
    let (seed, mut bytes) = (rng.next(), Vec::new());
    let spread = 1 << rng.below(11);
    let period = [
        &noise(seed, 1 + rng.below(4))[..],
        &text(seed, rng.below(spread * 8)),
    ]
    .concat();
    while bytes.len() < len {
        match kind {
            0 => bytes.extend(
                [
                    vec![1 + rng.below(255) as u8],
                    vec![0; rng.below(4 * spread)],
                ]
                .concat(),
            ),
            1 => bytes.extend(&period),
            2 => bytes.extend(vec![rng.next() as u8; rng.below(16 * spread)]),
            3 => bytes.extend((bytes.len() as u32 / 4).to_le_bytes()),
            4 => bytes.extend(format!("{:08}\n", bytes.len()).bytes()),
            5 => bytes.extend((rng.below(spread * 9) as f64 / 100.0).to_le_bytes()),
            6 => bytes = log(seed, len),
            7 => bytes = weights(seed, 4, len),
            8 => bytes = signal(seed, 3, len),
            _ => bytes = noise(seed, len),
        }
    }
    bytes.truncate(len);
    bytes
}

/// A base that is unrelated to `new`, or that has more or less of it.
fn base_for(new: &[u8], kind: usize, rng: &mut Rng) -> Vec<u8> {
    let len = [3000, 200_000, 1_200_000][rng.below(3)];
    let max_piece_len = new.len().min(20 << rng.below(12));
    let piece_len = 1 + rng.below(max_piece_len);
    match rng.below(6) {
        0 => content(kind, rng, len),
        1 => content(rng.below(10), rng, len),
        2 => [&content(kind, rng, len), &new[..piece_len]].concat(),
        3 => shuffled(&Vec::from_iter(new.chunks(piece_len)), rng).concat(),
        4 => huff::train(&Vec::from_iter(new.chunks(500).take(20))),
        _ => {
            let mut old = new.to_vec();
            for at in (0..old.len()).step_by(piece_len) {
                old[at] ^= rng.below(4) as u8;
            }
            old
        }
    }
}

/// Set `HUFF_HARM_CASES` to a larger number for a longer search.
#[test]
fn a_base_costs_at_most_one_percent_and_64_bytes() {
    let cases = std::env::var("HUFF_HARM_CASES").map_or(200, |cases| cases.parse().unwrap());
    let harm = |seed: u64| {
        let rng = &mut Rng(seed);
        let (kind, level) = (rng.below(10), [1, 1 + rng.below(9) as u8][rng.below(2)]);
        // The high levels are slow, so they get long inputs only of the kinds that repeat.
        let sizes = if level <= 4 || (1..=2).contains(&kind) {
            5
        } else {
            3
        };
        let max_len = [600, 4000, 80_000, 600_000, 2_500_000][rng.below(sizes)];
        let len = 1 + rng.below(max_len);
        let mut new = content(kind, rng, len);
        if rng.below(4) == 0 {
            let other = content(rng.below(6), rng, len / 2);
            new[len - len / 2..].copy_from_slice(&other);
        }
        let alone = huff::compress(&new, Level::new(level).unwrap()).len();
        let based = packed_len(&new, &base_for(&new, kind, rng), level);
        (based > alone + alone / 100 + 64).then(|| {
            format!("seed {seed}, kind {kind}, level {level}, {len} bytes: {based} for {alone}")
        })
    };
    let failures: Vec<_> = (0..cases).filter_map(harm).collect();
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn a_base_that_has_a_repeated_line_does_not_displace_lz77() {
    let line = b"GET /health 200 OK\n";
    let old = [log(1, 3 * CHUNK), line.repeat(30), log(2, 5000)].concat();
    let new = line.repeat(200_000);
    for level in [2, 6, 9] {
        let alone = huff::compress(&new, Level::new(level).unwrap()).len();
        assert!(packed_len(&new, &old, level) <= alone + 8, "level {level}");
    }
}
