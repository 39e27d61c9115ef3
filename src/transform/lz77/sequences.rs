//! The result of a parse, in the arrays that a section stores.

use super::context_split::Split;
use super::matching::{Match, Placed, common_len_before};
use crate::format::cursor::put_varint;
use crate::format::lz::{
    Alignment, Context, LENGTH_ESCAPE, LONG_MATCH, LONG_RUN, MIN_MATCH, NEW_OFFSET, Recent, Token,
};
use crate::huffman::histogram::Histogram;

/// About this many offsets are sampled to choose the alignment.
const ALIGNMENT_SAMPLE: usize = 1024;

/// A literal run up to this length is copied with a fixed size, which avoids a call to `memcpy`.
/// Most runs are this short.
const SHORT_RUN: usize = 16;

/// Sequences are collected in batches of this many, and then spread over the arrays. That keeps the
/// loop of a parser short.
const BATCH: usize = 256;

/// A list with preallocated space.
#[derive(Default)]
pub(super) struct List<T> {
    room: Vec<T>,
    len: usize,
}

impl<T: Copy + Default> List<T> {
    fn reset(&mut self, max_len: usize) {
        if self.room.len() < max_len + BATCH {
            self.room = vec![T::default(); max_len + BATCH];
        }
        self.len = 0;
    }

    /// Appends each of at most [`BATCH`] items whose condition holds. No branch depends on the
    /// conditions, because the CPU would often mispredict it.
    #[inline(always)]
    fn extend_if(&mut self, items: impl Iterator<Item = (bool, T)>) {
        let (room, mut count) = (&mut self.room[self.len..][..BATCH], 0);
        for (condition, item) in items {
            room[count % BATCH] = item;
            count += usize::from(condition);
        }
        self.len += count;
    }

    /// Appends `count` items, for the caller to fill in.
    #[inline(always)]
    fn append(&mut self, count: usize) -> &mut [T] {
        self.len += count;
        &mut self.room[self.len - count..self.len]
    }
}

impl<T> std::ops::Deref for List<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.room[..self.len]
    }
}

/// The remainders of the lengths that are too long to fit in their tokens.
#[derive(Default)]
pub(super) struct LongLengths {
    pub(super) bytes: List<u8>,
    pub(super) escapes: Vec<u8>,
}

impl LongLengths {
    /// Appends `len - long` for each of `lens` that is at least `long`.
    #[inline(always)]
    fn extend(&mut self, lens: &[u32], long: u32) {
        let mut bytes = [0; BATCH];
        for (byte, len) in bytes.iter_mut().zip(lens) {
            *byte = len.wrapping_sub(long).min(LENGTH_ESCAPE.into()) as u8;
        }
        self.bytes
            .extend_if(lens.iter().map(|&len| len >= long).zip(bytes));
        let escaped = long + u32::from(LENGTH_ESCAPE);
        if lens.iter().fold(0, |longest, &len| len.max(longest)) >= escaped {
            for more in lens.iter().filter_map(|len| len.checked_sub(escaped)) {
                put_varint(&mut self.escapes, more.into());
            }
        }
    }
}

/// The sequences that are not in the arrays yet.
struct Batch {
    runs: [u32; BATCH],
    lens: [u32; BATCH],
    offsets: [u32; BATCH],
    sources: [u8; BATCH],
    count: usize,
}

impl Default for Batch {
    fn default() -> Self {
        Self {
            runs: [0; _],
            lens: [0; _],
            offsets: [0; _],
            sources: [0; _],
            count: 0,
        }
    }
}

/// The arrays are complete only after [`finish`](Self::finish).
#[derive(Default)]
pub(super) struct Sequences {
    pub(super) literals: List<u8>,
    pub(super) tokens: List<u8>,
    pub(super) long_runs: LongLengths,
    pub(super) long_matches: LongLengths,
    pub(super) offsets: List<u32>,
    pub(super) recent: Recent,
    /// The splits by context that the writer should try. Only the optimal parser looks for them.
    pub(super) literal_split: Option<(Context, Split)>,
    pub(super) token_split: Option<Split>,
    batch: Batch,
}

