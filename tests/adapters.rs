//! `Encoder` and `Decoder` on streams that block, seek, or continue after a member.

mod common;

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};

use common::data::{self, Rng};
use common::{CHUNK, chunk_starts, joined};
use huff::{Decoder, Decompressor, Encoder, Error, Level, compress};

/// Fails every second call, and transfers a random, often small number of bytes in the others.
struct Flaky<T>(T, Rng, bool);

impl<T> Flaky<T> {
    fn new(inner: T) -> Self {
        Self(inner, Rng(1), false)
    }

    fn allowance(&mut self) -> io::Result<usize> {
        self.2 = !self.2;
        if self.2 {
            return Err([ErrorKind::WouldBlock, ErrorKind::TimedOut][self.1.below(2)].into());
        }
        let scale = self.1.below(17);
        Ok(1 + self.1.below(1 << scale))
    }
}

impl<T: Read> Read for Flaky<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.allowance()?.min(buffer.len());
        self.0.read(&mut buffer[..count])
    }
}

impl<T: Write> Write for Flaky<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.allowance()?.min(bytes.len());
        self.0.write(&bytes[..count])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.allowance().map(drop)
    }
}

impl<T: Seek> Seek for Flaky<T> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.allowance()?;
        self.0.seek(to)
    }
}

fn retry<T>(mut call: impl FnMut() -> io::Result<T>) -> T {
    for _ in 0..100_000 {
        match call() {
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
            result => return result.unwrap(),
        }
    }
    panic!("the call makes no progress");
}

#[test]
fn a_busy_output_loses_nothing() {
    let original = common::medley(1, CHUNK / 2 + 1);
    let (mut encoder, mut rest) = (
        Encoder::new(Flaky::new(Vec::new()), Level::FAST),
        &original[..],
    );
    while !rest.is_empty() {
        rest = &rest[retry(|| encoder.write(&rest[..rest.len().min(100_000)]))..];
    }
    retry(|| encoder.try_finish());
    assert!(encoder.get_ref().0 == compress(&original, Level::FAST));

    let mut encoder = Encoder::new(Flaky::new(Vec::new()), Level::FAST);
    for part in original[..5000].chunks(1000) {
        assert_eq!(retry(|| encoder.write(part)), part.len());
        retry(|| encoder.flush());
    }
    retry(|| encoder.try_finish());
    assert_eq!(
        encoder.get_ref().0,
        common::in_chunks(&original[..5000], 1000)
    );
}

#[test]
fn a_busy_input_loses_nothing() {
    let (original, mut packed) = joined();
    packed.extend([0; 100]);
    let (mut decoder, mut restored) = (Decoder::new(Flaky::new(packed.as_slice())), Vec::new());
    retry(|| decoder.read_to_end(&mut restored));
    assert!(restored == original);
}

#[test]
fn a_finished_encoder_writes_one_end_and_refuses_more_data() {
    let mut encoder = Encoder::new(Vec::new(), Level::FAST);
    encoder.write_all(b"data").unwrap();
    encoder.try_finish().unwrap();
    let error = encoder.write(b"late").unwrap_err();
    assert_eq!(error.to_string(), "the encoder has been finished");
    assert_eq!(encoder.finish().unwrap(), compress(b"data", Level::FAST));
}

#[test]
fn a_panic_does_not_finish_an_automatic_encoder() {
    let mut packed = Vec::new();
    let work = std::panic::AssertUnwindSafe(|| {
        let mut encoder = Encoder::new(&mut packed, Level::FAST).auto_finish();
        encoder
            .write_all(b"half of it")
            .and_then(|()| encoder.flush())
            .unwrap();
        std::panic::resume_unwind(Box::new(()));
    });
    assert!(std::panic::catch_unwind(work).unwrap_err().is::<()>());
    let mut restored = Vec::new();
    let error = huff::decompress_into(&packed, &mut restored).unwrap_err();
    let expected = format!("damaged at byte {}: the file is cut short", packed.len());
    assert_eq!(error.to_string(), expected);
    assert_eq!(restored, b"half of it");
}

#[test]
fn a_single_member_leaves_the_rest_unread() {
    let originals = [
        data::text(1, 2 * CHUNK + 5),
        vec![],
        b"tiny".to_vec(),
        data::text(2, CHUNK),
    ];
    let members = originals
        .iter()
        .flat_map(|original| compress(original, Level::FAST));
    let stream: Vec<u8> = members.chain(*b"\0\0the rest").collect();
    for capacity in [1, 7, 8192] {
        let mut input = BufReader::with_capacity(capacity, stream.as_slice());
        for original in &originals {
            let (mut decoder, mut restored) = (Decoder::single_member(&mut input), Vec::new());
            decoder.read_to_end(&mut restored).unwrap();
            assert!(restored == *original && decoder.fill_buf().unwrap().is_empty());
        }
        assert_eq!(io::read_to_string(input).unwrap(), "\0\0the rest");
    }
}

