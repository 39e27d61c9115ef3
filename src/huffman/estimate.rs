//! Estimates of the coded size, made from a histogram alone.
//!
//! The encoder compares these estimates to choose blocks, transforms and matches, because building
//! a code for every candidate would be too slow.

use super::histogram::Histogram;
use crate::format::limits::MAX_CODE_BITS;

/// Prices are in sixteenths of a bit, so one bit costs this much.
pub(crate) const BIT: u32 = 16;

impl Histogram {
    /// Estimates the bits that the counted bytes take in a Huffman code. This is their entropy,
    /// except that every byte costs at least one bit. Data with only one byte value costs nothing.
    #[inline(always)]
    pub(crate) fn estimated_bits(&self) -> f32 {
        if self.highest() == self.total() {
            return 0.0;
        }
        let log_total = log2(self.total() as f32);
        // A fixed order of additions gives the same sum at every vector width.
        let mut sums = [0.0; 16];
        // Most text has no byte above 127.
        let is_ascii = self.0[128..].iter().fold(0, |any, count| any | count) == 0;
        for counts in self.0[..if is_ascii { 128 } else { 256 }]
            .as_chunks::<16>()
            .0
        {
            for (sum, &count) in sums.iter_mut().zip(counts) {
                let count = count as i32 as f32;
                let bits = log_total - log2(count);
                *sum += count * if bits > 1.0 { bits } else { 1.0 };
            }
        }
        sums.iter().sum()
    }

    /// As [`estimated_bits`](Self::estimated_bits), for a small sample. The entropy of a sample
    /// underestimates that of the whole data, so a correction is added for each value that occurs,
    /// and again for each value that occurs only once.
    #[inline(always)]
    pub(crate) fn sampled_bits(&self) -> f32 {
        let seen_once: u32 = self.0.iter().map(|&count| u32::from(count == 1)).sum();
        self.estimated_bits() + 0.75 * (self.distinct() + seen_once) as f32
    }

    /// Estimates the length of each byte's codeword, in units of [`BIT`]. Bytes that were not
    /// counted get a high but finite price.
    #[inline(always)]
    pub(crate) fn prices(&self) -> [u32; 256] {
        let log_total = log2(self.total() as f32 + 64.0);
        self.0.map(|count| {
            let bits = log_total - log2(count as f32 + 0.25);
            (bits.clamp(1.0, f32::from(MAX_CODE_BITS) + 1.0) * BIT as f32 + 0.5) as u32
        })
    }

    /// Estimates the bits that the counted bytes take as a run of the most frequent value, with a
    /// patch for every other byte.
    #[inline(always)]
    pub(crate) fn bits_as_run(&self) -> f32 {
        const PATCH_BITS: f32 = 20.0;
        (self.total() - self.highest()) as f32 * PATCH_BITS
    }
}

/// The binary logarithm to within 0.0002, and finite at zero.
///
/// It uses only operations that IEEE 754 defines exactly. The platform's `log2` may round
/// differently from one machine to the next, which would change the encoder's choices and so the
/// compressed bytes.
#[inline(always)]
pub(crate) fn log2(value: f32) -> f32 {
    let exponent = (value.to_bits() >> 23) as i32 - 127;
    let x = f32::from_bits(value.to_bits() & 0x007F_FFFF | 0x3F80_0000) - 1.0;
    exponent as f32 + x * (1.438_07 + x * (-0.674_77 + x * (0.317_00 - x * 0.080_30)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn log2_keeps_its_bound() {
        for value in 1..100_000 {
            assert!(
                (log2(value as f32) - (value as f32).log2()).abs() < 0.0002,
                "{value}"
            );
        }
    }

    #[test]
    fn a_byte_costs_at_least_one_bit_unless_it_is_alone() {
        assert_eq!(Histogram::of(b"aaaaaaaa").estimated_bits(), 0.0);
        assert_eq!(Histogram::of(b"aaaaaaab").estimated_bits(), 7.0 + 3.0);
    }
}
