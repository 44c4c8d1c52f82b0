//! Large blocks of memory.
//!
//! This crate serves the other crates of its own release, and may change with the next.
#![allow(unsafe_code)]

mod allocator;

pub use allocator::Allocator;

/// Asks for huge pages under a block, which Linux gives only when asked. Both its first use and scattered reads then cost
/// less, and what stays unused still takes no memory.
pub fn prefer_huge_pages(block: *const u8, bytes: usize) {
    cfg_select! {
        target_os = "linux" => {
            let into_page = block.addr() % 4096;
            let start = block.wrapping_sub(into_page).cast_mut().cast();
            // SAFETY: this advice changes neither the content nor the rights of a page, and failure is harmless.
            unsafe { libc::madvise(start, into_page.saturating_add(bytes), libc::MADV_HUGEPAGE) };
        }
        _ => {
            let _ = (block, bytes);
        }
    }
}
