//! Every input is restored exactly, at every level and through every API of the library.

mod common;

use std::io::{self, Read, Write};

use common::data::{self, Rng};
use common::{BLOCK, CHUNK, levels, threads, unzip_options, zip_options};
use huff::{Decoder, Encoder, Level, compress, decompress};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[track_caller]
fn round_trip(original: &[u8], level: Level) -> Vec<u8> {
    let packed = compress(original, level);
    assert!(
        decompress(&packed).unwrap() == original,
        "{} bytes at {level:?}",
        original.len()
    );
    assert!(packed.len() <= original.len() + 16 + original.len() / 10_000);
    packed
}

#[test]
fn degenerate_inputs() {
    let mut fibonacci = vec![1, 1];
    (0..23).for_each(|index| fibonacci.push(fibonacci[index] + fibonacci[index + 1]));
    let sorted: Vec<u8> = (0..)
        .zip(fibonacci)
        .flat_map(|(byte, count)| vec![byte; count])
        .collect();
    let shuffled: Vec<u8> = (0..sorted.len())
        .map(|index| sorted[index * 7919 % sorted.len()])
        .collect();
    let all_values: Vec<u8> = (0..=255).collect();
    for original in [
        &[][..],
        b"a",
        b"ab",
        &[7; 100_000],
        &all_values,
        &all_values.repeat(99),
        &sorted,
        &shuffled,
    ] {
        levels().for_each(|level| drop(round_trip(original, level)));
    }
}

#[test]
fn sizes_around_every_boundary() {
    let len = 2 * CHUNK + 600;
    let kinds = [
        data::text(1, len),
        data::skewed(2, len),
        data::weights(3, 4, len),
        data::noise(4, len),
    ];
    // The sizes at which `StreamCount::for_len` changes. A unit test next to it checks them.
    let streams = [320, 768, 12_288, 65_536];
    // The sizes at which the sampling rate changes, and the end of the textbook coder's range.
    let counting = [64, 3_500, 12_000, 60_000];
    for boundary in [
        1024,
        2048,
        16 << 10,
        192 << 10,
        BLOCK,
        CHUNK,
        CHUNK + BLOCK,
        2 * CHUNK,
    ]
    .into_iter()
    .chain(streams)
    .chain(counting)
    {
        for len in [boundary - 1, boundary, boundary + 1, boundary + 511] {
            for original in &kinds {
                round_trip(&original[..len], Level::FAST);
                round_trip(&original[..len], Level::new(2 + len as u8 % 3).unwrap());
            }
        }
    }
}

#[test]
fn sizes_around_the_longest_chunk() {
    let original = data::log(1, 70_001).repeat(240);
    for len in [(16 << 20) - 1, 16 << 20, (16 << 20) + 1] {
        for level in [3, 4, 7] {
            assert!(round_trip(&original[..len], Level::new(level).unwrap()).len() < 100_000);
        }
    }
}

#[test]
fn every_level_crosses_sections_of_every_method() {
    let original = common::medley(1, CHUNK + 12_345);
    levels().for_each(|level| drop(round_trip(&original, level)));
}

#[test]
fn bytes_that_the_sample_misses_survive() {
    for rare_bytes in [1, 40, 5000] {
        for mut original in [data::text(1, CHUNK), vec![0; CHUNK]] {
            let mut rng = Rng(rare_bytes);
            (0..rare_bytes).for_each(|_| original[rng.below(CHUNK)] = rng.next() as u8);
            round_trip(&original, Level::FAST);
        }
    }
}

