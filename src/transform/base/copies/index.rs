//! Hash tables that say where the base has given bytes.
//!
//! An index holds the *keys* that start at every `step` bytes of the base. A search looks up the
//! key at every position of its input, so it finds most copies that are a few steps long.
//!
//! A large table does not fit in the cache. So keys are hashed in batches, and all the buckets of a
//! batch are prefetched before the first is used.

use std::hint::select_unpredictable;
use std::sync::OnceLock;

use crate::error::BaseFault;
use crate::platform::bytes::{mix, read_u64_le};
use crate::platform::cpu::{prefetch, set_bits};
use crate::platform::{Buffer, zeroed};
use crate::transform::base::{Base, slot};

/// With a shorter key, similar lines of text would be confused with each other.
const LONG_KEY_LEN: usize = 120;
pub(super) const SHORT_KEY_LEN: usize = 20;

/// Only the 8 bytes at each of these offsets are hashed.
const LONG_KEY_WORDS: [usize; 8] = [0, 16, 32, 48, 64, 80, 96, 112];
const SHORT_KEY_WORDS: [usize; 3] = [0, 8, SHORT_KEY_LEN - 8];

/// A quick sample reads one byte in this many, in strips that each have [`KEYS_PER_STRIP`] keys.
const QUICK_SHARE: u64 = 64;
const KEYS_PER_STRIP: u64 = 128;

/// Repeats that extend further than this have several keys in the sparse index.
const MAX_CLOSE_DISTANCE: u64 = 1 << 10;

/// How many keys are hashed at once.
pub(super) const BATCH: usize = 32;

/// Each index is built when it is first needed. All together take at most 64 MiB, and at most a
/// quarter of a base of 6 MiB or more.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Few long keys, which find the long copies.
    Sparse,
    /// Many short keys, which find single lines and rows. This index takes the longest to build.
    Dense,
    /// A few of the short keys, which show whether the dense index would find anything.
    Sample,
    /// A sample for which only a small part of the base is read.
    QuickSample,
}

impl Kind {
    fn step(self, base_len: u64) -> u64 {
        // The steps are odd, so that the keys do not all fall into a few columns of a matrix.
        let (min_step, max_keys) = match self {
            Self::Sparse => (251, 2 << 20),
            Self::Dense => ((base_len >> 18).clamp(3, 21), 21 << 19),
            Self::Sample => (509, 1 << 19),
            Self::QuickSample => (2003, 1 << 17),
        };
        base_len.div_ceil(max_keys).max(min_step) | 1
    }

    /// A bucket has room for two keys, and further keys are lost. A copy has few keys in the sparse
    /// index and in the sample, so those get more buckets.
    fn keys_per_bucket(self) -> u64 {
        match self {
            Self::Sparse | Self::Sample => 1,
            Self::Dense | Self::QuickSample => 2,
        }
    }

    fn key_len(self) -> usize {
        match self {
            Self::Sparse => LONG_KEY_LEN,
            _ => SHORT_KEY_LEN,
        }
    }

    /// The hash of the key at the start of `bytes`.
    #[inline(always)]
    fn hash(self, bytes: &[u8]) -> u64 {
        let add = |sum: u64, at| sum.rotate_left(27).wrapping_add(read_u64_le(bytes, at));
        let sum = match self {
            Self::Sparse => LONG_KEY_WORDS.into_iter().fold(1, add),
            _ => SHORT_KEY_WORDS
                .into_iter()
                .fold(1, |sum, at| add(mix(sum), at)),
        };
        // The bucket comes from the high half of the hash, and the tag from the low half. Folding
        // the full product makes both halves depend on every bit.
        let product = u128::from(sum) * u128::from(mix(1));
        product as u64 ^ (product >> 64) as u64
    }
}

/// The indexes of one base, in the order of [`Kind`].
#[derive(Default)]
pub(in crate::transform::base) struct Indexes([OnceLock<Result<Index, BaseFault>>; 4]);

pub(super) struct Index {
    kind: Kind,
    /// The average distance between the keys.
    pub(super) step: u64,
    /// The low bits of an entry are the number of a key, counted in steps from 1. The number 0
    /// marks an entry that leads nowhere. The other bits are a hash tag: more bits of the key's
    /// hash. Comparing tags avoids most reads of the base for keys that only share a bucket.
    buckets: Vec<[u32; 2]>,
    number_mask: u32,
}

impl Index {
    pub(super) fn of(base: &Base, kind: Kind) -> Result<&Self, BaseFault> {
        let index = base.shared.copy_indexes.0[kind as usize].get_or_init(|| Self::new(base, kind));
        index.as_ref().map_err(|&fault| fault)
    }

