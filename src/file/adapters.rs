//! Compression as a [`Write`], and decompression as a [`Read`].

use std::io::{self, BufRead, Read, Write};

use super::reader::FrameReader;
use super::unzip::Slot;
use super::writer::{Framer, Packer};
use crate::{Level, Result};

/// Compresses what is written to it. Call [`finish`](Self::finish) at the end.
///
/// Dropping it writes nothing, since an error there could not be reported. The output then lacks
/// its end, and a reader says so.
///
/// ```
/// use std::io::{Read, Write};
///
/// let mut encoder = huff::Encoder::new(Vec::new(), huff::Level::FAST);
/// encoder.write_all(b"one piece, ")?;
/// encoder.write_all(b"and another")?;
/// let packed = encoder.finish()?;
///
/// let mut text = String::new();
/// huff::Decoder::new(packed.as_slice()).read_to_string(&mut text)?;
/// assert_eq!(text, "one piece, and another");
/// # Ok::<(), std::io::Error>(())
/// ```
#[must_use = "the output is complete only after `finish`"]
pub struct Encoder<W> {
    output: W,
    framer: Framer,
    packer: Packer,
    pending: Vec<u8>,
    chunk_len: usize,
    failed: bool,
}

impl<W: Write> Encoder<W> {
    /// Starts a member on `output`.
    pub fn new(output: W, level: Level) -> Self {
        Self {
            output,
            framer: Framer::new(None),
            packer: Packer::new(level),
            pending: Vec::new(),
            chunk_len: level.chunk_len(),
            failed: false,
        }
    }

    /// Writes the rest, flushes the output and gives it back.
    ///
    /// # Errors
    ///
    /// If the output fails now, or failed earlier.
    pub fn finish(mut self) -> io::Result<W> {
        self.write_pending(true)?;
        self.output.flush()?;
        Ok(self.output)
    }

    fn write_pending(&mut self, at_end: bool) -> io::Result<()> {
        // Part of a chunk may have gone out, so nothing can follow a failure.
        if std::mem::replace(&mut self.failed, true) {
            return Err(failed_earlier());
        }
        if at_end || !self.pending.is_empty() {
            self.packer.pack(&self.pending);
            self.output
                .write_all(self.packer.framed(&mut self.framer, at_end))?;
            self.pending.clear();
        }
        self.failed = false;
        Ok(())
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = bytes.len().min(self.chunk_len - self.pending.len());
        self.pending.extend_from_slice(&bytes[..taken]);
        if self.pending.len() == self.chunk_len || self.failed {
            self.write_pending(false)?;
        }
        Ok(taken)
    }

    /// Ends the present chunk, so that a reader can restore all that was written. Short chunks
    /// compress less well.
    fn flush(&mut self) -> io::Result<()> {
        self.write_pending(false)?;
        self.output.flush()
    }
}

/// Decompresses every member of a reader. It yields only bytes whose checksum has passed.
///
/// Bad input gives an [`io::Error`] that holds an [`Error`](crate::Error). Every read after an
/// error fails too.
pub struct Decoder<R> {
    frames: FrameReader<R>,
    slot: Slot,
    failed: bool,
}

impl<R: Read> Decoder<R> {
    /// Reads nothing yet. `input` needs no buffer.
    pub fn new(input: R) -> Self {
        Self {
            frames: FrameReader::new(input),
            slot: Slot::new(),
            failed: false,
        }
    }

    /// False at the end of the input.
    fn next_chunk(&mut self) -> Result<bool> {
        let Some(frame) = self.frames.next()? else {
            return Ok(false);
        };
        let len = frame.header.content.len;
        self.slot.load(&mut self.frames, frame, 0..0)?;
        self.slot.decode()?;
        self.slot.wanted = 0..len;
        Ok(true)
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if std::mem::replace(&mut self.failed, true) {
            return Err(failed_earlier());
        }
        while self.slot.wanted.is_empty() && self.next_chunk()? {}
        self.failed = false;
        Ok(self.slot.wanted())
    }

    fn consume(&mut self, amount: usize) {
        self.slot.wanted.start += amount.min(self.slot.wanted.len());
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

fn failed_earlier() -> io::Error {
    io::Error::other("this huff stream failed earlier")
}
