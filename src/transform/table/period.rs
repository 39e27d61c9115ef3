//! Finds the length of a table's rows, as the distance at which bytes repeat.

use crate::transform::sample::{STRIPS, strip_starts};
use crate::transform::stride::{STRIP_PAIRS, is_stray, score_shifts};

/// The longest row that is found.
pub(super) const MAX_STRIDE: usize = 1024;

/// The bytes of a strip that are compared with the later bytes.
const STRIP_LEN: usize = 32;

/// The distances that are compared at once.
const BATCH: usize = 128;

/// The distance at which bytes repeat.
#[derive(Clone, Copy)]
pub(super) struct Period {
    pub(super) stride: usize,
    /// The share of the bytes that equal the byte `stride` places later.
    pub(super) equal: f32,
}

impl Period {
    /// Whether the rows are longer than one number.
    pub(super) fn is_of_records(self) -> bool {
        self.stride > 4 && self.stride != 8
    }
}

/// Finds the period of `section` from a sample of `strips`. The stride is 1 if there is no period.
#[inline(always)]
pub(super) fn period(section: &[u8], max_stride: usize, strips: usize) -> Period {
    let max_stride = max_stride.min(section.len() / 32) / BATCH * BATCH;
    // For each distance, count the sampled bytes that equal the byte at that distance.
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
                if score > best.0 {
                    best = (score, longer);
                }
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

/// How well the rows of a section line up with rows far away. Repeated phrases and lines of similar
/// length resemble their neighbours, but do not line up that far.
pub(super) struct Alignment {
    /// The share of the bytes that equal the byte many rows later, minus the share that equal the
    /// byte after that one.
    pub(super) excess: f32,
    /// The number of strips that have no such excess.
    pub(super) stray_strips: usize,
}

impl Alignment {
    pub(super) fn of(section: &[u8], stride: usize) -> Self {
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
