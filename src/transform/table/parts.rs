//! Cuts a section into parts.
//!
//! Many files hold one array after another, with headers between them. The search goes through the
//! section in windows, and samples each. A part continues for as long as the samples resemble its
//! earlier ones. Then a new layout is sought, and bisection finds the row at which it starts.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::fit::Costs;
use super::layout::{COLUMN_BITS, Fits, Layout};
use super::period::MAX_STRIDE;
use super::sample::{SAMPLE_LEN, Sample};
use crate::format::table::Field;
use crate::level::Search;
use crate::platform::cpu::Kernel;

const MIN_WINDOW_LEN: usize = 1 << 10;

/// Each new layout takes time, so the search gives up if the parts so far miss the goal. Later parts
/// may be cheaper, though. So until it has sought this many layouts, the search gives up only if
/// the parts so far also take more than [`MIN_HOPELESS_BITS`] per byte.
const PATIENT_SEARCHES: usize = 8;
const MIN_HOPELESS_BITS: f32 = 3.5;

/// If a part has fewer rows, neighbouring bytes that look random become one column. They then share
/// one code table.
const MIN_ROWS_FOR_OWN_CODE: usize = 8 << 10;

/// The most rows that one step of the bisection reads.
const PROBE_ROWS: usize = 16;

/// A run of whole rows.
pub(super) struct Part {
    pub(super) place: Range<usize>,
    pub(super) stride: usize,
    /// The place of its columns in [`Parts::columns`].
    columns: Range<usize>,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Bytes { width: usize },
    Numbers(Field),
}

impl Kind {
    pub(super) fn width(self) -> usize {
        match self {
            Self::Bytes { width } | Self::Numbers(Field { width, .. }) => width,
        }
    }
}

/// The parts of one section, and working memory for the search. Bytes may lie between the parts.
#[derive(Default)]
pub(crate) struct Parts {
    /// A *cut* is one way to cut the whole section. Each is a range of `parts`.
    cuts: ArrayVec<Range<usize>, 2>,
    parts: Vec<Part>,
    columns: Vec<Kind>,
    current: Layout,
    next: Layout,
    fits: Vec<Fits>,
}

impl Parts {
    /// The cuts that the search has found. If there are two, the second has shorter parts.
    pub(super) fn cuts(&self) -> impl Iterator<Item = &[Part]> {
        self.cuts.iter().map(|cut| &self.parts[cut.clone()])
    }

    pub(super) fn columns(&self, part: &Part) -> &[Kind] {
        &self.columns[part.columns.clone()]
    }

    /// Finds the parts of `section`, whose records seem to have `stride` bytes. Returns the
    /// estimated size in bits per byte, or `None` if it will clearly exceed `goal`.
    pub(crate) fn search(
        &mut self,
        kernel: Kernel,
        section: &[u8],
        stride: usize,
        goal: f32,
        search: Search,
    ) -> Option<f32> {
        self.cuts.clear();
        self.parts.clear();
        self.columns.clear();
        let window_len = window_len(section.len(), stride);
        let bits = self.scan(kernel, section, stride, window_len, goal);
        // If the parts are arrays of only a few windows, shorter arrays have probably been missed.
        let short = self
            .parts
            .iter()
            .filter(|part| part.place.len() < 4 * window_len);
        let is_crowded = short.count() >= 3 && self.parts.iter().all(|part| part.stride <= 8);
        if search != Search::Quick && is_crowded && window_len > MIN_WINDOW_LEN {
            return self
                .scan(kernel, section, stride.min(8), MIN_WINDOW_LEN, goal)
                .or(bits);
        }
        bits
    }

