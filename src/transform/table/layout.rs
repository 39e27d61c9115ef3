//! Finds the columns of the rows in a window of the section.

use std::ops::Range;

use super::fit::Fit;
use super::period::MAX_STRIDE;
use super::sample::{SAMPLE_LEN, SIDE, Sample};
use crate::format::table::{Field, Scale};
use crate::platform::cpu::Kernel;

const WIDTHS: [usize; 4] = [8, 4, 2, 1];

/// The bits that a column's header and code table take.
pub(super) const COLUMN_BITS: f32 = 300.0;

/// The best fits for the column at one offset in a row, from the narrowest to the widest.
pub(super) type Fits = [Option<Fit>; WIDTHS.len()];

/// The columns of a row.
#[derive(Default)]
pub(super) struct Layout {
    /// The bytes in a row.
    pub(super) stride: usize,
    /// The position of some row in the section.
    origin: usize,
    pub(super) columns: Vec<Fit>,
}

impl Layout {
    /// The position of the first row that starts at or after `position`.
    pub(super) fn next_row(&self, position: usize) -> usize {
        position + (self.origin % self.stride + self.stride - position % self.stride) % self.stride
    }

    /// Each column, with the position of its value in the first row at or after `start`.
    pub(super) fn placed(&self, start: usize) -> impl Iterator<Item = (&Fit, usize)> {
        self.columns.iter().scan(self.next_row(start), |at, fit| {
            *at += fit.field.width;
            Some((fit, *at - fit.field.width))
        })
    }

    pub(super) fn bits_per_byte(&self) -> f32 {
        let bits = (self.columns.iter()).map(|fit| fit.costs.least.min(fit.field.bits()));
        bits.sum::<f32>() / self.stride as f32
    }

    /// Sets `self` to the cheapest layout for `section[window]`: either an array of numbers, or
    /// records of `stride` bytes. `fits` is working memory.
    pub(super) fn search(
        &mut self,
        kernel: Kernel,
        section: &[u8],
        window: Range<usize>,
        stride: usize,
        fits: &mut Vec<Fits>,
    ) {
        let bytes = &section[window.clone()];
        let array_price = self.search_arrays(kernel, bytes, window.start);
        if stride < 3 || bytes.len() < stride * SAMPLE_LEN / 2 {
            return;
        }
        fit_every_offset(kernel, bytes, stride, fits);

        // There are many ways to cut a row, and one of them looks cheap by chance. So records must
        // beat the array by a margin, which is larger if a row could be a single number. They need
        // no margin if the array looks like noise.
        let mut least = match array_price {
            7.0.. => f32::INFINITY,
            _ if stride <= 8 => 0.75 * array_price,
            _ => array_price - 0.12 * array_price.min(8.0 - array_price),
        } * stride as f32;
        // No column is wider than 8 bytes, so one starts at one of the first 8 offsets. For each of
        // those starts, dynamic programming finds the cheapest way to cut a row. `paths[n]` has the
        // lowest price for the bytes from `n` on, and the first of their columns.
        let overhead = COLUMN_BITS * stride as f32 / section.len() as f32;
        let mut paths = [(0.0, None); MAX_STRIDE + 1];
        for start in 0..stride.min(8) {
            for at in (0..stride).rev() {
                paths[at] = (f32::INFINITY, None);
                for fit in fits[(start + at) % stride].iter().flatten() {
                    if let Some((rest, _)) = paths[..=stride].get(at + fit.field.width) {
                        let price =
                            rest + fit.price() + if fit.is_noise() { 0.0 } else { overhead };
                        if price < paths[at].0 {
                            paths[at] = (price, Some(fit));
                        }
                    }
                }
            }
            if paths[0].0 < least {
                (least, self.stride, self.origin) = (paths[0].0, stride, window.start + start);
                self.columns.clear();
                let mut at = 0;
                while let (_, Some(fit)) = paths[at] {
                    self.columns.push(*fit);
                    at += fit.field.width;
                }
            }
        }
    }

