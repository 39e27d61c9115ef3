//! One pass of the optimal parser: a shortest-path search by dynamic programming.
//!
//! The search goes from left to right, and keeps four *states* at each position. State 0 is the
//! cheapest path that ends a match there. States 1, 2 and 3 are the cheapest paths that end with
//! one, two, and three or more literals after a match. The states lead to different tokens and have
//! different recent offsets. Keeping all four therefore finds cheap paths that a search with one
//! state would miss.

use std::ops::Range;

use super::prices::Prices;
use super::search_trees::Candidates;
use crate::format::limits::{MAX_CHUNK_LEN, MAX_SECTION_LEN};
use crate::format::lz::{Context, LONG_RUN, MIN_MATCH, NEW_OFFSET, Recent};
use crate::huffman::estimate::BIT;
use crate::transform::lz77::Task;
use crate::transform::lz77::context_split::LiteralContexts;
use crate::transform::lz77::matching::{Match, common_len};
use crate::transform::lz77::sequences::Sequences;

const STATES: usize = LONG_RUN as usize + 1;
const SOURCES: usize = NEW_OFFSET as usize + 1;

/// No matches are tried from a state whose cost exceeds the best state's cost by more than this.
const MAX_COST_ABOVE_BEST: u32 = 6 * BIT;

/// A recent offset needs no class and no raw bits. A long match at a recent offset is therefore
/// preferred even if it is this many bytes shorter than the longest match.
const RECENT_ADVANTAGE: u32 = 8;

/// Working memory.
pub(super) struct Paths {
    /// A match of at least this length is taken without comparing its cost.
    nice_len: usize,
    arrivals: Vec<Arrival>,
    nodes: Vec<Node>,
}

impl Paths {
    pub(super) fn new(nice_len: usize) -> Self {
        assert!(nice_len < 1 << Arrival::LEN_BITS);
        Self {
            nice_len,
            arrivals: Vec::new(),
            nodes: Vec::new(),
        }
    }

    /// Replaces `out` by the cheapest parse of a section, and returns the contexts of its literals.
    #[inline(always)]
    pub(super) fn cheapest(
        &mut self,
        task: &Task<'_>,
        candidates: &Candidates,
        prices: &Prices,
        out: &mut Sequences,
    ) -> LiteralContexts {
        let len = task.section.len();
        out.reset(len);
        self.nodes.resize(len + 1, Node::default());
        self.arrivals.clear();
        self.arrivals.resize(len + 1, Arrival::NONE);
        let mut search = Search {
            window: task.window(),
            start: task.section.start,
            candidates,
            prices,
            steps: &steps(prices, self.nice_len),
            nice_len: self.nice_len,
            arrivals: &mut self.arrivals,
            nodes: &mut self.nodes,
            contexts: LiteralContexts::default(),
        };
        search.run(out);
        search.contexts
    }
}

/// The cheapest known path that ends a match at a position, packed into one integer.
///
/// The cost is in the top bits, so the cheaper of two arrivals is their integer minimum. The
/// compiler can then vectorize the loop over a range of match lengths.
#[derive(Clone, Copy)]
struct Arrival(u64);

impl Arrival {
    const NONE: Self = Self(u64::MAX);
    const STATE_BITS: u32 = STATES.ilog2();
    const LEN_BITS: u32 = 10;
    const OFFSET_SHIFT: u32 = Self::STATE_BITS + Self::LEN_BITS;
    const COST_SHIFT: u32 = Self::OFFSET_SHIFT + MAX_CHUNK_LEN.ilog2();

    #[inline(always)]
    fn new(cost: u32, found: Match, from_state: usize) -> Self {
        let offset = u64::from(found.offset) << Self::OFFSET_SHIFT;
        let len = u64::from(found.len) << Self::STATE_BITS;
        Self(u64::from(cost) << Self::COST_SHIFT | offset | len | from_state as u64)
    }

    fn cost(self) -> u32 {
        (self.0 >> Self::COST_SHIFT) as u32
    }

    fn found(self) -> Match {
        let len = (self.0 >> Self::STATE_BITS) as u32 % (1 << Self::LEN_BITS);
        Match {
            len,
            offset: (self.0 >> Self::OFFSET_SHIFT) as u32 % MAX_CHUNK_LEN as u32,
        }
    }