    /// Goes through the section in windows of `window_len`. If the estimate meets `goal`, adds the
    /// cut and returns the estimate.
    fn scan(
        &mut self,
        kernel: Kernel,
        section: &[u8],
        stride: usize,
        window_len: usize,
        goal: f32,
    ) -> Option<f32> {
        let (first_part, first_column) = (self.parts.len(), self.columns.len());
        let len = section.len();
        let count = (len / window_len).max(1);
        let window = |index: usize| len * index / count..len * (index + 1) / count;
        let middle = |index: usize| len * (2 * index + 1) / (2 * count);
        let search = |layout: &mut Layout, index: usize, fits: &mut _| {
            layout.search(kernel, section, window(index), stride, fits)
        };
        let continues =
            |layout: &mut Layout, index: usize| layout.absorb(kernel, section, window(index));

        // The first window may hold a header, so the second one is the better guide.
        search(&mut self.current, 1.min(count - 1), &mut self.fits);
        let (mut start, mut index, mut searches) = (0, 1, 0);
        let mut sum = self.current.bits_per_byte();
        while index < count {
            // A window that differs may hold the ends of two parts. So a new part starts only if the
            // next window differs too, and gets its layout from that one.
            let after = (index + 1).min(count - 1);
            if !continues(&mut self.current, index) && !continues(&mut self.current, after) {
                searches += 1;
                let limit = match searches {
                    1 => f32::INFINITY,
                    2..=PATIENT_SEARCHES => goal.max(MIN_HOPELESS_BITS),
                    _ => goal,
                };
                if sum > limit * index as f32 {
                    return None;
                }
                search(&mut self.next, after, &mut self.fits);
                let last = if after == index { len } else { middle(after) };
                let end = self.boundary(section, middle(index - 1).max(start)..last);
                self.close(start..end);
                std::mem::swap(&mut self.current, &mut self.next);
                sum += self.current.bits_per_byte() * (after - index) as f32;
                (start, index) = (end, after);
            }
            sum += self.current.bits_per_byte();
            index += 1;
        }
        self.close(start..len);
        let bits = sum / count as f32
            + COLUMN_BITS * (self.columns.len() - first_column) as f32 / len as f32;
        (bits < goal).then(|| {
            self.cuts.push(first_part..self.parts.len());
            bits
        })
    }

    /// The position in `range` at which the rows of the current layout give way to the next.
    fn boundary(&self, section: &[u8], mut range: Range<usize>) -> usize {
        let stride = self.current.stride.max(self.next.stride);
        while range.len() > stride {
            let middle = range.start + range.len() / 2;
            let rows = (range.len() / stride / 4).clamp(1, PROBE_ROWS);
            let probe = middle - rows / 2 * stride..middle + rows.div_ceil(2) * stride;
            if self.current.surprise(section, &probe) <= self.next.surprise(section, &probe) {
                range.start = middle;
            } else {
                range.end = middle;
            }
        }
        self.current.next_row(range.start + 1).min(section.len())
    }

    /// Adds the whole rows of the current layout that lie in `range` as a part.
    fn close(&mut self, range: Range<usize>) {
        let (stride, start) = (self.current.stride, self.current.next_row(range.start));
        let rows = range.end.saturating_sub(start) / stride;
        if stride == 1 || rows < SAMPLE_LEN / 4 {
            return;
        }
        let first = self.columns.len();
        for fit in &self.current.columns {
            match (fit.is_noise(), self.columns[first..].last_mut()) {
                (true, Some(Kind::Bytes { width })) if rows < MIN_ROWS_FOR_OWN_CODE => *width += 1,
                (true, _) => self.columns.push(Kind::Bytes { width: 1 }),
                (false, _) => self.columns.push(Kind::Numbers(fit.field)),
            }
        }
        self.parts.push(Part {
            place: start..start + rows * stride,
            stride,
            columns: first..self.columns.len(),
        });
    }
}

