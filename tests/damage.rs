//! A damaged file gives an error or the exact original, and never a wrong byte.

mod common;

use std::io::Cursor;

use common::data::{self, Rng};
use common::{CHUNK, chunk_starts, split_chunks, threads, unzip_options, zip_options};
use huff::{Damage, Error, Level, Method, compress};

/// Unzips `damaged`, and checks that the output is a prefix of the original.
#[track_caller]
fn unzip(damaged: &[u8], original: &[u8]) -> Result<(), Error> {
    let (mut streamed, mut sliced) = (Vec::new(), Vec::new());
    let result = huff::unzip(damaged, &mut streamed, &unzip_options(threads(2)));
    let same = huff::decompress_into(damaged, &mut sliced);
    assert_eq!(
        format!("{:?}", result.as_ref().err()),
        format!("{:?}", same.err())
    );
    assert!(
        original.starts_with(&streamed) && sliced == streamed,
        "a wrong byte was written"
    );
    assert!(result.is_err() || streamed.len() == original.len());
    result.map(drop)
}

#[track_caller]
fn cause(result: Result<(), Error>) -> Damage {
    match result {
        Err(Error::Damaged { cause, .. }) => cause,
        other => panic!("expected damage, got {other:?}"),
    }
}

/// Originals and their archives. They cover several methods, a stored name, a member of several
/// chunks, and the vector kernels.
fn small_archives() -> Vec<(Vec<u8>, Vec<u8>)> {
    let coins: Vec<u8> = data::noise(1, 26_000)
        .iter()
        .map(|&byte| u8::from(byte < 60))
        .collect();
    let cases = [
        (data::noise(1, 40), 1, Method::Stored),
        (data::text(1, 90), 1, Method::Huffman),
        (data::log(1, 600), 1, Method::Huffman),
        (
            [&[7; 200][..], &[8], &[7; 100]].concat(),
            1,
            Method::Huffman,
        ),
        (coins, 1, Method::Huffman),
        (data::signal(1, 1, 1501), 1, Method::Planes),
        (data::log(1, 2500), 3, Method::Lz77),
        (
            [
                data::log(2, 900),
                vec![0; 700],
                data::noise(1, 300).repeat(2),
            ]
            .concat(),
            9,
            Method::Lz77,
        ),
    ];
    let mut archives = Vec::from(cases.map(|(original, level, method)| {
        let packed = compress(&original, Level::new(level).unwrap());
        assert_eq!(huff::list(Cursor::new(&packed)).unwrap().methods, [method]);
        (original, packed)
    }));

    let original = data::text(2, 300);
    archives.push((original.clone(), common::in_chunks(&original, 100)));
    let (mut options, mut packed) = (zip_options(Level::FAST, threads(1)), Vec::new());
    options.origin = huff::Origin::new(b"name", Some(std::time::UNIX_EPOCH));
    huff::zip(original.as_slice(), &mut packed, &options).unwrap();
    archives.push((original, packed));
    archives
}

#[test]
fn every_single_bit_flip_of_small_archives() {
    for (original, mut packed) in small_archives() {
        let mut unnoticed = 0;
        for bit in 0..8 * packed.len() {
            packed[bit / 8] ^= 1 << (bit % 8);
            unnoticed += usize::from(unzip(&packed, &original).is_ok());
            packed[bit / 8] ^= 1 << (bit % 8);
        }
        // A flip can go unnoticed if it only makes a match copy the same bytes from elsewhere.
        assert!(
            unnoticed <= 8 * packed.len() / 20,
            "{unnoticed} of {} bits",
            8 * packed.len()
        );
    }
}

/// The header of a later chunk has a check, which tells damage from a value of a newer release.
#[test]
fn a_damaged_later_header_is_never_blamed_on_a_newer_release() {
    let original = vec![0; 2 * CHUNK + 1];
    for is_linked in [false, true] {
        let options = zip_options(Level::FAST, threads(1)).with_rsyncable(is_linked);
        let mut packed = Vec::new();
        huff::zip(&original[..], &mut packed, &options).unwrap();
        let starts = chunk_starts(&packed);
        // These bytes are the last data chunk's header and body, and the closing chunk.
        for at in starts[starts.len() - 2]..packed.len() {
            for value in (0..=255).filter(|&value| value != packed[at]) {
                let damaged = [&packed[..at], &[value], &packed[at + 1..]].concat();
                // A listing reads only the headers.
                if let Err(Error::Damaged { cause, .. }) = huff::list(Cursor::new(damaged)) {
                    assert!(!matches!(cause, Damage::Unknown { .. }), "{at}: {cause}");
                }
            }
        }
    }
}

#[test]
fn every_truncation_of_small_archives() {
    for (original, packed) in small_archives() {
        for len in 0..packed.len() {
            let error = unzip(&packed[..len], &original).unwrap_err();
            assert!(
                matches!(error, Error::Damaged { offset, cause: Damage::Truncated } if offset == len as u64)
            );
        }
    }
}

#[test]
fn a_sample_of_flips_and_truncations_in_large_archives() {
    let (original, mut rng) = (common::medley(1, CHUNK), Rng(1));
    for level in [1, 3, 7] {
        let mut packed = compress(&original, Level::new(level).unwrap());
        // Half the flips land just after a chunk's start, among headers and tables.
        let starts = chunk_starts(&packed);
        for round in 0..120 {
            let near_start = starts[rng.below(starts.len())] + rng.below(200);
            let at = if round % 2 == 0 {
                rng.below(packed.len())
            } else {
                near_start.min(packed.len() - 1)
            };
            let bit = 1 << rng.below(8);
            packed[at] ^= bit;
            drop(unzip(&packed, &original));
            packed[at] ^= bit;
            if round % 8 < 2 {
                assert_eq!(cause(unzip(&packed[..at], &original)), Damage::Truncated);
            }
        }
    }
}

