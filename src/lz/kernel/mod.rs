//! The inner loops of the LZ77 decoder, which work on a batch of sequences at a time.

#![allow(unsafe_code)]

mod copy;
mod expand;

pub(super) use copy::Copier;
pub(super) use expand::expand;

/// Sequences resolved before any is copied. Their sources are fetched from memory meanwhile.
pub(super) const BATCH: usize = 64;

/// Sequence `n` is `runs[n]` literals, then `lens[n]` bytes from `offsets[n]` bytes back. None of
/// the numbers is trusted.
pub(super) struct Batch {
    pub(super) runs: [u32; BATCH],
    pub(super) lens: [u32; BATCH],
    pub(super) offsets: [u32; BATCH],
}

impl Batch {
    pub(super) const EMPTY: Self = Self {
        runs: [0; BATCH],
        lens: [0; BATCH],
        offsets: [0; BATCH],
    };
}
