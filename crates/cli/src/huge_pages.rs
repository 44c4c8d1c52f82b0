//! Huge pages for large blocks of memory. Linux gives them only when asked, and a mesh's arrays then cost far fewer
//! page faults and misses in the processor's table of addresses.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// In a smaller block, the unused part of a huge page would count for too much.
const LARGE_BYTES: usize = 8 << 20;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

struct HugePages;

#[inline]
fn advised(block: *mut u8, bytes: usize) -> *mut u8 {
    if bytes >= LARGE_BYTES && !block.is_null() {
        let into_page = block.addr() % 4096;
        // SAFETY: this advice changes neither the content nor the rights of a page, and failure is harmless.
        unsafe { libc::madvise(block.wrapping_sub(into_page).cast(), into_page + bytes, libc::MADV_HUGEPAGE) };
    }
    block
}

#[allow(clippy::undocumented_unsafe_blocks)]
// SAFETY: every call goes to the system's allocator as it came.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
