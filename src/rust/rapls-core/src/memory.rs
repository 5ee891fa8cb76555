//! Turns a lack of memory into an error. A failed allocation would abort the process.
//!
//! Large allocations ask first, through [`reserve`]. For all others a [`Ballast`] is held, which
//! the allocator gives up when the system refuses; the work then stops at its next [`check`].

use crate::{cgroup, Error, Result};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::SeqCst};

/// What a new thread takes for its stack.
pub const STACK_DOUBLES: f64 = 6e5;

/// Checks that `doubles` numbers can be allocated and used.
pub fn reserve(doubles: f64) -> Result<()> {
    /// Room for the matrix kernels' buffers, and for a thread's own heap.
    const HEADROOM_A_THREAD: f64 = 32e6;
    /// The ballast covers these.
    const TOO_SMALL_TO_ASK: f64 = 4e6;
    /// Reading a control group's files would slow a small fit down.
    const TOO_SMALL_FOR_A_GROUP: f64 = 16e6;
    let needed = 8.0 * doubles;
    if needed < TOO_SMALL_TO_ASK {
        return Ok(());
    }
    // Asking rayon outside a pool would start its global one, which hangs a forked process.
    let threads = rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads());
    let bytes = needed + HEADROOM_A_THREAD * threads as f64;
    // A control group grants any address space, and kills the process that uses too much of it.
    let is_over =
        needed > TOO_SMALL_FOR_A_GROUP && cgroup::room().is_some_and(|room| needed > room);
    if is_over || !is_granted(bytes as usize) {
        return Err(Error::OutOfMemory { bytes });
    }
    Ok(())
}

fn is_granted(bytes: usize) -> bool {
    // SAFETY: the size is not zero, and the block is freed with its own layout.
    Layout::array::<u8>(bytes).is_ok_and(|layout| unsafe {
        let block = std::hint::black_box(System.alloc(layout));
        (!block.is_null()).then(|| System.dealloc(block, layout)).is_some()
    })
}

static BALLAST: AtomicPtr<u8> = AtomicPtr::new(std::ptr::null_mut());
static IS_EXHAUSTED: AtomicBool = AtomicBool::new(false);

/// Address space that is never touched, so it costs no physical memory.
pub struct Ballast;

impl Ballast {
    const LAYOUT: Layout = Layout::new::<[u8; 40 << 20]>();

    /// Takes it unless it is held. It may get none: a routine that frees memory must run even so.
    pub fn restore() {
        IS_EXHAUSTED.store(false, SeqCst);
        if BALLAST.load(SeqCst).is_null() {
            // SAFETY: the layout's size is not zero.
            BALLAST.store(unsafe { System.alloc(Self::LAYOUT) }, SeqCst);
        }
    }

    /// For an allocator that was refused, before it tries again.
    pub fn give_up() {
        IS_EXHAUSTED.store(true, SeqCst);
        let block = BALLAST.swap(std::ptr::null_mut(), SeqCst);
        if !block.is_null() {
            // SAFETY: `restore` allocated the block with this layout, and the swap made it ours.
            unsafe { System.dealloc(block, Self::LAYOUT) };
        }
    }
}

/// Fails once the ballast has been given up.
pub fn check() -> Result<()> {
    if IS_EXHAUSTED.load(SeqCst) {
        return Err(Error::Exhausted);
    }
    Ok(())
}
