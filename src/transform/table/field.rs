//! Copies one column out of a run of rows, and back.
//!
//! In each function, `rows` starts at the column's first value, and the next value lies `stride`
//! bytes later. A value is held in an `i64`, sign-extended from its width.

use crate::format::table::Field;

/// Evaluates `$body` with the constant `$W` set to `$width`, or `$other` if no number has that
/// width. With a constant width, copying a value is one load and one store.
macro_rules! at_width {
    ($width:expr, $W:ident => $body:expr, $other:expr) => {
        at_width!($width, $W => $body, $other; 1 2 4 8)
    };
    ($width:expr, $W:ident => $body:expr, $other:expr; $($each:literal)+) => {
        match $width {
            $($each => {
                const $W: usize = $each;
                $body
            })+
            _ => $other,
        }
    };
}

impl Field {
    pub(super) fn bits(self) -> f32 {
        8.0 * self.width as f32
    }

    /// The bits of an `i64` that lie above a value.
    #[inline(always)]
    pub(super) fn spare_bits(self) -> u32 {
        i64::BITS - 8 * self.width as u32
    }

    /// Sign-extends the low bytes of `value`.
    #[inline(always)]
    pub(super) fn wrap(self, value: i64) -> i64 {
        value << self.spare_bits() >> self.spare_bits()
    }

    /// Converts `values` between little-endian and the field's byte order.
    #[inline(always)]
    fn reorder(self, values: &mut [i64]) {
        if self.big_endian {
            for value in values {
                *value = value.swap_bytes() >> self.spare_bits();
            }
        }
    }

    #[inline(always)]
    pub(super) fn gather(self, rows: &[u8], stride: usize, values: &mut [i64]) {
        at_width!(self.width, W => {
            let read = |bytes: &[u8]| {
                let mut wide = [0; 8];
                wide[..W].copy_from_slice(bytes);
                i64::from_le_bytes(wide) << (64 - 8 * W) >> (64 - 8 * W)
            };
            // The compiler can vectorize only the first loop.
            if stride == W {
                for (bytes, value) in rows[..W * values.len()].chunks_exact(W).zip(&mut *values) {
                    *value = read(bytes);
                }
            } else {
                for (row, value) in values.iter_mut().enumerate() {
                    *value = read(&rows[row * stride..row * stride + W]);
                }
            }
        }, unreachable!());
        self.reorder(values);
    }

    /// Undoes [`gather`](Self::gather), and overwrites `values`.
    #[inline(always)]
    pub(super) fn scatter(self, values: &mut [i64], rows: &mut [u8], stride: usize) {
        self.reorder(values);
        at_width!(self.width, W => {
            let write = |row: &mut [u8], value: i64| {
                row[..W].copy_from_slice(&value.to_le_bytes()[..W]);
            };
            if stride == W {
                for (row, &value) in rows.chunks_exact_mut(W).zip(&*values) {
                    write(row, value);
                }
            } else {
                for (row, &value) in rows.chunks_mut(stride).zip(&*values) {
                    write(row, value);
                }
            }
        }, unreachable!())
    }
}

/// Copies `count` strings of `width` bytes. Each side is given with its stride.
pub(super) fn copy_strided(
    (from, from_stride): (&[u8], usize),
    (to, to_stride): (&mut [u8], usize),
    width: usize,
    count: usize,
) {
    let starts = (0..count).map(|row| (row * from_stride, row * to_stride));
    at_width!(
        width,
        W => starts.for_each(|(a, b)| to[b..b + W].copy_from_slice(&from[a..a + W])),
        starts.for_each(|(a, b)| to[b..b + width].copy_from_slice(&from[a..a + width]))
    )
}
