//! The greedy parser of levels 3 and 4. It compares the few candidates from its hash tables and the
//! latest offset, and takes the best match immediately if it costs less than its literals.

use std::hint::select_unpredictable;

use super::costs::{BIT, MIN_NEW_LEN};
use super::matching::{Placed, Table, hash, have_same_prefix, match_len, stride, u64_at};
use super::sequences::Sequences;
use super::{Parser, Task};
use crate::platform::bytes::U64_BYTES;
use crate::platform::cpu::Kernel;

/// The table of short strings hashes this many bytes.
const SHORT_LEN: u32 = 5;

/// The shortest match at the latest offset.
const MIN_RECENT_LEN: u32 = 4;

/// A new offset must save this much more than the latest offset, because it also displaces an
/// offset that later matches could have reused.
const MIN_GAIN_OVER_RECENT: i32 = 6 * BIT;

/// The parser has a hash table of short strings, and one of 8-byte strings, so that a recent short
/// match does not hide an older long match.
pub(super) struct Greedy {
    short: Table,
    long: Table,
    table_bits: u32,
}

impl Parser for Greedy {
    fn start(&mut self, chunk_len: usize) {
        // Matches skip most positions, so the tables of a short chunk need fewer slots than it has
        // bytes.
        let positions = chunk_len / 4;
        self.short.reset(self.table_bits - 1, positions);
        self.long.reset(self.table_bits, positions);
    }

    fn parse(&mut self, task: &Task<'_>, out: &mut Sequences) {
        task.kernel.run_knowing(
            #[inline(always)]
            |kernel| self.run(kernel, task, out),
        );
    }
}

impl Greedy {
    pub(super) fn new(table_bits: u32) -> Self {
        Self {
            short: Table::default(),
            long: Table::default(),
            table_bits,
        }
    }

    #[inline(always)]
    fn run(&mut self, kernel: Kernel, task: &Task<'_>, out: &mut Sequences) {
        let (window, start, costs) = (task.window(), task.section.start, task.costs);
        let (mut short, mut long) = (self.short.tagged(), self.long.tagged());
        let (mut anchor, mut at) = (start, start.max(1));
        while at + U64_BYTES < window.len() {
            let (current, next) = (u64_at(window, at), u64_at(window, at + 1));
            let recent = out.recent.0[0] as usize;
            let short_candidate = short.swap(hash(current, SHORT_LEN), at);
            let long_candidate = long.swap(hash(current, 8), at);
            let matches_recent =
                have_same_prefix(u64_at(window, at + 1 - recent), next, MIN_RECENT_LEN);
            if !(matches_recent | short_candidate.tag_matches | long_candidate.tag_matches) {
                at += stride(at - anchor) + task.skip;
                continue;
            }
            let mut best;
            if matches_recent {
                let len = match_len(kernel, window, at + 1 - recent, at + 1);
                best = Placed::new(at + 1, len, recent);
                if long_candidate.tag_matches {
                    let offset = at - long_candidate.position;
                    let long_len = match_len(kernel, window, long_candidate.position, at);
                    if costs.saving(long_len, offset)
                        > costs.recent_saving(len) + MIN_GAIN_OVER_RECENT
                    {
                        best = Placed::new(at, long_len, offset);
                    }
                }
            } else {
                let earlier = select_unpredictable(
                    long_candidate.tag_matches,
                    long_candidate.position,
                    short_candidate.position,
                );
                let len_here = match_len(kernel, window, earlier, at);
                let later = long.swap(hash(next, 8), at + 1);
                let later = select_unpredictable(later.tag_matches, later.position, earlier + 1);
                let len_later = match_len(kernel, window, later, at + 1);
                let (found_at, offset, len) = select_unpredictable(
                    len_later > len_here,
                    (at + 1, at + 1 - later, len_later),
                    (at, at - earlier, len_here),
                );
                if len < MIN_NEW_LEN || costs.saving(len, offset) < 0 && offset != recent {
                    // The next position is already in a table, where it would match itself.
                    at += 1 + stride(at - anchor) + task.skip;
                    continue;
                }
                best = Placed::new(found_at, len, offset);
                best = costs.prefer_recent(kernel, window, best, out.recent, at);
            }
            let end = out.push_extended(window, anchor, best);
            if end + U64_BYTES < window.len() {
                // Inserting every position inside a match is slow, so only three near its ends are
                // inserted. A fourth would save about 0.3%, and take 3% more time.
                short.swap(hash(u64_at(window, end - 1), SHORT_LEN), end - 1);
                for at in [at + 2, end - 2] {
                    long.swap(hash(u64_at(window, at), 8), at);
                }
            }
            (anchor, at) = (end, end);
        }
        out.finish(&window[anchor..]);
    }
}
