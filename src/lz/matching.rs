//! What every match finder needs: hashes, and the length of a match.

use crate::memory::zeroed;

/// An *eight* is that many bytes as one little-endian `u64`, which is how they are hashed and
/// compared. A finder stops this far before the end of a section.
pub(super) const EIGHT: usize = 8;

/// A copy of `len` bytes from `offset` bytes back.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Match {
    pub(super) len: u32,
    pub(super) offset: u32,
}

#[inline(always)]
pub(super) fn eight_at(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(
        bytes[at..at + EIGHT]
            .try_into()
            .expect("the range has the size of an eight"),
    )
}

/// Mixes the first `len` bytes of `eight`. The high bits are the best.
#[inline(always)]
pub(super) fn hash(eight: u64, len: u32) -> u64 {
    (eight << (64 - 8 * len)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// Whether the first `len` bytes of two eights are equal.
#[inline(always)]
pub(super) fn start_alike(a: u64, b: u64, len: u32) -> bool {
    (a ^ b) << (64 - 8 * len) == 0
}

/// How many bytes from `at` to the end of `bytes` equal those from `earlier`.
#[inline(always)]
pub(super) fn common_len(bytes: &[u8], earlier: usize, at: usize) -> usize {
    let ours = &bytes[at..];
    let theirs = &bytes[earlier..][..ours.len()];
    let mut len = 0;
    for (a, b) in ours
        .as_chunks::<EIGHT>()
        .0
        .iter()
        .zip(theirs.as_chunks::<EIGHT>().0)
    {
        let difference = u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += EIGHT;
    }
    len + ours[len..]
        .iter()
        .zip(&theirs[len..])
        .take_while(|(a, b)| a == b)
        .count()
}

/// How far a match at `at` also reaches backwards, down to `floor`.
#[inline(always)]
pub(super) fn common_len_before(bytes: &[u8], offset: usize, at: usize, floor: usize) -> usize {
    let mut start = at;
    while start > floor.max(offset) && bytes[start - 1] == bytes[start - 1 - offset] {
        start -= 1;
    }
    at - start
}

/// How far to step after `run` literals. The step grows with the run, so that noise is passed
/// quickly, and falls back to 1 every 16 KiB. Only the positions stepped on are recorded, so with a
/// constant step a second copy of the noise could be probed only between them, and never be found.
#[inline(always)]
pub(super) fn stride(run: usize) -> usize {
    1 + (run >> 7) % 128
}

/// A hash table. An empty slot names position 0, which is checked like any other candidate.
#[derive(Default)]
pub(super) struct Table {
    slots: Vec<u32>,
    shift: u32,
}

impl Table {
    /// Empties the table, and gives it up to 2^`max_bits` slots, fewer for a short chunk.
    pub(super) fn reset(&mut self, max_bits: u32, chunk_len: usize) {
        let bits = max_bits.min(chunk_len.max(256).ilog2() + 1);
        self.shift = 64 - bits;
        if self.slots.len() == 1 << bits {
            self.slots.fill(0);
        } else {
            self.slots = zeroed(1 << bits);
        }
    }

    #[inline(always)]
    pub(super) fn slot(&mut self, hash: u64) -> &mut u32 {
        &mut self.slots[(hash >> self.shift) as usize]
    }

    /// Records position `at`, and returns the last one with this hash.
    #[inline(always)]
    pub(super) fn swap(&mut self, hash: u64, at: usize) -> usize {
        std::mem::replace(self.slot(hash), at as u32) as usize
    }
}
