//! Compressing against a base.

mod common;

use std::io::{Cursor, Read, Seek, SeekFrom, Write};

use common::data::{Rng, log, noise, text, weights};
use common::{CHUNK, threads, zip_options};
use huff::{
    Base, BaseFault, Compressor, Decoder, Decompressor, Encoder, Error, Level, UnzipOptions,
};

fn zip(original: &[u8], base: &Base, level: u8, thread_count: usize) -> Vec<u8> {
    let options = zip_options(Level::new(level).unwrap(), threads(thread_count));
    let mut packed = Vec::new();
    huff::zip(original, &mut packed, &options.with_base(base.clone())).unwrap();
    packed
}

fn against(base: &Base) -> UnzipOptions {
    UnzipOptions::default().with_base(base.clone())
}

fn unzip(packed: &[u8], base: &Base) -> huff::Result<Vec<u8>> {
    let mut original = Vec::new();
    huff::unzip(packed, &mut original, &against(base)).map(|_| original)
}

/// The compressed size of `original` against `base`. Also checks the round trip, and that the
/// number of threads does not change the bytes.
#[track_caller]
fn packed_len(original: &[u8], base: &[u8], level: u8) -> usize {
    let base = Base::from(base.to_vec());
    let packed = zip(original, &base, level, 1);
    assert!(unzip(&packed, &base).unwrap() == original);
    assert!(zip(original, &base, level, 3) == packed);
    packed.len()
}

/// Changes the lowest four bits of each value.
fn tuned(values: &[u8], width: usize) -> Vec<u8> {
    let (mut values, mut rng) = (values.to_vec(), Rng(1));
    values
        .iter_mut()
        .step_by(width)
        .for_each(|low| *low ^= rng.below(16) as u8);
    values
}

/// Makes three edits about every `spacing` bytes: deletes a few bytes, inserts a line, and inserts
/// a copy of another part of `original`.
fn edited(original: &[u8], spacing: usize) -> Vec<u8> {
    let (mut new, mut rng) = (Vec::new(), Rng(2));
    for piece in original.chunks(spacing) {
        new.extend(&piece[rng.below(50).min(piece.len())..]);
        new.extend(b"a new line\n");
        new.extend(&original[rng.below(original.len() - 2000)..][..2000]);
    }
    new
}

#[test]
fn tensors_are_found_wherever_they_have_moved() {
    for width in [2, 4, 8] {
        let [a, b, c, dropped, added] = [1, 2, 3, 4, 5].map(|seed| weights(seed, width, 400_000));
        let base = [&text(1, 1001)[..], &a, &dropped, &b, &c].concat();
        for header_len in [0, 303, 610] {
            let moved = tuned(&[&c[..], &a, &b].concat(), width);
            let new = [&text(2, header_len)[..], &moved, &added].concat();
            // A four-bit change takes about five bits to code. The added tensor takes about its own
            // size at most.
            let limit = moved.len() / width * 7 / 8 + added.len() * 6 / 5;
            let len = packed_len(&new, &base, 1);
            assert!(len < limit, "{len} with width {width} after {header_len}");
        }
    }
}

#[test]
fn numbers_without_signs_are_found_at_the_same_offset() {
    let mut base = weights(1, 4, 3 * CHUNK);
    base.iter_mut()
        .skip(3)
        .step_by(4)
        .for_each(|top| *top &= 0x7F);
    assert!(packed_len(&tuned(&base, 4), &base, 1) < base.len() / 5);
}

#[test]
fn a_new_version_costs_little_more_than_its_edits() {
    for (len, spacing) in [(200_000, 5000), (3 << 20, 30_000)] {
        let base = log(1, len);
        for level in [1, 3] {
            assert!(packed_len(&base, &base, level) < 40 + len / 10_000);
            let cost = packed_len(&edited(&base, spacing), &base, level);
            assert!(cost < 100 * len / spacing, "{cost} at level {level}");
        }
    }
}

#[test]
fn a_dictionary_beats_raw_samples_which_beat_an_empty_base() {
    let lines = log(1, 400_000);
    let records: Vec<_> = lines.chunks(400).collect();
    let (unseen, samples) = records.split_at(20);
    let total = |base: &[u8]| {
        unseen
            .iter()
            .map(|record| packed_len(record, base, 6))
            .sum::<usize>()
    };
    let sizes = [
        total(&huff::train(samples)),
        total(&samples[..20].concat()),
        total(b""),
    ];
    assert!(sizes.is_sorted_by(|a, b| a < b), "{sizes:?}");
}

#[test]
fn any_input_round_trips_with_any_base() {
    let dictionaries = [
        huff::train(&[b""]),
        huff::train(&[b"short"; 300]),
        b"\x89HUDjunk".to_vec(),
    ];
    let lens = [0, 1, 7, 24, 119, 256, 1100, 4099, 70_000];
    let kinds = |len| {
        [
            vec![0; len],
            text(1, len),
            weights(1, 4, len + 3)[3..].to_vec(),
        ]
    };
    for base in lens.into_iter().flat_map(kinds).chain(dictionaries) {
        let base = Base::from(base);
        for original in lens.into_iter().flat_map(kinds) {
            assert!(unzip(&zip(&original, &base, 1, 1), &base).unwrap() == original);
        }
    }
}