    fn new(base: &Base, kind: Kind) -> Result<Self, BaseFault> {
        const READ_LEN: u64 = 128 << 10;
        let (step, key_len) = (kind.step(base.len()), kind.key_len());
        let count = (base.len() + 1)
            .saturating_sub(key_len as u64)
            .div_ceil(step);
        let mut index = Self {
            kind,
            step,
            buckets: zeroed(count.max(1).div_ceil(kind.keys_per_bucket()) as usize),
            number_mask: (count as u32 + 1).next_power_of_two() - 1,
        };
        let (keys_per_read, distance) = match kind {
            Kind::QuickSample => (KEYS_PER_STRIP, step / QUICK_SHARE),
            _ => (READ_LEN.div_ceil(step), step),
        };
        let (mut buffer, mut keys) = (Buffer::default(), Vec::new());
        for first in (0..count).step_by(keys_per_read as usize) {
            let len = (keys_per_read.min(count - first) - 1) * distance + key_len as u64;
            let bytes = buffer.sized(len as usize);
            base.read(first * step, bytes)?;
            let numbered = bytes.windows(key_len).step_by(distance as usize);
            keys.clear();
            keys.extend(
                numbered
                    .zip(first as u32 + 1..)
                    .filter(|(key, _)| kind != Kind::Sparse || is_distinctive(key))
                    .map(|(key, number)| (kind.hash(key), number)),
            );
            for (at, &(hash, number)) in keys.iter().enumerate() {
                if let Some(&(later, _)) = keys.get(at + BATCH) {
                    prefetch(&index.buckets, index.bucket_and_tag(later).0);
                }
                index.insert(hash, number);
            }
        }
        Ok(index)
    }

    pub(super) fn key_len(&self) -> usize {
        self.kind.key_len()
    }

    /// A full bucket keeps the higher tags. If it kept the later keys, the start of the base would
    /// lose the most.
    #[inline(always)]
    fn insert(&mut self, hash: u64, number: u32) {
        let (bucket, tag) = self.bucket_and_tag(hash);
        let [first, second] = self.buckets[bucket];
        let has_tag = |entry: u32| (entry & !self.number_mask == tag) & (entry != 0);
        let is_repeat = has_tag(first) | has_tag(second);
        let takes_first = select_unpredictable(is_repeat, has_tag(first), first < second);
        let (old, other) = select_unpredictable(takes_first, (first, second), (second, first));
        // Among equal long keys, the longest copy starts at the first. A short key that is repeated,
        // such as a field name, does not identify a line, so its entry leads nowhere. The exception
        // is a key whose repeats are all close together, because it still identifies that place.
        let first_number = old & self.number_mask;
        let is_close = (first_number != 0)
            & (u64::from(number.wrapping_sub(first_number)) * self.step < MAX_CLOSE_DISTANCE);
        let repeated = select_unpredictable((self.kind == Kind::Sparse) | is_close, old, tag);
        let new = select_unpredictable(is_repeat, repeated, old.max(tag | number));
        self.buckets[bucket] = [new, other];
    }

    /// An offset at which the base probably has the key at the start of `bytes`.
    #[inline(always)]
    pub(super) fn look_up(&self, bytes: &[u8]) -> Option<u64> {
        let hash = self.kind.hash(bytes.get(..self.key_len())?);
        let number = u64::from(self.number(self.bucket_and_tag(hash))?);
        let in_strip = match self.kind {
            Kind::QuickSample => number % KEYS_PER_STRIP,
            _ => 0,
        };
        Some((number - in_strip) * self.step + in_strip * (self.step / QUICK_SHARE))
    }

    /// The positions among the first [`BATCH`] of `bytes` at which [`look_up`](Self::look_up) may
    /// find a key.
    pub(super) fn hits(&self, bytes: &[u8]) -> impl Iterator<Item = usize> + use<> {
        // Each arm compiles to a loop with a constant length of key.
        let hits = match self.kind {
            Kind::Sparse => self.hit_mask(Kind::Sparse, bytes),
            _ => self.hit_mask(Kind::Dense, bytes),
        };
        set_bits(hits).map(|at| at as usize)
    }

    #[inline(always)]
    fn hit_mask(&self, kind: Kind, bytes: &[u8]) -> u64 {
        let Some(bytes) = bytes.get(..BATCH + kind.key_len() - 1) else {
            return (1 << bytes.len().min(BATCH)) - 1;
        };
        let mut places = [(0, 0); BATCH];
        for (at, place) in places.iter_mut().enumerate() {
            *place = self.bucket_and_tag(kind.hash(&bytes[at..]));
            prefetch(&self.buckets, place.0);
        }
        let add = |hits, &place| hits << 1 | u64::from(self.number(place).is_some());
        places.iter().rfold(0, add)
    }

    /// The number of the key with this tag in this bucket, counted from 0.
    #[inline(always)]
    fn number(&self, (bucket, tag): (usize, u32)) -> Option<u32> {
        let [first, second] = self.buckets[bucket].map(|entry| (entry ^ tag).wrapping_sub(1));
        Some(first.min(second)).filter(|&number| number < self.number_mask)
    }

    #[inline(always)]
    fn bucket_and_tag(&self, hash: u64) -> (usize, u32) {
        let tag = hash as u32 & !self.number_mask;
        (slot(hash, self.buckets.len()), tag)
    }
}

/// Whether the hashed bytes of a long key are more than a run with one exception. Runs compress to
/// almost nothing without a base, and they would make unrelated files look similar.
fn is_distinctive(key: &[u8]) -> bool {
    let words = LONG_KEY_WORDS.map(|at| read_u64_le(key, at));
    words.array_windows().filter(|[a, b]| a != b).count() > 2
}
