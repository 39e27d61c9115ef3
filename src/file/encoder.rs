//! Compression as a [`Write`].

use std::io::{self, Write};
use std::{fmt, thread};

use super::writer::{HeaderWriter, Packer};
use super::{failed_earlier, is_transient};
use crate::level::Level;
use crate::transform::base::Base;

/// Compresses what is written to it. Call [`finish`](Self::finish) at the end.
///
/// Dropping an encoder writes nothing, because an error could not be reported there. The output is
/// then incomplete, and decompressing it fails.
///
/// If the output fails with [`WouldBlock`](io::ErrorKind::WouldBlock) or
/// [`TimedOut`](io::ErrorKind::TimedOut), nothing is lost, and the call can be repeated. After any
/// other failure, every call fails.
///
/// ```
/// use std::io::{Read, Write};
///
/// let mut encoder = huff::Encoder::new(Vec::new(), huff::Level::FAST);
/// encoder.write_all(b"one part, ")?;
/// encoder.write_all(b"and another")?;
/// let packed = encoder.finish()?;
///
/// let mut text = String::new();
/// huff::Decoder::new(packed.as_slice()).read_to_string(&mut text)?;
/// assert_eq!(text, "one part, and another");
/// # Ok::<(), std::io::Error>(())
/// ```
#[must_use = "the output is complete only after `finish`"]
pub struct Encoder<W> {
    output: W,
    level: Level,
    headers: HeaderWriter,
    packer: Packer,
    /// The original bytes of the next chunk.
    pending: Vec<u8>,
    /// The number of bytes at the end of the compressed chunk that have not been written yet.
    unsent: usize,
    state: State,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Open,
    /// The last chunk has been compressed.
    Ended,
    Failed,
}

impl<W> Encoder<W> {
    /// The underlying writer.
    ///
    /// ```
    /// let encoder = huff::Encoder::new(Vec::new(), huff::Level::FAST);
    /// assert!(encoder.get_ref().is_empty());
    /// ```
    pub fn get_ref(&self) -> &W {
        &self.output
    }

    /// The underlying writer. Writing to it before the member is finished damages the member.
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// let mut encoder = huff::Encoder::new(Vec::new(), huff::Level::FAST);
    /// encoder.write_all(b"send this now")?;
    /// encoder.flush()?;
    /// let packet = std::mem::take(encoder.get_mut());
    /// assert!(packet.starts_with(&huff::MAGIC));
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.output
    }
}

impl<W: Write> Encoder<W> {
    /// Starts a member on `output`.
    pub fn new(output: W, level: Level) -> Self {
        Self {
            output,
            level,
            headers: HeaderWriter::new(None),
            packer: Packer::new(level),
            pending: Vec::new(),
            unsent: 0,
            state: State::Open,
        }
    }

    /// Compresses against `base`. If the base cannot be read, a later call fails with an
    /// [`io::Error`] that holds an [`Error::Base`](crate::Error::Base).
    ///
    /// ```
    /// use std::io::{Write, read_to_string};
    /// use huff::{Base, Decoder, Encoder, Level};
    ///
    /// let old = "The first draft, which goes on for quite some time before it ends.";
    /// let (base, new) = (Base::from(old.as_bytes().to_vec()), old.replace("first", "second"));
    /// let mut encoder = Encoder::new(Vec::new(), Level::FAST).with_base(base.clone());
    /// encoder.write_all(new.as_bytes())?;
    /// let packed = encoder.finish()?;
    /// assert!(packed.len() < 40);
    /// assert_eq!(read_to_string(Decoder::new(&packed[..]).with_base(base))?, new);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If the encoder has already produced output, because the first header names the base.
    pub fn with_base(mut self, base: Base) -> Self {
        assert!(
            self.headers.sizes.packed_bytes == 0,
            "a base must be given before the encoder produces output"
        );
        self.headers.base = Some(base.id());
        self.packer = self.packer.with_base(Some(base));
        self
    }

    /// Writes the remaining data, flushes the underlying writer and returns it.
    ///
    /// # Errors
    ///
    /// If the writer fails now, or failed earlier. With a non-blocking writer, first call
    /// [`try_finish`](Self::try_finish) until it succeeds.
    pub fn finish(mut self) -> io::Result<W> {
        self.try_finish()?;
        Ok(self.output)
    }

