//! The fields of an LZ77 section: tokens, recent offsets and offset classes.

use std::hint::select_unpredictable;

use super::cursor::{Cursor, put_varint};
use crate::error::Damage;
use crate::format::limits::MAX_CHUNK_LEN;

/// The shortest match, in bytes.
pub(crate) const MIN_MATCH: u32 = 2;

/// A literal run or match of at least this length has the rest of its length in a side array.
pub(crate) const LONG_RUN: u32 = 3;
pub(crate) const LONG_MATCH: u32 = MIN_MATCH + 15;

/// In a side array, this byte means that a LEB128 number holds the rest of the length.
pub(crate) const LENGTH_ESCAPE: u8 = 255;

/// The offset source for a new offset. Sources 0 to 2 are the recent offsets.
pub(crate) const NEW_OFFSET: u8 = 3;

/// One byte that describes a literal run and the match after it. Coding them as one symbol exploits
/// the correlation between them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Token(pub(crate) u8);

impl Token {
    #[inline(always)]
    pub(crate) fn new(run: u32, source: u8, len: u32) -> Self {
        Self(run.min(LONG_RUN) as u8 | ((len.min(LONG_MATCH) - MIN_MATCH) as u8) << 2 | source << 6)
    }

    /// At most [`LONG_RUN`].
    #[inline(always)]
    pub(crate) fn run(self) -> u8 {
        self.0 & 3
    }

    /// At most [`LONG_MATCH`].
    #[inline(always)]
    pub(crate) fn len(self) -> u8 {
        (self.0 >> 2 & 15) + MIN_MATCH as u8
    }

    #[inline(always)]
    pub(crate) fn source(self) -> u8 {
        self.0 >> 6
    }
}

/// The last three offsets, the latest first. Data with rows of a fixed size reuses them often.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Recent(pub(crate) [u32; 3]);

impl Default for Recent {
    /// The recent offsets at the start of every section.
    fn default() -> Self {
        Self([1, 2, 4])
    }
}

impl Recent {
    /// Moves `offset` to the front, and returns the source that names it.
    #[inline(always)]
    pub(crate) fn promote(&mut self, offset: u32) -> u8 {
        let [first, second, third] = self.0;
        self.0 = [
            offset,
            select_unpredictable(first == offset, second, first),
            select_unpredictable((first == offset) | (second == offset), third, second),
        ];
        let far = select_unpredictable(third == offset, 2, NEW_OFFSET);
        let not_first = select_unpredictable(second == offset, 1, far);
        select_unpredictable(first == offset, 0, not_first)
    }

    /// Moves the offset that `source` names to the front, and returns it.
    #[inline(always)]
    pub(crate) fn take(&mut self, source: u8, new: u32) -> u32 {
        let [first, second, third] = self.0;
        let odd = source & 1 != 0;
        let near = select_unpredictable(odd, second, first);
        let far = select_unpredictable(odd, new, third);
        self.0 = [
            select_unpredictable(source >= 2, far, near),
            select_unpredictable(source >= 1, first, second),
            select_unpredictable(source >= 2, second, third),
        ];
        self.0[0]
    }
}

/// The number of bits of an offset that its class holds, in addition to the offset's magnitude.
const CLASS_BITS: u32 = 3;

/// The number of offset classes.
pub(crate) const CLASSES: usize = ((MAX_CHUNK_LEN.ilog2() - CLASS_BITS + 1) as usize) << CLASS_BITS;

/// How an offset is split into a Huffman-coded class and raw bits. The value says how many of the
/// class's [`CLASS_BITS`] bits are the offset's lowest bits, which are predictable in aligned data.
/// The class's other bits come from the top of the offset.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Alignment(u8);

impl Alignment {
    pub(crate) const ALL: [Self; 4] = [Self(0), Self(1), Self(2), Self(3)];

    /// The position of the lowest raw bit in an offset.
    #[inline(always)]
    pub(crate) fn shift(self) -> u32 {
        self.0.into()
    }

    /// Returns the class of an offset, its raw bits, and the number of raw bits.
    #[inline(always)]
    pub(crate) fn classify(self, offset: u32) -> (u8, u32, u32) {
        let (value, shift) = (offset - 1, self.shift());
        let count = (value | 1 << CLASS_BITS).ilog2() - CLASS_BITS;
        let low = value & ((1 << shift) - 1);
        let class = (count << CLASS_BITS) + (value >> (count + shift) << shift | low);
        (class as u8, value >> shift & ((1 << count) - 1), count)
    }

