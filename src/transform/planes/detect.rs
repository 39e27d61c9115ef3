//! Decides from a small sample whether a section holds numbers, and how they are laid out.

use arrayvec::ArrayVec;

use super::Planes;
use crate::format::planes::{Layout, MAX_LAG, Transform, Width};
use crate::huffman::histogram::Histogram;
use crate::platform::cpu::Kernel;
use crate::transform::sample::{MAX_SHORT_LEN, STRIPS, is_short_text, strips};
use crate::transform::stride::{ELF_RECORD_LEN, STRIP_PAIRS, is_stray};

const STRIP_LEN: usize = 256;

/// Strips start at multiples of the widest value. A byte therefore has the same position within
/// its value in the sample as in the section.
const WIDEST: usize = Width::Eight as usize;

/// In a shorter section, a code table for each plane would cost more than planes save.
const MIN_LEN: usize = 1024;

/// The price of one more code table, for its bytes and for its time.
const TABLE_BITS: f32 = 100.0;

/// Planes are used only if their estimated size is below this share of the size as one array. The
/// margin is there because a sample can mislead, and because planes take time.
const MAX_SHARE_OF_ONE_ARRAY: f32 = 0.965;

/// A layout replaces a simpler one only if its size is below this share of the simpler one's.
const MAX_SHARE_OF_SIMPLER: f32 = 0.997;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Detected {
    /// The best layout, or `None` if none is clearly better than coding the section as one array.
    pub(crate) layout: Option<Layout>,
    /// The estimated compressed size with that choice.
    pub(crate) bits_per_byte: f32,
}

/// A quick test that rules out text, programs and noise. In an array of numbers, the high bytes
/// resemble those of the other numbers. Bytes are then close more often at a distance that is a
/// multiple of the width than at an odd distance.
pub(crate) fn may_hold_numbers(kernel: Kernel, section: &[u8]) -> bool {
    /// One ELF record, and also a whole number of frames for most widths and numbers of channels.
    const DISTANCE: usize = ELF_RECORD_LEN;
    // The columns of a table in text could pass the test of distances.
    if section.len() < MIN_LEN || is_short_text(section) {
        return false;
    }
    let spacing = (section.len() / STRIPS).max(2 * STRIP_PAIRS);
    let (mut count, mut strays) = (0, 0);
    let (mut at_multiple, mut at_odd, mut at_16, mut zeros) = (0, 0, 0, 0);
    kernel.run(
        #[inline(always)]
        || {
            for (_, strip) in strips(section, spacing, DISTANCE + STRIP_PAIRS) {
                if let Some(strip) = strip.first_chunk::<{ DISTANCE + STRIP_PAIRS }>() {
                    let later = &strip[DISTANCE..];
                    let in_line = close_pairs(later, strip);
                    let shifted = close_pairs(later, &strip[1..]);
                    at_multiple += in_line;
                    at_odd += shifted;
                    at_16 += close_pairs(later, &strip[DISTANCE - 16..]);
                    zeros += close_pairs(later, &[0; STRIP_PAIRS]);
                    strays += usize::from(is_stray(in_line, shifted));
                    count += 1;
                }
            }
        },
    );
    let compared = count * STRIP_PAIRS;
    // The data of a program is rich in zeros. It mixes short tables with other things, or consists
    // of records that resemble each other more than their 8-byte fields do.
    let is_mixture = zeros > compared / 8 && strays > count / 4;
    let is_elf_table = zeros > compared / 2 && at_multiple > at_16 + compared / 32;
    at_multiple > at_odd + compared / 24 && !is_mixture && !is_elf_table
}

