//! Loops that the compiler may vectorise.

/// Runs an `#[inline(always)]` closure with the processor's widest vectors, which changes no bit of its result.
/// Only as an `FnOnce` is it compiled for them.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}
