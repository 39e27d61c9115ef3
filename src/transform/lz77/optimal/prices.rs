//! Estimates the cost of each choice of the optimal parser, from the statistics of an earlier
//! parse.

use crate::format::context_split::Groups;
use crate::format::lz::{Alignment, Context, LENGTH_ESCAPE, LONG_MATCH, LONG_RUN, Token};
use crate::huffman::estimate::BIT;
use crate::huffman::histogram::Histogram;
use crate::transform::lz77::sequences::{Sequences, class_counts};

/// A price for each byte, in units of [`BIT`].
type Table = [u32; 256];

pub(super) struct Prices {
    /// One table for each group of `literal_split`, or a single table if the literals are not
    /// split.
    literals: Vec<Table>,
    literal_split: Option<(Context, Groups)>,
    tokens: Table,
    long_runs: Table,
    long_matches: Table,
    classes: Table,
    alignment: Alignment,
}

impl Prices {
    /// Initial prices for `section`, used when there is no earlier parse. All tokens cost the same,
    /// so that the first pass can find out which kinds of match are common.
    pub(super) fn guess(section: &[u8]) -> Self {
        let lengths = std::array::from_fn(|rest| (2 + (rest as u32 + 1).ilog2()) * BIT);
        Self {
            literals: vec![Histogram::of(section).prices()],
            literal_split: None,
            tokens: [5 * BIT; 256],
            long_runs: lengths,
            long_matches: lengths,
            classes: [6 * BIT; 256],
            alignment: Alignment::default(),
        }
    }

    pub(super) fn learn(parse: &Sequences) -> Self {
        let (alignment, split) = (parse.alignment(), parse.literal_split.as_ref());
        let literals = match split {
            Some((_, split)) => &split.grouping.counts[..],
            None => &[Histogram::of(&parse.literals)],
        };
        Self {
            literals: literals.iter().map(Histogram::prices).collect(),
            literal_split: split.map(|(context, split)| (*context, split.grouping.groups.clone())),
            tokens: Histogram::of(&parse.tokens).prices(),
            long_runs: Histogram::of(&parse.long_runs.bytes).prices(),
            long_matches: Histogram::of(&parse.long_matches.bytes).prices(),
            classes: class_counts(parse.offsets.iter(), alignment).prices(),
            alignment,
        }
    }

    /// The price of `window[at]` as a literal.
    #[inline(always)]
    pub(super) fn literal(&self, window: &[u8], at: usize, latest_offset: u32) -> u32 {
        let Some((context, groups)) = &self.literal_split else {
            return self.literals[0][usize::from(window[at])];
        };
        let context = context.byte(window, at, latest_offset);
        self.literals[groups.of(context)]
            [usize::from(window[at].wrapping_sub(groups.bias(context)))]
    }

    /// The price of the part of a run's length that does not fit in its token.
    #[inline(always)]
    pub(super) fn run(&self, run: u32) -> u32 {
        long_length(&self.long_runs, run, LONG_RUN)
    }

    /// The price of a token, plus the price of the part of the match length that does not fit in
    /// it.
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
