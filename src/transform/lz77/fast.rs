//! The fast parser of level 2.
//!
//! An ordinary greedy parser spends most of its time waiting: for the load of each candidate, and
//! for the CPU to recover from mispredicting whether the candidate matches. This parser avoids both.
//! It cuts a section into *lanes*, and takes one step in each lane in turn, so that their loads
//! overlap. A step has no branch that depends on whether it finds a match.

use std::hint::select_unpredictable;

use super::matching::{Placed, bytes_at, hash, match_len, u64_at};
use super::sequences::Sequences;
use super::{Parser, Task};
use crate::platform::cpu::{COMPARED, Kernel};

const LANES: usize = 4;

/// A shorter section is parsed as one lane, because each lane starts with little history.
const MIN_LEN_FOR_LANES: usize = 32 << 10;

/// The bytes that are hashed, and the shortest match. Shorter matches would take much more time and
/// save little, because literals are Huffman-coded.
const MIN_LEN: usize = 7;

/// If a lane finds no match, it advances by this many bytes, or by one more. The content decides,
/// because a constant step could pass between the inserted positions all along a repeat.
const MIN_STEP: usize = 4;

/// A step looks up one position, but inserts this many. A repeat is then usually found within two
/// steps, and extended backwards to its start.
const INSERTED: usize = 3;
const _: () = assert!(INSERTED <= MIN_STEP, "a position must not find itself");

/// Before a lane starts, its table gets one in this many of the positions before the lane.
const HISTORY_STEP: usize = 16;

const TABLE_BITS: u32 = 14;

/// A hash table that holds the low 16 bits of each position. That keeps it small, and limits
/// offsets to [`MAX_OFFSET`].
type Table = [u16; 1 << TABLE_BITS];

const MAX_OFFSET: usize = 1 << u16::BITS;

#[derive(Clone, Copy)]
struct Lane {
    at: usize,
    end: usize,
    /// Where in [`Fast::hits`] the lane's next match goes.
    next_hit: usize,
}

#[derive(Default)]
pub(super) struct Fast {
    /// One table for each lane.
    tables: Vec<Table>,
    /// The matches of each lane, in a separate range.
    hits: Vec<Placed>,
}

impl Parser for Fast {
    fn start(&mut self, _: usize) {}

    fn parse(&mut self, task: &Task<'_>, out: &mut Sequences) {
        task.kernel.run_knowing(
            #[inline(always)]
            |kernel| match task.section.len() {
                ..MIN_LEN_FOR_LANES => self.run::<1>(kernel, task, out),
                _ => self.run::<LANES>(kernel, task, out),
            },
        );
    }
}

impl Fast {
    #[inline(always)]
    fn run<const N: usize>(&mut self, kernel: Kernel, task: &Task<'_>, out: &mut Sequences) {
        let (window, start) = (task.window(), task.section.start);
        let lane_len = (window.len() - start) / N;
        let hits_per_lane = lane_len / MIN_LEN + 2;
        let room = self.hits.len().max(N * hits_per_lane);
        self.hits.resize(room, Placed::default());
        self.tables.clear();
        self.tables.resize(N, [0; _]);
        let tables: &mut [Table; N] = self.tables.first_chunk_mut().expect("just resized");

        let last = window.len().saturating_sub(COMPARED);
        let mut lanes: [Lane; N] = std::array::from_fn(|index| Lane {
            at: (start + index * lane_len).max(1),
            end: (start + (index + 1) * lane_len).min(last),
            next_hit: index * hits_per_lane,
        });
        for (lane, table) in lanes.iter().zip(&mut *tables) {
            for at in (lane.at.saturating_sub(MAX_OFFSET)..lane.at.min(last)).step_by(HISTORY_STEP)
            {
                table[slot(window, at)] = at as u16;
            }
        }
        search(kernel, window, &mut lanes, tables, &mut self.hits);
        // One lane has reached its end. The others finish one by one.
        for (lane, table) in lanes.iter_mut().zip(tables) {
            let (lane, table) = (std::array::from_mut(lane), std::array::from_mut(table));
            search(kernel, window, lane, table, &mut self.hits);
        }

        let mut anchor = start;
        for (index, lane) in lanes.iter().enumerate() {
            for &hit in &self.hits[index * hits_per_lane..lane.next_hit] {
                // The last match of a lane may reach into the next lane.
                let hit = match hit.end().checked_sub(anchor) {
                    _ if hit.at as usize >= anchor => hit,
                    Some(len @ MIN_LEN..) => Placed::new(anchor, len, hit.found.offset as usize),
                    _ => continue,
                };
                anchor = out.push_extended(window, anchor, hit);
            }
        }
        out.finish(&window[anchor..]);
    }
}

/// Advances all `lanes` until one of them reaches its end, and records their matches in `hits`.
#[inline(always)]
fn search<const N: usize>(
    kernel: Kernel,
    window: &[u8],
    lanes: &mut [Lane; N],
    tables: &mut [Table; N],
    hits: &mut [Placed],
) {
    let compared = |at: usize| bytes_at(window, at).expect("a lane ends early enough");
    while lanes.iter().all(|lane| lane.at < lane.end) {
        let mut offsets = [0; N];
        for index in 0..N {
            let (at, table) = (lanes[index].at, &mut tables[index]);
            let bytes: &[u8; COMPARED] = compared(at);
            let earlier = std::mem::replace(&mut table[slot(bytes, 0)], at as u16);
            for ahead in 1..INSERTED {
                table[slot(bytes, ahead)] = (at + ahead) as u16;
            }
            offsets[index] = usize::from(((at - 1) as u16).wrapping_sub(earlier)) + 1;
        }
        for index in 0..N {
            let (lane, offset) = (&mut lanes[index], offsets[index]);
            let (at, earlier) = (lane.at, lane.at - offset);
            let mut len = kernel.common_start_of_arrays(compared(at), compared(earlier));
            if len == COMPARED {
                let up_to_lane_end = &window[..lane.end + COMPARED];
                len += match_len(kernel, up_to_lane_end, earlier + len, at + len);
            }
            // The hit is always written. If it is too short, the next step overwrites it.
            hits[lane.next_hit] = Placed::new(at, len, offset);
            lane.next_hit += usize::from(len >= MIN_LEN);
            let step = MIN_STEP + usize::from(window[at] % 2);
            lane.at += select_unpredictable(len >= MIN_LEN, len, step);
        }
    }
}

#[inline(always)]
fn slot(bytes: &[u8], at: usize) -> usize {
    (hash(u64_at(bytes, at), MIN_LEN as u32) >> (u64::BITS - TABLE_BITS)) as usize
}
