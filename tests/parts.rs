//! Getting at parts of a file: its listing, a range, and what damage has left.

mod common;

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

use common::data::{self, Rng};
use common::{CHUNK, chunk_starts, in_chunks, threads, unzip_options};
use huff::{Error, Level, Method, compress};

struct Pipe<'a>(&'a [u8]);

impl Read for Pipe<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Seek for Pipe<'_> {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::NotSeekable.into())
    }
}

/// Members of every method, among them an empty one and a tiny one.
fn joined() -> (Vec<u8>, Vec<u8>) {
    let members = [
        (common::medley(1, CHUNK), 1),
        (vec![], 1),
        (b"tiny".to_vec(), 1),
        (data::log(1, 700_000), 4),
    ];
    let packed = members
        .iter()
        .flat_map(|(original, level)| compress(original, Level::new(*level).unwrap()));
    (
        members.iter().flat_map(|member| member.0.clone()).collect(),
        packed.collect(),
    )
}

fn range(packed: impl Read + Seek + Send, range: Range<usize>) -> Result<Vec<u8>, Error> {
    let (mut output, range) = (Vec::new(), range.start as u64..range.end as u64);
    huff::unzip_range(packed, &mut output, range, &unzip_options(threads(2))).map(|_| output)
}

#[test]
fn a_listing_is_the_same_from_a_file_and_a_pipe() {
    let (original, packed) = joined();
    let listing = huff::list(Cursor::new(&packed)).unwrap();
    assert_eq!(huff::list(Pipe(&packed)).unwrap(), listing);
    assert_eq!(
        (listing.sizes.original_bytes, listing.sizes.packed_bytes),
        (original.len() as u64, packed.len() as u64)
    );
    assert_eq!(
        (listing.version, listing.members, listing.chunks),
        (1, 4, 6)
    );
    assert_eq!(
        listing.methods,
        [
            Method::Stored,
            Method::Huffman,
            Method::Planes,
            Method::Lz77
        ]
    );
    assert!(huff::list(Cursor::new(&packed[..packed.len() - 1])).is_err());
}

#[test]
fn ranges_cross_chunks_and_members() {
    let ((original, packed), mut rng) = (joined(), Rng(1));
    let edges = [
        0,
        1,
        CHUNK - 1,
        CHUNK,
        CHUNK + 1,
        4 * CHUNK,
        4 * CHUNK + 2,
        4 * CHUNK + 4,
        original.len(),
    ];
    let points: Vec<_> = edges
        .into_iter()
        .chain((0..3).map(|_| rng.below(original.len())))
        .collect();
    for &start in &points {
        for &end in points.iter().filter(|&&end| start <= end) {
            assert!(range(Cursor::new(&packed), start..end).unwrap() == original[start..end]);
            assert!(range(Pipe(&packed), start..end).unwrap() == original[start..end]);
        }
    }
    let past_the_end = range(Cursor::new(&packed), 5..original.len() + 1);
    assert!(
        matches!(past_the_end, Err(Error::OutOfRange { size, .. }) if size == original.len() as u64)
    );
}

#[test]
fn a_range_ignores_damage_in_other_bodies() {
    let (original, mut packed) = joined();
    let starts = chunk_starts(&packed);
    packed[starts[0] + 1000] ^= 1;
    packed[starts[2] + 1000] ^= 1;
    assert!(range(Cursor::new(&packed), CHUNK..2 * CHUNK).unwrap() == original[CHUNK..2 * CHUNK]);
    assert!(range(Cursor::new(&packed), CHUNK..2 * CHUNK + 1).is_err());
}