impl Sequences {
    /// Starts a section of `len` bytes.
    pub(super) fn reset(&mut self, len: usize) {
        let matches = len / MIN_MATCH as usize;
        self.literals.reset(len + SHORT_RUN);
        self.tokens.reset(matches);
        self.offsets.reset(matches);
        for lengths in [&mut self.long_runs, &mut self.long_matches] {
            lengths.bytes.reset(matches);
            lengths.escapes.clear();
        }
        self.recent = Recent::default();
        (self.literal_split, self.token_split) = (None, None);
    }

    /// Adds the first `run` bytes of `rest` as literals, and then a match.
    #[inline(always)]
    pub(super) fn push(&mut self, rest: &[u8], run: usize, found: Match) {
        match rest.first_chunk::<SHORT_RUN>() {
            Some(bytes) if run <= SHORT_RUN => {
                self.literals.room[self.literals.len..][..SHORT_RUN].copy_from_slice(bytes);
                self.literals.len += run;
            }
            _ => self.literals.append(run).copy_from_slice(&rest[..run]),
        }
        let (index, batch) = (self.batch.count % BATCH, &mut self.batch);
        batch.runs[index] = run as u32;
        batch.lens[index] = found.len;
        batch.offsets[index] = found.offset;
        batch.sources[index] = self.recent.promote(found.offset);
        batch.count += 1;
        if batch.count == BATCH {
            self.empty_batch();
        }
    }

    #[inline(always)]
    fn empty_batch(&mut self) {
        let (batch, count) = (&self.batch, self.batch.count);
        let (runs, lens) = (&batch.runs[..count], &batch.lens[..count]);
        let sources = &batch.sources[..count];
        for (index, token) in self.tokens.append(count).iter_mut().enumerate() {
            *token = Token::new(runs[index], sources[index], lens[index]).0;
        }
        let are_new = sources.iter().map(|&source| source == NEW_OFFSET);
        self.offsets.extend_if(are_new.zip(batch.offsets));
        self.long_runs.extend(runs, LONG_RUN);
        self.long_matches.extend(lens, LONG_MATCH);
        self.batch.count = 0;
    }

    /// Extends a match backwards, and adds it with the literals from `anchor` up to its start.
    /// Returns the end of the match.
    #[inline(always)]
    pub(super) fn push_extended(&mut self, window: &[u8], anchor: usize, placed: Placed) -> usize {
        let (at, Match { len, offset }) = (placed.at as usize, placed.found);
        let back = common_len_before(window, offset as usize, at, anchor);
        let len = len + back as u32;
        self.push(&window[anchor..], at - back - anchor, Match { len, offset });
        placed.end()
    }

    /// Adds the literals after the last match.
    pub(super) fn finish(&mut self, literals: &[u8]) {
        self.literals
            .append(literals.len())
            .copy_from_slice(literals);
        self.empty_batch();
    }

    /// The alignment that gives the offsets the smallest estimated size.
    pub(super) fn alignment(&self) -> Alignment {
        // If even the lowest bit is unpredictable, as it is in text, the data is not aligned.
        let odd: u32 = self.offsets.iter().map(|offset| offset % 2).sum();
        if (2 * odd as usize).abs_diff(self.offsets.len()) < self.offsets.len() / 6 {
            return Alignment::default();
        }
        let sample = self
            .offsets
            .iter()
            .step_by(self.offsets.len() / ALIGNMENT_SAMPLE + 1);
        // An offset has the same number of raw bits under every alignment, so only the cost of the
        // classes is compared.
        let cost = |&alignment: &Alignment| {
            class_counts(sample.clone(), alignment).estimated_bits() as u32
        };
        Alignment::ALL
            .into_iter()
            .min_by_key(cost)
            .unwrap_or_default()
    }
}

pub(super) fn class_counts<'a>(
    offsets: impl Iterator<Item = &'a u32>,
    alignment: Alignment,
) -> Histogram {
    let mut counts = Histogram::default();
    offsets.for_each(|&offset| counts.0[usize::from(alignment.classify(offset).0)] += 1);
    counts
}