    fn state_before(self) -> usize {
        self.0 as usize % STATES
    }
}

/// The cost of a state that no path reaches. Adding the prices of literals to it cannot overflow.
const UNREACHED: u32 = (u64::MAX >> Arrival::COST_SHIFT) as u32;
const _: () = assert!(MAX_SECTION_LEN as u32 * 16 * BIT < UNREACHED);

/// For each state, offset source and match length, the amount that the token adds to an
/// [`Arrival`].
fn steps(prices: &Prices, nice_len: usize) -> [[Vec<u64>; SOURCES]; STATES] {
    let step = |state: usize, source: usize, len: u32| {
        let price = prices.token(state as u32, source as u8, len.max(MIN_MATCH));
        Arrival::new(price, Match { len, offset: 0 }, state).0
    };
    std::array::from_fn(|state| {
        std::array::from_fn(|source| {
            (0..nice_len as u32)
                .map(|len| step(state, source, len))
                .collect()
        })
    })
}

/// The facts about a position that are final once the search has passed it.
#[derive(Clone, Copy, Default)]
struct Node {
    /// The recent offsets after the match that ends here.
    recent: Recent,
    /// The number of literals in the last state, which covers runs of three or more.
    long_run: u32,
}

/// A path that ends with `run` literals after a match. The cost includes coding the run's length.
#[derive(Clone, Copy)]
struct State {
    cost: u32,
    run: u32,
}

/// The working state of one pass. Indices count from the start of the section.
struct Search<'a> {
    window: &'a [u8],
    start: usize,
    candidates: &'a Candidates,
    prices: &'a Prices,
    steps: &'a [[Vec<u64>; SOURCES]; STATES],
    nice_len: usize,
    arrivals: &'a mut [Arrival],
    nodes: &'a mut [Node],
    contexts: LiteralContexts,
}

