//! Decompression as a [`Read`] and a [`Seek`].

use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use super::reader::ChunkReader;
use super::unpacker::Unpacker;
use super::walker::{Located, Walker};
use super::{failed_earlier, is_transient};
use crate::error::{Error, Result};
use crate::transform::base::Base;

/// Decompresses what it reads. It yields only bytes whose checksum has been verified. For input
/// that needs a base, call [`with_base`](Self::with_base).
///
/// If the input fails with [`WouldBlock`](io::ErrorKind::WouldBlock) or
/// [`TimedOut`](io::ErrorKind::TimedOut), nothing is lost, and the call can be repeated. Invalid
/// input gives an [`io::Error`] that holds an [`Error`]. After invalid input, or after the input
/// fails during a seek, every read fails until a seek succeeds.
///
/// # Seeking
///
/// If the input can seek, so can the decoder. Positions are offsets in the original data. The
/// decoder skips chunks by their headers, remembers where each chunk starts, and decodes only the
/// chunks that are read. The exception is a first chunk below 16 KiB. It is always decoded, because
/// only its checksum can confirm its size.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let packed = huff::compress(b"a head, a body and a tail", huff::Level::FAST);
/// let mut decoder = huff::Decoder::new(Cursor::new(packed));
/// decoder.seek(SeekFrom::End(-4))?;
/// assert_eq!(std::io::read_to_string(decoder)?, "tail");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Decoder<R> {
    reader: ChunkReader<R>,
    unpacker: Unpacker,
    /// The chunk whose header has been read, and whose body is next in the input.
    pending: Option<Located>,
    /// The range of the original that the unpacker holds in decoded form.
    decoded: Range<u64>,
    /// The state of the walker after the decoded chunk.
    after_decoded: Walker,
    /// The offset in the original of the next byte to yield.
    position: u64,
    /// The state of the walker at the start of each known chunk, keyed by the chunk's offset in the
    /// original. The first seek creates this index.
    index: Option<BTreeMap<u64, Walker>>,
    /// The size of the original, once a seek has asked for it.
    size: Option<u64>,
    stops_after_member: bool,
    failed: bool,
}

impl<R> Decoder<R> {
    /// Supplies the base that the input was compressed against. Members that need no base ignore
    /// it. [`Encoder::with_base`](crate::Encoder::with_base) has an example.
    #[must_use]
    pub fn with_base(mut self, base: Base) -> Self {
        self.unpacker = self.unpacker.with_base(Some(base));
        self
    }

    /// The underlying reader.
    ///
    /// ```
    /// let decoder = huff::Decoder::new(std::io::Cursor::new([0; 4]));
    /// assert_eq!(decoder.get_ref().position(), 0);
    /// ```
    pub fn get_ref(&self) -> &R {
        &self.reader.input
    }

    /// The underlying reader. Reading from it or seeking in it makes the decoder miss bytes.
    ///
    /// ```no_run
    /// let mut decoder = huff::Decoder::new(std::net::TcpStream::connect("localhost:7000")?);
    /// decoder.get_mut().set_nonblocking(true)?;
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.reader.input
    }

    /// Returns the underlying reader. Up to 8 KiB past the last chunk may have been read from it,
    /// unless the decoder was created by [`single_member`](Self::single_member).
    pub fn into_inner(self) -> R {
        self.reader.input
    }
}

impl<R: BufRead> Decoder<R> {
    /// Creates a decoder that stops after the first member, and leaves the following bytes unread.
    ///
    /// ```
    /// use std::io::read_to_string;
    ///
    /// let mut message = huff::compress(b"packed", huff::Level::FAST);
    /// message.extend(b"rest");
    /// let mut decoder = huff::Decoder::single_member(message.as_slice());
    /// assert_eq!(read_to_string(&mut decoder)?, "packed");
    /// assert_eq!(decoder.into_inner(), b"rest");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn single_member(input: R) -> Self {
        let mut decoder = Self::new(input);
        decoder.stops_after_member = true;
        decoder.reader.never_read_ahead();
        decoder
    }
}

impl<R: Read> Decoder<R> {
    /// Creates a decoder for every member of `input`, without reading anything yet. There is no
    /// need to buffer `input`.
    pub fn new(input: R) -> Self {
        Self {
            reader: ChunkReader::new(input),
            unpacker: Unpacker::new(),
            pending: None,
            decoded: 0..0,
            after_decoded: Walker::default(),
            position: 0,
            size: None,
            index: None,
            stops_after_member: false,
            failed: false,
        }
    }