    /// Like [`finish`](Self::finish), but does not consume the encoder. Later writes fail. Calling
    /// this again writes only the bytes that are still unwritten.
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// let mut encoder = huff::Encoder::new(Vec::new(), huff::Level::FAST);
    /// encoder.write_all(b"all of it")?;
    /// encoder.try_finish()?;
    /// assert_eq!(huff::decompress(encoder.get_ref())?, b"all of it");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the output fails now, or failed earlier.
    pub fn try_finish(&mut self) -> io::Result<()> {
        self.send()?;
        if self.state == State::Open {
            self.state = State::Ended;
            self.pack()?;
        }
        self.flush()
    }

    /// Returns a writer that finishes the member when it is dropped. This suits code that only has
    /// a `dyn Write`.
    ///
    /// An error during the drop is lost. A drop during a panic does not finish the member, so that
    /// interrupted output cannot be mistaken for complete output.
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// let mut packed = Vec::new();
    /// let encoder = huff::Encoder::new(&mut packed, huff::Level::FAST);
    /// let mut log: Box<dyn Write> = Box::new(encoder.auto_finish());
    /// log.write_all(b"started")?;
    /// drop(log);
    /// assert_eq!(huff::decompress(&packed)?, b"started");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn auto_finish(self) -> impl Write + fmt::Debug {
        AutoFinish(self)
    }

    /// Compresses the pending bytes as one chunk. The previous chunk must have been sent.
    fn pack(&mut self) -> io::Result<()> {
        self.packer
            .pack(&self.pending, self.headers.sizes.original_bytes)
            .inspect_err(|_| self.state = State::Failed)?;
        self.pending.clear();
        self.packer
            .add_headers(&mut self.headers, self.state == State::Ended);
        self.unsent = self.packer.finished().len();
        Ok(())
    }

    /// Writes the unsent part of the compressed chunk.
    fn send(&mut self) -> io::Result<()> {
        if self.state == State::Failed {
            return Err(failed_earlier());
        }
        while self.unsent > 0 {
            let chunk = self.packer.finished();
            match self.output.write(&chunk[chunk.len() - self.unsent..]) {
                Ok(0) => return Err(self.record_failure(io::ErrorKind::WriteZero.into())),
                Ok(count) => self.unsent -= count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(self.record_failure(error)),
            }
        }
        Ok(())
    }

    /// Remembers a failure of the output, unless the call can be repeated.
    fn record_failure(&mut self, error: io::Error) -> io::Error {
        if !is_transient(&error) && error.kind() != io::ErrorKind::Interrupted {
            self.state = State::Failed;
        }
        error
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.send()?;
        if self.state == State::Ended {
            return Err(io::Error::other("the encoder has been finished"));
        }
        let taken = bytes.len().min(self.level.chunk_len() - self.pending.len());
        self.pending.extend_from_slice(&bytes[..taken]);
        if self.pending.len() == self.level.chunk_len() {
            self.pack()?;
            // The bytes have been accepted, so returning a transient error would make the caller
            // write them twice. After such an error, the next call sends the rest of the chunk.
            match self.send() {
                Err(error) if is_transient(&error) => {}
                sent => sent?,
            }
        }
        Ok(taken)
    }

    /// Ends the current chunk, so that a reader can decompress everything written so far. Short
    /// chunks compress less well.
    fn flush(&mut self) -> io::Result<()> {
        self.send()?;
        if !self.pending.is_empty() {
            self.pack()?;
            self.send()?;
        }
        self.output
            .flush()
            .map_err(|error| self.record_failure(error))
    }
}

impl<W> fmt::Debug for Encoder<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder")
            .field("level", &self.level)
            .field("state", &self.state)
            .field("sizes", &self.headers.sizes)
            .finish_non_exhaustive()
    }
}

struct AutoFinish<W: Write>(Encoder<W>);

impl<W: Write> Write for AutoFinish<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl<W: Write> fmt::Debug for AutoFinish<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AutoFinish").field(&self.0).finish()
    }
}

impl<W: Write> Drop for AutoFinish<W> {
    fn drop(&mut self) {
        if !thread::panicking() {
            let _ = self.0.try_finish();
        }
    }
}