/// Yields a few bytes at a time, with interruptions.
struct Trickle<'a>(&'a [u8], Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.1.below(16) {
            0 => Err(io::ErrorKind::Interrupted.into()),
            bits => self.0.by_ref().take(1 << bits >> 1).read(buffer),
        }
    }
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_read_sizes() {
    let long = data::log(1, 90_001).repeat(400);
    for (original, level) in [
        (common::medley(2, CHUNK), 1),
        (data::text(1, 2 * CHUNK), 1),
        (long, 3),
    ] {
        let level = Level::new(level).unwrap();
        let expected = compress(&original, level);
        for count in [1, 2, 5] {
            let (mut packed, mut restored) = (Vec::new(), Vec::new());
            let sizes = huff::zip(
                Trickle(&original, Rng(1)),
                &mut packed,
                &zip_options(level, threads(count)),
            )
            .unwrap();
            assert!(packed == expected);
            assert_eq!(
                (sizes.original_bytes, sizes.packed_bytes),
                (original.len() as u64, packed.len() as u64)
            );
            let options = unzip_options(threads(count));
            assert_eq!(
                huff::unzip(Trickle(&packed, Rng(2)), &mut restored, &options).unwrap(),
                sizes
            );
            assert!(restored == original);
        }

        let (mut encoder, mut restored) = (Encoder::new(Vec::new(), level), Vec::new());
        io::copy(&mut Trickle(&original, Rng(3)), &mut encoder).unwrap();
        assert!(encoder.finish().unwrap() == expected);
        Decoder::new(Trickle(&expected, Rng(4)))
            .read_to_end(&mut restored)
            .unwrap();
        assert!(restored == original);
    }
}

#[test]
fn a_flush_makes_everything_so_far_readable() {
    let mut packed = Vec::new();
    let mut encoder = Encoder::new(&mut packed, Level::FAST);
    encoder.write_all(b"so far").unwrap();
    encoder.flush().unwrap();
    drop(encoder);

    let (mut decoder, mut restored) = (Decoder::new(packed.as_slice()), Vec::new());
    assert_eq!(
        decoder.read_to_end(&mut restored).unwrap_err().kind(),
        io::ErrorKind::UnexpectedEof
    );
    assert_eq!(restored, b"so far");
    let error = decoder.read(&mut [0]).unwrap_err().to_string();
    assert!(error.starts_with("an earlier call failed"), "{error}");
}

#[test]
fn a_write_error_is_never_lost() {
    let (original, mut room) = (data::noise(1, 3 * CHUNK), vec![0; CHUNK + 100]);
    let mut encoder = Encoder::new(room.as_mut_slice(), Level::FAST);
    assert_eq!(
        encoder.write_all(&original).unwrap_err().kind(),
        io::ErrorKind::WriteZero
    );
    let error = encoder.finish().unwrap_err().to_string();
    assert!(error.starts_with("an earlier call failed"), "{error}");

    let zipped = huff::zip(
        original.as_slice(),
        room.as_mut_slice(),
        &zip_options(Level::FAST, threads(3)),
    );
    assert!(matches!(zipped, Err(huff::Error::Write(_))));
}

#[test]
fn a_reused_vector_keeps_no_old_bytes() {
    let (mut packed, mut restored) = (vec![1; 9000], vec![2; 9000]);
    huff::compress_into(b"short", Level::FAST, &mut packed);
    huff::decompress_into(&packed.repeat(2), &mut restored).unwrap();
    assert_eq!(restored, b"shortshort");
    packed.extend(b"junk");
    let error = huff::decompress_into(&packed, &mut restored).unwrap_err();
    let expected = "damaged at byte 17: junk after the end of the compressed data";
    assert_eq!(error.to_string(), expected);
    assert_eq!(restored, b"short");
}

/// Generates a mix of new bytes of every kind and slightly changed copies of earlier bytes.
fn patchwork() -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec((0..7, any::<u64>(), 0..14_u32), 0..30).prop_map(|parts| {
        let mut original = vec![];
        for (kind, seed, size) in parts {
            let mut rng = Rng(seed);
            let len = rng.below(2 << size);
            match kind {
                0 => original.extend(data::noise(seed, len)),
                1 => original.extend(data::text(seed, len)),
                2 => original.extend(data::signal(seed, 2, len)),
                3 => original.extend(data::skewed(seed, len)),
                _ if !original.is_empty() => {
                    let offset = 1 + rng.below(original.len().min(4 << (6 * (kind - 4))));
                    (0..len).for_each(|_| {
                        original
                            .push(original[original.len() - offset] ^ u8::from(rng.below(300) == 0))
                    });
                }
                _ => {}
            }
        }
        original
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_patchwork_at_any_level(original in patchwork(), level in 2..=9_u8) {
        let fast = round_trip(&original, Level::FAST);
        prop_assert!(round_trip(&original, Level::new(level).unwrap()).len() <= fast.len());
    }
}
