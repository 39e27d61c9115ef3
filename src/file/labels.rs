//! Chooses the labels by which the chunks of a linked member (`--rsyncable`) refer to each other.
//!
//! Labels must differ within a member, or a missing or moved chunk could go unnoticed among equal
//! chunks. They must also survive an edit elsewhere in the input, so they cannot be serial numbers.
//! A label is therefore the CRC of the chunk's content, unless that CRC has occurred before.

use std::collections::BTreeMap;

use crate::platform::bytes::mix;

/// Keys share this many counters, which bounds the memory. Keys that share a counter still get
/// different labels, but an edit to one chunk may then change the label of the other.
const COUNTERS: u32 = 1 << 16;

#[derive(Default)]
pub(super) struct Labels {
    counts: BTreeMap<u32, u32>,
    /// The CRC and the label of the previous chunk.
    previous: Option<(u32, u32)>,
}

impl Labels {
    /// The label of the next chunk, whose content has this `crc`.
    pub(super) fn next(&mut self, crc: u32) -> u32 {
        // If all equal chunks were numbered together, an edit to one run of zeros in a disk image
        // would change the labels in every later run. So they are numbered in two narrower ways.
        let label = match (self.previous, self.count(crc)) {
            // A run of equal chunks counts upwards. Hashing the previous label instead would end in
            // a cycle.
            (Some((before, label)), _) if before == crc => label.wrapping_add(1),
            // Any other repeat is numbered among the repeats that follow the same content.
            (Some((before, _)), 1..) => {
                let pair = combine(before, crc);
                combine(pair, self.count(pair))
            }
            _ => crc,
        };
        self.previous = Some((crc, label));
        label
    }

    /// Counts `key`, and returns how often it was counted before.
    fn count(&mut self, key: u32) -> u32 {
        let count = self.counts.entry(key % COUNTERS).or_default();
        std::mem::replace(count, count.wrapping_add(1))
    }
}

fn combine(a: u32, b: u32) -> u32 {
    (mix(mix(u64::from(a) << 32 | u64::from(b)).rotate_left(29)) >> 32) as u32
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    /// The run stands for 150 GB of equal chunks at level 1, as in an empty disk image.
    #[test]
    fn a_run_of_equal_chunks_never_repeats_a_label() {
        const CHUNKS: usize = 300_000;
        for crc in [0, 1, crc32fast::hash(&vec![0; 512 << 10]), u32::MAX] {
            let mut labels = Labels::default();
            let distinct: BTreeSet<_> = (0..CHUNKS).map(|_| labels.next(crc)).collect();
            assert_eq!(distinct.len(), CHUNKS, "{crc:08x}");
        }
    }
}
