//! Working memory that is reused from chunk to chunk.

use crate::sys::pages;

/// Vector loads and stores are fastest when they do not straddle two cache lines.
pub(crate) const CACHE_LINE: usize = 64;

/// Bytes that start on a cache line. They are zeroed when first allocated and never again, so a
/// user sees whatever the last one left.
#[derive(Default)]
pub(crate) struct Buffer {
    bytes: Vec<u8>,
    start: usize,
}

impl Buffer {
    /// The first `len` bytes. If the buffer has to grow, its content is lost.
    pub(crate) fn sized(&mut self, len: usize) -> &mut [u8] {
        if len > self.len() {
            // The old memory goes first, so that the two are never held together.
            *self = Self::default();
            self.bytes = zeroed(len + len / 8 + CACHE_LINE);
            self.start = self.bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        }
        &mut self.bytes[self.start..][..len]
    }

    /// As [`sized`](Self::sized), but the first `kept` bytes stay.
    pub(crate) fn grown(&mut self, len: usize, kept: usize) -> &mut [u8] {
        if len > self.len() {
            let old = std::mem::take(self);
            self.sized(len)[..kept].copy_from_slice(&old[..kept]);
        }
        self.sized(len)
    }
}

/// A distance between rows of at least `len` bytes. An odd number of cache lines keeps rows that
/// are used side by side out of each other's cache sets.
pub(crate) fn row_stride(len: usize) -> usize {
    (len.div_ceil(CACHE_LINE) | 1) * CACHE_LINE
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
    pages::prefer_huge_pages(&mut table);
    table
}
