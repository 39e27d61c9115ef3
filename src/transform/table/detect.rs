//! Decides quickly whether a section might hold a table, and finds the length of its rows.
//!
//! The search for parts takes about as long as coding a section at level 1. The tests here take a
//! few microseconds, and rule out text, weights, signals and pictures.

use super::factor::{WIDENED_BITS, float_step};
use super::layout::fields;
use super::sample::Sample;
use super::scale::nearest;
use crate::format::planes::{Transform, Width};
use crate::format::table::Field;
use crate::level::TableSearch;
use crate::platform::cpu::Kernel;
use crate::transform::planes::Detected;
use crate::transform::sample::{MAX_SHORT_LEN, STRIPS, is_text, strip_starts};
use crate::transform::stride::{ELF_RECORD_LEN, STRIP_PAIRS, is_stray, score_shifts};

/// The longest row that is found.
pub(super) const MAX_STRIDE: usize = 1024;

/// The longest row that the *glance* finds. The glance is a first search in a small sample.
const GLANCE_STRIDE: usize = MAX_STRIDE / 2;

/// If the values are one or two bytes wide, a period of this length or more is taken for the line
/// of a picture.
const MIN_LINE_LEN: usize = 128;

/// The shortest section that is searched.
pub(crate) const MIN_LEN: usize = 4 << 10;

/// The bytes of a strip that are compared with the later bytes.
const STRIP_LEN: usize = 32;

/// The distances that are compared at once.
const BATCH: usize = 128;

/// The bytes that are tested for decimals at one place.
const WINDOW_LEN: usize = 1024;

/// The lowest [`Alignment::excess`] of binary records, and of text in columns.
const MIN_EXCESS: f32 = 0.06;
const MIN_EXCESS_IN_TEXT: f32 = 0.16;

/// The distance at which bytes repeat.
#[derive(Clone, Copy)]
struct Period {
    stride: usize,
    /// The share of the bytes that equal the byte `stride` places later.
    equal: f32,
}

impl Period {
    /// Whether the rows are longer than one number.
    fn is_of_records(self) -> bool {
        self.stride > 4 && self.stride != 8
    }
}

