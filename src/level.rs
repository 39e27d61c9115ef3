//! The compression levels, and the table of everything that a level sets.

use self::ParserSettings::{Fast, Greedy, Lazy, Optimal};
use self::Search::{Quick, Selective, Thorough};
use crate::format::limits::{MAX_CHUNK_LEN, MAX_SECTION_LEN};

/// A short chunk stays in the cache of one core.
const SHORT: usize = MAX_SECTION_LEN;

/// A long chunk gives LZ77 more bytes to match against.
const LONG: usize = MAX_CHUNK_LEN;

/// The parsers of levels 3, 4 and 7, which higher levels use as fallbacks.
const GREEDY: ParserSettings = Greedy { hash_bits: 16 };
const WIDE_GREEDY: ParserSettings = Greedy { hash_bits: 18 };
const DEEP_LAZY: ParserSettings = Lazy { bucket_size: 32 };

#[rustfmt::skip]
const LEVELS: [Settings; Level::BEST.0 as usize] = [
    Settings { // Level 1
        chunk_len: SHORT, memory_mib: 4, branch_filter: false,
        search: Quick, min_share_of_estimate: None,
        parser:      None,
        base_parser: lz(&[GREEDY]),
    },
    Settings { // Level 2
        chunk_len: SHORT, memory_mib: 8, branch_filter: false,
        search: Quick, min_share_of_estimate: Some(0.85),
        parser:      Some(LzSettings { samples_arrays: true, ..lz(&[Fast]) }),
        base_parser: lz(&[GREEDY]),
    },
    Settings { // Level 3
        chunk_len: LONG, memory_mib: 80, branch_filter: true,
        search: Selective, min_share_of_estimate: Some(0.85),
        parser:      Some(lz(&[GREEDY])),
        base_parser: lz(&[GREEDY]),
    },
    Settings { // Level 4
        chunk_len: LONG, memory_mib: 80, branch_filter: true,
        search: Selective, min_share_of_estimate: Some(0.85),
        parser:      Some(lz(&[WIDE_GREEDY, GREEDY])),
        base_parser: lz(&[WIDE_GREEDY]),
    },
    Settings { // Level 5
        chunk_len: LONG, memory_mib: 80, branch_filter: true,
        search: Thorough, min_share_of_estimate: Some(0.5),
        parser:      Some(lz(&[Lazy { bucket_size: 2 }, WIDE_GREEDY, GREEDY])),
        base_parser: lz(&[Lazy { bucket_size: 2 }]),
    },
    Settings { // Level 6
        chunk_len: LONG, memory_mib: 80, branch_filter: true,
        search: Thorough, min_share_of_estimate: Some(0.5),
        parser:      Some(lz(&[Lazy { bucket_size: 8 }, WIDE_GREEDY, GREEDY])),
        base_parser: lz(&[Lazy { bucket_size: 8 }]),
    },
    Settings { // Level 7
        chunk_len: LONG, memory_mib: 80, branch_filter: true,
        search: Thorough, min_share_of_estimate: Some(0.5),
        parser:      Some(lz(&[DEEP_LAZY, WIDE_GREEDY, GREEDY])),
        base_parser: lz(&[DEEP_LAZY]),
    },
    Settings { // Level 8
        chunk_len: LONG, memory_mib: 288, branch_filter: true,
        search: Thorough, min_share_of_estimate: Some(0.5),
        parser:      Some(LzSettings { always_falls_back: true,
                     ..lz(&[Optimal { search_depth: 12, nice_len: 64, passes: 1 }, DEEP_LAZY, GREEDY]) }),
        base_parser: lz(&[DEEP_LAZY]),
    },
    Settings { // Level 9
        chunk_len: LONG, memory_mib: 288, branch_filter: true,
        search: Thorough, min_share_of_estimate: Some(0.5),
        parser:      Some(LzSettings { always_falls_back: true,
                     ..lz(&[Optimal { search_depth: 48, nice_len: 160, passes: 2 }, DEEP_LAZY, GREEDY]) }),
        base_parser: lz(&[DEEP_LAZY]),
    },
];