pub(crate) fn detect(planes: &mut Planes, section: &[u8]) -> Detected {
    // The sample is an eighth of the section, within limits.
    let count = (section.len() / 8 / STRIP_LEN).clamp(MIN_LEN / STRIP_LEN, STRIPS);
    let spacing = (section.len() / count / WIDEST * WIDEST).max(STRIP_LEN);
    let mut sample = ArrayVec::<u8, { STRIPS * STRIP_LEN }>::new();
    for (_, strip) in strips(section, spacing, STRIP_LEN).take(count) {
        sample
            .try_extend_from_slice(strip)
            .expect("the sample has room for every strip");
    }
    let is_searched = section.len() > MAX_SHORT_LEN || may_hold_numbers(planes.kernel, section);
    let (layout, bits) = planes.kernel.run(
        #[inline(always)]
        || {
            if is_searched {
                return search(planes, &sample, section.len());
            }
            let histogram = Histogram::of(&sample);
            (None, histogram.sampled_bits().min(histogram.bits_as_run()))
        },
    );
    Detected {
        layout,
        bits_per_byte: bits / sample.len().max(1) as f32,
    }
}

/// The best layout for the `sample` of a section, and the bits that the sample then takes.
#[inline(always)]
fn search(planes: &mut Planes, sample: &[u8], section_len: usize) -> (Option<Layout>, f32) {
    let mut histograms: [Histogram; WIDEST] = Default::default();
    for value in sample.as_chunks::<WIDEST>().0 {
        for (histogram, &byte) in histograms.iter_mut().zip(value) {
            histogram.0[usize::from(byte)] += 1;
        }
    }
    // `bits[width + position]` is the cost of one plane. The histograms for half the width are the
    // sums of those for the whole width.
    let mut bits = [0.0; 2 * WIDEST];
    for width in [8, 4, 2, 1] {
        let (own, wider) = histograms.split_at_mut(width);
        for (position, histogram) in own.iter_mut().enumerate() {
            if let Some(other) = wider.get(position) {
                *histogram += other;
            }
            bits[width + position] = histogram.sampled_bits();
        }
    }
    let (one_array, planes_of) = (bits[1], |width: Width| &bits[width.get()..][..width.get()]);
    let mut best = Best {
        layout: None,
        cost: one_array,
        sample_len: sample.len() as f32,
        table_bits: TABLE_BITS * sample.len() as f32 / section_len as f32,
    };
    for width in Width::ALL {
        let layout = Layout {
            width,
            skew: 0,
            transform: Transform::None,
        };
        best.consider(layout, planes_of(width));
    }

    // If no width helps, the section is probably text or noise. But a signal that sweeps its whole
    // range also looks like noise, so data that seems incompressible gets one more test.
    let width = best
        .layout
        .filter(|_| best.cost < one_array * MAX_SHARE_OF_ONE_ARRAY)
        .map(|layout| layout.width);
    if width.is_none() && one_array < 7.0 * sample.len() as f32 {
        return (None, one_array);
    }
    let (stride, close_pairs) = closest_stride(sample);
    if width.is_none() && close_pairs < sample.len() / 10 {
        return (None, one_array);
    }

    let rotations = width.map(|width| (width, Transform::Rotate));
    let deltas = Width::ALL.into_iter().filter(|narrower| {
        let fits = stride.is_multiple_of(narrower.get()) && stride / narrower.get() <= MAX_LAG;
        fits && width.is_none_or(|width| *narrower <= width)
    });
    let deltas = deltas.map(|width| {
        (
            width,
            Transform::Delta {
                lag: stride / width.get(),
            },
        )
    });
    // The costs of the planes show where values start, unless all of them look like noise.
    let is_noise = width.is_none();
    for (width, transform) in rotations.into_iter().chain(deltas) {
        let likely = likely_skew(planes_of(width));
        for skew in (0..width.get()).filter(|&skew| is_noise || skew == likely) {
            let layout = Layout {
                width,
                skew,
                transform,
            };
            let mut bits = ArrayVec::<f32, WIDEST>::new();
            for plane in planes.split(layout, sample) {
                // A skew leaves out one value, so the cost is scaled up to the whole sample.
                let scale = sample.len() as f32 / (plane.len() * width.get()) as f32;
                bits.push(Histogram::of(plane).sampled_bits() * scale);
            }
            best.consider(layout, &bits);
        }
    }
    if best.cost < one_array * MAX_SHARE_OF_ONE_ARRAY {
        (best.layout, best.cost)
    } else {
        (None, one_array)
    }
}

