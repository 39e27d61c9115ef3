//! Decides quickly whether a section might hold a table.
//!
//! The search for parts takes about as long as coding a section at level 1. The tests here take a
//! few microseconds, and rule out text, weights, signals, pictures and programs. They find the
//! period of a section in two ways: a *glance* at a small sample, and a *look* at a larger one.

use super::factor::{WIDENED_BITS, float_step};
use super::layout::fields;
use super::period::{Alignment, MAX_STRIDE, Period, period};
use super::sample::Sample;
use super::scale::nearest;
use crate::format::planes::{Transform, Width};
use crate::format::table::Field;
use crate::level::Search;
use crate::platform::cpu::Kernel;
use crate::transform::planes::Detected;
use crate::transform::sample::{MAX_SHORT_LEN, is_text};
use crate::transform::stride::ELF_RECORD_LEN;

/// The shortest section that is searched.
pub(crate) const MIN_LEN: usize = 4 << 10;

/// The longest row that a glance finds.
const GLANCE_STRIDE: usize = MAX_STRIDE / 2;

/// The likely length of a row, if `section` seems to hold a table. `lz_bits` is the size to beat, in
/// bits per byte. That is usually the size with LZ77, and infinity at a level without it.
///
/// Every search finds the clear cases, and with the same stride.
pub(crate) fn likely_stride(
    kernel: Kernel,
    section: &[u8],
    detected: Detected,
    search: Search,
    lz_bits: f32,
) -> Option<usize> {
    let (is_quick, bits) = (search == Search::Quick, detected.bits_per_byte);
    let detector = Detector {
        kernel,
        section,
        is_quick,
        width: detected.layout.map(|layout| layout.width),
        transform: detected
            .layout
            .map_or(Transform::None, |layout| layout.transform),
        bits,
        lz_bits: (!is_quick && lz_bits < bits).then_some(lz_bits),
    };
    match (detector.width, detector.transform) {
        // These are weights of 16 bits.
        (Some(Width::Two), Transform::Rotate) if bits > 5.0 => None,
        _ if is_text(section) => detector.stride_of_text(),
        _ => detector.stride_of_binary(),
    }
}

/// A section, and what is known about it.
struct Detector<'a> {
    kernel: Kernel,
    section: &'a [u8],
    is_quick: bool,
    /// The width and the transform of the best planes, and their estimate in bits per byte. There
    /// is no width if one array is best.
    width: Option<Width>,
    transform: Transform,
    bits: f32,
    /// The size with LZ77, if that is below `bits`. Something then repeats, so a table is more
    /// likely. The quick search does not follow that hint.
    lz_bits: Option<f32>,
}