/// Everything that a level sets.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    /// The original size of a full chunk.
    chunk_len: usize,
    /// An upper bound on the memory of one compressing thread, without a base.
    memory_mib: u64,
    pub(crate) search: Search,
    /// An estimate comes from a sample, so the real size may be lower. A form is coded if this
    /// share of its estimate beats the smallest body so far. With `None`, only the form with
    /// the lowest estimate is coded.
    pub(crate) min_share_of_estimate: Option<f32>,
    /// Whether the branch filter is tried on machine code. Only LZ77 gains from the filter.
    pub(crate) branch_filter: bool,
    /// The LZ77 parser, or `None` if the level does not look for repeats.
    pub(crate) parser: Option<LzSettings>,
    /// The LZ77 parser for the bytes that copies from a base leave uncovered. Those bytes are
    /// usually few, so even level 1 can afford to search them well. Levels 8 and 9 use a lazy
    /// parser here, because a second optimal parser would take too much memory.
    pub(crate) base_parser: LzSettings,
}

/// How much time goes into looking for signals, pictures and tables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Search {
    /// Seek a predictor only for long sections that are clearly smooth, at the common frame lengths.
    /// Seek a table only in sections that clearly hold records, decimals or wide integers.
    Quick,
    /// As `Thorough`, but seek a predictor for a short section only if one is likely to win, and
    /// keep the predictor of the previous section while it fits.
    Selective,
    /// Seek a predictor wherever one might win, at all frame lengths. Seek a table also in text
    /// with columns of fixed width, in narrow integers, and in quantized weights.
    Thorough,
}

/// How a section is coded with LZ77.
#[derive(Clone, Copy)]
pub(crate) struct LzSettings {
    /// The main parser, followed by *fallbacks*: parsers of lower levels. They are tried on very
    /// regular data, where a quicker parser often does better by luck.
    pub(crate) parsers: &'static [ParserSettings],
    /// Whether the fallbacks are tried on all data. They add little to the time of a slow parser.
    pub(crate) always_falls_back: bool,
    /// Whether the codes for the arrays of a parse come from samples, as they do at level 1.
    pub(crate) samples_arrays: bool,
}

/// The settings that most levels use with their `parsers`.
const fn lz(parsers: &'static [ParserSettings]) -> LzSettings {
    LzSettings {
        parsers,
        always_falls_back: false,
        samples_arrays: false,
    }
}

/// An LZ77 parser and its parameters.
#[derive(Clone, Copy)]
pub(crate) enum ParserSettings {
    /// Parses several parts of a section at once, with one small hash table for each.
    Fast,
    /// Takes the first good match that a hash table offers.
    Greedy {
        /// The largest hash table has up to 2^`hash_bits` slots.
        hash_bits: u32,
    },
    /// Compares several candidates, and defers a match if a better one starts just after it.
    Lazy {
        /// The positions kept for each hash: 2, 8 or 32. The parser is compiled for each size.
        bucket_size: usize,
    },
    /// Finds the cheapest path through all the matches of a section.
    Optimal {
        /// The most tree nodes visited for each position.
        search_depth: u32,
        /// A match this long is taken without comparing its cost, which keeps the time linear.
        nice_len: usize,
        /// How often a section is parsed. Each pass takes its prices from the pass before.
        passes: u32,
    },
}

/// How hard to compress. Level 1 looks only for arrays and tables of numbers. Levels 2 to 9 also
/// look for repeated strings.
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
        self.settings().memory_mib << 20
    }

    pub(crate) fn chunk_len(self) -> usize {
        self.settings().chunk_len
    }

    pub(crate) const fn settings(self) -> &'static Settings {
        &LEVELS[self.0 as usize - 1]
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::FAST
    }
}
