//! Splits an array into blocks. A block ends where a new code saves more than its table costs.

use std::ops::Range;

use crate::format::limits::MAX_BLOCK_LEN;
use crate::huffman::histogram::{Histogram, SAMPLE_PERIOD};
use crate::huffman::streams::StreamCount;

/// How much effort the encoder spends on an array. It decides how many bytes are counted, and also
/// how many streams a block gets and which built-in codes are tried.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Counting {
    /// For speed: blocks are long, and one byte in `rate` is counted.
    Sampled { rate: usize },
    /// For size: every byte is counted.
    Exact,
    /// As `Exact`, for the numbers of a short LZ77 section, which have built-in codes of their own.
    Short,
}

/// The rate for long sections.
const MAX_RATE: usize = 16;

impl Counting {
    /// The counting for a section of `len` bytes that is coded without LZ77. The longer the
    /// section, the smaller the share of it that is counted, so that the speed rises steadily with
    /// the length.
    pub(crate) fn quick(len: usize) -> Self {
        let rate = match len {
            ..3_500 => 1,
            3_500..12_000 => 2,
            12_000..60_000 => 4,
            60_000..196_608 => 8,
            _ => MAX_RATE,
        };
        Self::Sampled { rate }
    }

    /// As [`quick`](Self::quick), for a section that is neither short text nor numbers, such as a
    /// program. A program has more byte values than text, so each code takes longer to build. The
    /// highest rate gives the longest blocks, and so the fewest codes. A very short section is
    /// counted whole, because a sample would miss too many of its byte values.
    pub(crate) fn quick_binary(len: usize) -> Self {
        let rate = if len < 5_000 { 1 } else { MAX_RATE };
        Self::Sampled { rate }
    }

    pub(super) fn rate(self) -> usize {
        match self {
            Self::Sampled { rate } => rate,
            Self::Exact | Self::Short => 1,
        }
    }

    /// The size of a *grain*, the smallest piece that the splitter counts. Blocks end only between
    /// grains, or at the end of the array.
    fn grain(self) -> usize {
        match self {
            Self::Sampled { rate } => (rate * SAMPLE_PERIOD).max(4 << 10),
            Self::Exact | Self::Short => 2 << 10,
        }
    }

    /// The streams for a block of `len` bytes.
    pub(super) fn streams(self, len: usize) -> StreamCount {
        match self {
            Self::Sampled { rate: MAX_RATE } if len >= self.grain() => StreamCount::MAX,
            Self::Sampled { .. } => StreamCount::for_len(len),
            // Where size matters more, a block must be twice as long to get more streams.
            Self::Exact | Self::Short => StreamCount::for_len(len / 2),
        }
    }

    /// The cost of one more block with `distinct` byte values. It is in *counted bits*, which are
    /// the bits for the sampled bytes only, so real bits are divided by the rate.
    #[inline(always)]
    fn block_cost(self, distinct: f32) -> f32 {
        let table = 300.0 + 3.0 * distinct;
        // `overhead` is the bits that store the stream sizes, plus a penalty for the time to build
        // another code. That time grows with the symbols, of which text has fewer than 96.
        let overhead = match self {
            Self::Exact | Self::Short => return table + 100.0,
            Self::Sampled { rate: MAX_RATE } => 10_000.0,
            Self::Sampled { .. } => 400.0 + 80.0 * (distinct - 96.0).max(0.0),
        };
        // Sampling noise alone makes a split seem to save about one bit for each distinct value.
        distinct + (table + overhead) / self.rate() as f32
    }
}

/// A stretch of the array and its counts.
#[derive(Clone)]
pub(super) struct Span {
    pub(super) range: Range<usize>,
    pub(super) histogram: Histogram,
    /// The estimated size as one block, including its `block_cost`, in counted bits.
    cost: f32,
}

impl Span {
    #[inline(always)]
    fn new(range: Range<usize>, histogram: Histogram, counting: Counting) -> Self {
        let cost = histogram.estimated_bits().min(histogram.bits_as_run())
            + counting.block_cost(histogram.distinct() as f32);
        Self {
            range,
            histogram,
            cost,
        }
    }

