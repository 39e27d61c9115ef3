//! The match finder of levels 8 and 9. Each hash has a binary search tree of earlier positions.
//!
//! A tree is ordered by the bytes that start at each position, and newer positions are closer to
//! the root. One walk down the tree inserts a position, and also finds the nearest match of every
//! length.

use std::ops::Range;

use crate::platform::bytes::{U64_BYTES, read_u64_le};
use crate::platform::cpu::prefetch;
use crate::platform::zeroed;
use crate::transform::lz77::matching::{Match, Table, common_len, hash};

/// The number of bytes hashed to choose a tree. Shorter matches are worth taking only at small
/// offsets, so they come from simple hash tables: one for each of [`SHORT_LENS`].
const HASH_LEN: u32 = 6;
const SHORT_LENS: [u32; 3] = [3, 4, 5];

/// Marks a missing child or an empty tree. Position 0 is never inserted.
const NONE: u32 = 0;

/// The matches at each position of a section. Each match is longer and has a larger offset than the
/// previous one. Near the end of the section, several matches may be cut to the same length.
#[derive(Default)]
pub(super) struct Candidates {
    matches: Vec<Match>,
    /// For each position, the index in `matches` where its matches end.
    ends: Vec<u32>,
}

impl Candidates {
    /// The matches at position `index`, counted from the start of the section.
    #[inline(always)]
    pub(super) fn at(&self, index: usize) -> &[Match] {
        &self.matches[self.ends[index] as usize..self.ends[index + 1] as usize]
    }
}

/// The most matches kept for one position, which bounds the memory of [`Candidates`].
const MAX_MATCHES: usize = 12;

pub(super) struct Trees {
    roots: Table,
    short: [Table; SHORT_LENS.len()],
    /// The smaller and the larger child of each position.
    children: Vec<u32>,
    /// The most nodes visited in one walk.
    depth: u32,
    /// Strings are compared up to this length. Positions inside a longer match are not searched.
    nice_len: usize,
}

impl Trees {
    pub(super) fn new(depth: u32, nice_len: usize) -> Self {
        Self {
            roots: Table::default(),
            short: Default::default(),
            children: Vec::new(),
            depth,
            nice_len,
        }
    }

    pub(super) fn reset(&mut self, chunk_len: usize) {
        self.roots.reset(22, chunk_len);
        for (table, len) in self.short.iter_mut().zip(SHORT_LENS) {
            table.reset(10 + 2 * len, chunk_len);
        }
        // Inserting a position writes its children, so stale entries are never read.
        if self.children.len() < 2 * chunk_len {
            self.children = zeroed(2 * chunk_len);
        }
    }

    /// Inserts the positions of `section`, and stores their matches in `out`. No match extends past
    /// the end of the section.
    #[inline(always)]
    pub(super) fn search(&mut self, chunk: &[u8], section: Range<usize>, out: &mut Candidates) {
        let window = &chunk[..section.end];
        out.matches.clear();
        out.ends.clear();
        out.ends.push(0);
        // The last long match. At a position inside it, the rest of that match is the only
        // candidate.
        let (mut long_end, mut long_offset) = (0, 0);
        for at in section {
            let searchable = is_searchable(chunk, at);
            if at + self.nice_len <= long_end {
                out.matches.push(Match {
                    len: (long_end - at) as u32,
                    offset: long_offset,
                });
                if searchable && at + 4 * self.nice_len >= long_end {
                    self.insert(chunk, at, |_| {});
                }
            } else if searchable {
                let (first, room) = (out.matches.len(), (window.len() - at) as u32);
                self.insert(chunk, at, |found| {
                    if out.matches.len() == first + MAX_MATCHES {
                        out.matches.pop();
                    }
                    out.matches.push(Match {
                        len: found.len.min(room),
                        ..found
                    });
                });
                if let Some(longest) = out.matches[first..]
                    .last_mut()
                    .filter(|found| found.len as usize >= self.nice_len)
                {
                    longest.len = common_len(window, at - longest.offset as usize, at) as u32;
                    (long_end, long_offset) = (at + longest.len as usize, longest.offset);
                }
            }
            out.ends.push(out.matches.len() as u32);
        }
    }

    /// Inserts every 64th position of `section`, which is enough to find a later copy of it.
    pub(super) fn insert_sparsely(&mut self, chunk: &[u8], section: Range<usize>) {
        for at in section.step_by(64).filter(|&at| is_searchable(chunk, at)) {
            self.insert(chunk, at, |_| {});
        }
    }

    /// Makes `at` the root of its tree, and reports each match that is longer than all earlier
    /// ones.
    #[inline(always)]
    fn insert(&mut self, chunk: &[u8], at: usize, mut report: impl FnMut(Match)) {
        let window = &chunk[..chunk.len().min(at + self.nice_len)];
        let mut longest = 2;

        let mut offer = |earlier: usize, len: usize| {
            if len > longest {
                longest = len;
                report(Match {
                    len: len as u32,
                    offset: (at - earlier) as u32,
                });
            }
        };
        let current = read_u64_le(chunk, at);
        // For each table, prefetch the slot of a later position and the candidate of the next
        // position.
        let later = read_u64_le(chunk, at + 4);
        for (table, len) in self.short.iter_mut().zip(SHORT_LENS) {
            table.prefetch(hash(later, len));
            prefetch(chunk, table.get(hash(current >> 8, len)));
            let nearest = table.swap(hash(current, len), at);
            offer(nearest, common_len(window, nearest, at));
        }

        self.roots.prefetch(hash(later, HASH_LEN));
        let upcoming = self.roots.get(hash(current >> 8, HASH_LEN));
        prefetch(&self.children, 2 * upcoming);
        prefetch(chunk, upcoming);

        // The walk splits the old tree in two: the strings smaller than the string at `at`, and the
        // larger strings. For each half, `links` is the child slot to fill next, and `shared` is
        // the length of the prefix that its last node shares with `at`. Every node further down
        // shares at least the shorter of the two prefixes.
        let mut node = self.roots.swap(hash(current, HASH_LEN), at);
        let (mut links, mut shared) = ([2 * at, 2 * at + 1], [0, 0]);
        let mut rest = [NONE; 2];
        for _ in 0..self.depth {
            if node == NONE as usize {
                break;
            }
            let children = [self.children[2 * node], self.children[2 * node + 1]];
            let known = shared[0].min(shared[1]);
            for child in children {
                prefetch(&self.children, 2 * child as usize);
                prefetch(chunk, child as usize + known);
            }
            let len = known + common_len(window, node + known, at + known);
            offer(node, len);
            if at + len == window.len() {
                // The strings are equal up to the compared length, so the new position replaces the
                // old one.
                rest = children;
                break;
            }
            let side = usize::from(window[node + len] > window[at + len]);
            self.children[links[side]] = node as u32;
            (links[side], shared[side]) = (2 * node + 1 - side, len);
            node = children[1 - side] as usize;
        }
        (self.children[links[0]], self.children[links[1]]) = (rest[0], rest[1]);
    }
}

/// Whether `at` can be inserted. Inserting reads 8 bytes from a position slightly after `at`.
fn is_searchable(chunk: &[u8], at: usize) -> bool {
    at != NONE as usize && at + 2 * U64_BYTES <= chunk.len()
}
