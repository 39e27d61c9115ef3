//! Walks the chunks of a file, and checks that each stands where it belongs.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use crate::format::chunk::{Header, MAX_HEADER_LEN, Place};
use crate::memory::Buffer;
use crate::{Damage, Error, Result, Sizes};

/// A chunk header, and its place in the whole file.
pub(super) struct Frame {
    pub(super) header: Header,
    /// The offset of the header.
    pub(super) packed_at: u64,
    /// The original bytes that the chunk holds, counted across members.
    pub(super) original: Range<u64>,
}

/// The order of chunks, apart from how their bytes arrive.
#[derive(Default)]
pub(super) struct Walker {
    /// Of the next chunk; `None` between members.
    expected: Option<Place>,
    /// Of the chunks stepped over.
    pub(super) sizes: Sizes,
}

impl Walker {
    /// Whether the file may end here.
    pub(super) fn is_complete(&self) -> bool {
        self.expected.is_none() && self.sizes.packed_bytes > 0
    }

    /// Steps over the chunk whose header starts `bytes`. Stays put, with `None`, if they end first.
    pub(super) fn step(&mut self, bytes: &[u8]) -> Result<Option<Frame>> {
        let packed_at = self.sizes.packed_bytes;
        let header = match Header::read(bytes) {
            Err(Damage::Truncated) => return Ok(None),
            Ok(None) if packed_at == 0 => return Err(Error::Foreign),
            header => header
                .and_then(|header| self.admit(header))
                .map_err(|damage| damage.at(packed_at))?,
        };
        let start = self.sizes.original_bytes;
        self.sizes.original_bytes += header.content.len as u64;
        self.sizes.packed_bytes += (header.size + header.content.body_len) as u64;
        self.expected = (!header.last).then(|| header.next_place());
        Ok(Some(Frame {
            header,
            packed_at,
            original: start..self.sizes.original_bytes,
        }))
    }

    fn admit(&self, header: Option<Header>) -> Result<Header, Damage> {
        let Some(header) = header else {
            let missing = Damage::Malformed("a chunk header is missing");
            return Err(if self.expected.is_some() {
                missing
            } else {
                Damage::TrailingJunk
            });
        };
        match (self.expected, header.place) {
            (expected, found) if expected == found => Ok(header),
            (_, None) => Err(Damage::Malformed(
                "a member starts before the last one has ended",
            )),
            (Some(expected), Some(found)) if expected.member != found.member => {
                Err(Damage::Malformed("a chunk belongs to another member"))
            }
            (None, Some(Place { offset: 0, .. })) => {
                Err(Damage::Malformed("a chunk belongs to no member"))
            }
            (expected, Some(found)) => Err(Damage::Misplaced {
                expected: expected.map_or(0, |place| place.offset),
                found: found.offset,
            }),
        }
    }
}

/// Bytes read at once when a header is due. A small file takes one read.
const READ_AHEAD: usize = 8 << 10;
const _: () = assert!(MAX_HEADER_LEN <= READ_AHEAD);

/// Spare bytes after a body, into which the kernels may load.
const BODY_SLACK: usize = 64;

/// A [`Walker`] on a reader. It never waits for a byte that the present chunk does not need.
pub(super) struct FrameReader<R> {
    input: R,
    pub(super) walker: Walker,
    ahead: Vec<u8>,
    /// The part of `ahead` that has been read but not used.
    unused: Range<usize>,
}

impl<R: Read> FrameReader<R> {
    pub(super) fn new(input: R) -> Self {
        Self {
            input,
            walker: Walker::default(),
            ahead: vec![0; READ_AHEAD],
            unused: 0..0,
        }
    }

    /// The next header. The caller must then read or skip its body.
    pub(super) fn next(&mut self) -> Result<Option<Frame>> {
        loop {
            if let Some(frame) = self.walker.step(&self.ahead[self.unused.clone()])? {
                self.unused.start += frame.header.size;
                return Ok(Some(frame));
            }
            if !self.read_ahead()? {
                if self.unused.is_empty() && self.walker.is_complete() {
                    return Ok(None);
                }
                return Err(
                    Damage::Truncated.at(self.walker.sizes.packed_bytes + self.unused.len() as u64)
                );
            }
        }
    }

    /// Puts the body of the last frame at the start of `buffer`.
    pub(super) fn read_body(&mut self, frame: &Frame, buffer: &mut Buffer) -> Result<()> {
        let len = frame.header.content.body_len;
        let body = &mut buffer.sized(len + BODY_SLACK)[..len];
        let ahead = self.take_ahead(len);
        let (front, back) = body.split_at_mut(ahead.len());
        front.copy_from_slice(ahead);
        match back.len() - fill(&mut self.input, back)? {
            0 => Ok(()),
            missing => Err(self.cut_short(missing)),
        }
    }

    /// False at the end of the input.
    fn read_ahead(&mut self) -> Result<bool> {
        self.ahead.copy_within(self.unused.clone(), 0);
        let kept = self.unused.len();
        self.unused = 0..kept + read_some(&mut self.input, &mut self.ahead[kept..])?;
        Ok(self.unused.end > kept)
    }

    fn take_ahead(&mut self, limit: usize) -> &[u8] {
        let start = self.unused.start;
        self.unused.start += limit.min(self.unused.len());
        &self.ahead[start..self.unused.start]
    }

    fn cut_short(&self, missing: usize) -> Error {
        Damage::Truncated.at(self.walker.sizes.packed_bytes - missing as u64)
    }
}

impl<R: Read + Seek> FrameReader<R> {
    /// Passes the body of the last frame: by seeking, or on a pipe by reading.
    pub(super) fn skip_body(&mut self, frame: &Frame) -> Result<()> {
        let len = frame.header.content.body_len;
        let mut missing = len - self.take_ahead(len).len();
        // Seeking past the end succeeds, so the last byte is read.
        let sought = missing > READ_AHEAD
            && self
                .input
                .seek(SeekFrom::Current(missing as i64 - 1))
                .is_ok();
        if sought {
            missing = 1;
        }
        while missing > 0 {
            if !self.read_ahead()? {
                return Err(if sought {
                    Damage::Truncated.at(frame.packed_at)
                } else {
                    self.cut_short(missing)
                });
            }
            missing -= self.take_ahead(missing).len();
        }
        Ok(())
    }
}

fn read_some(input: &mut impl Read, buffer: &mut [u8]) -> Result<usize> {
    loop {
        match input.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result.map_err(Error::Read),
        }
    }
}

/// Reads until `buffer` is full or the input ends, and returns how much it holds.
pub(super) fn fill(input: &mut impl Read, buffer: &mut [u8]) -> Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match read_some(input, &mut buffer[filled..])? {
            0 => break,
            count => filled += count,
        }
    }
    Ok(filled)
}
