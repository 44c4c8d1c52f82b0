//! A label image as a function of position.

use aldini_model::{Millimetres, TissueId, Vec3, Volume, WorldPoint};

use super::cells::{CellPoint, Cells};
use super::net::Net;
use super::plane::{Plane, dot};
use super::smooth;
use crate::sources::{BARE, Paint};

/// The number of paints, and so the first code of a mixed cell.
const PAINTS: usize = TissueId::LIMIT + 1;
/// Mixed cells are counted within rows of so many cells, so that a code fits in a byte.
const ROW: usize = 256 - PAINTS;

/// A label image with smooth interfaces, in which every voxel centre keeps its tissue.
///
/// A cell holds only its corners' tissues, so two tissues meet only where their voxels are neighbours.
pub(crate) struct LabelField {
    cells: Cells,
    /// A cell's facet is the code, and for a mixed cell its row's count of earlier ones as well.
    codes: Vec<u8>,
    mixed_before: Vec<u32>,
    /// One for the plain cells of each paint, so that no branch tells them from the others, then one for each mixed cell.
    facets: Vec<Option<Facet>>,
    /// The most voxels that one mm spans.
    voxels_per_mm: f64,
}

/// A cell's plane, and the paints below and above it.
type Facet = (Plane, [Paint; 2]);

impl LabelField {
    pub fn new(paints: Volume<Paint>) -> Self {
        let cells = Cells::new(paints);
        let net = Net::new(&cells);
        let plain = (0..PAINTS).map(|paint| Some((Plane { normal: [0.0; 3], level: f32::MAX }, [paint as Paint; 2])));
        let mixed =
            smooth::planes(&net).into_iter().zip(&net.knots).map(|(plane, knot)| Some((plane, knot.split?.paints)));
        let facets = plain.chain(mixed).collect();

        let mut codes = cells.paints().values().to_vec();
        let mut mixed_before = vec![0; codes.len().div_ceil(ROW)];
        let mut count = 0;
        for row in cells.mixed().chunk_by(|a, b| a / ROW == b / ROW) {
            mixed_before[row[0] / ROW] = count;
            row.iter().zip(PAINTS..).for_each(|(&cell, code)| codes[cell] = code as u8);
            count += row.len() as u32;
        }
        Self { voxels_per_mm: greatest_stretch(&cells), cells, codes, mixed_before, facets }
    }

    pub fn paints(&self) -> &Volume<Paint> {
        self.cells.paints()
    }

    #[inline]
    fn facet(&self, cell: usize) -> &Option<Facet> {
        let code = usize::from(self.codes[cell]);
        &self.facets[code + code / PAINTS * self.mixed_before[cell / ROW] as usize]
    }

    #[inline(always)]
    pub fn paint_at(&self, point: WorldPoint) -> Paint {
        let Some(spot) = self.cells.locate(point) else { return BARE };
        match self.facet(spot.cell) {
            Some((plane, paints)) => paints[usize::from(plane.is_below(spot.within))],
            None => heaviest(&self.cells, spot),
        }
    }

    /// Whether a ball lies clear of every plane in the cells that it reaches, and on the side of one paint.
    pub fn is_uniform_in(&self, centre: WorldPoint, Millimetres(radius_mm): Millimetres) -> bool {
        /// In voxels: far more than the rounding of a plane's test.
        const MARGIN: f64 = 1e-3;
        let (grid, radius) = (self.cells.grid(), radius_mm * self.voxels_per_mm + MARGIN);
        let (at, own) = (grid.to_voxel(centre), self.paint_at(centre));
        if !(0..3).all(|axis| at[axis] - radius >= 0.5 && at[axis] + radius < grid.shape()[axis] as f64 - 1.5) {
            return false;
        }
        let span = |axis: usize| (at[axis] - radius) as usize..(at[axis] + radius) as usize + 1;
        let is_clear = |cell: [usize; 3]| {
            self.facet(grid.offset(cell)).is_some_and(|(plane, paints)| {
                let height =
                    dot(plane.normal, [0, 1, 2].map(|axis| (at[axis] - cell[axis] as f64) as f32)) - plane.level;
                (height.abs() > radius as f32) & (paints[usize::from(height > 0.0)] == own)
            })
        };
        span(2).all(|z| span(1).all(|y| span(0).all(|x| is_clear([x, y, z]))))
    }
}

/// A bound on the norm of the map M from mm to voxels: the root of the greatest absolute row sum of MᵀM.
fn greatest_stretch(cells: &Cells) -> f64 {
    let voxel = |mm: [f64; 3]| Vec3(cells.grid().to_voxel(WorldPoint(mm)));
    let columns = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|axis| voxel(axis) - voxel([0.0; 3]));
    let row_sum = |own: &Vec3| columns.iter().map(|other| own.dot(*other).abs()).sum::<f64>();
    columns.iter().map(row_sum).fold(0.0, f64::max).sqrt()
}

/// The paint whose corners have the greatest trilinear weight.
#[inline(never)]
fn heaviest(cells: &Cells, spot: CellPoint) -> Paint {
    let (corners, weights) = (cells.corners(spot.cell), spot.weights());
    let mut totals = [0.0_f32; 8];
    let wide = corners.map(u32::from);
    for at in 0..8 {
        for lane in 0..8 {
            let mask = u32::from(wide[lane] == wide[at]).wrapping_neg();
            totals[lane] += f32::from_bits(weights[at].to_bits() & mask);
        }
    }
    // The bits of positive floats sort as the floats do; a tie goes to the later tissue.
    let keys = totals.into_iter().zip(corners).map(|(total, paint)| u64::from(total.to_bits()) << 8 | u64::from(paint));
    keys.fold(0, u64::max) as Paint
}
