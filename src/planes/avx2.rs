//! Splitting and joining planes with AVX2, in batches of 32 values: `W` registers of values become
//! one register for each plane.
//!
//! Shuffles never cross the middle of a register. So the first 16 values of a batch go through the
//! low halves of the registers, and the other 16 through the high halves.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use macro_rules_attribute::apply;

use crate::cpu::avx2::{load, load_halves, rearrange, store, twice};
use crate::cpu::{Avx2, prefetch, with_avx2};
use crate::format::planes::{MAX_LAG, Transform, Width};

const BATCH: usize = 32;

/// How many bytes ahead the joined values are prefetched.
const OUTPUT_LEAD: usize = 2048;

/// Splits whole batches, and returns the number of values in them.
pub(super) fn split<const W: usize>(
    _: Avx2,
    transform: Transform,
    values: &[u8],
    planes: &mut [&mut [u8]],
) -> usize {
    // SAFETY: the token proves that the CPU has the features that the function enables.
    unsafe { split_batches::<W>(transform, values, planes) };
    values.len() / (W * BATCH) * BATCH
}

/// Joins whole batches, and returns the number of values in them.
pub(super) fn join<const W: usize>(
    _: Avx2,
    transform: Transform,
    planes: &[&mut [u8]],
    values: &mut [u8],
) -> usize {
    // A running sum looks back by half a register at most.
    if transform.lag() * W > 16 {
        return 0;
    }
    // SAFETY: the token proves that the CPU has the features that the function enables.
    unsafe { join_batches::<W>(transform, planes, values) };
    values.len() / (W * BATCH) * BATCH
}

#[inline]
#[apply(with_avx2)]
fn add<const W: usize>(a: __m256i, b: __m256i) -> __m256i {
    lanes!(_mm256_add_epi16, _mm256_add_epi32, _mm256_add_epi64; a, b)
}

#[inline]
#[apply(with_avx2)]
fn sub<const W: usize>(a: __m256i, b: __m256i) -> __m256i {
    lanes!(_mm256_sub_epi16, _mm256_sub_epi32, _mm256_sub_epi64; a, b)
}

/// All ones in the lanes whose top bit is set.
#[inline]
#[apply(with_avx2)]
fn signs<const W: usize>(a: __m256i) -> __m256i {
    lanes!(_mm256_cmpgt_epi16, _mm256_cmpgt_epi32, _mm256_cmpgt_epi64; _mm256_setzero_si256(), a)
}

#[inline]
#[apply(with_avx2)]
fn halve<const W: usize>(a: __m256i) -> __m256i {
    lanes!(_mm256_srli_epi16::<1>, _mm256_srli_epi32::<1>, _mm256_srli_epi64::<1>; a)
}

/// The lowest bit of each lane, moved to its top.
#[inline]
#[apply(with_avx2)]
fn lowest_to_top<const W: usize>(a: __m256i) -> __m256i {
    lanes!(_mm256_slli_epi16::<15>, _mm256_slli_epi32::<31>, _mm256_slli_epi64::<63>; a)
}

#[apply(with_avx2)]
fn split_batches<const W: usize>(transform: Transform, values: &[u8], planes: &mut [&mut [u8]]) {
    const EVEN_THEN_ODD: [u8; 16] = [0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15];
    const WIDEST: usize = Width::Eight as usize;
    let (batch_len, reach) = (W * BATCH, transform.lag() * W);
    // The values that those of the first batch are compared with: zeros, and then its own.
    let mut before_first = [0; WIDEST * (MAX_LAG + BATCH)];
    let first = &values[..batch_len.min(values.len())];
    before_first[reach..][..first.len()].copy_from_slice(first);

    for (index, batch) in values.chunks_exact(batch_len).enumerate() {
        let earlier = match index {
            0 => &before_first[..batch_len],
            _ => &values[index * batch_len - reach..][..batch_len],
        };
        let mut registers = [_mm256_setzero_si256(); W];
        for (register, at) in registers.iter_mut().zip((0..).step_by(16)) {
            let of = |bytes: &[u8]| load_halves(&bytes[at..], &bytes[at + batch_len / 2..]);
            let value = of(batch);
            *register = match transform {
                Transform::None => value,
                Transform::Rotate => sub::<W>(add::<W>(value, value), signs::<W>(value)),
                Transform::Delta { .. } => {
                    let difference = sub::<W>(value, of(earlier));
                    _mm256_xor_si256(add::<W>(difference, difference), signs::<W>(difference))
                }
            };
        }
        // Each pass puts the even bytes before the odd ones, which sorts by one bit of position.
        for _ in 0..W.ilog2() {
            let from = registers;
            for (pair, &[low, high]) in from.as_chunks().0.iter().enumerate() {
                let (low, high) = (
                    rearrange(low, &EVEN_THEN_ODD),
                    rearrange(high, &EVEN_THEN_ODD),
                );
                registers[pair] = _mm256_unpacklo_epi64(low, high);
                registers[pair + W / 2] = _mm256_unpackhi_epi64(low, high);
            }
        }
        for (plane, register) in planes[..W].iter_mut().zip(registers) {
            store(&mut plane[index * BATCH..], register);
        }
    }
}

