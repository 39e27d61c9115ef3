//! Distributes the numbers of a side array to the tokens that need one.

#![allow(unsafe_code)]

use std::hint::select_unpredictable;

use super::BATCH;
use crate::platform::cpu::Kernel;

/// Widens `fields` into `out`, but replaces each field that equals `marker` by the next of
/// `numbers`. Returns how many numbers it used.
#[inline(always)]
pub(super) fn expand(
    kernel: Kernel,
    fields: &[u8; BATCH],
    marker: u8,
    numbers: &[u32; BATCH],
    out: &mut [u32; BATCH],
) -> usize {
    match kernel {
        // SAFETY: the feature token proves that the CPU has the features that the function enables.
        #[cfg(target_arch = "x86_64")]
        Kernel::Avx512(_) => unsafe { expand_avx512(fields, marker, numbers, out) },
        // SAFETY: the feature token proves that the CPU has the features that the function enables.
        #[cfg(target_arch = "x86_64")]
        Kernel::Avx2(_) => unsafe { expand_avx2(fields, marker, numbers, out) },
        _ => {
            let mut used = 0;
            for (slot, &field) in out.iter_mut().zip(fields) {
                *slot = select_unpredictable(field == marker, numbers[used % BATCH], field.into());
                used += usize::from(field == marker);
            }
            used
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[macro_rules_attribute::apply(crate::platform::cpu::with_avx512)]
fn expand_avx512(
    fields: &[u8; BATCH],
    marker: u8,
    numbers: &[u32; BATCH],
    out: &mut [u32; BATCH],
) -> usize {
    use std::arch::x86_64::*;

    use crate::platform::cpu::avx512::{load, store};

    let mut used = 0;
    let (groups, _) = fields.as_chunks::<16>();
    for (fields, out) in groups.iter().zip(out.as_chunks_mut::<16>().0) {
        let fields = load(&fields.map(u32::from));
        let marked = _mm512_cmpeq_epi32_mask(fields, _mm512_set1_epi32(marker.into()));
        let expanded = _mm512_mask_expand_epi32(fields, marked, load(&numbers[used..]));
        store(out, expanded);
        used += marked.count_ones() as usize;
    }
    used
}

/// AVX2 has no expand instruction, so a permutation moves the numbers to the marked lanes.
#[cfg(target_arch = "x86_64")]
#[inline]
#[macro_rules_attribute::apply(crate::platform::cpu::with_avx2)]
fn expand_avx2(
    fields: &[u8; BATCH],
    marker: u8,
    numbers: &[u32; BATCH],
    out: &mut [u32; BATCH],
) -> usize {
    use std::arch::x86_64::*;

    use crate::platform::cpu::avx2::{load, store};

    /// For each bit mask of marked lanes and each of the 8 lanes, the number of marked lanes below
    /// that lane. A marked lane takes the number with that index.
    static MARKED_BELOW: [[u8; 8]; 256] = {
        let mut table = [[0; 8]; 256];
        let mut index = 0;
        while index < 256 * 8 {
            let (marks, lane) = (index / 8, index % 8);
            table[marks][lane] = (marks % (1 << lane)).count_ones() as u8;
            index += 1;
        }
        table
    };
    let widen = |bytes| _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(bytes)));

    let mut used = 0;
    for (&fields, out) in fields.as_chunks().0.iter().zip(out.as_chunks_mut::<8>().0) {
        let fields = widen(fields);
        let marked = _mm256_cmpeq_epi32(fields, _mm256_set1_epi32(marker.into()));
        let marks = _mm256_movemask_ps(_mm256_castsi256_ps(marked)) as u8;
        let indexes = widen(MARKED_BELOW[usize::from(marks)]);
        let spread = _mm256_permutevar8x32_epi32(load(&numbers[used..]), indexes);
        store(out, _mm256_blendv_epi8(fields, spread, marked));
        used += marks.count_ones() as usize;
    }
    used
}
