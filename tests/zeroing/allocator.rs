//! An allocator that shows what each block held when it was freed.

#![allow(unsafe_code, reason = "only an allocator can see a block between its drop and its reuse")]

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

thread_local! {
    /// Copies of the blocks that this thread has freed, while it is watched.
    static FREED: Cell<Option<&'static mut Vec<Vec<u8>>>> = const { Cell::new(None) };
}

/// The content of each block that `work` frees on this thread, or leaves behind by growing it.
pub fn freed_by(work: impl FnOnce()) -> Vec<Vec<u8>> {
    // A reference needs no destructor, so the allocator can look at it even as the thread ends.
    FREED.set(Some(Box::leak(Box::default())));
    work();
    std::mem::take(FREED.take().unwrap())
}

struct Watching;

#[global_allocator]
static ALLOCATOR: Watching = Watching;

// SAFETY: every block comes from `System`, and returns to it with the same layout. The provided
// `realloc` goes through these two methods.
unsafe impl GlobalAlloc for Watching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` needs. The block starts as zeros,
        // so it holds nothing of an earlier owner.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // The list is taken out meanwhile, so that its own growth is not recorded.
        if let Some(freed) = FREED.take() {
            // SAFETY: the block is still allocated at this size, and `alloc` wrote all of it. The
            // read is volatile, so it gives what is in memory, even in a struct's padding.
            let byte = |offset| unsafe { block.add(offset).read_volatile() };
            let copy = (0..layout.size()).map(byte).collect();
            freed.push(copy);
            FREED.set(Some(freed));
        }
        // SAFETY: `alloc` took this block from `System`, with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}
