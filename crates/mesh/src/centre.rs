//! Setting a node inside a tissue at the centroid of the elements around it.
//!
//! The volume average of their gradients is the gradient at that centroid, up to second order. A node anywhere else
//! would get a field with an error of first order.

use aldini_model::Vec3;

use crate::patch::Patch;

/// A move shorter than this, in cells, is not worth checking the elements for.
const LEAST_MOVE: f64 = 0.01;

/// The way to the centroid, for a node that has one tissue all around it.
pub(crate) fn step_to_centroid(patch: &Patch, node: u32) -> Option<Vec3> {
    let elements = || patch.ball(node).iter().map(|&element| patch.element(element));
    let tissue = elements().next().map(|(_, label)| label).filter(|label| label.is_tissue())?;
    if elements().any(|(_, label)| label != tissue) {
        return None;
    }
    let (mut moment, mut volume) = (Vec3::ZERO, 0.0);
    for element in elements().map(|(nodes, _)| patch.tetrahedron(nodes)) {
        moment += (element.centroid() - patch.point(node)) * element.volume_mm3();
        volume += element.volume_mm3();
    }
    Some(moment / volume).filter(|step| step.norm() > LEAST_MOVE * patch.cell_mm)
}
