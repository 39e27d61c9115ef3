//! Finds the step between the values of a sample: a common factor of integers, the last digit of
//! decimals, or a float of which all are multiples. The step need not suit a few outliers.

use super::sample::{SAMPLE_LEN, SIDE, Sample};
use super::scale::nearest;
use crate::format::table::{Decimal, Field, MAX_POWER, Scale};

/// A column counts as decimals if at most this many values of its sample are something else.
const MAX_INEXACT: usize = SAMPLE_LEN / 4;

/// The low bits that are zero in a float64 that was converted from a float32.
pub(super) const WIDENED_BITS: i64 = (1 << 29) - 1;

impl Sample {
    /// The common factor of the differences. The values themselves may leave a remainder.
    pub(super) fn integer_scale(&self) -> Option<Scale> {
        let mut differences = self.values;
        for strip in differences.as_chunks_mut::<SIDE>().0 {
            let first = strip[0];
            *strip = strip.map(|value| value.wrapping_sub(first));
        }
        common_factor(&differences, 5).map(|factor| Scale::Integer { factor })
    }

    /// The scale for decimals, if the values have clearly fewer digits than the floats could hold.
    pub(super) fn decimal_scale(&self) -> Option<Scale> {
        let quotient = match self.field.width {
            4 => self.decimal(true)?,
            8 => self.decimal(false).or_else(|| {
                let is_widened = count(&self.values, |value| value & WIDENED_BITS != 0) < SIDE;
                is_widened.then(|| self.decimal(true))?
            })?,
            _ => return None,
        };
        let misses = self.misses(quotient, 0);
        let product = Decimal {
            is_product: true,
            ..quotient
        };
        let is_product = misses > 0 && self.misses(product, 0) < misses;
        let decimal = if is_product { product } else { quotient };
        // Sums of float64 decimals are off in their last bits. A float32 gets no such tolerance,
        // because every float32 is that close to a decimal.
        let tolerance = if decimal.is_single { 0 } else { 1 << 12 };
        let fits = misses <= MAX_INEXACT || self.misses(decimal, tolerance) <= MAX_INEXACT;
        fits.then_some(Scale::Decimal(decimal))
    }

    /// The scale for multiples of any float, such as the counts of a sensor times its resolution.
    pub(super) fn multiples_scale(&self) -> Option<Scale> {
        // One outlier spoils the search, so each half of the sample gets its own.
        let mut halves = self.values.chunks(SAMPLE_LEN / 2);
        let step = halves.find_map(|half| float_step(self.field, half))?;
        let is_single = self.field.width == 4;
        // Rounding leaves the step uncertain, so its neighbours are tried too.
        let candidates = [0, -1, 1, -2, 2].map(|offset: i64| {
            let mut factor = match is_single {
                true => f32::from_bits(((step as f32).to_bits() as i64 + offset) as u32).into(),
                false => f64::from_bits((step.to_bits() as i64 + offset) as u64),
            };
            let mut power = 0;
            while factor as i64 as f64 != factor {
                (factor, power) = (factor * 16.0, power + 1);
            }
            Decimal {
                factor: factor as i64,
                power,
                is_hex: true,
                is_single,
                is_product: true,
            }
        });
        let best = candidates
            .into_iter()
            .min_by_key(|&decimal| self.misses(decimal, 0));
        best.map(Scale::Decimal)
    }

    /// The number of corrections above `tolerance`.
    fn misses(&self, decimal: Decimal, tolerance: u64) -> usize {
        let (mut integers, mut corrections) = (self.values, [0; SAMPLE_LEN]);
        Scale::Decimal(decimal).apply(self.field, &mut integers, &mut corrections);
        count(&corrections, |miss| miss.unsigned_abs() > tolerance)
    }

    /// Multiplies the values by the highest power of ten that their precision allows. If they are
    /// decimals, the products are integers with a large common factor.
    fn decimal(&self, is_single: bool) -> Option<Decimal> {
        // The *peak* of a strip is its highest magnitude. The third highest peak sets the power, so
        // that two outliers do no harm.
        let floats = self.values.map(|value| self.field.float(value));
        let mut peaks = [0; SIDE];
        for (peak, strip) in peaks.iter_mut().zip(floats.as_chunks::<SIDE>().0) {
            let finite = strip.iter().filter(|float| float.is_finite());
            *peak = finite.fold(0, |peak, float| peak.max(float.abs().to_bits()));
        }
        peaks.sort_unstable();
        let peak = f64::from_bits(*peaks[SIDE - 3..].iter().find(|&&peak| peak > 0)?);
        // The last two digits of a float64 may hold the rounding errors of sums. But large values may
        // be times in seconds since 1970, which need all their digits.
        let limit = match is_single {
            true => 8e6,
            false if peak > 1e8 => 1e15,
            false => 1e13,
        };
        if !(1e-16..limit).contains(&peak) {
            return None;
        }
        let (mut power, mut multiplier) = (0, 1.0);
        while power < MAX_POWER && peak * multiplier * 10.0 < limit {
            (power, multiplier) = (power + 1, multiplier * 10.0);
        }
        let mut products = floats.map(|float| nearest(float * multiplier));
        // If most products end in zeros, the others are not decimals. They are set to 0, which is a
        // multiple of every factor.
        let is_odd = |product: i64| product % 10 != 0 || !is_single && product % 100 != 0;
        if count(&products, is_odd) <= MAX_INEXACT {
            products = products.map(|product| if is_odd(product) { 0 } else { product });
        }
        // A float32 may need all its digits.
        let mut factor = common_factor(&products, 2).or(is_single.then_some(1))?;
        while power > 0 && factor % 10 == 0 {
            (factor, power) = (factor / 10, power - 1);
        }
        Some(Decimal {
            factor,
            power,
            is_hex: false,
            is_single,
            is_product: false,
        })
    }
}

