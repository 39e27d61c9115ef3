//! Levels 2 to 4: take the first match that a hash table offers.

use std::ops::Range;

use super::Parser;
use super::matching::{
    EIGHT, Match, Table, common_len, common_len_before, eight_at, hash, start_alike, stride,
};
use super::sequences::Sequences;
use crate::cpu::Kernel;

/// The shortest matches that pay, at a new offset and at the most recent one.
const MIN_NEW_LEN: u32 = 5;
const MIN_RECENT_LEN: u32 = 4;

/// With `TWO_TABLES`, a table of 8-byte strings is asked first, so that a recent short match does
/// not hide an older long one.
pub(super) struct Greedy<const TWO_TABLES: bool> {
    short: Table,
    long: Table,
    table_bits: u32,
}

impl<const TWO_TABLES: bool> Parser for Greedy<TWO_TABLES> {
    fn start(&mut self, chunk_len: usize) {
        self.short.reset(self.table_bits, chunk_len);
        if TWO_TABLES {
            self.long.reset(self.table_bits, chunk_len);
        }
    }

    fn parse(&mut self, kernel: Kernel, chunk: &[u8], section: Range<usize>, out: &mut Sequences) {
        kernel.run(
            #[inline(always)]
            || self.run(&chunk[..section.end], section.start, out),
        );
    }
}

impl<const TWO_TABLES: bool> Greedy<TWO_TABLES> {
    /// The bytes hashed for the table of short strings.
    const SHORT_LEN: u32 = if TWO_TABLES { 5 } else { 6 };

    pub(super) fn new(table_bits: u32) -> Self {
        Self {
            short: Table::default(),
            long: Table::default(),
            table_bits,
        }
    }

    #[inline(always)]
    fn run(&mut self, window: &[u8], start: usize, out: &mut Sequences) {
        let (mut anchor, mut at) = (start, start.max(1));
        while at + EIGHT < window.len() {
            let Some((found_at, offset)) = self.find(window, at, out.recent.0[0] as usize) else {
                at += stride(at - anchor);
                continue;
            };
            let begin = found_at - common_len_before(window, offset, found_at, anchor);
            let end = found_at + common_len(window, found_at - offset, found_at);
            out.push(
                &window[anchor..],
                begin - anchor,
                Match {
                    len: (end - begin) as u32,
                    offset: offset as u32,
                },
            );
            if end + EIGHT < window.len() {
                self.insert(window, at + 2);
                self.insert(window, end - 2);
                self.insert(window, end - 1);
            }
            (anchor, at) = (end, end);
        }
        out.finish(&window[anchor..]);
    }

    /// The position and offset of a match at `at` or the byte after it.
    #[inline(always)]
    fn find(&mut self, window: &[u8], at: usize, recent: usize) -> Option<(usize, usize)> {
        let (eight, next_eight) = (eight_at(window, at), eight_at(window, at + 1));
        let short = self.short.swap(hash(eight, Self::SHORT_LEN), at);
        let long = if TWO_TABLES {
            self.long.swap(hash(eight, 8), at)
        } else {
            0
        };
        if recent <= at
            && start_alike(
                eight_at(window, at + 1 - recent),
                next_eight,
                MIN_RECENT_LEN,
            )
        {
            return Some((at + 1, recent));
        }
        if TWO_TABLES && eight_at(window, long) == eight {
            return Some((at, at - long));
        }
        if !start_alike(eight_at(window, short), eight, MIN_NEW_LEN) {
            return None;
        }
        if TWO_TABLES {
            let long = self.long.swap(hash(next_eight, 8), at + 1);
            if eight_at(window, long) == next_eight {
                return Some((at + 1, at + 1 - long));
            }
        }
        Some((at, at - short))
    }

    #[inline(always)]
    fn insert(&mut self, window: &[u8], at: usize) {
        let eight = eight_at(window, at);
        self.short.swap(hash(eight, Self::SHORT_LEN), at);
        if TWO_TABLES {
            self.long.swap(hash(eight, 8), at);
        }
    }
}
