//! Guard pages, for the tests of the kernels.

#![allow(unsafe_code)]

/// Memory between two pages that fault when touched. Unlike a sanitizer, they also catch stray
/// vector loads.
pub(crate) struct Guarded {
    mapping: *mut u8,
    page: usize,
    len: usize,
}

impl Guarded {
    pub(crate) fn new(capacity: usize) -> Self {
        // SAFETY: `sysconf` only reads a constant.
        let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
        let len = capacity.max(1).next_multiple_of(page);
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: a fresh anonymous mapping aliases nothing, and the part opened lies inside it.
        let mapping = unsafe {
            let start = libc::mmap(
                std::ptr::null_mut(),
                len + 2 * page,
                libc::PROT_NONE,
                flags,
                -1,
                0,
            );
            assert_ne!(start, libc::MAP_FAILED);
            let access = libc::PROT_READ | libc::PROT_WRITE;
            assert_eq!(libc::mprotect(start.byte_add(page), len, access), 0);
            start.cast()
        };
        Self { mapping, page, len }
    }

    /// A copy of `bytes` that touches the guard page after it, or else the one before it.
    pub(crate) fn place(&mut self, bytes: &[u8], at_end: bool) -> &mut [u8] {
        // SAFETY: `new` made these bytes readable and writable, and `self` is borrowed mutably.
        let open = unsafe { std::slice::from_raw_parts_mut(self.mapping.add(self.page), self.len) };
        let start = if at_end { self.len - bytes.len() } else { 0 };
        let placed = &mut open[start..][..bytes.len()];
        placed.copy_from_slice(bytes);
        placed
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `new` made, and no borrow of it outlives `self`.
        unsafe { libc::munmap(self.mapping.cast(), self.len + 2 * self.page) };
    }
}
