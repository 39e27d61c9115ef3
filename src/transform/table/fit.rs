//! Chooses the scale of a column from a sample, and estimates the column's size.

use super::sample::{SAMPLE_LEN, SIDE, Sample};
use super::series::median;
use crate::format::table::{Field, Scale};
use crate::huffman::estimate::log2;
use crate::platform::cpu::Kernel;

const PLAIN: Scale = Scale::Integer { factor: 1 };

/// The bits that a factor, a rotation or the big-endian order must save for each value. Without a
/// penalty, small integers could as well be read as multiples of 256 that start one byte earlier.
const PENALTY: f32 = 0.4;

/// Estimated bits for each value, in each way to code a column.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Costs {
    /// As distances from the center.
    pub(super) level: f32,
    /// As differences.
    pub(super) step: f32,
    /// The lower of these two, or less if a dictionary would help.
    pub(super) least: f32,
    /// As an index into the sample's distinct values. It is at most 6.
    pub(super) variety: f32,
}

impl Costs {
    /// The lowest cost without a dictionary.
    pub(super) fn plain(self) -> f32 {
        self.level.min(self.step)
    }

    /// Sets `least` and `variety` from the sample's [`new_values`](Sample::new_values).
    fn with_repeats(mut self, [first, second]: [u8; 2]) -> Self {
        // The second half of the sample shows how often a value would be new to a dictionary. Up to
        // 5 values seem to repeat only because their hashes collide.
        let novelty = (f32::from(second) / (SAMPLE_LEN / 2 - 5) as f32).min(1.0);
        self.variety = log2((first + second).into());
        let listed = (self.variety + 0.5) * (1.0 - novelty) + self.plain() * novelty;
        self.least = self
            .plain()
            .min(if self.variety > 0.0 { listed } else { 0.0 });
        self
    }
}

/// A way to read a column, and its costs.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fit {
    pub(super) field: Field,
    pub(super) scale: Scale,
    /// A typical integer.
    center: i64,
    /// A typical difference if the integers only rise, as times do, and otherwise 0.
    drift: i64,
    /// Whether most values need no correction.
    is_exact: bool,
    pub(super) costs: Costs,
}

impl Fit {
    /// The bits for each value, including penalties. Fits are compared by their price.
    pub(super) fn price(&self) -> f32 {
        if self.is_noise() {
            return self.field.bits();
        }
        // Bytes that are nearly random gain more from a Huffman code than from raw bits.
        if self.field.width > 1 && self.costs.least > 0.925 * self.field.bits() {
            return f32::INFINITY;
        }
        let penalties = match self.scale {
            PLAIN | Scale::Decimal(_) => 0,
            Scale::Integer { factor } => 1 + factor.trailing_zeros() as u8 / 8,
            Scale::Rotated => 1,
        } + u8::from(self.field.big_endian);
        // The minimum makes one wide constant cheaper than several narrow ones.
        self.costs.least.max(0.5) + PENALTY * f32::from(penalties)
    }

    /// Whether the column is a byte that looks random.
    pub(super) fn is_noise(&self) -> bool {
        self.field.width == 1 && self.costs.variety > 5.0 && self.costs.plain() > 6.5
    }

    /// Whether the column holds varied decimals of few digits, which chance does not produce.
    pub(super) fn is_unmistakable(&self) -> bool {
        let Scale::Decimal(decimal) = self.scale else {
            return false;
        };
        let is_round =
            self.is_exact && decimal.factor <= 25 && decimal.power > 0 && !decimal.is_hex;
        is_round && self.costs.variety > 2.0 && self.costs.level < self.field.bits() / 2.0
    }

    /// The `level` and `step` of `integers`, which come in strips of `strip_len`. The step is 0 if
    /// a strip has only one integer.
    #[inline(always)]
    pub(super) fn measure(&self, integers: &[i64], corrections: &[i64], strip_len: usize) -> Costs {
        let (mut level, mut step, mut corrected) = (0, 0, 0);
        for strip in integers.chunks_exact(strip_len) {
            for integer in strip {
                level += half_bits(integer.wrapping_sub(self.center));
            }
            for (earlier, later) in strip.iter().zip(&strip[1..]) {
                step += half_bits(later.wrapping_sub(*earlier).wrapping_sub(self.drift));
            }
        }
        let changed_bits =
            (corrections.iter()).fold(0, |bits, other| bits | other ^ corrections[0]);
        if changed_bits != 0 {
            corrected = corrections.iter().copied().map(half_bits).sum();
        }
        let (count, steps) = (integers.len(), integers.len() - integers.len() / strip_len);
        let average = |half_bits: u32, count: usize| half_bits as f32 / (2 * count.max(1)) as f32;
        Costs {
            level: average(level, count) + average(corrected, count),
            step: average(step, steps) + average(corrected, count),
            ..Costs::default()
        }
    }
}

impl Sample {
    /// The fit with the cheapest scale.
    pub(super) fn best_fit(&self, kernel: Kernel) -> Fit {
        let (mut best, new_values) = (self.fit(kernel, PLAIN, None), self.new_values());
        if self.field.width > 1 && new_values != [1, 0] {
            // Rotation helps only floats of both signs, and those are far apart as plain integers.
            let rotated = (best.costs.step > 0.75 * self.field.bits()).then_some(Scale::Rotated);
            let decimal = self.decimal_scale().or_else(|| self.multiples_scale());
            // Decimals win a near tie, because they stay evenly spaced when their exponent changes.
            for (scale, penalty) in [
                (self.integer_scale(), PENALTY),
                (rotated, PENALTY),
                (decimal, -PENALTY),
            ] {
                let fit = scale.map(|scale| self.fit(kernel, scale, None));
                best = (fit.filter(|fit| fit.costs.plain() + penalty < best.costs.plain()))
                    .unwrap_or(best);
            }
        }
        best.costs = best.costs.with_repeats(new_values);
        best
    }

    /// The costs with the scale and the center of an `earlier` fit.
    pub(super) fn costs(&self, kernel: Kernel, earlier: &Fit) -> Costs {
        let fit = self.fit(kernel, earlier.scale, Some(earlier.center));
        fit.costs.with_repeats(self.new_values())
    }

    fn fit(&self, kernel: Kernel, scale: Scale, center: Option<i64>) -> Fit {
        let (mut integers, mut corrections) = (self.values, [0; SAMPLE_LEN]);
        kernel.run(
            #[inline(always)]
            || {
                scale.apply(self.field, &mut integers, &mut corrections);
                let middles: [_; SIDE - 1] = std::array::from_fn(|strip| SIDE * strip + SIDE / 2);
                let rises = middles.map(|at| integers[at].wrapping_sub(integers[at - 1]));
                let is_rising = rises.iter().all(|&rise| rise > 0);
                let mut fit = Fit {
                    field: self.field,
                    scale,
                    center: center.unwrap_or(median(&middles.map(|at| integers[at]))),
                    drift: if is_rising { median(&rises) } else { 0 },
                    is_exact: corrections.iter().filter(|&&other| other != 0).count()
                        < SAMPLE_LEN / 2,
                    costs: Costs::default(),
                };
                fit.costs = fit.measure(&integers, &corrections, SIDE);
                fit
            },
        )
    }
}

/// Twice the bits that a residual takes if its neighbours have a similar size.
#[inline(always)]
fn half_bits(residual: i64) -> u32 {
    let len = i64::BITS - residual.unsigned_abs().leading_zeros();
    2 * len + if residual == 0 { 1 } else { 5 }
}
