//! Points that stand for a tissue, or for a region of it.

use aldini_model::{Bounds, FieldMatrix, LeadField, TetMesh, TissueId, Vec3, WorldPoint};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::{FieldError, Site, locate};

/// The most points that are tried in a region's box.
const MOST_TRIES: usize = 1 << 24;

/// `count` random sites, uniform by volume over a tissue. A larger count with the same seed starts with the same sites.
pub fn sample(mesh: &TetMesh, tissue: TissueId, count: usize, seed: u64) -> Result<Vec<Site>, FieldError> {
    let mut total = 0.0;
    let (elements, running): (Vec<u32>, Vec<f64>) = (0..mesh.elements().len())
        .filter(|&element| mesh.tissues()[element] == tissue)
        .map(|element| {
            total += mesh.tetrahedron(element).volume_mm3().abs();
            (element as u32, total)
        })
        .unzip();
    if total == 0.0 {
        return Err(FieldError::EmptyTissue);
    }

    let mut stream = ChaCha8Rng::seed_from_u64(seed);
    let mut uniform = || (stream.next_u64() >> 11) as f64 / (1_u64 << 53) as f64;
    let draw = |_| {
        let reached = uniform() * total;
        let element = elements[running.partition_point(|&sum| sum <= reached).min(elements.len() - 1)];
        // The gaps between sorted uniform numbers are uniform barycentric coordinates.
        let mut cuts = [uniform(), uniform(), uniform()];
        cuts.sort_by(f64::total_cmp);
        let [a, b, c, d] = mesh.tetrahedron(element as usize).0;
        let position = a + (b - a) * cuts[0] + (c - a) * (cuts[1] - cuts[0]) + (d - a) * (cuts[2] - cuts[1]);
        Site { element, position }
    };
    Ok((0..count).map(draw).collect())
}

/// A lead field at `count` of its points, drawn at random and kept in their order.
pub fn thin_out(all: &LeadField, count: usize, seed: u64) -> Result<LeadField, FieldError> {
    let mut stream = ChaCha8Rng::seed_from_u64(seed);
    let mut lots: Vec<(u64, usize)> = (0..all.points().len()).map(|index| (stream.next_u64(), index)).collect();
    lots.sort_unstable();
    let mut kept: Vec<usize> = lots.into_iter().take(count).map(|(_, index)| index).collect();
    kept.sort_unstable();
    let values = kept.iter().flat_map(|&index| all.field().rows_at(index)).copied().collect();
    let field = FieldMatrix::new(kept.len(), all.field().electrodes(), values)?;
    Ok(LeadField::new(kept.iter().map(|&index| all.points()[index]).collect(), field)?)
}

/// Sites that each stand for an equal share of a region's part in a tissue.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RegionSample {
    /// None, if the region misses the tissue.
    pub sites: Vec<Site>,
    /// The volume that they stand for together.
    pub volume_mm3: f64,
}

/// Up to `count` evenly spread sites in the part of a tissue that is `within` a region, which lies inside `bounds`.
/// That is asked only of points in the tissue, and `near` of any: it spares the search for those that cannot be within.
///
/// They are the first hits of one low-discrepancy sequence, so they hardly depend on the mesh, and a mean over them
/// converges faster than one over random points.
pub fn sample_region(
    mesh: &TetMesh,
    tissue: TissueId,
    bounds: Bounds,
    near: impl Fn(WorldPoint) -> bool + Sync,
    within: impl Fn(WorldPoint) -> bool + Sync,
    count: usize,
) -> RegionSample {
    let size = bounds.size();
    let (mut hits, mut tried) = (Vec::new(), 0);
    while hits.len() < count && tried < MOST_TRIES {
        let until = (8 * tried).max(32 * count).min(MOST_TRIES);
        let candidates = (tried..until).into_par_iter().map(|index| (index, sequence_point(bounds, index)));
        let (indices, points): (Vec<usize>, Vec<WorldPoint>) = candidates.filter(|&(_, point)| near(point)).unzip();
        let found = indices.into_par_iter().zip(locate(mesh, Some(tissue), &points));
        hits.par_extend(found.filter_map(|(index, site)| Some((index, site.filter(|site| within(site.position))?))));
        tried = until;
    }
    let volume_mm3 = size[0] * size[1] * size[2] * hits.len() as f64 / tried.max(1) as f64;
    RegionSample { sites: hits.into_iter().take(count).map(|(_, site)| site).collect(), volume_mm3 }
}

/// The additive sequence whose steps are the powers of 1/g, where g⁴ = g + 1, stretched over a box.
fn sequence_point(bounds: Bounds, index: usize) -> WorldPoint {
    const G: f64 = 1.220_744_084_605_759_6;
    const STEPS: [f64; 3] = [1.0 / G, 1.0 / (G * G), 1.0 / (G * G * G)];
    let size = bounds.size();
    bounds.min + Vec3(std::array::from_fn(|axis| size[axis] * (0.5 + STEPS[axis] * index as f64).fract()))
}
