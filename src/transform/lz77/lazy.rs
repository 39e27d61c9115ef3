//! The lazy parser of levels 5 to 7. It compares several candidates at each position, and defers a
//! match if a better match starts just after it.

use std::hint::select_unpredictable;

use super::costs::{BIT, Costs, MIN_NEW_LEN};
use super::matching::{
    Candidate, Match, Placed, Table, TaggedTable, bytes_at, hash, have_same_prefix, match_len,
    stride, tagged_position, u64_at,
};
use super::sequences::Sequences;
use super::{Parser, Task};
use crate::format::lz::Recent;
use crate::platform::Buffer;
use crate::platform::bytes::U64_BYTES;
use crate::platform::cpu::{Kernel, prefetch};

/// The number of bytes that choose a bucket. A long chunk or a small alphabet has many occurrences
/// of each short string, which would push the long matches out of their buckets.
fn long_len(chunk_len: usize, costs: Costs) -> u32 {
    match chunk_len {
        _ if costs.literal < 4 * BIT => 8,
        ..65_536 => 5,
        65_536..1_048_576 => 6,
        _ => 8,
    }
}

/// The number of bytes that choose a slot in the table of short strings. Matches of four bytes pay
/// only if offsets are small or literals are expensive.
fn short_len(chunk_len: usize, costs: Costs) -> u32 {
    if chunk_len < 65_536 || costs.literal >= 6 * BIT {
        4
    } else {
        5
    }
}

/// The table of short strings has at most 2^`SHORT_BITS` slots. A short match pays only at a small
/// offset, so this table needs no long memory.
const SHORT_BITS: u32 = 16;

/// The shortest match that is worth taking at a recent offset.
const MIN_RECENT_LEN: u32 = 3;

/// The table has at most 2^`MAX_BUCKET_BITS` buckets.
const MAX_BUCKET_BITS: u32 = 18;

/// The limit on the number of slots in all buckets together.
const MAX_SLOTS: usize = 2 << 20;

/// A bucket is prefetched this many positions before it is needed.
const PREFETCH_DISTANCE: usize = 24;

/// A match of this length ends the search. Inside a longer match, nothing is inserted before the
/// last `NICE_LEN` positions.
const NICE_LEN: usize = 128;

/// Inside a match, only every second position is inserted, because the earlier copy is in the tables
/// already. The last `DENSE_TAIL` positions start new strings, so all of them are inserted.
const DENSE_TAIL: usize = 7;

/// A match is deferred only if the next one saves more than this. Without the margin, the parser
/// would often trade a literal for a gain that the following match would have made anyway.
const MIN_GAIN_FOR_DEFERRING: i32 = 2 * BIT;

/// Subtracted from the saving of every candidate but the newest in a bucket. An older candidate that
/// is a byte longer by chance makes the lengths less regular, and so costs more than it seems to.
const PENALTY_FOR_OLDER: i32 = 4 * BIT;

/// The parser has two hash tables. In the first, each bucket holds the latest `BUCKET_SIZE`
/// positions of a long string, newest first. The second holds the latest position of a short string.
#[derive(Default)]
pub(super) struct Lazy<const BUCKET_SIZE: usize> {
    buckets: Buffer,
    bucket_bits: u32,
    /// Chosen at the first section of a chunk.
    long_len: Option<u32>,
    short: Table,
}

/// A match, and its estimated [saving](Costs::saving).
#[derive(Clone, Copy, Default)]
struct Scored {
    found: Match,
    saving: i32,
}

impl Scored {
    #[inline(always)]
    fn improve(&mut self, len: usize, offset: usize, saving: i32) {
        let found = Match {
            len: len as u32,
            offset: offset as u32,
        };
        *self = select_unpredictable(saving > self.saving, Self { found, saving }, *self);
    }
}

impl<const BUCKET_SIZE: usize> Parser for Lazy<BUCKET_SIZE> {
    fn start(&mut self, chunk_len: usize) {
        self.long_len = None;
        self.short.reset(SHORT_BITS, chunk_len);
        let buckets = (chunk_len.min(MAX_SLOTS / 2) / BUCKET_SIZE).max(16);
        self.bucket_bits = MAX_BUCKET_BITS.min(buckets.ilog2() + 1);
        self.buckets
            .sized(size_of::<Bucket<BUCKET_SIZE>>() << self.bucket_bits)
            .fill(0);
    }

    fn parse(&mut self, task: &Task<'_>, out: &mut Sequences) {
        let Task { chunk, costs, .. } = *task;
        let (slots, _) = self
            .buckets
            .sized(size_of::<Bucket<BUCKET_SIZE>>() << self.bucket_bits)
            .as_chunks_mut();
        let mut finder = Finder::<BUCKET_SIZE> {
            buckets: slots.as_chunks_mut().0,
            bucket_bits: self.bucket_bits,
            long_len: *self.long_len.get_or_insert(long_len(chunk.len(), costs)),
            short: self.short.tagged(),
            short_len: short_len(chunk.len(), costs),
            costs,
            skip: task.skip,
            window: task.window(),
            next_to_insert: task.section.start,
        };
        task.kernel.run_knowing(
            #[inline(always)]
            |kernel| finder.parse(kernel, out),
        );
    }
}

type Bucket<const BUCKET_SIZE: usize> = [[u8; 4]; BUCKET_SIZE];

