//! Replaces the values of a column by indices into a sorted list of its distinct values.
//!
//! That suits categories, and numbers that were converted from another unit. Because the list is
//! sorted, the indices of a smooth column have small differences.

use crate::platform::bytes::mix;

/// A hash of `bits` bits. Floats may differ only in their high half, so that is folded in first.
#[inline(always)]
pub(super) fn hash(value: i64, bits: u32) -> usize {
    (mix((value ^ value >> 32) as u64) >> (u64::BITS - bits)) as usize
}

/// The distinct values of a column. Each has an *id*, which is its position in the order of first
/// occurrence, and an *index*, which is its position in ascending order.
#[derive(Default)]
pub(super) struct Dictionary {
    /// A hash table with linear probing. A slot holds an id plus 1, or 0 if it is empty.
    slots: Vec<u16>,
    /// Each value with its id.
    entries: Vec<(i64, u16)>,
    /// The id for each row.
    pub(super) ids: Vec<u16>,
}

impl Dictionary {
    /// Collects the distinct values. Returns `None` if there are more than `limit`.
    pub(super) fn collect(&mut self, values: &[i64], limit: usize) -> Option<()> {
        /// Values that collide this often end the search, so that its time stays linear.
        const MAX_PROBES: usize = 32;
        let limit = limit.min(values.len() / 2);
        let bits = (4 * limit + 2).ilog2();
        self.slots.clear();
        self.slots.resize((1 << bits) + MAX_PROBES, 0);
        self.entries.clear();
        self.ids.resize(values.len(), 0);
        for (&value, id) in values.iter().zip(&mut self.ids) {
            let slot = self.slots[hash(value, bits)..][..MAX_PROBES]
                .iter_mut()
                .find(|slot| **slot == 0 || self.entries[usize::from(**slot - 1)].0 == value)?;
            if *slot == 0 {
                if self.entries.len() == limit {
                    return None;
                }
                self.entries.push((value, self.entries.len() as u16));
                *slot = self.entries.len() as u16;
            }
            *id = *slot - 1;
        }
        // The hash table is no longer needed, so it becomes the map from ids to indices.
        self.entries.sort_unstable();
        for (&(_, id), index) in self.entries.iter().zip(0..) {
            self.slots[usize::from(id)] = index;
        }
        Some(())
    }

    pub(super) fn index(&self, id: u16) -> i64 {
        self.slots[usize::from(id)].into()
    }

    /// The distinct values, in ascending order.
    pub(super) fn values(&self) -> impl Iterator<Item = i64> {
        self.entries.iter().map(|&(value, _)| value)
    }
}
