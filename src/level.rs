//! The one setting of the compressor.

use crate::format::limits::{MAX_CHUNK_LEN, MAX_SECTION_LEN};

/// How hard to compress: 1 looks only for numbers, and 2 to 9 also for repeats.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(u8);

impl Level {
    /// Level 1, the default and the fastest.
    pub const FAST: Self = Self(1);

    /// Level 9: the smallest output.
    pub const BEST: Self = Self(9);

    /// `None` unless `level` is 1 to 9.
    pub const fn new(level: u8) -> Option<Self> {
        if Self::FAST.0 <= level && level <= Self::BEST.0 {
            Some(Self(level))
        } else {
            None
        }
    }

    /// The number, 1 to 9.
    pub const fn get(self) -> u8 {
        self.0
    }

    /// An upper bound on the bytes that each compressing thread uses, without a base.
    pub const fn memory_per_thread(self) -> u64 {
        let mebibytes = match self.0 {
            1 => 4,
            2..=7 => 80,
            _ => 288,
        };
        mebibytes << 20
    }

    /// A short chunk stays in the cache of its core; a long one gives LZ77 more to match against.
    pub(crate) fn chunk_len(self) -> usize {
        if self == Self::FAST {
            MAX_SECTION_LEN
        } else {
            MAX_CHUNK_LEN
        }
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::FAST
    }
}
