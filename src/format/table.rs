//! The fields of a table: its parts, their columns, and the series of integers in a column.

use super::cursor::{Cursor, put_varint, within};
use super::zigzag::Zigzag;
use crate::error::Damage;

/// The most rows in a part. It bounds the working memory for one column.
pub(crate) const MAX_ROWS: usize = 32 << 10;

/// The highest power of ten that a float64 holds exactly.
pub(crate) const MAX_POWER: u8 = 22;

/// The most times that a series is differenced.
pub(crate) const MAX_ORDER: usize = 3;

const BIG_ENDIAN: u8 = 1 << 6;
const DICTIONARY: u8 = 1 << 7;
const RUNS: u8 = 1 << 3;

/// The size of a *part*: a run of rows that have the same columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shape {
    pub(crate) rows: usize,
    /// The bytes in a row.
    pub(crate) stride: usize,
}

impl Shape {
    pub(crate) fn write(self, out: &mut Vec<u8>) {
        put_varint(out, self.rows as u64 - 1);
        put_varint(out, self.stride as u64 - 1);
    }

    /// Reads the shape of a part that must fit in `room` bytes, which is at least 1.
    pub(crate) fn read(cursor: &mut Cursor<'_>, room: usize) -> Result<Self, Damage> {
        let rows = count(cursor, "the number of rows", room.min(MAX_ROWS))?;
        let stride = count(cursor, "the length of a row", room / rows)?;
        Ok(Self { rows, stride })
    }
}

/// Reads a number from 1 to `limit`, which is stored minus 1.
fn count(cursor: &mut Cursor<'_>, field: &'static str, limit: usize) -> Result<usize, Damage> {
    within(field, cursor.varint()? + 1, limit)
}

/// How the values of a column lie in memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Field {
    /// The bytes in a value: 1, 2, 4 or 8.
    pub(crate) width: usize,
    pub(crate) big_endian: bool,
}

/// How the values of a column follow from integers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scale {
    /// The value is the integer times `factor`.
    Integer {
        factor: i64,
    },
    /// The value is the integer, rotated right by one bit. The sign of a float is then the lowest
    /// bit of the integer, so floats of a similar magnitude have similar integers.
    Rotated,
    Decimal(Decimal),
}

/// The value is a float: the integer times `factor`, divided by the base to the `power`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Decimal {
    pub(crate) factor: i64,
    pub(crate) power: u8,
    /// Whether the base is 16 instead of 10. The step between values can then be any float.
    pub(crate) is_hex: bool,
    /// Whether the float has only the precision of a float32.
    pub(crate) is_single: bool,
    /// Whether the division comes first. A program that parses "0.35" gets 35 / 100, but one that
    /// scales a sensor's reading gets 35 * 0.01, which is another float.
    pub(crate) is_product: bool,
}

impl Decimal {
    fn last_byte(self) -> u8 {
        let [hex, single, product] = [self.is_hex, self.is_single, self.is_product].map(u8::from);
        self.power | hex << 5 | single << 6 | product << 7
    }

    fn read(cursor: &mut Cursor<'_>) -> Result<Self, Damage> {
        let (factor, byte) = (cursor.varint()? as i64, cursor.byte()?);
        let is_hex = byte & 1 << 5 != 0;
        if !is_hex {
            within("a power of ten", (byte & 31).into(), MAX_POWER.into())?;
        }
        Ok(Self {
            factor,
            power: byte & 31,
            is_hex,
            is_single: byte & 1 << 6 != 0,
            is_product: byte & 1 << 7 != 0,
        })
    }
}

/// The header of a column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Column {
    /// The bytes of all rows are concatenated, and coded as an inner section.
    Bytes { width: usize },
    Numbers {
        field: Field,
        scale: Scale,
        /// If the column has a dictionary, the number of values in it.
        entries: Option<usize>,
    },
}

impl Column {
    pub(crate) fn width(self) -> usize {
        match self {
            Self::Bytes { width } => width,
            Self::Numbers { field, .. } => field.width,
        }
    }

    pub(crate) fn write(self, out: &mut Vec<u8>) {
        let Self::Numbers {
            field,
            scale,
            entries,
        } = self
        else {
            out.push(0);
            return put_varint(out, self.width() as u64 - 1);
        };
        let (kind, factor, power) = match scale {
            Scale::Integer { factor } => (1, Some(factor), None),
            Scale::Rotated => (2, None, None),
            Scale::Decimal(decimal) => (3, Some(decimal.factor), Some(decimal.last_byte())),
        };
        let order = if field.big_endian { BIG_ENDIAN } else { 0 };
        let dictionary = if entries.is_some() { DICTIONARY } else { 0 };
        out.push(kind | (field.width.ilog2() as u8) << 4 | order | dictionary);
        factor.inspect(|&factor| put_varint(out, factor as u64));
        out.extend(power);
        entries.inspect(|&entries| put_varint(out, entries as u64 - 1));
    }

