//! A label image as a function of position.

use aldini_model::{Volume, WorldPoint};

use super::cells::{CellPoint, Cells};
use super::net::Net;
use super::plane::Plane;
use super::smooth;
use crate::sources::{BARE, Paint};

/// A label image with smooth interfaces, in which every voxel centre keeps its tissue.
///
/// A cell holds only its corners' tissues, so two tissues meet only where their voxels are neighbours.
pub(crate) struct LabelField {
    cells: Cells,
    /// For each mixed cell that has one, its plane and the paints below and above it.
    facets: Vec<Option<(Plane, [Paint; 2])>>,
}

impl LabelField {
    pub fn new(paints: Volume<Paint>) -> Self {
        let cells = Cells::new(paints);
        let net = Net::new(&cells);
        let facets =
            smooth::planes(&net).into_iter().zip(&net.knots).map(|(plane, knot)| Some((plane, knot.split?.paints)));
        Self { facets: facets.collect(), cells }
    }

    pub fn paints(&self) -> &Volume<Paint> {
        self.cells.paints()
    }

    #[inline]
    pub fn paint_at(&self, point: WorldPoint) -> Paint {
        let Some(spot) = self.cells.locate(point) else { return BARE };
        match self.cells.rank(spot.cell).map(|rank| &self.facets[rank]) {
            None => self.cells.paint(spot.cell),
            Some(Some((plane, paints))) => paints[usize::from(plane.is_below(spot.within))],
            Some(None) => heaviest(self.cells.corners(spot.cell), spot),
        }
    }
}

/// The paint whose corners have the greatest trilinear weight.
fn heaviest(corners: [Paint; 8], spot: CellPoint) -> Paint {
    let weights = spot.weights();
    let mut totals = [0.0_f32; 8];
    for (paint, weight) in corners.into_iter().zip(weights) {
        for (total, other) in totals.iter_mut().zip(corners) {
            *total += if other == paint { weight } else { 0.0 };
        }
    }
    // The bits of positive floats sort as the floats do; a tie goes to the later tissue.
    let keys = totals.into_iter().zip(corners).map(|(total, paint)| u64::from(total.to_bits()) << 8 | u64::from(paint));
    keys.fold(0, u64::max) as Paint
}