/// A float that is known only to within `error`.
#[derive(Clone, Copy, Default)]
struct Inexact {
    value: f64,
    error: f64,
}

/// The largest float of which all `values` are multiples, apart from rounding. It is found by
/// Euclid's algorithm, which here ends when the remainder is as small as its error.
pub(super) fn float_step(field: Field, values: &[i64]) -> Option<f64> {
    /// The step must exceed its error by this factor, or any floats would seem to have one.
    const MIN_PRECISION: f64 = 16.0;
    let precision = match field.width {
        4 => f64::from(f32::EPSILON) / 2.0,
        8 => f64::EPSILON,
        _ => return None,
    };
    let is_moderate = |float: f64| float == 0.0 || (1e-15..1e15).contains(&float.abs());
    // Differences come first. They are small multiples, for which the errors grow least.
    let differences = values.windows(2).map(|pair| (pair[0], pair[1]));
    let mut step = Inexact::default();
    for (a, b) in differences.chain(values.iter().map(|&value| (value, 0))) {
        let (a, b) = (field.float(a), field.float(b));
        if !is_moderate(a) || !is_moderate(b) {
            return None;
        }
        let (value, error) = ((a - b).abs(), (a.abs() + b.abs()) * precision);
        if value <= error {
            continue;
        }
        let mut rest = std::mem::replace(&mut step, Inexact { value, error });
        while rest.value > rest.error {
            if step.value > rest.value / precision / MIN_PRECISION {
                return None;
            }
            let quotient = nearest(step.value / rest.value) as f64;
            let value = (step.value - quotient * rest.value).abs();
            let error = step.error + quotient * rest.error;
            (step, rest) = (rest, Inexact { value, error });
        }
        // Dividing a large value by its number of steps gives the step more precisely.
        let multiple = nearest(value / step.value) as f64;
        if step.value < MIN_PRECISION * step.error || multiple == 0.0 {
            return None;
        }
        if error < multiple * step.error {
            (step.value, step.error) = (value / multiple, error / multiple);
        }
    }
    (step.value > 1e-20).then_some(step.value)
}

fn count(values: &[i64], holds: impl Fn(i64) -> bool) -> usize {
    values.iter().filter(|&&value| holds(value)).count()
}

/// The largest number above 1 that divides all values. Up to `max_spoilt` strips are ignored, because
/// they may hold outliers.
fn common_factor(values: &[i64; SAMPLE_LEN], max_spoilt: usize) -> Option<i64> {
    let (mut factors, mut spoilt) = ([1; SIDE], 0);
    for (factor, strip) in factors.iter_mut().zip(values.as_chunks::<SIDE>().0) {
        // Nearly every factor in use has one of these primes. Testing for them is much faster than
        // Euclid's algorithm.
        let strip = strip.map(i64::unsigned_abs);
        let share = |prime: u64| strip.iter().all(|value| value % prime == 0);
        if share(2) || share(5) || share(3) {
            *factor = strip.into_iter().fold(0, gcd);
            continue;
        }
        spoilt += 1;
        if spoilt > max_spoilt {
            return None;
        }
    }
    // Zero is a multiple of everything, so it sorts last.
    factors.sort_unstable_by_key(|factor| factor.wrapping_sub(1));
    let (doubtful, trusted) = factors.split_at(max_spoilt);
    let mut factor = trusted.iter().copied().fold(0, gcd);
    for &other in doubtful.iter().rev() {
        // If a strip has up to three more digits, a finer step costs less than corrections would.
        let finer = gcd(factor, other);
        if finer > 1 && factor / finer <= 1000 {
            factor = finer;
        }
    }
    i64::try_from(factor).ok().filter(|&factor| factor > 1)
}

/// Euclid's algorithm for the greatest common divisor. It is quickest if `divisor` divides `value`.
fn gcd(mut divisor: u64, mut value: u64) -> u64 {
    while divisor != 0 {
        (value, divisor) = (divisor, value % divisor);
    }
    value
}
