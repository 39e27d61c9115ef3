//! Chooses the matches of a record by lazy matching. At each position it takes the match that saves
//! the most bits, unless the next position has a better match.

use crate::format::record::{Codes, Field, MIN_MATCH, literal_field};
use crate::platform::bytes::{common_start, mix};
use crate::platform::cpu::prefetch;
use crate::transform::base::slot;

/// The limit on the candidates for each position. It applies to the base and to the record
/// separately.
const DEPTH: usize = 6;

/// A match of at least this length is taken without trying the next position.
const NICE_LEN: usize = 12;

/// Hash chains. Each position links to the latest earlier position that has the same hash.
#[derive(Default)]
pub(in crate::transform::base) struct Chains {
    /// The head of each chain. Here and in `earlier`, a link is a position plus 1, and 0 ends the
    /// chain.
    latest: Vec<u32>,
    earlier: Vec<u32>,
}

impl Chains {
    pub(super) fn of(bytes: &[u8]) -> Self {
        let mut chains = Self::default();
        chains.fill(bytes);
        chains
    }

    fn fill(&mut self, bytes: &[u8]) {
        self.latest.clear();
        self.latest.resize(bytes.len() + 1, 0);
        self.earlier.clear();
        for (key, position) in bytes.array_windows().zip(1..) {
            let slot = self.slot(key);
            self.earlier
                .push(std::mem::replace(&mut self.latest[slot], position));
        }
    }

    fn slot(&self, key: &[u8; MIN_MATCH]) -> usize {
        slot(mix(u32::from_le_bytes(*key).into()), self.latest.len())
    }

    /// Calls `visit` with the first [`DEPTH`] positions on the chain that starts with `link`.
    #[inline(always)]
    fn follow(&self, mut link: u32, mut visit: impl FnMut(usize)) {
        for _ in 0..DEPTH {
            let Some(at) = (link as usize).checked_sub(1) else {
                return;
            };
            link = self.earlier[at];
            visit(at);
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Match {
    len: usize,
    offset: usize,
    bits_saved: i64,
}

#[derive(Default)]
pub(super) struct Parser {
    own: Chains,
    /// For each position, the total price of all the bytes before it when coded as literals.
    prices: Vec<u32>,
}

impl Parser {
    /// Passes each field of `record` to `emit`, in order. `chains` must be built from `base`.
    pub(super) fn parse(
        &mut self,
        base: &[u8],
        chains: &Chains,
        codes: &Codes,
        record: &[u8],
        mut emit: impl FnMut(Field, u32),
    ) {
        self.own.fill(record);
        self.prices.clear();
        self.prices.push(0);
        for (at, &byte) in record.iter().enumerate() {
            let price = codes.price(literal_field(&record[..at], false), byte.into());
            self.prices.push(self.prices[at] + price);
        }
        let best_at = |at| self.best_match(base, chains, codes, record, at);
        let (mut start, mut at) = (0, 0);
        while start < record.len() {
            let mut found = best_at(at);
            while at < record.len() && found.len < NICE_LEN {
                let next = best_at(at + 1);
                if found.len > 0 && next.bits_saved <= found.bits_saved {
                    break;
                }
                (at, found) = (at + 1, next);
            }
            emit(Field::Run, (at - start) as u32);
            for literal in start..at {
                let field = literal_field(&record[..literal], literal == start);
                emit(field, record[literal].into());
            }
            if found.len > 0 {
                emit(Field::Length, (found.len - MIN_MATCH) as u32);
                emit(Field::Offset, found.offset as u32 - 1);
            }
            (start, at) = (at + found.len, at + found.len);
        }
    }

    /// The match at `at` that saves the most bits. Its length is 0 if no match saves any.
    fn best_match(
        &self,
        base: &[u8],
        chains: &Chains,
        codes: &Codes,
        record: &[u8],
        at: usize,
    ) -> Match {
        let (mut best, rest) = (Match::default(), &record[at..]);
        let Some(key) = rest.first_chunk() else {
            return best;
        };
        if let Some(next_key) = rest[1..].first_chunk() {
            prefetch(&chains.latest, chains.slot(next_key));
        }
        // The candidates come in order of increasing offset, so a later one can be better only if
        // it is longer. The last bytes that it would need are tested first.
        let mut consider = |source: &[u8], offset: usize| {
            let tested = (best.len + 1).saturating_sub(MIN_MATCH);
            let last_bytes =
                |bytes: &[u8]| bytes.get(tested..)?.first_chunk::<MIN_MATCH>().copied();
            if last_bytes(source) != last_bytes(rest) {
                return;
            }
            let len = common_start(source, rest);
            if len >= MIN_MATCH && len > best.len {
                let price = codes.price(Field::Run, 0)
                    + codes.price(Field::Length, (len - MIN_MATCH) as u32)
                    + codes.price(Field::Offset, offset as u32 - 1);
                let bits_saved =
                    i64::from(self.prices[at + len] - self.prices[at]) - i64::from(price);
                if bits_saved > best.bits_saved {
                    best = Match {
                        len,
                        offset,
                        bits_saved,
                    };
                }
            }
        };
        self.own.follow(self.own.earlier[at], |from| {
            consider(&record[from..], at - from)
        });
        chains.follow(chains.latest[chains.slot(key)], |from| {
            consider(&base[from..], base.len() - from + at)
        });
        best
    }
}
