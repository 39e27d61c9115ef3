//! Saving what is intact in a damaged file. [`scan`] finds the chunks, and this file lays them out.

mod scan;

use std::io::{self, Read, Write};

use self::scan::{Found, Scanner};
use super::unzip::UnzipOptions;
use crate::format::MAX_CHUNK_LEN;
use crate::{Error, Result, Sizes};

/// Bounds the memory of the list.
const MAX_LOSSES: usize = 100_000;

/// What [`recover`] achieved.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recovery {
    /// The bytes written, zeros included, and the bytes read.
    pub sizes: Sizes,
    /// In order, and at most the first 100,000. It is empty only for a sound file.
    pub lost: Vec<Loss>,
}

/// A part of the original that could not be restored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// Its offset in the output.
    pub start: u64,
    /// The zeros written in its place. `None` if the file no longer tells how much is missing here,
    /// if anything: no zeros were written, and later bytes may stand too early.
    pub length: Option<u64>,
}

/// Writes every intact chunk of `input` at its original offset, with zeros for the others.
///
/// It runs on the calling thread, and needs no seeking.
///
/// # Errors
///
/// Damage is no error, but is listed in the result. [`Error::Foreign`] if nothing in the input
/// looks like a huff file; [`Error::TooLarge`], [`Error::Read`] and [`Error::Write`].
pub fn recover(input: impl Read, output: impl Write, options: &UnzipOptions) -> Result<Recovery> {
    let mut scanner = Scanner::new(input)?;
    let mut recognized = scanner.starts_with_magic();
    let mut layout = Layout {
        output,
        options,
        written: 0,
        lost: Vec::new(),
        member: None,
        spare_chunks: 64,
        size_in_doubt: false,
    };
    while let Some(found) = scanner.next(layout.member)? {
        recognized = true;
        layout.place(&found, scanner.original(&found))?;
    }
    if !recognized {
        return Err(Error::Foreign);
    }
    if layout.member.is_some() || scanner.ends_in_junk() {
        layout.lose(None)?;
    }
    layout.output.flush().map_err(Error::Write)?;
    let sizes = Sizes {
        original_bytes: layout.written,
        packed_bytes: scanner.bytes_read(),
    };
    Ok(Recovery {
        sizes,
        lost: layout.lost,
    })
}

/// A member whose last chunk has yet to come.
#[derive(Clone, Copy)]
struct OpenMember {
    /// What its later chunks carry; unknown while its first chunk is all there is, and damaged.
    id: Option<u32>,
    /// The offset that its next chunk should have.
    offset: u64,
}

struct Layout<'a, W> {
    output: W,
    options: &'a UnzipOptions,
    written: u64,
    lost: Vec<Loss>,
    member: Option<OpenMember>,
    /// How many chunks' worth of gaps are still believable. Even a chunk of one repeated byte takes
    /// some bytes of a file, so a much larger gap is a forged offset, and is not filled.
    spare_chunks: u64,
    /// Whether the last zeros were counted by a header that nothing vouches for.
    size_in_doubt: bool,
}

impl<W: Write> Layout<'_, W> {
    /// Writes a chunk's `original`, or zeros if it has none, after zeros for the chunks before it.
    fn place(&mut self, found: &Found, original: Option<&[u8]>) -> Result<()> {
        let header = &found.header;
        let offset = header.place.map_or(0, |place| place.offset);
        let continued = self.member.filter(|member| {
            header
                .place
                .is_some_and(|place| member.id.is_none_or(|id| id == place.member))
        });
        let Some(gap) = offset.checked_sub(continued.map_or(0, |member| member.offset)) else {
            // A repeated or late chunk, whose place has been written.
            return self.lose(None);
        };
        self.spare_chunks += found.skipped.div_ceil(64);
        let spare_chunks = self
            .spare_chunks
            .checked_sub(gap.div_ceil(MAX_CHUNK_LEN as u64));
        let plausible = spare_chunks
            .inspect(|&rest| self.spare_chunks = rest)
            .is_some();
        let lost_an_end = self.member.is_some() && continued.is_none();
        // Between two chunks that follow on, junk hides nothing, but the file is not sound either.
        let junk = found.skipped > 0 && gap == 0 && (continued.is_none() || self.lost.is_empty());
        if lost_an_end || junk || !plausible || (self.size_in_doubt && continued.is_none()) {
            self.lose(None)?;
        }
        if gap > 0 && plausible {
            self.lose(Some(gap))?;
        }
        match original {
            Some(bytes) => self.write(bytes, bytes.len() as u64)?,
            None => self.lose(Some(header.content.len as u64).filter(|&len| len > 0))?,
        }
        self.size_in_doubt = original.is_none() && !header.is_checked();
        let next = header.next_place();
        let id = (original.is_some() || header.place.is_some()).then_some(next.member);
        self.member = (!header.last).then_some(OpenMember {
            id,
            offset: next.offset,
        });
        Ok(())
    }

    fn lose(&mut self, length: Option<u64>) -> Result<()> {
        let loss = Loss {
            start: self.written,
            length,
        };
        let listed = self.lost.len();
        match (self.lost.last_mut(), length) {
            (
                Some(Loss {
                    start,
                    length: Some(earlier),
                }),
                Some(more),
            ) if *start + *earlier == loss.start => *earlier += more,
            (Some(last), None) if *last == loss => {}
            _ if listed < MAX_LOSSES => self.lost.push(loss),
            _ => {}
        }
        self.write(io::repeat(0), length.unwrap_or(0))
    }

    fn write(&mut self, bytes: impl Read, len: u64) -> Result<()> {
        self.written += len;
        self.options.allow(self.written)?;
        io::copy(&mut bytes.take(len), &mut self.output)
            .map(drop)
            .map_err(Error::Write)
    }
}