    /// Reads the header of a column of `rows` values, which may be up to `room` bytes wide.
    pub(crate) fn read(cursor: &mut Cursor<'_>, rows: usize, room: usize) -> Result<Self, Damage> {
        const WIDTH: &str = "the width of a column";
        let value = cursor.byte()?;
        let width = 1 << (value >> 4 & 3);
        let scale = match value & 0xF {
            0 if value == 0 => {
                return count(cursor, WIDTH, room).map(|width| Self::Bytes { width });
            }
            1 => Scale::Integer {
                factor: cursor.varint()? as i64,
            },
            2 => Scale::Rotated,
            3 if width >= 4 => Scale::Decimal(Decimal::read(cursor)?),
            _ => {
                return Err(Damage::Unknown {
                    field: "column type",
                    value,
                });
            }
        };
        let field = Field {
            width: within(WIDTH, width, room)?,
            big_endian: value & BIG_ENDIAN != 0,
        };
        let entries = (value & DICTIONARY != 0)
            .then(|| count(cursor, "the size of a dictionary", rows))
            .transpose()?;
        Ok(Self::Numbers {
            field,
            scale,
            entries,
        })
    }
}

/// The header of a series of integers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Series {
    /// How often the integers are differenced, or `None` if all of them equal `center`.
    pub(crate) order: Option<usize>,
    /// Subtracting this from the differences leaves the *residuals*.
    pub(crate) center: i64,
}

impl Series {
    pub(crate) fn constant(center: i64) -> Self {
        let order = None;
        Self { order, center }
    }

    /// `has_runs` tells whether the classes are run-length coded.
    pub(crate) fn write(self, has_runs: bool, out: &mut Vec<u8>) {
        let center = u64::zigzag_encode(self.center);
        let len = (u64::BITS - center.leading_zeros()).div_ceil(8) as u8;
        let mode = self.order.map_or(0, |order| order as u8 + 1);
        out.push(mode | if has_runs { RUNS } else { 0 } | len << 4);
        out.extend(&center.to_le_bytes()[..len.into()]);
    }

    /// Also returns whether the classes are run-length coded.
    pub(crate) fn read(cursor: &mut Cursor<'_>) -> Result<(Self, bool), Damage> {
        let value = cursor.byte()?;
        let (mode, len) = (usize::from(value & 7), usize::from(value >> 4));
        let (has_runs, mut center) = (value & RUNS != 0, [0; 8]);
        if mode > MAX_ORDER + 1 || mode == 0 && has_runs || len > center.len() {
            return Err(Damage::Unknown {
                field: "series type",
                value,
            });
        }
        center[..len].copy_from_slice(cursor.take(len)?);
        let (order, center) = (
            mode.checked_sub(1),
            u64::from_le_bytes(center).zigzag_decode(),
        );
        Ok((Self { order, center }, has_runs))
    }
}

/// The class of a *blank*: a row that has the column's fill value, and no integer.
pub(crate) const BLANK: u8 = 254;

/// For each class, its residual if all raw bits are zero, and the number of raw bits.
///
/// The lowest bit of a class is the sign. The other bits choose a range of magnitudes: one for each
/// magnitude below 16, four for each doubling up to 2^22, one for each doubling up to 2^60, and one
/// for everything.
pub(crate) const CLASSES: [(i64, u32); 256] = {
    let (mut table, mut class) = ([(0, 0); 256], 0);
    while class < BLANK as i64 {
        let (lowest, bits) = match class / 2 {
            range @ ..16 => (range, 0),
            range @ 16..88 => ((4 + range % 4) << (range / 4 - 2), range / 4 - 2),
            range @ 88..126 => (1 << (range - 66), range - 66),
            _ => (0, 63),
        };
        table[class as usize] = (lowest ^ -(class % 2), bits as u32);
        class += 1;
    }
    table
};

/// Lower classes have no raw bits.
pub(crate) const FIRST_CLASS_WITH_BITS: u8 = 32;

/// A residual is *small* if its magnitude has at most this many bits.
pub(crate) const SMALL_BITS: u32 = 22;

/// The class of a residual. Its raw bits are the residual XOR the class's entry in [`CLASSES`].
#[inline(always)]
pub(crate) fn class_of(residual: i64) -> u8 {
    match (residual ^ residual >> 63 | 1).ilog2() {
        ..SMALL_BITS => split_small(residual as i32).0,
        log => 2 * (log as u8 + 66).min(126) + u8::from(residual < 0),
    }
}

/// The class of a small residual, its raw bits and their number. A loop over this function can be
/// vectorized, because it needs no table.
#[inline(always)]
pub(crate) fn split_small(residual: i32) -> (u8, u32, u32) {
    let magnitude = residual ^ residual >> 31;
    // The exponent and the first two fraction bits of a float count quarters of a doubling.
    let quarters = ((magnitude as f32).to_bits() >> 21).wrapping_sub(4 * 127);
    let (range, count) = match magnitude {
        ..16 => (magnitude as u32, 0),
        _ => (quarters, (quarters / 4).wrapping_sub(2)),
    };
    let class = 2 * range + u32::from(residual < 0);
    (class as u8, magnitude as u32 & !(u32::MAX << count), count)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_residual_lies_in_its_class() {
        let edges = (0..61).flat_map(|shift| (0..8).map(move |high: i64| high << shift));
        for residual in edges.flat_map(|edge| [edge, edge - 1, -edge, !edge, i64::MAX, i64::MIN]) {
            let class = class_of(residual);
            let (lowest, bits) = CLASSES[usize::from(class)];
            assert!(
                class < BLANK && (residual ^ lowest) >> bits == 0,
                "{residual}"
            );
        }
    }
}