impl Layout {
    /// Whether the rows in `window` resemble the earlier ones. If so, their costs are added to the
    /// moving average in each column's fit.
    fn absorb(&mut self, kernel: Kernel, section: &[u8], window: Range<usize>) -> bool {
        /// The distance in bits at which one column counts as changed.
        const MAX_DISTANCE: f32 = 3.0;
        const WEIGHT: f32 = 0.25;
        // Wide values can cost as much as narrow ones when they are read as narrow ones. So the costs
        // alone would not show that an array of wider values has begun.
        if self.stride < 8
            && self.bits_per_byte() > 2.0
            && has_wider_values(&section[window.clone()], self.stride)
        {
            return false;
        }
        let mut news = ArrayVec::<Costs, MAX_STRIDE>::new();
        let mut changed = 0;
        for (fit, at) in self.placed(window.start) {
            let sample = Sample::of_rows(fit.field, &section[at..window.end], self.stride);
            let new = sample.costs(kernel, fit);
            news.push(new);
            // A column that wanders is coded by differences, so its level does not matter.
            let level = |costs: Costs| costs.level.min(costs.step + 2.0);
            let step_change = (new.step - fit.costs.step).abs();
            let level_change = (level(new) - level(fit.costs)).abs();
            let mut distance =
                step_change.max(level_change) + (new.variety - fit.costs.variety).abs();
            // The next array may have similar values with fewer digits.
            if self.columns.len() == 1 && new.variety > 3.0 {
                distance += 1.5 * (new.step - sample.best_fit(kernel).costs.step).max(0.0);
            }
            if distance > MAX_DISTANCE {
                changed += fit.field.width;
            }
        }
        if 2 * changed > self.stride {
            return false;
        }
        for (fit, new) in self.columns.iter_mut().zip(&news) {
            let old = &mut fit.costs;
            old.level += (new.level - old.level) * WEIGHT;
            old.step += (new.step - old.step) * WEIGHT;
            old.least += (new.least - old.least) * WEIGHT;
            old.variety += (new.variety - old.variety) * WEIGHT;
        }
        true
    }

    /// How much the rows that start in `probe` differ from the usual costs, in bits per byte.
    fn surprise(&self, section: &[u8], probe: &Range<usize>) -> f32 {
        let room = section.len().saturating_sub(self.next_row(probe.start));
        let rows = (probe.len().min(room) / self.stride).min(PROBE_ROWS);
        let mut bits = 0.0;
        for (fit, at) in self.placed(probe.start).take_while(|_| rows > 0) {
            let (values, corrections) =
                (&mut [0; PROBE_ROWS][..rows], &mut [0; PROBE_ROWS][..rows]);
            fit.field.gather(&section[at..], self.stride, values);
            fit.scale.apply(fit.field, values, corrections);
            let Costs { level, step, .. } = fit.measure(values, corrections, rows);
            let share_of_steps = (rows - 1) as f32 / rows as f32;
            bits +=
                (level - fit.costs.level).abs() + (step - fit.costs.step).abs() * share_of_steps;
        }
        bits / self.stride as f32
    }
}

/// Whether the bytes in the middle of `window` repeat at a distance of 8 much more often than at
/// the next multiple of `width`.
fn has_wider_values(window: &[u8], width: usize) -> bool {
    const COMPARED: usize = 256;
    let bytes = &window[(window.len() - COMPARED) / 2..];
    let equal = |distance: usize| {
        let pairs = bytes[..COMPARED].iter().zip(&bytes[distance..]);
        pairs.map(|(a, b)| u16::from(a == b)).sum::<u16>()
    };
    equal(8) > equal(8 + width) + COMPARED as u16 / 8
}

/// Short windows find short arrays. Records get longer ones, because each column is sampled.
fn window_len(section_len: usize, stride: usize) -> usize {
    let for_arrays = (section_len / 64).max(MIN_WINDOW_LEN);
    let for_records = (512 * stride).min(section_len / 8).max(SAMPLE_LEN * stride);
    match stride {
        ..=8 => for_arrays,
        _ => for_arrays.max(for_records),
    }
}
