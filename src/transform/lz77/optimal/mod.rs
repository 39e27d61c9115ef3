//! The optimal parser of levels 8 and 9. It finds the cheapest path through all the matches of a
//! section.
//!
//! [`search_trees`] finds the matches. [`prices`] estimates the bits that each literal and match
//! takes, and [`path`] finds the cheapest parse at those prices. Each pass takes its prices from
//! the result of the previous pass.

mod path;
mod prices;
mod search_trees;

use self::path::Paths;
use self::prices::Prices;
use self::search_trees::{Candidates, Trees};
use super::context_split::Split;
use super::greedy::Greedy;
use super::sequences::Sequences;
use super::{Parser, Task};

/// A section is treated as incompressible if the greedy parser matches at most one byte in this
/// many. The greedy parse is then kept, and the slow search is skipped.
const MAX_BYTES_PER_MATCHED_BYTE: usize = 128;

pub(super) struct Optimal {
    passes: u32,
    probe: Greedy,
    trees: Trees,
    candidates: Candidates,
    /// The prices from the last section of this chunk that was parsed in full.
    prices: Option<Prices>,
    paths: Paths,
}

impl Optimal {
    pub(super) fn new(search_depth: u32, nice_len: usize, passes: u32) -> Self {
        Self {
            passes,
            probe: Greedy::new(17),
            trees: Trees::new(search_depth, nice_len),
            candidates: Candidates::default(),
            prices: None,
            paths: Paths::new(nice_len),
        }
    }

    /// Replaces `out` by the cheapest parse that the passes find.
    fn optimize(&mut self, task: &Task<'_>, out: &mut Sequences) {
        let (chunk, section) = (task.chunk, &task.section);
        let candidates = &mut self.candidates;
        task.kernel.run(
            #[inline(always)]
            || self.trees.search(chunk, section.clone(), candidates),
        );
        // The first section that is parsed in full starts with guessed prices, so it gets one more
        // pass.
        let (mut prices, passes) = match self.prices.take() {
            Some(prices) => (prices, self.passes),
            None => (Prices::guess(&chunk[section.clone()]), self.passes + 1),
        };
        for _ in 0..passes {
            let contexts = task.kernel.run(
                #[inline(always)]
                || self.paths.cheapest(task, candidates, &prices, out),
            );
            out.literal_split = Split::of_literals(task.kernel, &out.literals, contexts);
            prices = Prices::learn(out);
        }
        self.prices = Some(prices);
    }
}

impl Parser for Optimal {
    fn start(&mut self, chunk_len: usize) {
        self.probe.start(chunk_len);
        self.trees.reset(chunk_len);
        self.prices = None;
    }

    fn parse(&mut self, task: &Task<'_>, out: &mut Sequences) {
        self.probe.parse(task, out);
        let len = task.section.len();
        if len - out.literals.len() <= len / MAX_BYTES_PER_MATCHED_BYTE {
            self.trees.insert_sparsely(task.chunk, task.section.clone());
        } else {
            self.optimize(task, out);
        }
        out.token_split = Split::of_tokens(task.kernel, &out.tokens);
    }
}
