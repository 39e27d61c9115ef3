//! Finds a section's predictor from the data alone. No file header is parsed, and a header before
//! the data does no harm.
//!
//! There are too many predictors to try them all. The settings are therefore chosen one after
//! another, each by its estimated size on a sample. The order is: the width and byte order of a
//! value, the channels of a frame, the lags, and the rotation.

use super::estimate::Estimator;
use crate::format::predictor::{MAX_CHANNELS, MAX_WIDTH, Predictor};
use crate::platform::cpu::Kernel;

/// Simpler predictors are tried first. A later one replaces the best so far only if its size is
/// below this share of the best size.
const MAX_SHARE_OF_SIMPLER: f32 = 0.995;

/// The row lengths that are tried, in frames.
const ROW_LENS: std::ops::Range<usize> = 8..8193;

/// The search stops after its first step if the size is still more than this many times the goal.
/// Finding the row length is slow, and the later steps seldom gain more than this factor.
const MAX_SIZE_OVER_GOAL: f32 = 1.7;

/// Returns the best predictor and its estimated size in bits per byte, or `None` if the search
/// stopped because `goal` is out of reach.
///
/// `stride` is the distance at which bytes are most similar. `slopes` is working memory, and must
/// be as long as the section.
pub(super) fn best(
    kernel: Kernel,
    section: &[u8],
    stride: usize,
    goal: f32,
    estimator: &mut Estimator,
    slopes: &mut [u8],
) -> Option<(Predictor, f32)> {
    let bytes = Predictor {
        width: 1,
        big_endian: false,
        channels: stride,
        chained: false,
        skew: 0,
        lags: [1].into_iter().collect(),
        rotation: 0,
    };
    let mut search = Search {
        kernel,
        section,
        estimator,
        best: bytes,
        bits: f32::INFINITY,
    };
    search.vary_values();
    if search.bits > goal * MAX_SIZE_OVER_GOAL {
        return None;
    }

    // The stride can suggest the wrong number of channels. Very similar channels look like one
    // channel, and one periodic channel looks like several.
    let Predictor {
        width,
        channels: found,
        skew,
        ..
    } = search.best;
    for channels in (1..=MAX_CHANNELS).filter(|&channels| channels <= 4 || channels == found) {
        search.vary(|new| (new.channels, new.skew, new.chained) = (channels, skew, false));
        for first in (0..channels).filter(|_| (2..=4).contains(&channels)) {
            search.vary(|new| {
                (new.channels, new.skew, new.chained) = (channels, skew + first * width, true)
            });
        }
    }

    let frame_len = search.best.frame_len();
    let row = kernel.run(
        #[inline(always)]
        || likeliest_row(section, frame_len, slopes),
    );
    for lags in [
        &[][..],
        &[1, 1],
        &[1, 1, 1],
        &[row],
        &[1, row],
        &[1, 1, row],
    ] {
        search.vary(|new| new.lags = lags.iter().copied().collect());
    }
    // Large residuals hide the byte at which a value starts. Better lags have made the residuals
    // smaller, so try the value layouts again.
    if search.best.lags[..] != [1] {
        search.vary_values();
    }
    // The low bits of a residual are noise. Only the bits near its highest set bit are
    // compressible. Each plane has its own code, so the best rotation keeps those bits in one byte.
    if search.best.width > 1 {
        for rotation in 1..u8::BITS {
            search.vary(|new| new.rotation = rotation);
        }
    }
    Some((search.best, search.bits))
}

struct Search<'a> {
    kernel: Kernel,
    section: &'a [u8],
    estimator: &'a mut Estimator,
    best: Predictor,
    bits: f32,
}