    /// Sets `self` to the cheapest array for `bytes`, which lie at `position` in the section. Returns
    /// its price for each byte.
    fn search_arrays(&mut self, kernel: Kernel, bytes: &[u8], position: usize) -> f32 {
        /// Most files align their numbers, so an array that is not aligned costs a bit more.
        const MISALIGNED_BITS: f32 = 1.0;
        let (mut least, mut price) = (f32::INFINITY, f32::INFINITY);
        for width in WIDTHS {
            for misalignment in 0..width {
                let origin = position.next_multiple_of(width) + misalignment;
                let fit = best_fit(kernel, &bytes[origin - position..], width, width);
                let bits = fit.price() + MISALIGNED_BITS * misalignment.min(1) as f32;
                // Values that rarely change seem cheap at any width. At the true width they are also
                // near their center, so the cost `level` breaks the tie.
                let rank = (bits + fit.costs.level / 32.0) / width as f32;
                if rank < least {
                    (least, price) = (rank, bits / width as f32);
                    (self.stride, self.origin) = (width, origin);
                    self.columns.clear();
                    self.columns.push(fit);
                }
                if fit.is_unmistakable() {
                    return price;
                }
            }
        }
        price
    }
}

/// Finds the best fit of each width at each offset in the rows of `bytes`.
fn fit_every_offset(kernel: Kernel, bytes: &[u8], stride: usize, fits: &mut Vec<Fits>) {
    fits.clear();
    fits.resize(stride, [None; WIDTHS.len()]);
    // A column that would overlap an unmistakable one is not tried, which saves most of the time.
    let mut is_taken = [false; MAX_STRIDE];
    for width in WIDTHS.into_iter().filter(|&width| width <= stride) {
        for offset in 0..stride {
            let covered = (offset..offset + width).map(|at| at % stride);
            if covered.clone().any(|at| is_taken[at]) {
                continue;
            }
            let fit = best_fit(kernel, &bytes[offset..], width, stride);
            fits[offset][width.ilog2() as usize] = Some(fit);
            if fit.is_unmistakable() {
                covered.for_each(|at| is_taken[at] = true);
            }
        }
    }
    // In rows that are nearly all noise, a wide integer only seems cheap by chance.
    let noise = fits
        .iter()
        .filter(|fits| fits[0].is_some_and(|byte| byte.is_noise()));
    if 4 * noise.count() > 3 * stride {
        for wide in fits.iter_mut().flat_map(|fits| &mut fits[1..]) {
            *wide = wide.filter(|fit| matches!(fit.scale, Scale::Decimal(_)));
        }
    }
}

/// The field of `width` bytes in each byte order.
pub(super) fn fields(width: usize) -> impl Iterator<Item = Field> {
    let orders = [false, true].into_iter().take(width);
    orders.map(move |big_endian| Field { width, big_endian })
}

/// The best fit in either byte order for the column that starts at `rows[0]`.
fn best_fit(kernel: Kernel, rows: &[u8], width: usize, stride: usize) -> Fit {
    let big_endian = false;
    let sample = Sample::of_rows(Field { width, big_endian }, rows, stride);
    let little = sample.best_fit(kernel);
    if width == 1 || little.is_unmistakable() || little.costs.variety == 0.0 {
        return little;
    }
    // The high byte of a number changes less often than its low byte, unless the low byte is nearly
    // constant. That usually rules out the other order, and saves its time.
    let [first, last] = [0, width - 1].map(|byte| {
        let pairs = sample.values.iter().zip(&sample.values[1..]);
        pairs
            .filter(|&(a, b)| (a ^ b) >> (8 * byte) & 0xFF != 0)
            .count()
    });
    if first >= last && last > SIDE {
        return little;
    }
    let big_endian = true;
    let big = Sample::of_rows(Field { width, big_endian }, rows, stride).best_fit(kernel);
    match big.is_unmistakable() || big.price() < little.price() {
        true => big,
        false => little,
    }
}