    #[inline(always)]
    fn join(&self, next: &Self, counting: Counting) -> Self {
        let mut histogram = self.histogram.clone();
        histogram += &next.histogram;
        Self::new(self.range.start..next.range.end, histogram, counting)
    }
}

/// A node of the binary tree of spans, with the number and total cost of the best blocks found for
/// it.
struct Node {
    whole: Span,
    blocks: usize,
    cost: f32,
}

/// Keeps its lists from one array to the next, so that splitting allocates nothing.
#[derive(Default)]
pub(super) struct Splitter {
    /// The blocks chosen so far, in order.
    blocks: Vec<Span>,
    /// The nodes that wait for a right sibling, largest first.
    open: Vec<Node>,
}

impl Splitter {
    /// Cuts `data[range]`, which is at most one longest block, into blocks.
    ///
    /// Grains are joined pairwise, up a binary tree, and a node replaces the blocks below it when
    /// it is cheaper. That finds slow drift as well as sudden change. Neighbours that only the
    /// shape of the tree kept apart are joined at the end.
    #[inline(always)]
    pub(super) fn split(
        &mut self,
        data: &[u8],
        range: Range<usize>,
        counting: Counting,
    ) -> &mut [Span] {
        debug_assert!(range.len() <= MAX_BLOCK_LEN);
        let Self { blocks, open } = self;
        blocks.clear();
        open.clear();
        blocks.reserve(range.len().div_ceil(counting.grain()));
        for start in range.clone().step_by(counting.grain()) {
            let end = range.end.min(start + counting.grain());
            let mut histogram = Histogram::default();
            match counting.rate() {
                // With a constant rate, the compiler leaves out the choice of strips.
                1 => histogram.add_sample(&data[start..end], 1, 0..1),
                rate => histogram.add_sample(&data[start..end], rate, 0..1),
            }
            if end - start == range.len() {
                // A single grain needs no cost, because there is nothing to compare it with.
                blocks.push(Span {
                    range,
                    histogram,
                    cost: 0.0,
                });
                return blocks;
            }
            let mut node = Node::single(Span::new(start..end, histogram, counting), blocks);
            while let Some(left) = open
                .pop_if(|left| end == range.end || left.whole.range.len() == node.whole.range.len())
            {
                node = Node {
                    whole: left.whole.join(&node.whole, counting),
                    blocks: left.blocks + node.blocks,
                    cost: left.cost + node.cost,
                };
                if node.whole.cost <= node.cost {
                    blocks.truncate(blocks.len() - node.blocks);
                    node = Node::single(node.whole, blocks);
                }
            }
            open.push(node);
        }

        let mut last = 0;
        for next in 1..blocks.len() {
            let both = blocks[last].join(&blocks[next], counting);
            if both.cost <= blocks[last].cost + blocks[next].cost {
                blocks[last] = both;
            } else {
                last += 1;
                blocks.swap(last, next);
            }
        }
        &mut blocks[..=last]
    }
}

impl Node {
    /// Chooses `whole` as one block.
    #[inline(always)]
    fn single(whole: Span, blocks: &mut Vec<Span>) -> Self {
        blocks.push(whole.clone());
        Self {
            blocks: 1,
            cost: whole.cost,
            whole,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    fn ends(data: &[u8], counting: Counting) -> Vec<usize> {
        Splitter::default()
            .split(data, 0..data.len(), counting)
            .iter()
            .map(|span| span.range.end)
            .collect()
    }

    #[test]
    fn a_block_ends_where_the_statistics_change_and_nowhere_else() {
        let mut data: Vec<u8> = noise(1, 250_000).iter().map(|byte| byte % 40).collect();
        for counting in [Counting::quick(data.len()), Counting::Exact] {
            assert_eq!(ends(&data, counting), [data.len()]);
        }
        data[80 << 10..].iter_mut().for_each(|byte| *byte += 30);
        for counting in [Counting::quick(data.len()), Counting::Exact] {
            assert_eq!(ends(&data, counting), [80 << 10, data.len()]);
        }
    }
}
