//! Working memory that is reused from chunk to chunk.

use crate::sys;

/// Vector loads and stores are fastest when they do not straddle two cache lines.
const CACHE_LINE: usize = 64;

/// Bytes that start on a cache line. They are zeroed when first allocated and never again, so a
/// user sees whatever the last one left.
#[derive(Default)]
pub(crate) struct Buffer {
    bytes: Vec<u8>,
    start: usize,
}

impl Buffer {
    /// The first `len` bytes. Growing keeps the present content.
    pub(crate) fn sized(&mut self, len: usize) -> &mut [u8] {
        if len > self.len() {
            let mut bytes = zeroed::<u8>(len + len / 8 + CACHE_LINE);
            let start = bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE;
            bytes[start..][..self.len()].copy_from_slice(self);
            *self = Self { bytes, start };
        }
        &mut self.bytes[self.start..][..len]
    }
}

impl std::ops::Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..]
    }
}

/// A zeroed table, on huge pages if it is large enough to gain from them.
pub(crate) fn zeroed<T: Clone + Default>(len: usize) -> Vec<T> {
    let mut table = vec![T::default(); len];
    sys::prefer_huge_pages(&mut table);
    table
}
