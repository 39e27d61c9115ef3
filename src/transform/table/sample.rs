//! A small sample of one column. Every choice about a column starts from one.

use super::dictionary::hash;
use crate::format::table::Field;

/// A sample has this many strips, and a strip has this many consecutive values.
pub(super) const SIDE: usize = 8;
pub(super) const SAMPLE_LEN: usize = SIDE * SIDE;

#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub(super) field: Field,
    pub(super) values: [i64; SAMPLE_LEN],
}

impl Field {
    /// The lowest integer. As a float, it is negative zero.
    fn lowest(self) -> i64 {
        i64::MIN >> self.spare_bits()
    }

    /// Whether `value` is a usual mark for a missing value: a quiet NaN or the lowest integer.
    fn is_missing(self, value: i64) -> bool {
        let nan = match self.width {
            8 => 0x7FF8 << 48,
            4 => 0x7FC0 << 16,
            _ => return false,
        };
        (value & !self.lowest() == nan) | (value == self.lowest())
    }
}

impl Sample {
    /// Samples the column that starts at `rows[0]`. There must be at least [`SIDE`] rows.
    pub(super) fn of_rows(field: Field, rows: &[u8], stride: usize) -> Self {
        let (count, mut values) = ((rows.len() - field.width) / stride + 1, [0; SAMPLE_LEN]);
        for (index, strip) in values.as_chunks_mut::<SIDE>().0.iter_mut().enumerate() {
            let row = (count - SIDE) * (2 * index + 1) / (2 * SIDE);
            field.gather(&rows[row * stride..], stride, strip);
        }
        // Missing values will become blanks, so the previous value stands in for them.
        let is_missing = |value: &i64| field.is_missing(*value);
        if values
            .iter()
            .fold(false, |any, value| any | is_missing(value))
        {
            let mut previous = *values.iter().find(|value| !is_missing(value)).unwrap_or(&0);
            for value in &mut values {
                previous = if is_missing(value) { previous } else { *value };
                *value = previous;
            }
        }
        Self { field, values }
    }

    /// Samples `all`, which must not be empty. A value is skipped if it is the `fill` or equals the
    /// previous one, because a column of mostly zeros shows its scale only in the other values.
    pub(super) fn of_changes(field: Field, all: &[i64], fill: Option<i64>) -> Self {
        let mut values = [0; SAMPLE_LEN];
        let (mut previous, mut len) = (None, 0);
        for stretch in all.chunks(all.len().div_ceil(SIDE)) {
            // A part may begin with the end of a header. Starting in the middle leaves that out.
            let (before, after) = stretch.split_at(stretch.len() / 2);
            let changes = (after.iter().chain(before))
                .filter(|&&value| previous.replace(value) != Some(value) && Some(value) != fill);
            for &value in changes.take(SIDE) {
                (values[len], len) = (value, len + 1);
            }
        }
        (len..SAMPLE_LEN).for_each(|at| values[at] = values[at % len.max(1)]);
        Self { field, values }
    }

    /// For each half of the sample, the number of its values that have not occurred earlier in the
    /// sample. Values with the same hash count as equal.
    pub(super) fn new_values(&self) -> [u8; 2] {
        let (mut seen, mut new) = ([0_u64; 16], [0_u8; 2]);
        for (index, &value) in self.values.iter().enumerate() {
            let hash = hash(value, 10);
            let (word, bit) = (&mut seen[hash / 64], 1 << (hash % 64));
            new[2 * index / SAMPLE_LEN] += u8::from(*word & bit == 0);
            *word |= bit;
        }
        new
    }

    /// The value that the column of `all` values should store as blanks, if any.
    pub(super) fn fill_value(&self, all: &[i64]) -> Option<i64> {
        // If both occur, NaN is chosen over negative zero, because that needs only a small correction.
        let missing = all
            .iter()
            .step_by(7)
            .filter(|&&value| self.field.is_missing(value));
        let missing = missing
            .take(SAMPLE_LEN)
            .min_by_key(|&&value| value == self.field.lowest());
        missing.copied().or_else(|| self.frequent_outlier())
    }

    /// The most frequent value, if it lies far from the others, as -9999 for "missing" does.
    fn frequent_outlier(&self) -> Option<i64> {
        let mut sorted = self.values;
        sorted.sort_unstable();
        let run = sorted.chunk_by(|a, b| a == b).max_by_key(|run| run.len())?;
        let (value, count) = (run[0], run.len());
        if !(2..=SAMPLE_LEN - 4).contains(&count) {
            return None;
        }
        let start = sorted.partition_point(|&other| other < value);
        sorted.copy_within(start + count.., start);
        let [low, middle, high] =
            [1, 2, 3].map(|quarter| sorted[(SAMPLE_LEN - count) * quarter / 4]);
        (value.abs_diff(middle) / 4 > high.abs_diff(low).max(4)).then_some(value)
    }
}
