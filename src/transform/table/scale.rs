//! Turns the values of a column into integers, and back.
//!
//! A scale need not suit every value. The *correction* is the distance from the value that an
//! integer stands for to the true value, so every value comes back bit for bit. Corrections are
//! zero where the scale suits, and then cost almost nothing.
//!
//! The arithmetic on floats is multiplication, division and conversion, which IEEE 754
//! defines exactly. None of them can yield a NaN, whose bits could depend on the CPU.

use crate::format::table::{Decimal, Field, Scale};

/// The floats near this one are consecutive integers, and so are their bit patterns. Adding it
/// converts between floats and integers of 52 bits, in a way that every vector unit supports.
const ROUNDER: f64 = (3_u64 << 51) as f64;

impl Field {
    /// Reads a value of 4 or 8 bytes as a float.
    #[inline(always)]
    pub(super) fn float(self, value: i64) -> f64 {
        match self.width {
            4 => f32::from_bits(value as u32).into(),
            _ => f64::from_bits(value as u64),
        }
    }

    /// Maps the bits of floats to integers in the same order, and back. Negative zero becomes -1.
    #[inline(always)]
    fn ordered(self, value: i64) -> i64 {
        value ^ (value >> 63 & i64::MAX >> self.spare_bits())
    }
}

/// The nearest integer, or 0 if `float` is too large or a NaN.
#[inline(always)]
pub(super) fn nearest(float: f64) -> i64 {
    let float = if float.abs() < ROUNDER / 4.0 {
        float
    } else {
        0.0
    };
    (float + ROUNDER).to_bits() as i64 - ROUNDER.to_bits() as i64
}

impl Scale {
    /// Replaces `values` by their integers, and fills `corrections`.
    #[inline(always)]
    pub(super) fn apply(self, field: Field, values: &mut [i64], corrections: &mut [i64]) {
        let pairs = values.iter_mut().zip(corrections);
        match self {
            Self::Integer { factor: 1 } => pairs.for_each(|(_, correction)| *correction = 0),
            Self::Integer { factor } => {
                for (value, correction) in pairs {
                    (*value, *correction) = (value.div_euclid(factor), value.rem_euclid(factor));
                }
            }
            Self::Rotated => {
                let mask = u64::MAX >> field.spare_bits();
                for (value, correction) in pairs {
                    (*value, *correction) = (*value << 1 & mask as i64 | i64::from(*value < 0), 0);
                }
            }
            Self::Decimal(decimal) => {
                let (factor, divisor) = decimal.ratio();
                let inverse = divisor / factor;
                for (value, correction) in pairs {
                    let integer = nearest(field.float(*value) * inverse);
                    let guess = decimal.guess(field, integer, factor, divisor);
                    *correction = field.wrap(field.ordered(*value).wrapping_sub(guess));
                    *value = integer;
                }
            }
        }
    }

    /// Undoes [`apply`](Self::apply). The bits above the field's width may hold anything.
    #[inline(always)]
    pub(super) fn undo(self, field: Field, integers: &mut [i64], corrections: &[i64]) {
        let pairs = integers.iter_mut().zip(corrections);
        match self {
            Self::Integer { factor } => {
                for (value, &correction) in pairs {
                    *value = value.wrapping_mul(factor).wrapping_add(correction);
                }
            }
            Self::Rotated => {
                let spare = field.spare_bits();
                for (value, &correction) in pairs {
                    let rest = (*value as u64) << spare >> spare >> 1;
                    *value = (rest as i64 | *value << (63 - spare)).wrapping_add(correction);
                }
            }
            Self::Decimal(decimal) => {
                let (factor, divisor) = decimal.ratio();
                for (value, &correction) in pairs {
                    let guess = decimal.guess(field, *value, factor, divisor);
                    *value = field.ordered(field.wrap(guess.wrapping_add(correction)));
                }
            }
        }
    }
}

impl Decimal {
    #[inline(always)]
    fn narrow(self, float: f64) -> f64 {
        if self.is_single {
            (float as f32).into()
        } else {
            float
        }
    }

    /// The floats that an integer is multiplied and then divided by.
    #[inline(always)]
    fn ratio(self) -> (f64, f64) {
        let base = if self.is_hex { 16.0 } else { 10.0 };
        let divisor = (0..self.power).fold(1.0, |product, _| product * base);
        match self.is_product {
            true => (self.narrow(self.factor as f64 / divisor), 1.0),
            false => (self.factor as f64, divisor),
        }
    }

    /// The [`ordered`](Field::ordered) bits of the float for the low 52 bits of `integer`.
    #[inline(always)]
    fn guess(self, field: Field, integer: i64, factor: f64, divisor: f64) -> i64 {
        let integer = f64::from_bits(ROUNDER.to_bits() ^ integer as u64 & u64::MAX >> 12) - ROUNDER;
        let float = self.narrow(integer * factor / divisor);
        field.ordered(match field.width {
            4 => ((float as f32).to_bits() as i32).into(),
            _ => float.to_bits() as i64,
        })
    }
}