impl Search<'_> {
    #[inline(always)]
    fn run(&mut self, out: &mut Sequences) {
        let mut first = 0;
        loop {
            // Search up to the next long match or the end, and emit the cheapest path to that
            // point.
            let (index, run, long) = self.advance(first, out.recent);
            let anchor = index - run as usize;
            self.emit(first, anchor, out);
            self.note_contexts(anchor..index, out.recent);
            let rest = &self.window[self.start + anchor..];
            let Some(long) = long else {
                return out.finish(rest);
            };
            out.push(rest, run as usize, long);
            first = index + long.len as usize;
        }
    }

    /// Searches from `first` until it finds a long match or reaches the end. Returns the index
    /// where it stopped, the literal run of the best path there, and the long match if any.
    #[inline(always)]
    fn advance(&mut self, first: usize, recent: Recent) -> (usize, u32, Option<Match>) {
        let mut states = [State {
            cost: UNREACHED,
            run: 0,
        }; STATES];
        states[0].cost = 0;
        self.nodes[first].recent = recent;
        for index in first.. {
            self.nodes[index].long_run = states[STATES - 1].run;
            let best = (1..STATES).fold(0, |best, state| {
                if states[state].cost < states[best].cost {
                    state
                } else {
                    best
                }
            });
            if self.start + index == self.window.len() {
                return (index, states[best].run, None);
            }
            if let Some((state, long)) = self.try_matches(index, &states, best) {
                return (index, states[state].run, Some(long));
            }

            let extend = |State { cost, run }| {
                let latest = self.nodes[index - run as usize].recent.0[0];
                let literal = self.prices.literal(self.window, self.start + index, latest);
                State {
                    cost: cost + literal + self.prices.run(run + 1) - self.prices.run(run),
                    run: run + 1,
                }
            };
            let [none, one, two, many] = states.map(extend);
            let arrival = self.arrivals[index + 1];
            states = [
                State {
                    cost: arrival.cost(),
                    run: 0,
                },
                none,
                one,
                if two.cost <= many.cost { two } else { many },
            ];
            if arrival.cost() < UNREACHED {
                let mut recent = self.nodes[self.step_back(index + 1).0].recent;
                recent.promote(arrival.found().offset);
                self.nodes[index + 1].recent = recent;
            }
        }
        unreachable!("the window ends")
    }

    /// Updates the arrival at the end of every match that starts at `index`. If there is a match of
    /// at least `nice_len` bytes, returns that match and the state to take it from instead.
    #[inline(always)]
    fn try_matches(
        &mut self,
        index: usize,
        states: &[State; STATES],
        best: usize,
    ) -> Option<(usize, Match)> {
        let (window, at) = (self.window, self.start + index);
        let pair = window.get(at..at + MIN_MATCH as usize)?;
        let candidates = self.candidates.at(index);
        let longest = candidates.last().copied().unwrap_or_default();
        for (state, &State { cost, run }) in states.iter().enumerate() {
            if cost > states[best].cost + MAX_COST_ABOVE_BEST {
                continue;
            }
            let Recent(recent) = self.nodes[index - run as usize].recent;
            for (source, offset) in recent.into_iter().enumerate() {
                // Continuing the match that just ended is never cheaper than making it longer.
                if run == 0 && source == 0 && index > 0 {
                    continue;
                }
                let Some(earlier) = at
                    .checked_sub(offset as usize)
                    .filter(|&earlier| window[earlier..][..2] == *pair)
                else {
                    continue;
                };
                let len = common_len(window, earlier, at) as u32;
                if (len as usize) < self.nice_len {
                    let steps = &self.steps[state][source];
                    self.relax(index, MIN_MATCH..len + 1, offset, cost, steps);
                } else if len + RECENT_ADVANTAGE >= longest.len {
                    return Some((state, Match { len, offset }));
                }
            }
        }
        if longest.len as usize >= self.nice_len {
            return Some((best, longest));
        }

        // A new offset costs the same from every state, so the best state depends only on the
        // state's cost and the price of the token.
        let token = |state: usize| {
            self.steps[state][SOURCES - 1][longest.len as usize] >> Arrival::COST_SHIFT
        };
        let state =
            (0..STATES).min_by_key(|&state| u64::from(states[state].cost) + token(state))?;
        let mut shortest = MIN_MATCH + 1;
        for &Match { len, offset } in candidates {
            let cost = states[state].cost + self.prices.new_offset(offset);
            if len < shortest {
                continue;
            }
            let steps = &self.steps[state][SOURCES - 1];
            self.relax(index, shortest..len + 1, offset, cost, steps);
            shortest = len + 1;
        }
        None
    }

    /// For each match length in `lens`, replaces the arrival at the match's end if this path is
    /// cheaper. `cost` covers all of the path but the token, which [`steps`] adds.
    #[inline(always)]
    fn relax(&mut self, index: usize, lens: Range<u32>, offset: u32, cost: u32, steps: &[u64]) {
        let start = Arrival::new(cost, Match { len: 0, offset }, 0);
        let lens = lens.start as usize..lens.end as usize;
        let arrivals = &mut self.arrivals[index + lens.start..index + lens.end];
        for (arrival, step) in arrivals.iter_mut().zip(&steps[lens]) {
            arrival.0 = arrival.0.min(start.0 + step);
        }
    }

    /// For the match that ends at `end`, returns the end of the previous match, and the number of
    /// literals between the two matches.
    #[inline(always)]
    fn step_back(&self, end: usize) -> (usize, usize) {
        let arrival = self.arrivals[end];
        let begin = end - arrival.found().len as usize;
        let run = match arrival.state_before() {
            state if state < STATES - 1 => state,
            _ => self.nodes[begin].long_run as usize,
        };
        (begin - run, run)
    }

    fn note_contexts(&mut self, literals: Range<usize>, recent: Recent) {
        for (context, noted) in Context::ALL.into_iter().zip(&mut self.contexts) {
            let byte = |index| context.byte(self.window, self.start + index, recent.0[0]);
            noted.extend(literals.clone().map(byte));
        }
    }

    /// Pushes the cheapest path from `first` to the match that ends at `last`.
    fn emit(&mut self, first: usize, last: usize, out: &mut Sequences) {
        let ends = std::iter::successors(Some(last), |&end| {
            (end > first).then(|| self.step_back(end).0)
        });
        for end in ends.collect::<Vec<_>>().into_iter().rev().skip(1) {
            let (anchor, run) = self.step_back(end);
            self.note_contexts(anchor..anchor + run, out.recent);
            let rest = &self.window[self.start + anchor..];
            out.push(rest, run, self.arrivals[end].found());
        }
    }
}
