//! The order of the matrix's rows, which is kind to the cache whatever the order of the mesh's nodes.

use aldini_model::{Bounds, MortonCurve, WorldPoint};
use rayon::prelude::*;

/// The nodes along a Morton curve through their bounding cube.
pub(crate) fn spatial_order(nodes: &[WorldPoint]) -> Vec<u32> {
    let Some(bounds) = Bounds::around(nodes.iter().copied()) else { return Vec::new() };
    // Thirty bits leave room for the node's number in the same word, which sorts fastest.
    let curve = MortonCurve::<10>::through(bounds);
    let key = |(index, &node): (usize, &WorldPoint)| curve.key(node) << 32 | index as u64;
    let mut keys: Vec<u64> = nodes.par_iter().enumerate().map(key).collect();
    keys.par_sort_unstable();
    keys.into_iter().map(|key| key as u32).collect()
}
