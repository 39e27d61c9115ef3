//! Reads the headers and bodies of chunks.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use super::walker::{Located, Walker};
use crate::error::{Damage, Error, Result};
use crate::format::chunk::MAX_HEADER_LEN;
use crate::platform::Buffer;

/// The number of bytes to request when a header is expected. A small file then takes only one read.
const READ_AHEAD: usize = 8 << 10;
const _: () = assert!(MAX_HEADER_LEN <= READ_AHEAD);

/// Spare bytes after a body, so that the kernels' wide loads may run past its end.
const BODY_SLACK: usize = 64;

/// Feeds a [`Walker`] from a reader. It never waits for a byte that the current chunk does not
/// need. If the reader returns an error, the failed call can be repeated.
pub(super) struct ChunkReader<R> {
    pub(super) input: R,
    /// The position of `input`, relative to where it was when this reader was created.
    input_position: u64,
    pub(super) walker: Walker,
    ahead: Vec<u8>,
    /// The part of `ahead` that has been read but not used.
    unused: Range<usize>,
    /// The maximum number of bytes to request when a header is expected.
    read_ahead: usize,
}

impl<R: Read> ChunkReader<R> {
    pub(super) fn new(input: R) -> Self {
        Self {
            input,
            input_position: 0,
            walker: Walker::default(),
            ahead: vec![0; READ_AHEAD],
            unused: 0..0,
            read_ahead: READ_AHEAD,
        }
    }

    /// Makes the reader take no byte beyond the current chunk. Headers are then read one byte at a
    /// time, because the length of a header is known only at its end.
    pub(super) fn never_read_ahead(&mut self) {
        self.read_ahead = 1;
    }

    /// Reads the next header, or returns `None` at the end of the file. The caller must then read
    /// or skip the chunk's body.
    pub(super) fn next(&mut self) -> Result<Option<Located>> {
        loop {
            self.unused.start += self
                .walker
                .step_over_padding(&self.ahead[self.unused.clone()])?;
            if let Some(located) = self.walker.step(&self.ahead[self.unused.clone()])? {
                self.unused.start += located.header.size;
                return Ok(Some(located));
            }
            if !self.read_ahead()? {
                if self.unused.is_empty() && self.walker.is_complete() {
                    return Ok(None);
                }
                return Err(Damage::Truncated.at(self.input_position));
            }
        }
    }

    /// The bytes of the header that [`Self::next`] has just returned.
    pub(super) fn header_bytes(&self, located: &Located) -> &[u8] {
        &self.ahead[self.unused.start - located.header.size..self.unused.start]
    }

    /// Reads the body of the current chunk into the start of `buffer`. To repeat a failed call,
    /// pass the same buffer.
    pub(super) fn read_body(&mut self, located: &Located, buffer: &mut Buffer) -> Result<()> {
        let len = located.header.content.body_len;
        let body = &mut buffer.sized(len + BODY_SLACK)[..len];
        while let missing @ 1.. = self.missing() {
            let rest = &mut body[len - missing..];
            let ahead = self.take_ahead(missing);
            if !ahead.is_empty() {
                rest[..ahead.len()].copy_from_slice(ahead);
                continue;
            }
            match read_some(&mut self.input, rest)? {
                0 => return Err(Damage::Truncated.at(self.input_position)),
                count => self.input_position += count as u64,
            }
        }
        Ok(())
    }

    /// The offset of the next byte to use.
    fn position(&self) -> u64 {
        self.input_position - self.unused.len() as u64
    }

    /// The number of bytes of the current chunk's body that have not been consumed.
    fn missing(&self) -> usize {
        (self.walker.sizes.packed_bytes - self.position()) as usize
    }

    /// Reads more bytes into `ahead`. Returns false at the end of the input.
    fn read_ahead(&mut self) -> Result<bool> {
        self.ahead.copy_within(self.unused.clone(), 0);
        self.unused = 0..self.unused.len();
        let room = self.unused.end..READ_AHEAD.min(self.unused.end + self.read_ahead);
        let count = read_some(&mut self.input, &mut self.ahead[room])?;
        self.unused.end += count;
        self.input_position += count as u64;
        Ok(count > 0)
    }

    fn take_ahead(&mut self, limit: usize) -> &[u8] {
        let start = self.unused.start;
        self.unused.start += limit.min(self.unused.len());
        &self.ahead[start..self.unused.start]
    }
}

impl<R: Read + Seek> ChunkReader<R> {
    /// Skips the body of the current chunk by seeking, or by reading if the input cannot seek.
    pub(super) fn skip_body(&mut self, located: &Located) -> Result<()> {
        // A seek past the end of a file succeeds. To detect truncation, read the body's last byte.
        let sought = self.missing() > self.unused.len() + READ_AHEAD
            && self.seek_to(self.walker.sizes.packed_bytes - 1).is_ok();
        while self.missing() > 0 {
            if self.unused.is_empty() && !self.read_ahead()? {
                let offset = if sought {
                    located.packed_at
                } else {
                    self.input_position
                };
                return Err(Damage::Truncated.at(offset));
            }
            self.take_ahead(self.missing());
        }
        Ok(())
    }

    /// Restores a state that the walker had between two chunks, and seeks to the matching position.
    pub(super) fn jump_to(&mut self, walker: Walker) -> Result<()> {
        self.seek_to(walker.sizes.packed_bytes)
            .map_err(Error::Read)?;
        self.walker = walker;
        Ok(())
    }

    /// Uses a relative seek, because the compressed data need not start at offset 0 of the input.
    fn seek_to(&mut self, target: u64) -> io::Result<()> {
        if (self.position()..=self.input_position).contains(&target) {
            self.take_ahead((target - self.position()) as usize);
        } else {
            self.input.seek(SeekFrom::Current(
                target.wrapping_sub(self.input_position) as i64
            ))?;
            (self.input_position, self.unused) = (target, 0..0);
        }
        Ok(())
    }
}

pub(super) fn read_some(input: &mut impl Read, buffer: &mut [u8]) -> Result<usize> {
    loop {
        match input.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result.map_err(Error::Read),
        }
    }
}
