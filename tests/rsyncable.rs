//! Content-defined chunk boundaries (`--rsyncable`).

mod common;

use std::io::Cursor;

use common::data::{log, noise, text};
use common::{split_chunks, threads, zip_options};
use huff::{Level, UnzipOptions};

fn rsyncable(original: &[u8], level: Level, thread_count: usize) -> Vec<u8> {
    let options = zip_options(level, threads(thread_count)).with_rsyncable(true);
    let mut packed = Vec::new();
    huff::zip(original, &mut packed, &options).unwrap();
    packed
}

/// An edit changes its own chunk, and the header of the next chunk.
#[test]
fn the_other_chunks_stay_byte_for_byte_the_same() {
    let disk_image = [1, 2, 3].map(|seed| [vec![0; 2 << 20], log(seed, 1 << 20)].concat());
    for (level, original, max_changed) in [
        (1, log(1, 4 << 20), 2),
        (2, log(1, 12 << 20), 2),
        // An edit in a run of zeros renumbers the rest of that run, but no later run.
        (1, disk_image.concat(), 7),
    ] {
        let level = Level::new(level).unwrap();
        let before = rsyncable(&original, level, 1);
        for (at, removed, line) in [(10, 0, "a new line\n"), (original.len() / 3 - 9999, 70, "")] {
            let mut edited = original.clone();
            edited.splice(at..at + removed, line.bytes());
            let after = rsyncable(&edited, level, 1);
            let (before, after) = (split_chunks(&before), split_chunks(&after));
            let changed = after.iter().filter(|chunk| !before.contains(chunk)).count();
            assert!(
                before.len() >= 5 && changed <= max_changed,
                "{level:?} at {at}: {changed}"
            );
        }
    }
}

/// The hard inputs are those with equal chunks, because a header names only the chunk before it.
#[test]
fn a_missing_repeated_or_moved_chunk_is_refused_before_a_wrong_byte() {
    let zeros = |seed| [vec![0; 1_200_000], text(seed, 1000)].concat();
    for original in [
        log(1, 2 << 20),
        vec![0; 3 << 20],
        text(1, 400_000).repeat(8),
        [1, 2, 1].map(zeros).concat(),
    ] {
        let packed = rsyncable(&original, Level::FAST, 1);
        let chunks = split_chunks(&packed);
        let assert_refused = |chunks: &[&[u8]]| {
            let mut written = Vec::new();
            let error = huff::decompress_into(&chunks.concat(), &mut written).unwrap_err();
            let causes = [
                "the file is cut short",
                "it does not follow the chunk before it",
                "a chunk belongs to no member",
                "a member starts before the previous one has ended",
            ];
            let error = error.to_string();
            assert!(causes.iter().any(|cause| error.ends_with(cause)), "{error}");
            assert!(original.starts_with(&written));
        };
        for one in 0..chunks.len() {
            for other in one + 1..chunks.len() {
                assert_refused(&[&chunks[..one], &chunks[other..]].concat());
                assert_refused(&[&chunks[..other], &chunks[one..]].concat());
                let mut swapped = chunks.clone();
                swapped.swap(one, other);
                assert_refused(&swapped);
            }
        }
    }
}

#[test]
fn ranges_and_listings_need_no_offsets() {
    let original = log(1, 2 << 20);
    let packed = rsyncable(&original, Level::FAST, 1);
    let listing = huff::list(Cursor::new(&packed)).unwrap();
    assert_eq!(
        (listing.members, listing.sizes.original_bytes),
        (1, 2 << 20)
    );
    let (mut part, options) = (Vec::new(), UnzipOptions::default());
    huff::unzip_range(
        Cursor::new(&packed),
        &mut part,
        900_000..1_700_000,
        &options,
    )
    .unwrap();
    assert!(part == original[900_000..1_700_000]);
}

#[test]
fn recovery_keeps_the_offsets_when_one_chunk_is_lost() {
    let original = log(1, 2 << 20);
    let packed = rsyncable(&original, Level::FAST, 1);
    for &[start, end] in common::chunk_starts(&packed).array_windows() {
        let overwritten = |at: usize| [&packed[..at], &[7; 40], &packed[at + 40..]].concat();
        let removed = [&packed[..start], &packed[end..]].concat();
        // A removed chunk leaves no evidence that it was the only one, so the report must warn.
        for (damaged, warnings) in [
            (overwritten(start), 0),
            (overwritten(start + 999), 0),
            (removed, 1),
        ] {
            let mut saved = Vec::new();
            let report = huff::recover(&damaged[..], &mut saved, &UnzipOptions::default()).unwrap();
            assert_eq!(report.lost.len(), 1 + warnings, "at {start}: {report:?}");
            let (loss, mut expected) = (report.lost[0], original.clone());
            let len = loss.length.unwrap() as usize;
            expected[loss.start as usize..][..len].fill(0);
            assert!(saved == expected && len <= 512 << 10, "at {start}");
        }
    }
}

/// Releases that know no linked members can still open it.
#[test]
fn a_member_of_one_chunk_is_not_linked() {
    let original = text(1, 300_000);
    assert!(rsyncable(&original, Level::FAST, 1) == huff::compress(&original, Level::FAST));
}

#[test]
fn any_length_is_one_member_and_the_same_on_any_threads() {
    const CHUNK: usize = 512 << 10;
    for len in [0, 1, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK, 5 * CHUNK + 7] {
        for original in [text(2, len), vec![0; len]] {
            let packed = rsyncable(&original, Level::FAST, 1);
            assert!(huff::decompress(&packed).unwrap() == original);
            assert!(rsyncable(&original, Level::FAST, 3) == packed);
            for cut in common::chunk_starts(&packed)
                .into_iter()
                .filter(|&cut| cut < packed.len())
            {
                let error = huff::decompress(&packed[..cut]).unwrap_err();
                let expected = format!("damaged at byte {cut}: the file is cut short");
                assert_eq!(error.to_string(), expected);
            }
        }
    }
}

/// If the boundaries moved, the first backup after an upgrade would share nothing with the previous
/// backup.
#[test]
fn chunk_boundaries_never_change() {
    let packed = rsyncable(&noise(3, 2 << 20), Level::FAST, 1);
    let chunks = split_chunks(&packed);
    let ends = (1..chunks.len()).map(|count| {
        let mut written = Vec::new();
        huff::decompress_into(&chunks[..count].concat(), &mut written).unwrap_err();
        written.len()
    });
    assert_eq!(
        ends.collect::<Vec<_>>(),
        [299_804, 574_842, 837_030, 1_228_096, 1_654_068, 2 << 20]
    );
}
