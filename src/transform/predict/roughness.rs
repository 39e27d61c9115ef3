//! A quick test of whether a section is a signal. It is fast enough to run on every section at
//! level 1.

use crate::format::predictor::MAX_CHANNELS;
use crate::platform::cpu::Kernel;
use crate::transform::sample::{STRIPS, strips};
use crate::transform::stride::score_shifts;

/// The number of bytes measured in each strip. The same number of bytes before them serves as
/// history.
const MEASURED_LEN: usize = 64;

/// The frames of most signals have one of these lengths.
const COMMON_STRIDES: [usize; 8] = [1, 2, 3, 4, 6, 8, 12, 16];

/// How much each byte of a section differs from the byte a fixed distance before it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Roughness {
    /// The distance with the smallest differences. In a signal, it is a multiple of the width of a
    /// value.
    pub(crate) stride: usize,
    /// The estimated size of those differences after Huffman coding.
    pub(crate) bits_per_byte: f32,
}

impl Roughness {
    /// In a shorter section, the code tables of several planes would cost more than they save.
    const MIN_LEN: usize = 2 * STRIPS * MEASURED_LEN;

    /// The roughness at the best of the common strides, and at the best of all strides. Returns
    /// `None` if `section` is too short.
    pub(crate) fn of(kernel: Kernel, section: &[u8]) -> Option<[Self; 2]> {
        /// The bits of this many differences fit into a byte.
        const RUN: usize = 16;
        if section.len() < Self::MIN_LEN {
            return None;
        }
        let mut bits = [0; MAX_CHANNELS];
        kernel.run(
            #[inline(always)]
            || {
                // Plane detection samples about the same places, so they are usually in the cache.
                let spacing = section.len() / STRIPS;
                for (_, strip) in strips(section, spacing, 2 * MEASURED_LEN).take(STRIPS) {
                    for start in (MEASURED_LEN..2 * MEASURED_LEN).step_by(RUN) {
                        let (run, earlier) = (&strip[start..], &strip[start - MAX_CHANNELS..]);
                        score_shifts::<RUN, MAX_CHANNELS>(
                            run,
                            earlier,
                            &mut bits,
                            bits_of_difference,
                        );
                    }
                }
            },
        );
        // The first shift compared the bytes that lie furthest apart.
        bits.reverse();
        Some([
            Self::least(&bits, COMMON_STRIDES),
            Self::least(&bits, 1..=MAX_CHANNELS),
        ])
    }

    /// A multiple of a good stride is good too, so a longer stride must be clearly better.
    fn least(bits: &[u16; MAX_CHANNELS], strides: impl IntoIterator<Item = usize>) -> Self {
        let (mut stride, mut least) = (1, u16::MAX);
        for other in strides {
            if bits[other - 1] + bits[other - 1] / 64 < least {
                (stride, least) = (other, bits[other - 1]);
            }
        }
        Self {
            stride,
            bits_per_byte: f32::from(least) / (STRIPS * MEASURED_LEN) as f32,
        }
    }
}

/// Estimates the length of a codeword: one bit for a difference of zero, three for 1 or -1, and one
/// more for each doubling of the magnitude.
#[inline(always)]
fn bits_of_difference(a: u8, b: u8) -> u8 {
    let magnitude = (a.wrapping_sub(b) as i8).unsigned_abs();
    let over = |limit| u8::from(magnitude > limit);
    1 + 2 * over(0) + over(1) + over(3) + over(7) + over(15) + over(31) + over(63)
}
