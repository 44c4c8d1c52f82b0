//! A global allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::{Mutex, PoisonError};

/// In a smaller block, the unused part of a huge page would count for too much.
const LARGE_BYTES: usize = 8 << 20;
/// The system's allocator uses a smaller block again by itself.
const KEPT_BYTES: usize = 32 << 20;
/// Smaller blocks are too many to count, and add up to little.
const COUNTED_BYTES: usize = 32 << 10;

/// The system's allocator, with two changes for large blocks. They get huge pages, and a freed one goes back to the
/// system only when other blocks need its memory. A virtual machine may give free pages to its host within seconds, and
/// their next use then takes 1.3 s for each GB in place of 0.08 s.
#[derive(Debug)]
pub struct Allocator(Mutex<Spare>);

/// Blocks of the system's that have been freed here. They never raise the peak by much more than `KEPT_BYTES`.
#[derive(Debug)]
struct Spare {
    blocks: [Option<(*mut u8, Layout)>; 64],
    /// How far the blocks in use have grown since memory last went back.
    growth: isize,
}

// SAFETY: nothing else points to the blocks.
unsafe impl Send for Spare {}

impl Spare {
    /// Gives back as much as the blocks in use have grown.
    fn give_way(&mut self, bytes: isize) {
        // What smaller blocks have freed may lie in holes that no large one fits.
        self.growth = self.growth.max(-(KEPT_BYTES as isize)).saturating_add(bytes);
        for slot in &mut self.blocks {
            let Some(owed) = usize::try_from(self.growth).ok().filter(|&owed| owed >= LARGE_BYTES) else { return };
            let Some((block, layout)) = slot.take() else { continue };
            let rest = Layout::from_size_align(layout.size().saturating_sub(owed), layout.align());
            let rest = rest.ok().filter(|rest| rest.size() >= KEPT_BYTES);
            // SAFETY: the system gave the block with this layout, and a smaller size is not zero.
            *slot = rest
                .map(|rest| (unsafe { System.realloc(block, layout, rest.size()) }, rest))
                .filter(|rest| !rest.0.is_null());
            if slot.is_none() {
                // SAFETY: the same, and a failed `realloc` leaves it as it was.
                unsafe { System.dealloc(block, layout) };
            }
            self.growth -= (layout.size() - slot.map_or(0, |rest| rest.1.size())) as isize;
        }
        self.growth = self.growth.min(0);
    }

    /// Whether it takes a freed block.
    fn keep(&mut self, block: *mut u8, layout: Layout) -> bool {
        let slot = self.blocks.iter_mut().filter(|_| layout.size() >= KEPT_BYTES).find(|slot| slot.is_none());
        let is_kept = slot.map(|slot| *slot = Some((block, layout))).is_some();
        self.growth = if is_kept { self.growth.max(0) } else { self.growth.saturating_sub(layout.size() as isize) };
        is_kept
    }
}

impl Allocator {
    /// One that holds nothing yet.
    #[allow(clippy::new_without_default, reason = "a static needs a constant")]
    pub const fn new() -> Self {
        Self(Mutex::new(Spare { blocks: [None; 64], growth: 0 }))
    }

    fn spare(&self) -> impl std::ops::DerefMut<Target = Spare> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A block that `obtain` grows from one size to another.
    #[inline(always)]
    fn grown(&self, from: usize, to: usize, obtain: impl FnOnce() -> *mut u8) -> *mut u8 {
        if from.max(to) >= COUNTED_BYTES {
            self.spare().give_way(to as isize - from as isize);
        }
        let block = obtain();
        if to >= LARGE_BYTES && !block.is_null() {
            crate::prefer_huge_pages(block, to);
        }
        block
    }
}

#[allow(clippy::undocumented_unsafe_blocks)]
// SAFETY: every call goes to the system's allocator as it came, though a `dealloc` may do so later.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.grown(0, layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.grown(0, layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        self.grown(layout.size(), bytes, || unsafe { System.realloc(block, layout, bytes) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if layout.size() < COUNTED_BYTES || !self.spare().keep(block, layout) {
            unsafe { System.dealloc(block, layout) }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spare_memory_goes_back_as_fast_as_other_blocks_grow() {
        let allocator = Allocator::new();
        let spare = || allocator.spare().blocks.iter().flatten().map(|own| own.1.size() >> 20).sum::<usize>();
        let size = |megabytes: usize| Layout::from_size_align(megabytes << 20, 8).unwrap();
        // SAFETY: each block is freed with its own layout, or not at all.
        unsafe {
            allocator.dealloc(allocator.alloc(size(100)), size(100));
            (0..50).for_each(|_| allocator.dealloc(allocator.alloc(size(1)), size(1)));
            assert_eq!(spare(), 100);
            assert!((0..24).all(|_| !allocator.alloc(size(1)).is_null()));
            assert_eq!(spare(), 76);
            allocator.realloc(allocator.alloc_zeroed(size(10)), size(10), 60 << 20);
            assert_eq!(spare(), 0);
        }
    }
}
