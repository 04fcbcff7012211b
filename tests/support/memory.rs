//! What one thread takes from the allocator.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

#[derive(Clone, Copy, Debug)]
pub struct Usage {
    pub allocations: usize,
    /// Bytes, whether or not they were given back.
    pub total: usize,
    /// The most bytes that were held at once.
    pub peak: isize,
    held: isize,
}

const NONE: Usage = Usage { allocations: 0, total: 0, peak: 0, held: 0 };

thread_local!(static USAGE: Cell<Usage> = const { Cell::new(NONE) });

struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Usage { allocations, total, peak, held } = USAGE.get();
        let (total, held) = (total + layout.size(), held + layout.size() as isize);
        USAGE.set(Usage { allocations: allocations + 1, total, peak: peak.max(held), held });
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        USAGE.set(Usage { held: USAGE.get().held - layout.size() as isize, ..USAGE.get() });
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

pub fn of<R>(work: impl FnOnce() -> R) -> (R, Usage) {
    USAGE.set(NONE);
    (work(), USAGE.get())
}

pub fn so_far() -> Usage {
    USAGE.get()
}
