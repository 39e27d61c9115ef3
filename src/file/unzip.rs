//! Decompressing a reader into a writer, whole or in part, on several threads.

use std::io::{Read, Seek, Write};
use std::num::NonZeroUsize;
use std::ops::Range;

use super::pipeline::{self, Fetched, Steps};
use super::reader::ChunkReader;
use super::unpacker::Unpacker;
use super::walker::Located;
use crate::error::{Error, Result};
use crate::file::sizes::Sizes;
use crate::transform::base::Base;

/// The settings of [`unzip`], [`unzip_range`] and [`recover`](crate::recover). The default is one
/// thread and no size limit.
///
/// ```
/// let packed = huff::compress(&[0; 5000], huff::Level::FAST);
/// let options = huff::UnzipOptions::default().with_max_size(4096);
/// let result = huff::unzip(packed.as_slice(), std::io::sink(), &options);
/// assert!(matches!(result, Err(huff::Error::TooLarge { limit: 4096 })));
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct UnzipOptions {
    /// The maximum number of threads, including the calling thread. [`recover`](crate::recover)
    /// always uses one.
    pub threads: NonZeroUsize,
    /// Fail with [`Error::TooLarge`] rather than write more bytes than this.
    pub max_size: Option<u64>,
    /// The base that the input was compressed against. Members that need no base ignore it.
    pub base: Option<Base>,
}

impl Default for UnzipOptions {
    fn default() -> Self {
        Self {
            threads: NonZeroUsize::MIN,
            max_size: None,
            base: None,
        }
    }
}

impl UnzipOptions {
    /// Sets [`threads`](Self::threads).
    #[must_use]
    pub fn with_threads(self, threads: NonZeroUsize) -> Self {
        Self { threads, ..self }
    }

    /// Sets [`max_size`](Self::max_size).
    #[must_use]
    pub fn with_max_size(self, max_size: u64) -> Self {
        Self {
            max_size: Some(max_size),
            ..self
        }
    }

    /// Sets [`base`](Self::base).
    #[must_use]
    pub fn with_base(self, base: Base) -> Self {
        Self {
            base: Some(base),
            ..self
        }
    }

    pub(super) fn check_size(&self, size: u64) -> Result<()> {
        match self.max_size {
            Some(limit) if size > limit => Err(Error::TooLarge { limit }),
            _ => Ok(()),
        }
    }
}

/// Decompresses every member of `input`.
///
/// There is no need to buffer `input` or `output`. Each chunk is written and flushed once its
/// checksum is verified. So even after an error, the output is a prefix of the original.
///
/// # Errors
///
/// [`Error::Foreign`] or [`Error::Damaged`] for invalid input. Also [`Error::Base`],
/// [`Error::TooLarge`], [`Error::Read`] and [`Error::Write`].
pub fn unzip(
    input: impl Read + Send,
    output: impl Write + Send,
    options: &UnzipOptions,
) -> Result<Sizes> {
    restore(input, output, &(0..u64::MAX), options, ChunkReader::next)
}

/// Decompresses only `range` of the original. Offsets continue from one member to the next.
///
/// Chunks before the range are skipped by seeking forward. If seeking fails, as on a pipe, they are
/// read and discarded. Chunks after the range are not read. The result holds the number of original
/// bytes written, and the number of compressed bytes read or skipped.
///
/// # Errors
///
/// As for [`unzip`], and [`Error::OutOfRange`] after writing the part of the range that exists.
pub fn unzip_range(
    input: impl Read + Seek + Send,
    output: impl Write + Send,
    range: Range<u64>,
    options: &UnzipOptions,
) -> Result<Sizes> {
    restore(input, output, &range, options, |reader| {
        loop {
            let (end, size) = (range.end, reader.walker.sizes.original_bytes);
            if size >= end && reader.walker.sizes.packed_bytes > 0 {
                return Ok(None);
            }
            let located = reader.next()?.ok_or(Error::OutOfRange { end, size })?;
            // Skipping a chunk with a damaged size would shift the range. So if no header check
            // protects the size, the chunk is decoded, which verifies it.
            if located.original.end > range.start || !located.header.is_checked() {
                return Ok(Some(located));
            }
            reader.skip_body(&located)?;
        }
    })
}

/// Decodes the chunks that `next` returns, and writes those of their bytes that lie in `range`.
fn restore<R: Read + Send>(
    input: R,
    mut output: impl Write + Send,
    range: &Range<u64>,
    options: &UnzipOptions,
    mut next: impl FnMut(&mut ChunkReader<R>) -> Result<Option<Located>> + Send,
) -> Result<Sizes> {
    let (mut reader, mut original_bytes) = (ChunkReader::new(input), 0);
    let steps = Steps {
        new_slot: &|| (Unpacker::new().with_base(options.base.clone()), 0..0),
        read: &mut |(unpacker, wanted): &mut (Unpacker, Range<usize>)| {
            let Some(located) = next(&mut reader)? else {
                return Ok(Fetched::Nothing);
            };
            let Range { start, end } = located.original;
            let within = |offset: u64| (offset.clamp(start, end) - start) as usize;
            *wanted = within(range.start)..within(range.end.max(range.start));
            original_bytes += wanted.len() as u64;
            options.check_size(original_bytes)?;
            let lone = located.packed_at == 0 && located.header.last;
            unpacker.load(&mut reader, &located)?;
            Ok(if lone { Fetched::Lone } else { Fetched::More })
        },
        code: |(unpacker, _)| unpacker.decode(),
        write: &mut |(unpacker, wanted)| {
            output
                .write_all(&unpacker.original()[wanted.clone()])
                .and_then(|()| output.flush())
                .map_err(Error::Write)
        },
    };
    pipeline::run(options.threads, steps)?;
    Ok(Sizes {
        original_bytes,
        ..reader.walker.sizes
    })
}
