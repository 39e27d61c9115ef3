//! The system allocator, except that running out of memory prints a message and exits with status
//! 1. By default Rust would abort.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

use super::shutdown::{self, Cause};

#[global_allocator]
static ALLOCATOR: ExitWhenFull = ExitWhenFull;

struct ExitWhenFull;

fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        shutdown::now(Cause::OUT_OF_MEMORY);
    }
    memory
}

// SAFETY: every method passes its arguments to `System` unchanged, and `shutdown::now` does not
// unwind.
unsafe impl GlobalAlloc for ExitWhenFull {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract, which is the same for `System`.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract, which is the same for `System`.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: `memory` came from `System`, and the caller keeps the rest of the contract.
        granted(unsafe { System.realloc(memory, layout, new_size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: `memory` came from `System`, and the caller keeps the rest of the contract.
        unsafe { System.dealloc(memory, layout) }
    }
}