/// The position at which values seem to start, given the cost of the plane at each position. The
/// low byte of a little-endian value varies most, and follows the high byte of the previous value,
/// which varies least.
fn likely_skew(plane_bits: &[f32]) -> usize {
    let width = plane_bits.len();
    let rise = |skew: usize| plane_bits[skew] - plane_bits[(skew + width - 1) % width];
    let steepest = (0..width).max_by(|&a, &b| rise(a).total_cmp(&rise(b)));
    steepest.unwrap_or(0)
}

struct Best {
    layout: Option<Layout>,
    cost: f32,
    sample_len: f32,
    /// The sample's share of [`TABLE_BITS`].
    table_bits: f32,
}

impl Best {
    fn consider(&mut self, layout: Layout, plane_bits: &[f32]) {
        // A plane that is almost constant becomes a run, and noise is stored. Neither has a table.
        let plane_len = self.sample_len / plane_bits.len() as f32;
        let has_table = |&bits: &&f32| (0.5..7.0).contains(&(bits / plane_len));
        let more_tables = plane_bits
            .iter()
            .filter(has_table)
            .count()
            .saturating_sub(1);
        let cost = plane_bits.iter().sum::<f32>() + more_tables as f32 * self.table_bits;
        if cost < self.cost * MAX_SHARE_OF_SIMPLER {
            (self.layout, self.cost) = (Some(layout), cost);
        }
    }
}

/// The number of places at which `a` and `b` have nearly the same value.
#[inline(always)]
fn close_pairs(a: &[u8], b: &[u8]) -> usize {
    let is_close = |(a, b): (&u8, &u8)| u16::from(a.wrapping_sub(*b).wrapping_add(2) <= 4);
    a.iter().zip(b).map(is_close).sum::<u16>().into()
}

/// Returns the distance at which two bytes most often have nearly the same value, and the number of
/// such pairs. In a signal, that distance is the length of a frame: one value of each channel.
#[inline(always)]
fn closest_stride(sample: &[u8]) -> (usize, usize) {
    const MAX_STRIDE: usize = 32;
    let mut best = (2, 0);
    for stride in (2..=MAX_STRIDE).step_by(2) {
        let pairs = close_pairs(&sample[MAX_STRIDE..], &sample[MAX_STRIDE - stride..]);
        if pairs > best.1 + best.1 / 64 {
            best = (stride, pairs);
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, signal, text, weights};

    fn detected(data: &[u8]) -> Option<Layout> {
        detect(&mut Planes::new(Kernel::chosen()), data).layout
    }

    #[test]
    fn text_and_noise_are_not_numbers() {
        assert_eq!(detected(&text(1, 300_000)), None);
        assert_eq!(detected(&noise(1, 300_000)), None);
    }

    #[test]
    fn short_tables_of_a_program_are_not_numbers() {
        let numbers = |values: &[u64]| Vec::from_iter(values.iter().flat_map(|v| v.to_le_bytes()));
        let addresses = Vec::from_iter((0..600).map(|index| 0x4_0000 + 8 * index * index));
        let relocations = addresses.iter().flat_map(|&at| [at, 8, at * 37 % 0x9_0000]);
        assert_eq!(detected(&numbers(&Vec::from_iter(relocations))), None);
        assert_eq!(
            detected(&[numbers(&addresses), noise(1, 4000)].concat()),
            None
        );
        assert!(detected(&[text(1, 256), numbers(&addresses)].concat()).is_some());
    }

    #[test]
    fn floats_are_found_at_every_offset() {
        let floats = weights(1, 4, 300_000);
        for cut in 0..4 {
            let layout = detected(&floats[cut..]).unwrap();
            assert_eq!(
                (layout.width, layout.transform),
                (Width::Four, Transform::Rotate)
            );
            // Any skew serves but the one that cuts values through their exponent.
            assert_ne!((layout.skew + cut) % 4, 3);
        }
    }

    #[test]
    fn each_channel_of_a_signal_is_compared_with_itself() {
        for lag in 1..=3 {
            let layout = detected(&signal(1, lag, 300_000)[1..]).unwrap();
            assert_eq!((layout.width, layout.skew), (Width::Two, 1));
            assert_eq!(layout.transform, Transform::Delta { lag });
        }
    }
}