/// The likely length of a row, if `section` seems to hold a table. `lz_bits` is the size with LZ77
/// in bits per byte, if that is the best form so far.
///
/// Every search finds the clear cases, and with the same stride.
pub(crate) fn likely_stride(
    kernel: Kernel,
    section: &[u8],
    detected: Detected,
    search: TableSearch,
    lz_bits: Option<f32>,
) -> Option<usize> {
    let (is_wide, bits) = (search == TableSearch::Wide, detected.bits_per_byte);
    let period = |max_stride: usize, strips: usize| {
        let max_stride = max_stride.min(section.len() / 32 / BATCH * BATCH);
        kernel.run(
            #[inline(always)]
            || period(section, max_stride, strips),
        )
    };
    let glance = || period(GLANCE_STRIDE, (section.len() >> 15).clamp(4, 8));
    let look = || period(MAX_STRIDE, (section.len() >> 13).max(32));

    let width = detected.layout.map(|layout| layout.width);
    let transform = detected.layout.map(|layout| layout.transform);
    let is_rotated = transform == Some(Transform::Rotate);
    if width == Some(Width::Two) && is_rotated && bits > 5.0 {
        // These are weights of 16 bits.
        return None;
    }
    if is_text(section) {
        // In text, a byte that differs from the one in the row above costs a few bits.
        let lz_bits = lz_bits.filter(|_| is_wide)?;
        let glance = glance();
        let is_aligned = glance.is_of_records()
            && Alignment::of(section, glance.stride).excess > MIN_EXCESS_IN_TEXT;
        return (is_aligned && 2.0 * (1.0 - glance.equal) < lz_bits).then(|| look().stride);
    }

    let glance = glance();
    // Programs mix short tables with other data, which is slow to search. So only a few strips may
    // miss the rows, and fewer still in a short section or a likely ELF table.
    let may_be_elf = !is_wide && glance.stride == ELF_RECORD_LEN;
    let is_elf_table = may_be_elf && bits < 3.0;
    let is_short = !is_wide && section.len() <= MAX_SHORT_LEN;
    let max_strays = if is_short || may_be_elf { 2 } else { 4 };
    let is_aligned = |stride: usize| {
        let alignment = Alignment::of(section, stride);
        !is_elf_table && alignment.excess > MIN_EXCESS && alignment.stray_strips <= max_strays
    };
    let has_records = glance.is_of_records() && is_aligned(glance.stride);
    // The high bytes of integers are mostly equal. So are the low bytes of weights that were
    // widened to four bytes, but planes rotate those.
    let has_equal_bytes = glance.equal > 0.3
        && match width {
            None => false,
            Some(_) if is_rotated && glance.stride == 4 => false,
            Some(width) if width == Width::Eight || glance.stride == 8 => true,
            Some(_) if is_rotated => false,
            Some(Width::Four) if glance.equal > 0.4 && bits < 3.5 => true,
            // Narrow integers are more often a signal, unless they repeat.
            Some(_) => is_wide && lz_bits.is_some(),
        };
    let has_integers = has_equal_bytes && (is_wide && bits < 3.5 || is_aligned(8));
    let has_decimals = |windows: usize, needed: usize| {
        let starts = (0..windows)
            .map(|index| (section.len() - WINDOW_LEN) * (2 * index + 1) / (2 * windows));
        let mut found = starts.filter(|&start| {
            kernel.run(
                #[inline(always)]
                || holds_decimals(&section[start..][..WINDOW_LEN]),
            )
        });
        found.nth(needed - 1).is_some()
    };
    let windows = if section.len() > MAX_SHORT_LEN { 3 } else { 1 };
    // A section may hold many arrays, and only some of them decimals.
    if has_decimals(windows, 1) || (is_wide || has_equal_bytes) && has_decimals(16, 3) {
        return Some(look().stride);
    }
    if has_integers && !has_records {
        // The search takes time in proportion to the stride. A long period is also found in the
        // lines of a picture and in the low bytes of a counter, and those are not records.
        let is_delta = matches!(transform, Some(Transform::Delta { .. }));
        return match (glance.stride, look().stride) {
            (..=2, MIN_LINE_LEN..) => None,
            (short, long) if long > GLANCE_STRIDE && is_delta => Some(short),
            (_, long) => Some(long),
        };
    }
    // The glance can mistake an array of weights for records, so a longer look must confirm them.
    // It also misses long rows, and rows in which few bytes repeat.
    if has_records || is_wide && lz_bits.is_some() {
        let found = look();
        let is_seen = has_records && found.stride <= GLANCE_STRIDE;
        // Long rows take longest to search, and leave little to gain if LZ77 finds them repeated.
        let is_repeated = found.stride > GLANCE_STRIDE && lz_bits.is_some_and(|bits| bits < 0.5);
        if found.is_of_records() && (is_seen || is_wide && !is_repeated && is_aligned(found.stride))
        {
            return Some(found.stride);
        }
    }
    // In quantized weights, only one byte of a row is not noise. That takes a large sample to see.
    let is_faint = is_wide && width.is_none() && (7.0..7.9).contains(&bits);
    let found = is_faint.then(|| period(2 * BATCH, (section.len() >> 10).max(16)))?;
    found.is_of_records().then_some(found.stride)
}

/// How well the rows of a section line up with rows far away. Repeated phrases and lines of similar
/// length resemble their neighbours, but do not line up that far.
struct Alignment {
    /// The share of the bytes that equal the byte many rows later, minus the share that equal the
    /// byte after that one.
    excess: f32,
    /// The number of strips that have no such excess.
    stray_strips: usize,
}