#[apply(with_avx2)]
fn join_batches<const W: usize>(transform: Transform, planes: &[&mut [u8]], values: &mut [u8]) {
    let mut sums = RunningSum::<W>::new(transform.lag().max(1));
    let (vectors, _) = values.as_chunks_mut::<32>();
    for (index, batch) in vectors.as_chunks_mut::<W>().0.iter_mut().enumerate() {
        let mut registers = [_mm256_setzero_si256(); W];
        for (register, plane) in registers.iter_mut().zip(&planes[..W]) {
            *register = load(&plane[index * BATCH..]);
        }
        for _ in 0..W.ilog2() {
            let from = registers;
            for (pair, to) in registers.as_chunks_mut().0.iter_mut().enumerate() {
                let (even, odd) = (from[pair], from[pair + W / 2]);
                *to = [
                    _mm256_unpacklo_epi8(even, odd),
                    _mm256_unpackhi_epi8(even, odd),
                ];
            }
        }
        // All the low halves come first in the output, and then all the high ones.
        let from = registers;
        for (pair, &[first, second]) in from.as_chunks().0.iter().enumerate() {
            registers[pair] = _mm256_permute2x128_si256::<0x20>(first, second);
            registers[pair + W / 2] = _mm256_permute2x128_si256::<0x31>(first, second);
        }
        for (bytes, coded) in batch.iter_mut().zip(registers) {
            let (half, top) = (halve::<W>(coded), lowest_to_top::<W>(coded));
            let value = match transform {
                Transform::None => coded,
                Transform::Rotate => _mm256_or_si256(half, top),
                Transform::Delta { .. } => sums.next(_mm256_xor_si256(half, signs::<W>(top))),
            };
            prefetch(bytes, OUTPUT_LEAD);
            store(bytes, value);
        }
    }
}

/// Undoes differences: a prefix sum within each half of a register, in steps that double, plus a
/// carry from the half before.
struct RunningSum<const W: usize> {
    /// For each step: where each byte's partner is. A byte without one has a negative index.
    steps: [__m256i; 3],
    /// For each byte: where the last value of its channel lay in the half before.
    carry_from_half: __m256i,
    /// The same for the last half of the register before.
    carry_from_register: __m256i,
    /// That last half, in both halves.
    previous: __m256i,
}

impl<const W: usize> RunningSum<W> {
    #[apply(with_avx2)]
    fn new(lag: usize) -> Self {
        let reach = lag * W;
        let indices =
            |byte: &dyn Fn(usize) -> usize| twice(&std::array::from_fn(|index| byte(index) as u8));
        let channel_end = |index: usize| 16 - reach + index % reach;
        Self {
            steps: std::array::from_fn(|step| indices(&|index| index.wrapping_sub(reach << step))),
            carry_from_half: indices(&channel_end),
            carry_from_register: load(&std::array::from_fn::<_, 32, _>(|index| {
                channel_end(index) as u8
            })),
            previous: _mm256_setzero_si256(),
        }
    }

    #[inline]
    #[apply(with_avx2)]
    fn next(&mut self, mut sums: __m256i) -> __m256i {
        for &partners in &self.steps[..(16 / W).ilog2() as usize] {
            sums = add::<W>(sums, _mm256_shuffle_epi8(sums, partners));
        }
        // The high half takes its carry from the low one, and both then take theirs from before.
        let low_as_high = _mm256_permute2x128_si256::<0x08>(sums, sums);
        sums = add::<W>(sums, _mm256_shuffle_epi8(low_as_high, self.carry_from_half));
        sums = add::<W>(
            sums,
            _mm256_shuffle_epi8(self.previous, self.carry_from_register),
        );
        self.previous = _mm256_permute2x128_si256::<0x11>(sums, sums);
        sums
    }
}