#[test]
fn an_unrelated_base_costs_only_its_id() {
    let original = common::medley(1, 300_000);
    for base in [noise(9, 5000), weights(9, 2, 2 << 20)] {
        for level in [1, 3] {
            let alone = huff::compress(&original, Level::new(level).unwrap()).len();
            assert!(packed_len(&original, &base, level) <= alone + 8);
        }
    }
}

#[test]
fn a_missing_wrong_or_changed_base_is_named_as_the_cause() {
    let bytes = log(1, 3 << 20);
    let (base, original) = (Base::from(bytes.clone()), edited(&bytes, 100_000));
    let (packed, needed) = (zip(&original, &base, 1, 1), base.id());
    assert_eq!(huff::list(Cursor::new(&packed)).unwrap().bases, [needed]);
    let missing = BaseFault::Missing { needed };
    assert!(matches!(huff::decompress(&packed), Err(Error::Base(fault)) if fault == missing));
    let read = Decoder::new(&packed[..]).read(&mut [0]);
    assert_eq!(read.unwrap_err().to_string(), missing.to_string());

    let cut = Base::from(bytes[..bytes.len() - 1].to_vec());
    assert!(matches!(
        unzip(&packed, &cut),
        Err(Error::Base(BaseFault::Wrong { .. }))
    ));

    // This byte lies between the samples of the fingerprint.
    let mut changed = bytes;
    changed[(3 << 20) - 5000] ^= 1;
    let (changed, mut written) = (against(&changed.into()), Vec::new());
    let result = huff::unzip(&packed[..], &mut written, &changed);
    assert!(matches!(result, Err(Error::Base(BaseFault::Changed))));
    assert!(original.starts_with(&written));
    let recovery = huff::recover(&packed[..], Vec::new(), &changed).unwrap();
    assert_eq!(
        (recovery.base_fault, recovery.lost.len()),
        (Some(BaseFault::Changed), 1)
    );
}

#[test]
fn damage_is_never_blamed_on_the_base_and_never_gives_wrong_output() {
    let bytes = [log(1, 60_000), weights(1, 4, 60_000)].concat();
    let base = Base::from(bytes.clone());
    let (log, weights) = bytes.split_at(60_000);
    for original in [
        edited(log, 9000),
        tuned(&weights[..20_000], 4),
        log[77..20_000].to_vec(),
        Vec::from_iter(log.chunks(300)).join(&b' '),
    ] {
        let mut packed = zip(&original, &base, 1, 1);
        for at in 0..packed.len().min(400) {
            packed[at] ^= 1 << (at % 8);
            match unzip(&packed, &base) {
                // The flip may have moved a match to other bytes that are equal.
                Ok(restored) => assert!(restored == original, "at {at}"),
                Err(error) => assert!(
                    matches!(error, Error::Damaged { .. } | Error::Foreign),
                    "at {at}: {error}"
                ),
            }
            packed[at] ^= 1 << (at % 8);
        }
    }
}

#[test]
fn ranges_and_recovery_work_across_joined_members() {
    let bytes = log(1, 3 * CHUNK);
    let (base, new) = (Base::from(bytes.clone()), edited(&bytes, 50_000));
    let without_base = huff::compress(b"first", Level::FAST);
    let mut packed = [without_base, zip(&new, &base, 1, 1)].concat();
    let original = [b"first", &new[..]].concat();
    assert!(unzip(&packed, &base).unwrap() == original);

    let (start, mut part) = (2 * CHUNK, Vec::new());
    let range = start as u64..start as u64 + 99;
    huff::unzip_range(Cursor::new(&packed), &mut part, range, &against(&base)).unwrap();
    assert_eq!(part, original[start..][..99]);

    let third = common::chunk_starts(&packed)[2];
    packed[third + 30] ^= 1;
    let (mut saved, mut expected) = (Vec::new(), original);
    let recovery = huff::recover(&packed[..], &mut saved, &against(&base)).unwrap();
    expected[5 + CHUNK..][..CHUNK].fill(0);
    assert!(saved == expected && recovery.base_fault.is_none());
}

#[test]
fn recovery_never_extracts_a_nested_archive_after_a_flip_in_a_header_with_a_base() {
    let base = Base::from(text(1, 2000));
    let original = [noise(1, 500), huff::compress(&noise(2, 3000), Level::FAST)].concat();
    let packed = zip(&original, &base, 1, 1);
    for bit in 0..8 * (packed.len() - original.len()) {
        let (mut damaged, mut saved) = (packed.clone(), Vec::new());
        damaged[bit / 8] ^= 1 << (bit % 8);
        let _ = huff::recover(&damaged[..], &mut saved, &against(&base));
        assert!(saved.iter().all(|&byte| byte == 0), "bit {bit}");
    }
}