#[test]
fn no_flip_in_a_skipped_header_shifts_a_range() {
    let members = [data::text(1, 90), data::text(2, 20_000), data::text(3, 500)];
    let mut packed = members
        .each_ref()
        .map(|member| compress(member, Level::FAST))
        .concat();
    for start in chunk_starts(&packed).into_iter().take(2) {
        for bit in 8 * start..8 * (start + 20) {
            packed[bit / 8] ^= 1 << (bit % 8);
            assert!(
                !range(Cursor::new(&packed), 20_100..20_110)
                    .is_ok_and(|bytes| bytes != members[2][10..20])
            );
            packed[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

type Losses = Vec<(usize, Option<usize>)>;

fn recover(damaged: &[u8]) -> (Vec<u8>, Losses) {
    let mut output = Vec::new();
    let recovery = huff::recover(damaged, &mut output, &unzip_options(threads(1))).unwrap();
    let lost = recovery.lost.iter().map(|loss| {
        (
            loss.start as usize,
            loss.length.map(|length| length as usize),
        )
    });
    (output, lost.collect())
}

#[track_caller]
fn assert_loses(damaged: &[u8], original: &[u8], gap: Range<usize>) {
    let (output, lost) = recover(damaged);
    assert_eq!(lost, [(gap.start, Some(gap.len()))]);
    let mut expected = original.to_vec();
    expected[gap].fill(0);
    assert!(output == expected);
}

#[test]
fn a_sound_file_loses_nothing() {
    let (original, packed) = joined();
    assert!(recover(&packed) == (original, vec![]));
    let foreign = huff::recover(&b"plain text"[..], io::sink(), &unzip_options(threads(1)));
    assert!(matches!(foreign, Err(Error::Foreign)));
}

#[test]
fn any_chunk_can_be_lost_in_any_way() {
    const LEN: usize = 20_000;
    let original = data::text(1, 8 * LEN);
    let packed = [
        in_chunks(&original[..4 * LEN], LEN),
        in_chunks(&original[4 * LEN..], LEN),
    ]
    .concat();
    let starts = chunk_starts(&packed);
    for chunk in 0..8 {
        // Each member ends with an empty fifth chunk.
        let (start, end) = (starts[chunk + chunk / 4], starts[chunk + chunk / 4 + 1]);
        let harms: [(Range<usize>, &[u8]); 5] = [
            (start + 500..start + 504, b"flip"),
            (start..start + 30, &[0; 30]),
            (start + 500..start + 900, b""),
            (start + 500..start + 500, b"inserted"),
            (start..end, b""),
        ];
        for (place, bytes) in harms {
            let mut damaged = packed.clone();
            damaged.splice(place, bytes.iter().copied());
            assert_loses(&damaged, &original, chunk * LEN..(chunk + 1) * LEN);
        }
    }
}

#[test]
fn a_file_inside_a_stored_chunk_is_not_taken_for_the_outer_one() {
    const LEN: usize = 60_000;
    let part = |seed| {
        [
            in_chunks(&data::noise(seed, 3000), 1000),
            data::noise(seed + 9, LEN),
        ]
        .concat()[..LEN]
            .to_vec()
    };
    let original = [1, 2, 3].map(part).concat();
    let packed = in_chunks(&original, LEN);
    assert_eq!(
        huff::list(Cursor::new(&packed)).unwrap().methods,
        [Method::Stored]
    );
    for (chunk, start) in chunk_starts(&packed)
        .into_iter()
        .step_by(5)
        .take(3)
        .enumerate()
    {
        let mut damaged = packed.clone();
        damaged[start..start + 8].fill(0);
        assert_loses(&damaged, &original, chunk * LEN..(chunk + 1) * LEN);
    }
}

#[test]
fn a_loss_of_unknown_size_says_so() {
    let original = data::text(1, 300);
    let packed = in_chunks(&original, 100);
    let starts = chunk_starts(&packed);
    assert_eq!(
        recover(&packed[..starts[2]]),
        (original[..200].to_vec(), vec![(200, None)])
    );
    assert_eq!(
        recover(&[&packed[..], b"junk"].concat()),
        (original.clone(), vec![(300, None)])
    );
    let (output, lost) = recover(&[&packed[..starts[2]], &packed].concat());
    assert_eq!(
        (output, lost),
        ([&original[..200], &original].concat(), vec![(200, None)])
    );
}

#[test]
fn junk_before_a_stored_member_costs_nothing() {
    let original = data::noise(1, 60_000);
    let (output, lost) = recover(&[b"x", &in_chunks(&original, 20_000)[..]].concat());
    assert!(output == original && lost == [(0, None)]);
}

#[test]
fn a_twin_member_is_not_taken_for_the_rest_of_a_damaged_one() {
    let original = data::text(1, 300);
    let mut packed = in_chunks(&original, 100).repeat(2);
    let closing = chunk_starts(&packed)[3];
    packed[closing] = 0;
    assert_eq!(recover(&packed), (original.repeat(2), vec![(300, None)]));
}

#[test]
fn a_size_that_nothing_vouches_for_is_not_called_exact() {
    let mut packed = compress(&data::text(1, 1000), Level::FAST).repeat(2);
    packed[8] ^= 8;
    assert_eq!(recover(&packed).1, [(0, Some(2024)), (2024, None)]);
}

#[test]
fn an_lz77_chunk_is_lost_alone() {
    const LEN: usize = 16 << 20;
    let original = data::log(1, 50_000).repeat(700);
    let mut packed = compress(&original, Level::new(2).unwrap());
    let start = chunk_starts(&packed)[1];
    packed[start..start + 40].fill(0xFF);
    assert_loses(&packed, &original, LEN..2 * LEN);
}