struct Finder<'a, const BUCKET_SIZE: usize> {
    buckets: &'a mut [Bucket<BUCKET_SIZE>],
    bucket_bits: u32,
    long_len: u32,
    short: TaggedTable<'a>,
    short_len: u32,
    costs: Costs,
    skip: usize,
    window: &'a [u8],
    /// The first position that has been neither inserted nor skipped.
    next_to_insert: usize,
}

impl<const BUCKET_SIZE: usize> Finder<'_, BUCKET_SIZE> {
    #[inline(always)]
    fn parse(&mut self, kernel: Kernel, out: &mut Sequences) {
        let window = self.window;
        let last = window.len().saturating_sub(U64_BYTES + 1);
        let (mut anchor, mut at) = (self.next_to_insert, self.next_to_insert.max(1));
        while at < last {
            let mut best = self.best_at(kernel, at, out.recent);
            if best.found.len == 0 {
                at += stride(at - anchor) + self.skip;
                self.next_to_insert = at;
                continue;
            }
            while at < last && (best.found.len as usize) < NICE_LEN {
                let later = self.best_at(kernel, at + 1, out.recent);
                if later.saving <= best.saving + MIN_GAIN_FOR_DEFERRING {
                    break;
                }
                (best, at) = (later, at + 1);
            }
            let mut best = Placed {
                at: at as u32,
                found: best.found,
            };
            if !out.recent.0.contains(&best.found.offset) {
                best = self
                    .costs
                    .prefer_recent(kernel, window, best, out.recent, at);
            }
            at = out.push_extended(window, anchor, best);
            anchor = at;
        }
        out.finish(&window[anchor..]);
    }

    #[inline(always)]
    fn best_at(&mut self, kernel: Kernel, at: usize, recent: Recent) -> Scored {
        let (window, mut best) = (self.window, Scored::default());
        let mut position = self.next_to_insert.max(at.saturating_sub(NICE_LEN));
        while position + DENSE_TAIL < at {
            self.insert(position);
            self.prefetch_bucket(position + 1 + PREFETCH_DISTANCE);
            position += 2;
        }
        for position in position..at {
            self.insert(position);
        }
        self.next_to_insert = at + 1;
        let (bucket, new, short) = self.insert(at);
        let candidate = |index: usize| Candidate::new(u32::from_ne_bytes(bucket[index]), new);
        let mut candidates = 0_u32;
        for index in 0..BUCKET_SIZE {
            candidates |= u32::from(candidate(index).tag_matches) << index;
        }
        let position = |set: u32| candidate(set.trailing_zeros() as usize % BUCKET_SIZE).position;

        // Each candidate is probably a cache miss, so all are prefetched before the first is read.
        let mut rest = candidates;
        while rest != 0 {
            prefetch(window, position(rest));
            rest &= rest - 1;
        }

        let current = u64_at(window, at);
        for offset in recent.0.map(|offset| offset as usize) {
            if offset <= at
                && have_same_prefix(u64_at(window, at - offset), current, MIN_RECENT_LEN)
            {
                let len = match_len(kernel, window, at - offset, at);
                best.improve(len, offset, self.costs.recent_saving(len));
            }
        }
        let consider = |best: &mut Scored, earlier: usize, penalty: i32| {
            let (len, offset) = (match_len(kernel, window, earlier, at), at - earlier);
            let saving = self.costs.saving(len, offset) - penalty;
            best.improve(len, offset, saving * i32::from(len >= MIN_NEW_LEN));
        };
        if short.tag_matches {
            consider(&mut best, short.position, 0);
        }
        let mut penalty = 0;
        while candidates != 0 && (best.found.len as usize) < NICE_LEN {
            // A candidate must be longer than the best match, so its last bytes are tested first.
            let earlier = position(candidates);
            let tested = (best.found.len as usize).saturating_sub(3);
            if bytes_at::<4>(window, earlier + tested) == bytes_at(window, at + tested) {
                consider(&mut best, earlier, penalty);
            }
            (candidates, penalty) = (candidates & (candidates - 1), PENALTY_FOR_OLDER);
        }
        best
    }

    /// Inserts a position. Returns the previous contents of its bucket, the tagged position, and
    /// the candidate from the table of short strings.
    #[inline(always)]
    fn insert(&mut self, at: usize) -> (Bucket<BUCKET_SIZE>, u32, Candidate) {
        self.prefetch_bucket(at + PREFETCH_DISTANCE);
        let (index, new) = self.locate(at);
        let bucket = &mut self.buckets[index];
        let before = *bucket;
        bucket[1..].copy_from_slice(&before[..BUCKET_SIZE - 1]);
        bucket[0] = new.to_ne_bytes();
        let short_hash = hash(u64_at(self.window, at), self.short_len);
        (before, new, self.short.swap(short_hash, at))
    }

    #[inline(always)]
    fn prefetch_bucket(&self, at: usize) {
        let (index, _) = self.locate(at.min(self.window.len() - U64_BYTES));
        prefetch(self.buckets, index);
    }

    /// The index of the bucket for position `at`, and the tagged position.
    #[inline(always)]
    fn locate(&self, at: usize) -> (usize, u32) {
        let hash = hash(u64_at(self.window, at), self.long_len);
        let shift = u64::BITS - self.bucket_bits;
        ((hash >> shift) as usize, tagged_position(hash, shift, at))
    }
}