#[test]
fn a_damaged_fingerprint_in_a_small_first_member_loses_only_that_member() {
    let bytes = text(1, 2000);
    let base = Base::from(bytes.clone());
    let mut packed: Vec<u8> = bytes
        .chunks(400)
        .flat_map(|record| zip(record, &base, 1, 1))
        .collect();
    // The fingerprint follows the magic number, the version, the flags and the two bytes of the
    // base's size.
    packed[8] ^= 1;
    let mut saved = Vec::new();
    huff::recover(&packed[..], &mut saved, &against(&base)).unwrap();
    assert_eq!(saved, [&[0; 400], &bytes[400..]].concat());
}

#[test]
fn recovery_does_not_ask_for_the_base_of_a_nested_archive() {
    let inner = zip(&noise(1, 3000), &Base::from(text(1, 2000)), 1, 1);
    let original = [noise(2, 10_000), inner, noise(3, 10_000)].concat();
    let mut packed = huff::compress(&original, Level::FAST);
    packed[100] ^= 1;
    let recovery = huff::recover(&packed[..], Vec::new(), &UnzipOptions::default()).unwrap();
    assert_eq!(recovery.base_fault, None);
    assert_eq!(recovery.lost[0].length, Some(original.len() as u64));
}

#[test]
fn runs_of_zeros_do_not_make_an_unrelated_base_look_similar() {
    let rows = |seed| {
        weights(seed, 4, 1024)
            .into_iter()
            .chain([0; 3072])
            .collect::<Vec<_>>()
    };
    let pages = |seed| {
        text(seed, 300)
            .into_iter()
            .chain([0; 8000])
            .collect::<Vec<_>>()
    };
    let base: Vec<_> = (100..400).flat_map(rows).collect();
    for original in [
        (1..99).flat_map(rows).collect(),
        rows(1).repeat(99),
        (1..99).flat_map(pages).collect(),
    ] {
        for level in [1, 3] {
            let alone = huff::compress(&original, Level::new(level).unwrap()).len();
            assert!(
                packed_len(&original, &base, level) <= alone + 8,
                "level {level}"
            );
        }
    }
}

#[test]
fn a_long_repeat_is_one_copy() {
    for middle in [vec![0; 4 * CHUNK], noise(1, 64).repeat(CHUNK / 16)] {
        let base = [text(1, CHUNK), middle, text(2, 9999)].concat();
        let len = packed_len(&base, &base, 1);
        assert!(len < 400, "{len}");
    }
}

#[test]
fn rows_of_floats_are_copied_when_many_rows_were_deleted() {
    let base = weights(1, 4, 4 * CHUNK);
    let kept: Vec<_> = base
        .chunks(8192)
        .flat_map(|rows| &rows[..6144])
        .copied()
        .collect();
    assert!(packed_len(&kept, &base, 1) < kept.len() / 10);
}

fn file_with(bytes: &[u8]) -> std::fs::File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    file
}

#[test]
fn every_interface_takes_a_base_and_writes_the_same_bytes() {
    let bytes = [log(1, 3 * CHUNK), weights(1, 4, CHUNK)].concat();
    let (base, on_disk) = (
        Base::from(bytes.clone()),
        Base::open(file_with(&bytes)).unwrap(),
    );
    let rows = Vec::from_iter(bytes.chunks(150).rev()).concat();
    for level in [Level::FAST, Level::new(3).unwrap()] {
        let mut compressor = Compressor::new(level).with_base(on_disk.clone());
        let mut decompressor = Decompressor::new().with_base(on_disk.clone());
        let (mut packed, mut restored) = (Vec::new(), Vec::new());
        for new in [
            &edited(&bytes, 9000)[..],
            &rows,
            &bytes[9..999],
            &tuned(&bytes, 4),
            b"",
        ] {
            compressor.compress_into(new, &mut packed);
            assert!(packed == zip(new, &base, level.get(), 2));
            decompressor
                .decompress_into(&packed, &mut restored)
                .unwrap();
            assert!(restored == new);

            let mut encoder = Encoder::new(Vec::new(), level).with_base(base.clone());
            encoder.write_all(new).unwrap();
            assert!(encoder.finish().unwrap() == packed);
            let mut decoder = Decoder::new(Cursor::new(&packed)).with_base(base.clone());
            decoder.seek(SeekFrom::Start(new.len() as u64 / 2)).unwrap();
            restored.clear();
            decoder.read_to_end(&mut restored).unwrap();
            assert!(restored == new[new.len() / 2..]);
        }
    }
}

#[test]
fn an_unreadable_base_fails_an_encoder_and_is_left_out_by_a_compressor() {
    let bytes = log(1, 3 * CHUNK);
    let file = file_with(&bytes);
    let base = Base::open(file.try_clone().unwrap()).unwrap();
    file.set_len(99).unwrap();
    let mut encoder = Encoder::new(Vec::new(), Level::FAST).with_base(base.clone());
    assert_eq!(
        encoder.write_all(&bytes).unwrap_err().to_string(),
        "the base has changed"
    );
    let said = encoder.finish().unwrap_err().to_string();
    assert!(said.starts_with("an earlier call failed"), "{said}");
    let mut packed = Vec::new();
    Compressor::new(Level::FAST)
        .with_base(base)
        .compress_into(&bytes, &mut packed);
    assert!(huff::decompress(&packed).unwrap() == bytes);
}
