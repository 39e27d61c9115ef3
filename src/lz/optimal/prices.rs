//! What each choice of the optimal parser would cost, judging by an earlier parse.

use crate::format::limits::MAX_CODE_BITS;
use crate::format::lz::{Alignment, Context, LENGTH_ESCAPE, LONG_MATCH, LONG_RUN, Token};
use crate::format::sorted::Groups;
use crate::huffman::histogram::{Histogram, log2};
use crate::lz::sequences::{Sequences, class_counts};
use crate::lz::write::LiteralSorting;

/// Prices are in this fraction of a bit.
pub(super) const BIT: u32 = 16;

type Table = [u32; 256];

pub(super) struct Prices {
    /// One table for each group of `sorting`, or just one.
    literals: Vec<Table>,
    sorting: Option<(Context, Groups)>,
    tokens: Table,
    long_runs: Table,
    long_matches: Table,
    classes: Table,
    alignment: Alignment,
}

impl Prices {
    /// A first guess, for a section of these bytes. It favours no token, so that every kind of
    /// match gets a chance to prove common.
    pub(super) fn guess(section: &[u8]) -> Self {
        let lengths = std::array::from_fn(|rest| (2 + (rest as u32 + 1).ilog2()) * BIT);
        Self {
            literals: vec![table(&Histogram::of(section))],
            sorting: None,
            tokens: [5 * BIT; 256],
            long_runs: lengths,
            long_matches: lengths,
            classes: [6 * BIT; 256],
            alignment: Alignment::default(),
        }
    }

    pub(super) fn learn(parse: &Sequences, sorting: Option<&LiteralSorting>) -> Self {
        let alignment = parse.alignment();
        Self {
            literals: match sorting {
                Some(sorting) => sorting.grouping.counts.iter().map(table).collect(),
                None => vec![table(&Histogram::of(&parse.literals))],
            },
            sorting: sorting.map(|sorting| (sorting.context, sorting.grouping.groups.clone())),
            tokens: table(&Histogram::of(&parse.tokens)),
            long_runs: table(&Histogram::of(&parse.long_runs.bytes)),
            long_matches: table(&Histogram::of(&parse.long_matches.bytes)),
            classes: table(&class_counts(parse.offsets.iter(), alignment)),
            alignment,
        }
    }

    /// The byte at `at` of `window`, as a literal.
    #[inline(always)]
    pub(super) fn literal(&self, window: &[u8], at: usize, latest_offset: u32) -> u32 {
        let Some((context, groups)) = &self.sorting else {
            return self.literals[0][usize::from(window[at])];
        };
        let context = context.byte(window, at, latest_offset);
        self.literals[groups.of(context)]
            [usize::from(window[at].wrapping_sub(groups.bias(context)))]
    }

    /// The part of a run's length that its token does not hold.
    #[inline(always)]
    pub(super) fn run(&self, run: u32) -> u32 {
        long_length(&self.long_runs, run, LONG_RUN)
    }

    /// A token, and the rest of its match length.
    pub(super) fn token(&self, run: u32, source: u8, len: u32) -> u32 {
        self.tokens[usize::from(Token::new(run, source, len).0)]
            + long_length(&self.long_matches, len, LONG_MATCH)
    }

    #[inline(always)]
    pub(super) fn new_offset(&self, offset: u32) -> u32 {
        let (class, _, raw_bits) = self.alignment.classify(offset);
        self.classes[usize::from(class)] + raw_bits * BIT
    }
}

#[inline(always)]
fn long_length(table: &Table, len: u32, long: u32) -> u32 {
    len.checked_sub(long)
        .map_or(0, |rest| table[rest.min(LENGTH_ESCAPE.into()) as usize])
}

/// The lengths of a code for these counts, in which no symbol is ruled out.
fn table(counts: &Histogram) -> Table {
    let log_total = log2(counts.total() as f32 + 64.0);
    counts.0.map(|count| {
        let bits =
            (log_total - log2(count as f32 + 0.25)).clamp(1.0, f32::from(MAX_CODE_BITS) + 1.0);
        (bits * BIT as f32 + 0.5) as u32
    })
}
