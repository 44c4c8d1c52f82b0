//! Tests that tell by name what else a scan is, if it is no T1 of a whole head.

use crate::SegmentError;
use crate::atlas::Atlas;
use crate::scan::Scan;
use crate::statistics::{median, quantile};
use crate::zones::under_the_cap;

/// Whether the middle of the head has a tail of very bright voxels, as the CSF of a T2 gives it. This needs no map, so it
/// can explain why none was found. `flat` is the scan without the worst of its bias.
pub(crate) fn has_bright_fluid(scan: &Scan, flat: &[f32]) -> bool {
    let lattice = &scan.lattice;
    let head = lattice.wrap(&lattice.open(&lattice.image(|at| flat[at] > 0.4), 1.5), 10.0);
    let core = lattice.erode(&head, 25.0);
    let values: Vec<f32> = lattice.select(|at| core[at] && scan.seen[at]).into_iter().map(|at| flat[at]).collect();
    let [middle, top] = [0.5, 0.97].map(|share| quantile(values.iter().copied(), share).unwrap_or(0.0));
    top > 1.8 * middle
}

/// Requires that scalp, and beyond it dark air, lie around the upper half of where the atlas expects the brain.
pub(crate) fn require_scalp_and_air(scan: &Scan, flat: &[f32], atlas: &Atlas) -> Result<(), SegmentError> {
    let lattice = &scan.lattice;
    let brain = lattice.image(|at| atlas.brain(at) > 0.5);
    let level = median(lattice.select(|at| brain[at] && scan.seen[at]).into_iter().map(|at| flat[at]))
        .ok_or(SegmentError::NoBrain)?;
    let envelope = lattice.wrap(&brain, 8.0);
    let bright_share = |from_mm: f32, to_mm: f32| {
        let (inner, outer) = (lattice.dilate(&envelope, from_mm), lattice.dilate(&envelope, to_mm));
        let shell = lattice.select(|at| outer[at] && !inner[at] && scan.seen[at] && under_the_cap(atlas.mni[at]));
        (shell.len() > 1000)
            .then(|| shell.iter().filter(|&&at| flat[at] > 0.35 * level).count() as f32 / shell.len() as f32)
    };
    if bright_share(6.0, 16.0).is_none_or(|share| share < 0.1) {
        return Err(SegmentError::SkullStripped);
    }
    if bright_share(28.0, 36.0).is_some_and(|share| share > 0.5) {
        return Err(SegmentError::BrightBackground);
    }
    Ok(())
}
