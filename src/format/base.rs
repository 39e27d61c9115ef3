//! The fields that refer to a base: the base's id, and the ranges of the base that a section uses.

use std::fmt;
use std::ops::Range;

use super::cursor::{Cursor, put_varint, within};
use super::planes::Width;
use super::zigzag::Zigzag;
use crate::error::Damage;

/// Identifies a [`Base`](crate::Base).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct BaseId {
    /// The size of the base.
    pub bytes: u64,
    /// The CRC-32 of the whole base, if it has at most 1 MiB. For a larger base, the CRC-32 of
    /// evenly spaced samples that add up to 1 MiB.
    pub fingerprint: u32,
}

impl BaseId {
    pub(super) fn write(self, out: &mut Vec<u8>) {
        put_varint(out, self.bytes);
        out.extend(self.fingerprint.to_le_bytes());
    }

    pub(super) fn read(cursor: &mut Cursor<'_>) -> Result<Self, Damage> {
        Ok(Self {
            bytes: cursor.varint()?,
            fingerprint: u32::from_le_bytes(cursor.array()?),
        })
    }
}

impl fmt::Display for BaseId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} bytes with fingerprint {:08x}",
            self.bytes, self.fingerprint
        )
    }
}

/// How a section uses the base.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Use {
    Copies = 8,
    Differences = 9,
    Record = 10,
    /// Copies whose list of parts is stored in arrays.
    CodedCopies = 11,
}

impl Use {
    pub(crate) fn from_byte(value: u8) -> Option<Self> {
        [
            Self::Copies,
            Self::Differences,
            Self::Record,
            Self::CodedCopies,
        ]
        .into_iter()
        .find(|&kind| kind as u8 == value)
    }
}

/// How the differences of a section are formed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Subtraction {
    pub(crate) width: Width,
    /// Each difference is rotated left by this many bits, fewer than 8.
    pub(crate) rotation: u32,
}

impl Subtraction {
    pub(crate) fn to_byte(self) -> u8 {
        self.width as u8 | (self.rotation as u8) << 4
    }

    pub(crate) fn from_byte(byte: u8) -> Result<Self, Damage> {
        Ok(Self {
            width: Width::from_byte(byte & 0xF)?,
            rotation: within("the rotation", (byte >> 4).into(), 7)? as u32,
        })
    }
}

/// A range of a section, and the offset at which its base range starts.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Part {
    pub(crate) place: Range<usize>,
    pub(crate) source: u64,
}

impl Part {
    pub(crate) fn source_end(&self) -> u64 {
        self.source + self.place.len() as u64
    }
}

/// The gap, length and jump that stand for a part in a list.
pub(crate) type PartNumbers = [u64; 3];

/// The numbers that stand for `parts`.
pub(crate) fn describe_parts(parts: &[Part]) -> impl Iterator<Item = PartNumbers> {
    let (mut end, mut source_end) = (0, 0);
    parts.iter().map(move |part| {
        let gap = (part.place.start - end) as u64;
        let jump = u64::zigzag_encode(part.source.wrapping_sub(source_end) as i64);
        (end, source_end) = (part.place.end, part.source_end());
        [gap, part.place.len() as u64, jump]
    })
}

/// Replaces `parts` by those that `numbers` stand for, in a section of `len` bytes.
pub(crate) fn place_parts(
    numbers: &[PartNumbers],
    len: usize,
    base_len: u64,
    parts: &mut Vec<Part>,
) -> Result<(), Damage> {
    let (mut end, mut source_end) = (0, 0_u64);
    parts.clear();
    for &[gap, length, jump] in numbers {
        let first = end + within("the gap before a part", gap, len - end)?;
        end = first + within("the length of a part", length, len - first)?;
        let source = source_end.wrapping_add_signed(jump.zigzag_decode());
        source_end = source.saturating_add(length);
        if source_end > base_len {
            return Err(Damage::Malformed("a part lies outside the base"));
        }
        parts.push(Part {
            place: first..end,
            source,
        });
    }
    Ok(())
}

/// The ranges of a section of `len` bytes before, between and after its `parts`. Some may be empty.
pub(crate) fn gaps(parts: &[Part], len: usize) -> impl Iterator<Item = Range<usize>> {
    let starts = [0]
        .into_iter()
        .chain(parts.iter().map(|part| part.place.end));
    let ends = parts.iter().map(|part| part.place.start).chain([len]);
    starts.zip(ends).map(|(start, end)| start..end)
}
