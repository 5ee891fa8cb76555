//! Avoids page faults. Faulting in fresh 4 kB pages one by one costs about as much as the
//! arithmetic that fills them.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Once;

/// Asks Linux for huge pages under `bytes` from `start`, which the caller owns and will all use.
#[cfg(target_os = "linux")]
pub fn advise_huge(start: *mut u8, bytes: usize) -> *mut u8 {
    const HUGE_PAGE: usize = 2 << 20;
    if bytes >= 2 * HUGE_PAGE && !start.is_null() {
        let skipped = start.align_offset(HUGE_PAGE);
        let length = (bytes - skipped) / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies within the caller's buffer, and advice leaves its contents alone.
        unsafe { libc::madvise(start.wrapping_add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
    start
}

#[cfg(not(target_os = "linux"))]
pub fn advise_huge(start: *mut u8, _bytes: usize) -> *mut u8 {
    start
}

/// glibc gives freed memory back to the system at once, until it has seen a larger block freed.
/// Showing it one keeps the buffers of a small fit from being faulted in again at every call.
pub fn keep_freed_pages() {
    static SHOWN: Once = Once::new();
    SHOWN.call_once(|| {
        let mut block = Vec::<u8>::new();
        let _ = block.try_reserve_exact(16 << 20);
        std::hint::black_box(block);
    });
}

/// The system's allocator, with that advice.
struct Advising;

#[global_allocator]
static ALLOCATOR: Advising = Advising;

// SAFETY: every call goes to the system's allocator with its arguments unchanged.
unsafe impl GlobalAlloc for Advising {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advise_huge(System.alloc(layout), layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advise_huge(System.alloc_zeroed(layout), layout.size())
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        System.realloc(pointer, layout, size)
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        System.dealloc(pointer, layout);
    }
}