#[test]
fn seeks_and_reads_act_as_on_the_original() {
    let (original, packed) = joined();
    // The huff file starts in the middle of the input.
    let mut input = Cursor::new([b"prefix", &packed[..]].concat());
    input.set_position(6);
    let (mut decoder, mut model) = (Decoder::new(Flaky::new(input)), Cursor::new(&original));
    let (mut rng, len) = (Rng(1), original.len() as i64);
    for _ in 0..400 {
        let near = rng.below(12) as i64 - 6;
        let to = match rng.below(6) {
            0 => SeekFrom::Start(rng.below(original.len() + 1000) as u64),
            1 => {
                SeekFrom::Start((rng.below(6) * CHUNK).saturating_add_signed(near as isize) as u64)
            }
            2 => SeekFrom::Current(near),
            3 => SeekFrom::Current(rng.below(2 * CHUNK) as i64 - CHUNK as i64),
            4 => SeekFrom::End(near),
            _ => SeekFrom::End(near - len),
        };
        let found = retry(|| match decoder.seek(to) {
            Err(error) if error.kind() == ErrorKind::InvalidInput => Ok(None),
            result => result.map(Some),
        });
        assert_eq!(found, model.seek(to).ok(), "{to:?}");

        let count = [0, 10, CHUNK as u64][rng.below(3)];
        let (mut ours, mut theirs, mut limited) =
            (Vec::new(), Vec::new(), decoder.by_ref().take(count));
        retry(|| limited.read_to_end(&mut ours));
        Read::by_ref(&mut model)
            .take(count)
            .read_to_end(&mut theirs)
            .unwrap();
        assert!(ours == theirs, "{to:?}");
    }
}

/// Counts the calls of `read` and `seek`.
struct Counted(Cursor<Vec<u8>>, usize);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 += 1;
        self.0.read(buffer)
    }
}

impl Seek for Counted {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.1 += 1;
        self.0.seek(to)
    }
}

#[test]
fn seeking_walks_once_and_decodes_only_what_is_read() {
    const LEN: usize = 20_000;
    let original = data::text(1, 100 * LEN);
    let mut packed = common::in_chunks(&original, LEN);
    // Every second body is damaged, so decoding a body unnecessarily would cause an error.
    let starts = chunk_starts(&packed);
    for start in starts.iter().take(100).step_by(2) {
        packed[start + 500] ^= 1;
    }
    let mut decoder = Decoder::new(Counted(Cursor::new(packed), 0));
    assert_eq!(
        decoder.seek(SeekFrom::End(0)).unwrap(),
        original.len() as u64
    );
    for chunk in [99, 1, 50, 51, 0, 97, 97, 3] {
        let (before, mut bytes) = (decoder.get_ref().1, [0; 100]);
        let at = chunk * LEN + 1234;
        decoder
            .seek(SeekFrom::End(at as i64 - original.len() as i64))
            .unwrap();
        let read = decoder.read_exact(&mut bytes);
        if chunk % 2 == 1 {
            read.unwrap();
            assert_eq!(bytes, original[at..][..100]);
        } else {
            let error = read.unwrap_err().downcast().unwrap();
            assert!(
                matches!(error, Error::Damaged { offset, .. } if offset == starts[chunk] as u64)
            );
        }
        assert!(decoder.get_ref().1 - before <= 3, "chunk {chunk}");
    }
}

#[test]
fn seeking_past_a_truncation_fails() {
    let first = compress(&data::text(1, 40_000), Level::FAST);
    for len in [100, first.len() / 2, first.len() - 1] {
        for to in [SeekFrom::End(0), SeekFrom::Start(50_000)] {
            let error = Decoder::new(Cursor::new(&first[..len]))
                .seek(to)
                .unwrap_err();
            assert_eq!(error.kind(), ErrorKind::UnexpectedEof);
        }
    }
}

#[test]
fn an_encoder_stays_failed_after_a_failed_flush() {
    /// Fails its first flush, as if it had lost its buffer, and then reports success.
    struct FailsOnce(bool);

    impl Write for FailsOnce {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            match std::mem::replace(&mut self.0, true) {
                false => Err(ErrorKind::StorageFull.into()),
                true => Ok(()),
            }
        }
    }

    let mut encoder = Encoder::new(FailsOnce(false), Level::FAST);
    encoder.write_all(b"lost").unwrap();
    assert_eq!(encoder.flush().unwrap_err().kind(), ErrorKind::StorageFull);
    let error = encoder.try_finish().unwrap_err().to_string();
    assert!(error.starts_with("an earlier call failed"), "{error}");
}

#[test]
fn no_flip_in_a_skipped_header_shifts_a_seek() {
    let members = [data::text(1, 90), data::text(2, 20_000), data::text(3, 500)];
    let mut packed = members
        .each_ref()
        .map(|member| compress(member, Level::FAST))
        .concat();
    for start in chunk_starts(&packed).into_iter().take(2) {
        for bit in 8 * start..8 * (start + 20) {
            packed[bit / 8] ^= 1 << (bit % 8);
            let (mut decoder, mut bytes) = (Decoder::new(Cursor::new(&packed)), [0; 10]);
            for _attempt in 0..2 {
                let read = decoder
                    .seek(SeekFrom::Start(20_100))
                    .and_then(|_| decoder.read_exact(&mut bytes));
                match read.map_err(io::Error::downcast) {
                    Ok(()) => assert_eq!(bytes, members[2][10..20]),
                    // A flipped flag can make a header ask for a base.
                    Err(Ok(Error::Foreign | Error::Damaged { .. } | Error::Base(_))) => {}
                    Err(other) => panic!("bit {bit}: {other:?}"),
                }
            }
            packed[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

#[test]
fn a_size_limit_counts_all_members_and_is_checked_before_allocating() {
    let (packed, mut data) = (compress(&[7; 1000], Level::FAST).repeat(3), Vec::new());
    let with_limit = |limit| Decompressor::new().with_max_size(limit);
    let refused = with_limit(2999).decompress_into(&packed, &mut data);
    assert!(matches!(refused, Err(Error::TooLarge { limit: 2999 })));
    assert!(data == [7; 2000] && data.capacity() < 3000);
    with_limit(3000)
        .decompress_into(&packed, &mut data)
        .unwrap();
}