impl Detector<'_> {
    /// The length of a line, if the text has columns of fixed width.
    fn stride_of_text(&self) -> Option<usize> {
        const MIN_EXCESS: f32 = 0.16;
        let (lz_bits, glance) = (self.lz_bits?, self.glance());
        let is_aligned = glance.is_of_records()
            && Alignment::of(self.section, glance.stride).excess > MIN_EXCESS;
        // A byte that differs from the one in the row above costs a few bits.
        (is_aligned && 2.0 * (1.0 - glance.equal) < lz_bits).then(|| self.look().stride)
    }

    fn stride_of_binary(&self) -> Option<usize> {
        let glance = self.glance();
        let has_equal_bytes = self.has_equal_bytes(glance);
        let windows = if self.section.len() > MAX_SHORT_LEN {
            3
        } else {
            1
        };
        // A section may hold many arrays, and only some of them decimals.
        if self.has_decimals(windows, 1)
            || (!self.is_quick || has_equal_bytes) && self.has_decimals(16, 3)
        {
            return Some(self.look().stride);
        }
        let has_records = glance.is_of_records() && self.is_aligned(glance.stride, glance);
        let are_small = !self.is_quick && self.bits < 3.5;
        if !has_records && has_equal_bytes && (are_small || self.is_aligned(8, glance)) {
            return self.stride_of_integers(glance);
        }
        self.stride_of_records(glance, has_records)
            .or_else(|| self.stride_of_quantized_weights())
    }

    /// The search for parts takes time in proportion to the stride. A long period is also found in
    /// the lines of a picture and in the low bytes of a counter, and those are not records.
    fn stride_of_integers(&self, glance: Period) -> Option<usize> {
        const MIN_LINE_LEN: usize = 128;
        let is_delta = matches!(self.transform, Transform::Delta { .. });
        match (glance.stride, self.look().stride) {
            (..=2, MIN_LINE_LEN..) => None,
            (short, long) if long > GLANCE_STRIDE && is_delta => Some(short),
            (_, long) => Some(long),
        }
    }

    /// `has_seen` tells whether the glance found records. A look must confirm them, because a glance
    /// can mistake an array of weights for records. A look also finds what a glance misses: long
    /// rows, and rows in which few bytes repeat.
    fn stride_of_records(&self, glance: Period, has_seen: bool) -> Option<usize> {
        if !has_seen && self.lz_bits.is_none() {
            return None;
        }
        let found @ Period { stride, .. } = self.look();
        let is_confirmed = has_seen && stride <= GLANCE_STRIDE;
        // Long rows take longest to search, and leave little to gain if LZ77 finds them repeated.
        let is_repeated = stride > GLANCE_STRIDE && self.lz_bits.is_some_and(|bits| bits < 0.5);
        let is_new = || !self.is_quick && !is_repeated && self.is_aligned(stride, glance);
        (found.is_of_records() && (is_confirmed || is_new())).then_some(stride)
    }

    /// In quantized weights, only one byte of a row is not noise. That takes a large sample to see.
    fn stride_of_quantized_weights(&self) -> Option<usize> {
        if self.is_quick || self.width.is_some() || !(7.0..7.9).contains(&self.bits) {
            return None;
        }
        let found = self.period(256, (self.section.len() >> 10).max(16));
        found.is_of_records().then_some(found.stride)
    }

    /// Whether rows of `stride` bytes line up in most of the section. Programs mix short tables with
    /// other data, which is slow to search. So only a few strips may miss the rows, and the quick
    /// search allows fewer still in a short section or a likely ELF table.
    fn is_aligned(&self, stride: usize, glance: Period) -> bool {
        const MIN_EXCESS: f32 = 0.06;
        let max_strays = match glance.stride {
            _ if !self.is_quick => 4,
            ELF_RECORD_LEN if self.bits < 3.0 => return false,
            ELF_RECORD_LEN => 2,
            _ if self.section.len() <= MAX_SHORT_LEN => 2,
            _ => 4,
        };
        let alignment = Alignment::of(self.section, stride);
        alignment.excess > MIN_EXCESS && alignment.stray_strips <= max_strays
    }

    /// Whether many bytes equal those of the next value, as the high bytes of integers do. Weights
    /// that were widened to four bytes have equal low bytes too. They do not count, and are
    /// recognised by their rotated planes.
    fn has_equal_bytes(&self, glance: Period) -> bool {
        let is_rotated = self.transform == Transform::Rotate;
        match self.width {
            _ if glance.equal <= 0.3 || is_rotated && glance.stride == 4 => false,
            None => false,
            Some(width) if width == Width::Eight || glance.stride == 8 => true,
            Some(_) if is_rotated => false,
            Some(Width::Four) if glance.equal > 0.4 && self.bits < 3.5 => true,
            // Narrow integers are more often a signal, unless they repeat.
            Some(_) => self.lz_bits.is_some(),
        }
    }

    /// Tests `windows` evenly spaced places, and returns whether at least `needed` hold decimals.
    fn has_decimals(&self, windows: usize, needed: usize) -> bool {
        const WINDOW_LEN: usize = 1024;
        let mut found = (0..windows).filter(|index| {
            let start = (self.section.len() - WINDOW_LEN) * (2 * index + 1) / (2 * windows);
            self.kernel.run(
                #[inline(always)]
                || holds_decimals(&self.section[start..][..WINDOW_LEN]),
            )
        });
        found.nth(needed - 1).is_some()
    }

    fn glance(&self) -> Period {
        self.period(GLANCE_STRIDE, (self.section.len() >> 15).clamp(4, 8))
    }

    fn look(&self) -> Period {
        self.period(MAX_STRIDE, (self.section.len() >> 13).max(32))
    }

    fn period(&self, max_stride: usize, strips: usize) -> Period {
        self.kernel.run(
            #[inline(always)]
            || period(self.section, max_stride, strips),
        )
    }
}