#[test]
fn zeros_may_follow_the_last_member_but_nothing_may_follow_them() {
    let original = data::text(1, 300);
    let packed = common::in_chunks(&original, 100);
    for zeros in [1, 3, 512, 20_000] {
        let padded = [packed.clone(), vec![0; zeros]].concat();
        unzip(&padded, &original).unwrap();
        let listing = huff::list(Cursor::new(&padded)).unwrap();
        assert_eq!(listing.sizes.packed_bytes, padded.len() as u64);
        for tail in [&b"x"[..], &packed] {
            let error = unzip(&[&padded, tail].concat(), &original).unwrap_err();
            assert!(
                matches!(error, Error::Damaged { offset, cause: Damage::TrailingJunk } if offset == packed.len() as u64)
            );
        }
        // Zeros cannot replace the last chunk of a member.
        let closing = *chunk_starts(&packed).last().unwrap();
        cause(unzip(
            &[&packed[..closing], &vec![0; zeros]].concat(),
            &original,
        ));
    }
}

#[test]
fn dropped_repeated_and_swapped_chunks() {
    let original = data::text(1, 400);
    let packed = common::in_chunks(&original, 100);
    let chunks = split_chunks(&packed);
    assert_eq!(chunks.len(), 5);
    for index in 0..chunks.len() {
        let (mut dropped, mut repeated) = (chunks.clone(), chunks.clone());
        dropped.remove(index);
        repeated.insert(index, chunks[index]);
        let swaps = (0..index).map(|other| {
            let mut swapped = chunks.clone();
            swapped.swap(index, other);
            swapped
        });
        for order in swaps.chain([dropped, repeated]) {
            cause(unzip(&order.concat(), &original));
        }
    }
    let without_second = [chunks[0], chunks[2]].concat();
    assert_eq!(
        cause(unzip(&without_second, &original)),
        Damage::Misplaced {
            expected: 100,
            found: 200
        }
    );
}

#[test]
fn a_chunk_from_the_same_place_of_another_member() {
    let originals = [1, 2].map(|seed| data::text(seed, 200));
    let [ours, theirs] = originals
        .each_ref()
        .map(|original| common::in_chunks(original, 100));
    let mut chunks = split_chunks(&ours);
    chunks[1] = split_chunks(&theirs)[1];
    assert_eq!(
        cause(unzip(&chunks.concat(), &originals[0])),
        Damage::Malformed("a chunk belongs to another member")
    );
}

#[test]
fn a_token_with_a_missing_offset_is_refused() {
    let file =
        b"\x89HUF\x01\x00\x83\x20\x0b\xc0\x25\x2e\xa2\x03\x00\x01\x01\x00\x00\x00\x00\x41\x00\xc1";
    assert_eq!(
        cause(unzip(file, b"")),
        Damage::Malformed("the tokens do not match the lengths and offsets stored")
    );
}

#[test]
fn the_output_never_exceeds_the_size_limit() {
    let packed = compress(&vec![0; 3 * CHUNK], Level::FAST);
    let mut options = unzip_options(threads(2));
    for (limit, written) in [
        (0, 0),
        (2 * CHUNK + 1, 2 * CHUNK),
        (3 * CHUNK - 1, 2 * CHUNK),
    ] {
        let mut output = Vec::new();
        options.max_size = Some(limit as u64);
        assert!(matches!(
            huff::unzip(packed.as_slice(), &mut output, &options),
            Err(Error::TooLarge { .. })
        ));
        assert_eq!(output.len(), written);
    }
    options.max_size = Some(3 * CHUNK as u64);
    assert!(huff::unzip(packed.as_slice(), std::io::sink(), &options).is_ok());
}

/// Tries one header that claims 2^40 bytes, and thousands of headers that each claim the largest
/// valid size. The claims add up to far more than the memory limit.
#[cfg(all(target_os = "linux", feature = "cli"))]
#[test]
fn forged_sizes_are_refused_under_a_memory_cap() {
    let forged = |size: &[u8]| {
        let fields = [&huff::MAGIC[..], &[1, 0, 0x83], size, &[1]].concat();
        [
            &fields[..],
            &crc32fast::hash(&fields).to_le_bytes()[..2],
            &[0; 4],
            &[3],
        ]
        .concat()
    };
    let cases = [
        (
            forged(&[0x80, 0x80, 0x80, 0x80, 0x80, 0x20]),
            "the chunk size is 1099511627776, above the limit of 16777216",
        ),
        (
            forged(&[0x80, 0x80, 0x80, 0x08]).repeat(5000),
            "a chunk's body ends too early",
        ),
    ];
    for (file, message) in cases {
        let mut command = assert_cmd::Command::new("sh");
        command.args([
            "-c",
            "ulimit -d 65536 && exec \"$0\" unzip -T1",
            env!("CARGO_BIN_EXE_huff"),
        ]);
        let outcome = command.write_stdin(file).assert().code(1).stdout("");
        assert!(String::from_utf8_lossy(&outcome.get_output().stderr).contains(message));
    }
}
