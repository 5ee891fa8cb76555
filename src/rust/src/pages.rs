//! Avoids page faults. Faulting in fresh 4 kB pages one by one costs about as much as the
//! arithmetic that fills them.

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

/// glibc sets 64 MB of address space aside for each thread's heap, for good. Under a tight
/// `ulimit -v` that would leave R too little, so the threads then share one heap. Returns whether
/// there is such a limit.
pub fn share_heap_if_limited() -> bool {
    #[cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]
    // SAFETY: both calls take plain values, and the limit is written before it is read.
    unsafe {
        const TIGHT: u64 = 4 << 30;
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        if libc::getrlimit(libc::RLIMIT_AS, &mut limit) == 0 && limit.rlim_cur < TIGHT {
            libc::mallopt(libc::M_ARENA_MAX, 1);
            return true;
        }
    }
    false
}
