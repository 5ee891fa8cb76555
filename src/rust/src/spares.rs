//! Small blocks that a worker has freed, for its next allocations. A small fit makes one for every
//! vector of every step, and most are too large for the C library's own quick lists.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::null_mut;

/// Blocks are whole cache lines, so that vector loads straddle none.
const LINE: usize = 64;
const MOST_LINES: usize = 128;
/// Of one thread, in all.
const MOST_BYTES: usize = 1 << 20;

struct Spares {
    /// For each number of lines, a list whose blocks begin with the address of the next.
    heads: [Cell<*mut u8>; MOST_LINES + 1],
    /// The bytes that may still be kept.
    room: Cell<usize>,
}

// Without a destructor, whose registration could itself allocate.
thread_local!(static SPARES: Spares = const {
    Spares { heads: [const { Cell::new(null_mut()) }; MOST_LINES + 1], room: Cell::new(0) }
});

/// The layout of the block that serves a request, if it is of a kind that is kept.
pub fn block_for(layout: Layout) -> Option<Layout> {
    // On other systems, a thread's first use of its variables can allocate.
    let is_kept = cfg!(target_os = "linux")
        && layout.align() <= LINE
        && (LINE..=MOST_LINES * LINE).contains(&layout.size());
    Some(layout.align_to(LINE).ok().filter(|_| is_kept)?.pad_to_align())
}

/// A spare block with a layout from [`block_for`].
pub fn take(block: Layout) -> Option<*mut u8> {
    SPARES.with(|spares| {
        let head = &spares.heads[block.size() / LINE];
        let first = Some(head.get()).filter(|first| !first.is_null())?;
        // SAFETY: `keep` wrote that address, and nothing else owns the block.
        head.set(unsafe { first.cast::<*mut u8>().read() });
        spares.room.set(spares.room.get() + block.size());
        Some(first)
    })
}

/// Keeps a block if there is room, and says so.
///
/// # Safety
/// The system must have allocated it with a layout from [`block_for`], and it must not be in use.
pub unsafe fn keep(pointer: *mut u8, block: Layout) -> bool {
    SPARES.with(|spares| {
        let Some(room) = spares.room.get().checked_sub(block.size()) else { return false };
        spares.room.set(room);
        pointer.cast::<*mut u8>().write(spares.heads[block.size() / LINE].replace(pointer));
        true
    })
}

/// Runs `work` with spares on this thread, and then frees them.
pub fn with_spares(work: impl FnOnce()) {
    SPARES.with(|spares| spares.room.set(MOST_BYTES));
    work();
    for block in (1..=MOST_LINES).flat_map(|lines| Layout::from_size_align(lines * LINE, LINE)) {
        while let Some(pointer) = take(block) {
            // SAFETY: that is what `keep` asked of it.
            unsafe { System.dealloc(pointer, block) };
        }
    }
    SPARES.with(|spares| spares.room.set(0));
}