    /// Reads the next header, unless a chunk is already pending. Returns false at the end of the
    /// input.
    fn read_header(&mut self) -> Result<bool> {
        if self.pending.is_none() && !(self.stops_after_member && self.reader.walker.is_complete())
        {
            self.pending = self.reader.next()?;
        }
        Ok(self.pending.is_some())
    }

    /// Reads and decodes the pending chunk.
    fn unpack(&mut self) -> Result<()> {
        if let Some(located) = &self.pending {
            self.decoded = 0..0;
            self.unpacker.load(&mut self.reader, located)?;
            // The body has been consumed. If it is damaged, only a seek can return to this chunk.
            let original = located.original.clone();
            self.unpacker
                .decode()
                .inspect_err(|_| self.pending = None)?;
            (self.decoded, self.after_decoded) = (original, self.reader.walker.clone());
            self.finish_pending();
        }
        Ok(())
    }

    /// Marks the pending chunk as done, and records in the index where the next chunk starts.
    fn finish_pending(&mut self) {
        self.pending = None;
        if let Some(index) = &mut self.index {
            let walker = &self.reader.walker;
            index.insert(walker.sizes.original_bytes, walker.clone());
        }
    }

    /// Decodes chunks until one contains the current position, or the input ends.
    fn fill(&mut self) -> Result<()> {
        while !self.decoded.contains(&self.position) && self.read_header()? {
            self.unpack()?;
        }
        Ok(())
    }
}

impl<R: Read + Seek> Decoder<R> {
    /// Moves the input to the last known chunk start at or before the original byte at `target`.
    fn jump_towards(&mut self, target: u64) -> Result<()> {
        self.pending = None;
        let index = self.index.get_or_insert_default();
        let nearest = index.range(..=target).next_back().map(|(_, walker)| walker);
        self.reader.jump_to(nearest.cloned().unwrap_or_default())
    }

    /// Reads headers until the pending chunk contains the original byte at `target`, or the input
    /// ends. This marks the decoder as failed, because the input no longer matches `position`. The
    /// mark is cleared by [`Self::go_to`].
    fn walk_to(&mut self, target: u64) -> Result<()> {
        self.failed = true;
        loop {
            match &self.pending {
                Some(located) if located.original.contains(&target) => return Ok(()),
                Some(located) if located.original.end > target => {}
                Some(located) if located.header.is_checked() => {
                    self.reader.skip_body(located)?;
                    self.finish_pending();
                }
                // No header check protects this size. If it were damaged, every later offset would
                // shift, so verify it by decoding.
                Some(_) => self.unpack()?,
                None => {}
            }
            self.jump_towards(target)?;
            if !self.read_header()? {
                return Ok(());
            }
        }
    }

    /// The size of the original.
    fn size(&mut self) -> Result<u64> {
        if self.size.is_none() {
            self.walk_to(u64::MAX)?;
            self.size = Some(self.reader.walker.sizes.original_bytes);
        }
        Ok(self.size.unwrap_or_default())
    }

    fn go_to(&mut self, position: u64) -> Result<()> {
        if !self.decoded.contains(&position) {
            self.walk_to(position)?;
        } else {
            // The chunk is already decoded, but the input must be positioned right after it.
            (self.pending, self.failed) = (None, true);
            self.reader.jump_to(self.after_decoded.clone())?;
        }
        (self.position, self.failed) = (position, false);
        Ok(())
    }
}

impl<R: Read + Seek> Seek for Decoder<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = match to {
            SeekFrom::Start(target) => Some(target),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.size()?.checked_add_signed(distance),
        };
        let position = target.unwrap_or(self.position);
        if self.failed || position != self.position {
            self.go_to(position)?;
        }
        let invalid = || io::Error::new(io::ErrorKind::InvalidInput, "seek out of range");
        target.ok_or_else(invalid)
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.failed {
            return Err(failed_earlier());
        }
        if let Err(error) = self.fill() {
            self.failed = !matches!(&error, Error::Read(error) if is_transient(error));
            return Err(error.into());
        }
        Ok(if self.decoded.contains(&self.position) {
            &self.unpacker.original()[(self.position - self.decoded.start) as usize..]
        } else {
            &[]
        })
    }

    fn consume(&mut self, amount: usize) {
        if self.decoded.contains(&self.position) {
            self.position = self
                .position
                .saturating_add(amount as u64)
                .min(self.decoded.end);
        }
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder")
            .field("position", &self.position)
            .field("failed", &self.failed)
            .finish_non_exhaustive()
    }
}
