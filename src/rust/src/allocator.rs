//! The system's allocator, with spare small blocks, advice on pages, and a second try after a refusal.

use crate::pages::advise_huge;
use crate::spares::{block_for, keep, take};
use rapls_core::memory::Ballast;
use std::alloc::{GlobalAlloc, Layout, System};

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn insist(allocate: impl Fn() -> *mut u8) -> *mut u8 {
    let block = allocate();
    if !block.is_null() {
        return block;
    }
    Ballast::give_up();
    allocate()
}

// SAFETY: every block comes from the system's allocator, and returns to it with the same layout:
// the caller's, or the larger one of `block_for`. A refused call has no effect, so it can be
// repeated.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match block_for(layout) {
            Some(block) => take(block).unwrap_or_else(|| insist(|| System.alloc(block))),
            None => advise_huge(insist(|| System.alloc(layout)), layout.size()),
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if block_for(layout).is_none() {
            return advise_huge(insist(|| System.alloc_zeroed(layout)), layout.size());
        }
        let pointer = self.alloc(layout);
        if !pointer.is_null() {
            pointer.write_bytes(0, layout.size());
        }
        pointer
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let resized = Layout::from_size_align_unchecked(size, layout.align());
        if block_for(layout).or(block_for(resized)).is_none() {
            return insist(|| System.realloc(pointer, layout, size));
        }
        let moved = self.alloc(resized);
        if !moved.is_null() {
            moved.copy_from_nonoverlapping(pointer, size.min(layout.size()));
            self.dealloc(pointer, layout);
        }
        moved
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        match block_for(layout) {
            Some(block) if keep(pointer, block) => {}
            block => System.dealloc(pointer, block.unwrap_or(layout)),
        }
    }
}
