//! Hands the numbers of a side array out to the tokens that ask for one.

#![allow(unsafe_code)]

use std::hint::select_unpredictable;

use super::BATCH;
use crate::cpu::Kernel;

/// Widens `fields` into `out`, but replaces each that equals `marker` by the next of `numbers`.
/// Returns how many of those it used.
#[inline(always)]
pub(super) fn expand(
    kernel: Kernel,
    fields: &[u8; BATCH],
    marker: u8,
    numbers: &[u32; BATCH],
    out: &mut [u32; BATCH],
) -> usize {
    match kernel {
        // SAFETY: the witness proves that the CPU has the features that the function enables.
        #[cfg(target_arch = "x86_64")]
        Kernel::Avx512(_) => unsafe { expand_avx512(fields, marker, numbers, out) },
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
#[macro_rules_attribute::apply(crate::cpu::with_avx512)]
fn expand_avx512(
    fields: &[u8; BATCH],
    marker: u8,
    numbers: &[u32; BATCH],
    out: &mut [u32; BATCH],
) -> usize {
    use std::arch::x86_64::*;

    use crate::cpu::avx512::{load, store};

    let mut used = 0;
    for (fields, out) in fields
        .as_chunks::<16>()
        .0
        .iter()
        .zip(out.as_chunks_mut::<16>().0)
    {
        let fields = load(&fields.map(u32::from));
        let marked = _mm512_cmpeq_epi32_mask(fields, _mm512_set1_epi32(marker.into()));
        store(
            out,
            _mm512_mask_expand_epi32(fields, marked, load(&numbers[used..])),
        );
        used += marked.count_ones() as usize;
    }
    used
}
