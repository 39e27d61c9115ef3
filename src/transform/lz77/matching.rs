//! Hash tables and match-length functions that all the match finders share.
//!
//! A match finder reads 8 bytes at a time, so it stops searching 8 bytes before the end of a
//! section.

use crate::format::limits::MAX_CHUNK_LEN;
use crate::platform::bytes::{U64_BYTES, common_end, common_start, mix};
use crate::platform::cpu::{COMPARED, Kernel, prefetch};
use crate::platform::zeroed;

/// A copy of `len` bytes from `offset` bytes back.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Match {
    pub(super) len: u32,
    pub(super) offset: u32,
}

/// A match, and the position at which it starts.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Placed {
    pub(super) at: u32,
    pub(super) found: Match,
}

impl Placed {
    #[inline(always)]
    pub(super) fn new(at: usize, len: usize, offset: usize) -> Self {
        let (at, len, offset) = (at as u32, len as u32, offset as u32);
        Self {
            at,
            found: Match { len, offset },
        }
    }

    #[inline(always)]
    pub(super) fn end(self) -> usize {
        self.at as usize + self.found.len as usize
    }
}

/// Hashes the first `len` of the 8 little-endian `bytes`. The high bits of the result are the best
/// mixed.
#[inline(always)]
pub(super) fn hash(bytes: u64, len: u32) -> u64 {
    mix(bytes << (64 - 8 * len))
}

/// Whether the first `len` bytes of two little-endian values are equal.
#[inline(always)]
pub(super) fn have_same_prefix(a: u64, b: u64, len: u32) -> bool {
    (a ^ b) << (64 - 8 * len) == 0
}

/// The length of the match between positions `earlier` and `at`, up to the end of `bytes`.
#[inline(always)]
pub(super) fn common_len(bytes: &[u8], earlier: usize, at: usize) -> usize {
    let ours = &bytes[at..];
    common_start(ours, &bytes[earlier..][..ours.len()])
}

/// The `N` bytes at position `at`, if `bytes` has as many. Positions fit in 32 bits, and the cast
/// tells the compiler so, which saves it a test for overflow.
#[inline(always)]
pub(super) fn bytes_at<const N: usize>(bytes: &[u8], at: usize) -> Option<&[u8; N]> {
    let at = at as u32 as usize;
    bytes.get(at..at.checked_add(N)?)?.first_chunk()
}

/// The 8 bytes at position `at`, as a little-endian value.
#[inline(always)]
pub(super) fn u64_at(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(*bytes_at(bytes, at).expect("a search stops 8 bytes before the end"))
}

/// Like [`common_len`], but no branch depends on the length of a short match.
#[inline(always)]
pub(super) fn match_len(kernel: Kernel, bytes: &[u8], earlier: usize, at: usize) -> usize {
    let mut len = 0;
    while let Some(ours) = bytes_at(bytes, at + len)
        && let Some(theirs) = bytes_at(bytes, earlier + len)
    {
        let equal = kernel.common_start_of_arrays(ours, theirs);
        len += equal;
        if equal < COMPARED {
            return len;
        }
    }
    std::hint::cold_path();
    len + common_len(bytes, earlier + len, at + len)
}

/// The number of bytes by which a match at `at` extends backwards, without going below `floor`.
#[inline(always)]
pub(super) fn common_len_before(bytes: &[u8], offset: usize, at: usize, floor: usize) -> usize {
    let mut start = at;
    while start >= offset + U64_BYTES {
        let before = start - U64_BYTES;
        let difference = u64_at(bytes, before) ^ u64_at(bytes, before - offset);
        let len = (difference.leading_zeros() as usize / 8).min(start - floor);
        start -= len;
        if len < U64_BYTES {
            return at - start;
        }
    }
    std::hint::cold_path();
    at - start + common_end(&bytes[floor..start], &bytes[..start - offset])
}

/// How far to advance after `run` literals without a match.
///
/// The step grows with the run, so that incompressible data is skipped quickly. It returns to 1
/// every 16 KiB, because only visited positions are inserted in the table. With a constant step,
/// the search in a second copy of the data could always fall between the inserted positions, and
/// would never find the match.
#[inline(always)]
pub(super) fn stride(run: usize) -> usize {
    1 + (run >> 7) % 128
}

/// A hash table of positions. An empty slot holds position 0, which is verified like any other
/// candidate.
#[derive(Default)]
pub(super) struct Table {
    slots: Vec<u32>,
    shift: u32,
}

impl Table {
    /// Empties the table, and gives it up to 2^`max_bits` slots, or fewer if it is to hold only
    /// a few `positions`.
    pub(super) fn reset(&mut self, max_bits: u32, positions: usize) {
        let bits = max_bits.min(positions.max(256).ilog2() + 1);
        self.shift = 64 - bits;
        if self.slots.capacity() >= 1 << bits {
            self.slots.clear();
            self.slots.resize(1 << bits, 0);
        } else {
            self.slots = zeroed(1 << bits);
        }
    }

    #[inline(always)]
    pub(super) fn get(&self, hash: u64) -> usize {
        self.slots[(hash >> self.shift) as usize] as usize
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, hash: u64) {
        prefetch(&self.slots, (hash >> self.shift) as usize);
    }

    #[inline(always)]
    pub(super) fn tagged(&mut self) -> TaggedTable<'_> {
        debug_assert!(self.slots.is_empty() || self.shift >= TAG_END);
        TaggedTable {
            slots: &mut self.slots,
            shift: self.shift,
        }
    }

    /// Inserts position `at`, and returns the position that was in its slot.
    #[inline(always)]
    pub(super) fn swap(&mut self, hash: u64, at: usize) -> usize {
        std::mem::replace(&mut self.slots[(hash >> self.shift) as usize], at as u32) as usize
    }
}

/// A slot holds a position in this many low bits. The 8 bits above hold a *hash tag*: more bits of
/// the hash. Comparing tags rejects most false candidates without reading the window.
const POSITION_BITS: u32 = MAX_CHUNK_LEN.ilog2();

/// The content of a slot for position `at`. Its tag is the 8 bits of `hash` below bit `tag_end`.
#[inline(always)]
pub(super) fn tagged_position(hash: u64, tag_end: u32, at: usize) -> u32 {
    (hash >> (tag_end - u32::BITS)) as u32 >> POSITION_BITS << POSITION_BITS | at as u32
}

/// In a [`TaggedTable`], the tag ends at this bit of the hash. The bits above select the slot.
const TAG_END: u32 = 44;

/// A [`Table`] whose slots have hash tags.
pub(super) struct TaggedTable<'a> {
    slots: &'a mut [u32],
    shift: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) position: usize,
    /// Whether the hash tag in the slot equals the tag of the new position.
    pub(super) tag_matches: bool,
}

impl Candidate {
    /// `old` is the tagged position in a slot, and `new` is the one that needs a match.
    #[inline(always)]
    pub(super) fn new(old: u32, new: u32) -> Self {
        Self {
            position: old as usize % MAX_CHUNK_LEN,
            tag_matches: (old ^ new) >> POSITION_BITS == 0,
        }
    }
}

impl TaggedTable<'_> {
    /// Inserts position `at`, and returns the candidate that was in its slot.
    #[inline(always)]
    pub(super) fn swap(&mut self, hash: u64, at: usize) -> Candidate {
        let new = tagged_position(hash, TAG_END, at);
        let old = std::mem::replace(&mut self.slots[(hash >> self.shift) as usize], new);
        Candidate::new(old, new)
    }
}