impl Alignment {
    fn of(section: &[u8], stride: usize) -> Self {
        let distance = (section.len() / 8).min(8 << 10).next_multiple_of(stride);
        let near = &section[..section.len() - distance - STRIP_PAIRS];
        let (mut excess, mut stray_strips) = (0.0, 0);
        // The spacing is odd, so that the strips do not all fall into the same columns.
        for start in strip_starts(near, (near.len() / STRIPS) | 1) {
            let [in_line, shifted] = [distance, distance + 1].map(|distance| {
                let pairs = section[start..][..STRIP_PAIRS]
                    .iter()
                    .zip(&section[start + distance..]);
                pairs.map(|(a, b)| u8::from(a == b)).sum::<u8>()
            });
            excess += (f32::from(in_line) - f32::from(shifted)) / (STRIPS * STRIP_PAIRS) as f32;
            stray_strips += usize::from(is_stray(in_line.into(), shifted.into()));
        }
        Self {
            excess,
            stray_strips,
        }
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

/// Finds the period of `section` from a sample of `strips`. `max_stride` must be a multiple of
/// [`BATCH`]. The stride is 1 if there is no period.
#[inline(always)]
fn period(section: &[u8], max_stride: usize, strips: usize) -> Period {
    // For each distance, count the sampled bytes that equal the byte so far after them.
    let mut counts = [0_u16; MAX_STRIDE];
    let counts = &mut counts[..max_stride];
    let spacing = (section.len() - max_stride - 2 * STRIP_LEN) / strips;
    for strip in 0..strips {
        // Uneven gaps keep the strips from all falling into the same columns.
        let strip = &section[strip * spacing + (strip * strip * 37 + spacing / 2) % spacing..];
        score_shifts::<STRIP_LEN, BATCH>(strip, &strip[1..], counts, |a, b| (a == b).into());
    }

    // The counts are high at every multiple of the period. Records of numbers have two periods,
    // such as 8 and 168, so a period is replaced for as long as a longer one stands out.
    let mean = |stride: usize| {
        let multiples = counts[stride - 1..].iter().step_by(stride);
        let number = multiples.len() as f32;
        (
            multiples.map(|&count| u32::from(count)).sum::<u32>() as f32 / number,
            number,
        )
    };
    let (sampled, mut stride) = ((strips * STRIP_LEN) as f32, 1);
    let highest = counts.iter().fold(0, |highest, &count| highest.max(count));
    // A small sample is taken for speed, so it follows up only the counts that stand out.
    let caution = if strips < STRIPS { 1.5 } else { 0.0 };
    loop {
        /// A longer period must exceed the mean by this many standard deviations.
        const MIN_SIGNIFICANCE: f32 = 5.0;
        let (base, _) = mean(stride);
        // The bytes of one number tend to be equal together, which raises the variance.
        let variance = (base + 1.0)
            * (1.0 - base / (sampled + 1.0))
            * (1 << stride.trailing_zeros().min(2)) as f32;
        let mut best = (MIN_SIGNIFICANCE * MIN_SIGNIFICANCE * variance, stride);
        let (low, high) = (base + variance.sqrt() * caution, f32::from(highest) - base);
        for longer in stride + 1..=max_stride {
            if f32::from(counts[longer - 1]) > low {
                let (mean, number) = mean(longer);
                if high * high * number <= best.0 {
                    break;
                }
                let score = (mean - base) * (mean - base).abs() * number;
                best = if score > best.0 {
                    (score, longer)
                } else {
                    best
                };
            }
        }
        if best.1 == stride {
            break;
        }
        stride = best.1;
    }
    Period {
        stride,
        equal: f32::from(counts[stride - 1]) / sampled,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{picture, records, text, time_stamps, x86_code};
    use crate::transform::planes::{Planes, detect};

    fn stride(section: &[u8]) -> Option<usize> {
        let kernel = Kernel::chosen();
        let detected = detect(&mut Planes::new(kernel), section);
        likely_stride(kernel, section, detected, TableSearch::Clear, None)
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