impl Search<'_> {
    /// Tries every width, skew and byte order that divides a frame into values.
    fn vary_values(&mut self) {
        let frame_len = self.best.frame_len();
        for width in (1..=MAX_WIDTH).filter(|&width| frame_len.is_multiple_of(width)) {
            for skew in 0..width {
                for big_endian in [false, true].into_iter().take(width) {
                    self.vary(|new| {
                        (new.width, new.skew, new.big_endian) = (width, skew, big_endian);
                        (new.channels, new.chained) = (frame_len / width, false);
                    });
                }
            }
        }
    }

    /// Applies `change` to a copy of the best predictor, and keeps the copy if it is better.
    fn vary(&mut self, change: impl FnOnce(&mut Predictor)) {
        let mut new = self.best.clone();
        change(&mut new);
        if new != self.best || self.bits.is_infinite() {
            self.consider(new);
        }
    }

    fn consider(&mut self, new: Predictor) {
        let bits = self.kernel.run(
            #[inline(always)]
            || self.estimator.bits_per_byte(&new, self.section),
        );
        if bits < self.bits * MAX_SHARE_OF_SIMPLER {
            (self.best, self.bits) = (new, bits);
        }
    }
}

/// Estimates the row length of a picture, in frames: the lag at which the slopes are most similar.
/// A *slope* is a byte minus the byte one frame earlier.
#[inline(always)]
fn likeliest_row(section: &[u8], frame_len: usize, slopes: &mut [u8]) -> usize {
    const PROBES: usize = 16;
    const PROBE_LEN: usize = 64;
    let slopes = &mut slopes[frame_len..];
    for ((slope, byte), before) in slopes.iter_mut().zip(&section[frame_len..]).zip(section) {
        *slope = byte.wrapping_sub(*before);
    }
    let row_lens = ROW_LENS.start..ROW_LENS.end.min(slopes.len() / frame_len / 4);
    let first = row_lens.end * frame_len;
    // The step is odd, so that the probes do not all fall into one column.
    let step = ((slopes.len() - first - PROBE_LEN) / PROBES - 1) | 1;
    let mut best = (u32::MAX, ROW_LENS.start);
    for row in row_lens {
        let mut sums = [0_u8; PROBE_LEN];
        for at in (0..PROBES).map(|probe| first + probe * step) {
            let (here, above) = (
                &slopes[at..][..PROBE_LEN],
                &slopes[at - row * frame_len..][..PROBE_LEN],
            );
            for ((sum, here), above) in sums.iter_mut().zip(here).zip(above) {
                // The cap stops edges and noisy low bytes from dominating the sum.
                *sum += (here.wrapping_sub(*above) as i8)
                    .unsigned_abs()
                    .min(u8::MAX / PROBES as u8);
            }
        }
        // A multiple of the row length may fit equally well, but it leaves more frames without a
        // row above them. Longer rows therefore get a small penalty.
        best = best.min((
            sums.into_iter().map(u32::from).sum::<u32>() + row as u32 / 16,
            row,
        ));
    }
    best.1
}

#[cfg(test)]
mod tests {
    use crate::platform::cpu::Kernel;
    use crate::testing::{picture, text};
    use crate::transform::predict::{Predictions, Roughness};

    #[test]
    fn width_order_channels_and_row_are_found_behind_a_header() {
        for (width, channels) in [(1, 1), (1, 3), (2, 1), (2, 2), (3, 2), (4, 1), (8, 1)] {
            for big_endian in [false, true].into_iter().take(width) {
                let section = [
                    text(1, 37),
                    picture(1, width, big_endian, channels, 403, 300_000),
                ]
                .concat();
                let [_, roughness] = Roughness::of(Kernel::chosen(), &section).unwrap();
                let (found, _) = Predictions::new(Kernel::chosen())
                    .search(&section, roughness, 8.0)
                    .unwrap();
                assert_eq!(
                    (found.width, found.big_endian, found.channels),
                    (width, big_endian, channels)
                );
                assert_eq!(found.skew % width, 37 % width);
                assert!(
                    matches!(found.lags[..], [1, row] if row % 403 == 0),
                    "{found:?}"
                );
            }
        }
    }
}