    /// Returns the lowest offset of a class, whose raw bits are zero, and the number of raw bits.
    pub(crate) fn lowest(self, class: u8) -> (u32, u32) {
        let (class, shift) = (u32::from(class), self.shift());
        let count = (class >> CLASS_BITS).saturating_sub(1);
        let kept = class - (count << CLASS_BITS);
        (
            1 + (kept >> shift << (count + shift) | kept & ((1 << shift) - 1)),
            count,
        )
    }
}

/// Which earlier byte is the context of a literal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Context {
    /// The byte right before the literal.
    Previous = 1,
    /// The byte at the latest offset. In a table, that is the same column of an earlier row.
    Matched = 2,
}

impl Context {
    pub(crate) const ALL: [Self; 2] = [Self::Previous, Self::Matched];

    /// The context of the literal at position `at` of the chunk. It is 0 for the chunk's first
    /// byte.
    #[inline(always)]
    pub(crate) fn byte(self, chunk: &[u8], at: usize, latest_offset: u32) -> u8 {
        let distance = if self == Self::Matched {
            latest_offset as usize
        } else {
            1
        };
        chunk.get(at.wrapping_sub(distance)).copied().unwrap_or(0)
    }
}

const CONTEXT_SPLIT_TOKENS: u8 = 1 << 4;

/// The start of an LZ77 section: the flags, and the length of each array.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Header {
    pub(crate) alignment: Alignment,
    /// The context by which the literals are split, or `None` if they are in one array.
    pub(crate) literal_context: Option<Context>,
    /// Whether the tokens are split by context. A token's context is the previous token.
    pub(crate) context_split_tokens: bool,
    pub(crate) literals: usize,
    pub(crate) tokens: usize,
    pub(crate) long_runs: usize,
    pub(crate) long_matches: usize,
    pub(crate) offsets: usize,
}

impl Header {
    /// The first byte.
    pub(crate) fn flags(self) -> u8 {
        let context = self.literal_context.map_or(0, |context| context as u8);
        let tokens = u8::from(self.context_split_tokens) * CONTEXT_SPLIT_TOKENS;
        self.alignment.0 | context << 2 | tokens
    }

    pub(crate) fn write(self, out: &mut Vec<u8>) {
        out.push(self.flags());
        for count in [
            self.literals,
            self.tokens,
            self.long_runs,
            self.long_matches,
            self.offsets,
        ] {
            put_varint(out, count as u64);
        }
    }

    /// Reads the header of a section of `len` bytes.
    pub(crate) fn read(cursor: &mut Cursor<'_>, len: usize) -> Result<Self, Damage> {
        let value = cursor.byte()?;
        let literal_context = match (value & !CONTEXT_SPLIT_TOKENS) >> 2 {
            0 => None,
            1 => Some(Context::Previous),
            2 => Some(Context::Matched),
            _ => {
                return Err(Damage::Unknown {
                    field: "LZ77 flags",
                    value,
                });
            }
        };
        let literals = cursor.size("the literal count", len)?;
        let tokens = cursor.size("the token count", (len - literals) / MIN_MATCH as usize)?;
        Ok(Self {
            alignment: Alignment(value & 3),
            literal_context,
            context_split_tokens: value & CONTEXT_SPLIT_TOKENS != 0,
            literals,
            tokens,
            long_runs: cursor.size("the count of long runs", tokens)?,
            long_matches: cursor.size("the count of long matches", tokens)?,
            offsets: cursor.size("the offset count", tokens)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_offset_is_the_lowest_of_its_class_plus_its_raw_bits() {
        let last = MAX_CHUNK_LEN as u32;
        for alignment in Alignment::ALL {
            for offset in (1..5000).chain((5000..last).step_by(997)).chain([last]) {
                let (class, raw, count) = alignment.classify(offset);
                assert!(usize::from(class) < CLASSES);
                assert_eq!(
                    alignment.lowest(class),
                    (offset - (raw << alignment.shift()), count)
                );
            }
            assert_eq!(usize::from(alignment.classify(last).0), CLASSES - 1);
        }
    }

    #[test]
    fn a_used_offset_moves_to_the_front() {
        let expected = [[1, 2, 4], [2, 1, 4], [4, 1, 2], [9, 1, 2]];
        for (source, expected) in (0..).zip(expected) {
            let mut recent = Recent::default();
            let mut promoted = recent;
            assert_eq!(promoted.promote(expected[0]), source);
            assert_eq!(promoted.0, expected);
            assert_eq!(recent.take(source, 9), expected[0]);
            assert_eq!(recent.0, expected);
        }
    }
}
