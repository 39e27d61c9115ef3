//! Vector loads and stores that check their bounds. Where a length is known, the check costs nothing.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

/// An integer type: it has no padding, and any bits are a valid value.
pub(crate) trait Lane: Copy {}
impl Lane for u8 {}
impl Lane for u32 {}
impl Lane for u64 {}

/// The first 64 bytes of `from`.
#[inline]
#[target_feature(enable = "avx512f")]
pub(crate) fn load<T: Lane>(from: &[T]) -> __m512i {
    assert!(size_of_val(from) >= 64);
    // SAFETY: the assertion covers the bytes read, and the load needs no alignment.
    unsafe { _mm512_loadu_si512(from.as_ptr().cast()) }
}

/// Overwrites the first 64 bytes of `to`.
#[inline]
#[target_feature(enable = "avx512f")]
pub(crate) fn store<T: Lane>(to: &mut [T], vector: __m512i) {
    assert!(size_of_val(to) >= 64);
    // SAFETY: the assertion covers the bytes written, and any bits are a valid `Lane`.
    unsafe { _mm512_storeu_si512(to.as_mut_ptr().cast(), vector) }
}