/// Whether `window` is an array of decimals, of multiples of one float, or of float64 values that
/// repeat.
#[inline(always)]
fn holds_decimals(window: &[u8]) -> bool {
    const PROBES: usize = 8;
    /// Of the 64 values in a sample.
    const MAX_DISTINCT: u8 = 55;
    for (width, exponents) in [(8, 0x3E..0x43), (4, 0x38..0x4C)] {
        for top in width..2 * width {
            // The top byte of a decimal holds a moderate exponent, unless it is zero or NaN.
            let tops: [_; PROBES] = std::array::from_fn(|index| top + 13 * width * index);
            let (mut moderate, mut others) = (0, 0);
            for byte in tops.map(|at| window[at] & 0x7F) {
                moderate += usize::from(exponents.contains(&byte));
                others += usize::from(byte != 0 && byte != 0x7F);
            }
            if moderate == 0 || others > moderate + moderate / 4 {
                continue;
            }
            for field in fields(width) {
                let start = if field.big_endian {
                    top
                } else {
                    top + 1 - width
                };
                let mut probes = [0; PROBES];
                field.gather(&window[start..], 13 * width, &mut probes);
                let sample = || Sample::of_rows(field, &window[start..], width);
                if may_be_decimals(field, &probes) && sample().decimal_scale().is_some()
                    || holds_multiples(field, &window[start..])
                    || width == 8
                        && !field.big_endian
                        && moderate > 3
                        && sample().new_values().iter().sum::<u8>() < MAX_DISTINCT
                {
                    return true;
                }
            }
        }
    }
    false
}

/// Whether the first `values` are multiples of one float. A power of two does not count, because
/// weights that were widened from 16 bits have such a step.
fn holds_multiples(field: Field, values: &[u8]) -> bool {
    let mut first = [0; 24];
    field.gather(values, field.width, &mut first);
    float_step(field, &first).is_some_and(|step| step.to_bits() << 12 != 0)
}

/// Whether most `values` are close to integers once they are scaled by a power of ten. The scaling
/// leaves a few bits of their precision, so most other floats are not close.
#[inline(always)]
fn may_be_decimals(field: Field, values: &[i64]) -> bool {
    let is_single = field.width == 4 || values.iter().all(|value| value & WIDENED_BITS == 0);
    let (limit, tolerance) = if is_single {
        (2e6, 0.125)
    } else {
        (2e13, 0.05)
    };
    let floats = || values.iter().map(|&value| field.float(value));
    let magnitudes = floats()
        .map(f64::abs)
        .filter(|&magnitude| magnitude < limit);
    let peak = magnitudes.fold(1e-9, f64::max);
    let mut multiplier = 1.0;
    while peak * multiplier * 10.0 < limit {
        multiplier *= 10.0;
    }
    let products = floats().map(|float| float * multiplier);
    let misses = products.filter(|&product| (product - nearest(product) as f64).abs() > tolerance);
    misses.count() <= values.len() / 4
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{picture, records, text, time_stamps, x86_code};
    use crate::transform::planes::{Planes, detect};

    fn stride(section: &[u8]) -> Option<usize> {
        let kernel = Kernel::chosen();
        let detected = detect(&mut Planes::new(kernel), section);
        likely_stride(kernel, section, detected, Search::Quick, f32::INFINITY)
    }

    #[test]
    fn a_header_does_not_hide_a_table() {
        assert_eq!(
            stride(&[text(1, 5000), records(1, 200_000)].concat()),
            Some(27)
        );
        assert_eq!(
            stride(&[text(1, 5000), time_stamps(1, 200_000)].concat()),
            Some(8)
        );
    }

    #[test]
    fn a_scan_with_a_black_border_is_not_searched() {
        let scan = picture(1, 2, false, 1, 512, 600 << 10);
        for start in (0..1024).step_by(64) {
            let mut scan = scan.clone();
            scan.chunks_mut(1024).for_each(|line| line[..700].fill(0));
            assert_eq!(stride(&scan[start..][..512 << 10]), None, "from {start}");
        }
    }

    #[test]
    fn a_table_inside_a_program_is_not_searched() {
        let table = (0..30_000_u64).flat_map(|index| (index * index).to_le_bytes());
        let table = Vec::from_iter(table);
        assert!(stride(&table).is_some());
        assert_eq!(stride(&[x86_code(1, 150_000), table].concat()), None);
    }
}
