//! Rough costs of literals and matches, for the greedy and lazy parsers.
//!
//! A match does not always pay. In DNA a literal takes two bits, so a match of eight bytes from far
//! back takes more bits than its literals would.

use super::matching::{Match, Placed, bytes_at, common_len_before, match_len};
use crate::format::lz::Recent;
use crate::huffman::histogram::Histogram;
use crate::platform::cpu::Kernel;
use crate::transform::sample::strips;

/// Costs are in quarters of a bit, so one bit costs this much.
pub(super) const BIT: i32 = 4;

/// The shortest match at a new offset.
pub(super) const MIN_NEW_LEN: usize = 4;

/// The cost of a match at a recent offset: its token and its long lengths.
const RECENT_MATCH: i32 = 6 * BIT;

/// The cost of a match at a new offset, without one bit for each binary digit of the offset.
const NEW_MATCH: i32 = 8 * BIT;

#[derive(Clone, Copy)]
pub(super) struct Costs {
    pub(super) literal: i32,
}

impl Costs {
    /// Estimates the cost of a literal from a sample of `section`.
    pub(super) fn of(section: &[u8]) -> Self {
        const STRIPS: usize = 64;
        const STRIP_LEN: usize = 32;
        const MIN_LITERAL: i32 = 3 * BIT / 2;
        let mut histogram = Histogram::default();
        let spacing = (section.len() / STRIPS).max(8 * STRIP_LEN);
        for (_, strip) in strips(section, spacing, STRIP_LEN) {
            // Runs become matches, so their bytes say nothing about the literals.
            for [before, byte] in strip.array_windows() {
                histogram.0[usize::from(*byte)] += u32::from(byte != before);
            }
        }
        let bits = histogram.sampled_bits() / histogram.total().max(1) as f32;
        Self {
            literal: ((bits * BIT as f32) as i32).clamp(MIN_LITERAL, 8 * BIT),
        }
    }

    /// At these costs, only a long match saves anything.
    pub(super) const CHEAP_LITERALS: Self = Self { literal: 2 * BIT };

    /// How much less a match at a new `offset` costs than its `len` literals.
    #[inline(always)]
    pub(super) fn saving(self, len: usize, offset: usize) -> i32 {
        len as i32 * self.literal - NEW_MATCH - (offset | 1).ilog2() as i32 * BIT
    }

    /// The same for a match at a recent offset.
    #[inline(always)]
    pub(super) fn recent_saving(self, len: usize) -> i32 {
        len as i32 * self.literal - RECENT_MATCH
    }

    /// Replaces `best`, which has a new offset, if a match at one of the two latest offsets covers
    /// its end and saves more. That match starts no earlier than `floor`.
    ///
    /// In logs and tables, a match with an earlier line often resumes after a field that differs. A
    /// few literals and a recent offset then cost less than a new offset.
    #[inline(always)]
    pub(super) fn prefer_recent(
        self,
        kernel: Kernel,
        window: &[u8],
        best: Placed,
        recent: Recent,
        floor: usize,
    ) -> Placed {
        let (end, Match { len, offset }) = (best.end(), best.found);
        let last_bytes =
            |offset| bytes_at::<MIN_NEW_LEN>(window, (end - MIN_NEW_LEN).wrapping_sub(offset));
        let ours = last_bytes(0);
        for &recent in &recent.0[..2] {
            let recent = recent as usize;
            if last_bytes(recent) == ours {
                let before = common_len_before(window, recent, end, floor);
                let after = match_len(kernel, window, end - recent, end);
                let to_beat =
                    self.saving(len as usize, offset as usize) + self.recent_saving(after).max(0);
                if self.recent_saving(before + after) > to_beat {
                    return Placed::new(end - before, before + after, recent);
                }
            }
        }
        best
    }
}
