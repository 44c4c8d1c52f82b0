//! How much of each node's share of a tissue lies in a region.
//!
//! A node stands for a quarter of each element around it. The node itself may lie on an interface, where it belongs to
//! no one voxel, so each quarter is asked at its own centroid.

use aldini_model::{TetMesh, TissueId, Vec3, WorldPoint};
use rayon::prelude::*;

use crate::ELEMENT_CHUNK;

/// The barycentric weight of its corner in the centroid of a quarter: the mean of the largest of four, H₄/4.
const OWN_WEIGHT: f64 = 25.0 / 48.0;

/// The nodes whose last part is remembered.
const RECENT: usize = 2048;

/// The part of one node's share that lies in one region.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Share {
    /// The region's number.
    pub region: u32,
    /// The node.
    pub node: u32,
    /// The part's volume.
    pub volume_mm3: f64,
}

/// The shares of a tissue's nodes in the regions that `region_at` tells apart, by region and then by node.
pub fn shares(mesh: &TetMesh, tissue: TissueId, region_at: impl Fn(WorldPoint) -> Option<u32> + Sync) -> Vec<Share> {
    let chunks = (0..mesh.elements().len()).into_par_iter().step_by(ELEMENT_CHUNK).map(|first| {
        // Neighbours share their nodes, so most parts can join one that was seen just before.
        let (mut found, mut recent) = (Vec::<Share>::new(), [usize::MAX; RECENT]);
        let elements = first..mesh.elements().len().min(first + ELEMENT_CHUNK);
        for element in elements.filter(|&element| mesh.tissues()[element] == tissue) {
            let tetrahedron = mesh.tetrahedron(element);
            let volume_mm3 = tetrahedron.volume_mm3().abs() / 4.0;
            for (node, corner) in mesh.elements()[element].into_iter().zip(tetrahedron.0) {
                let inwards = tetrahedron.0.iter().fold(Vec3::ZERO, |sum, &other| sum + (other - corner));
                let Some(region) = region_at(corner + inwards * ((1.0 - OWN_WEIGHT) / 3.0)) else { continue };
                let (next, last) = (found.len(), &mut recent[node as usize % RECENT]);
                match found.get_mut(*last) {
                    Some(part) if (part.region, part.node) == (region, node) => part.volume_mm3 += volume_mm3,
                    _ => {
                        *last = next;
                        found.push(Share { region, node, volume_mm3 });
                    }
                }
            }
        }
        merged(found)
    });
    merged(chunks.collect::<Vec<_>>().concat())
}

/// The sort is stable, so the sums are taken in the elements' order.
fn merged(mut parts: Vec<Share>) -> Vec<Share> {
    parts.sort_by_key(|part| (part.region, part.node));
    parts.dedup_by(|next, kept| {
        let is_same = (next.region, next.node) == (kept.region, kept.node);
        kept.volume_mm3 += if is_same { next.volume_mm3 } else { 0.0 };
        is_same
    });
    parts
}
