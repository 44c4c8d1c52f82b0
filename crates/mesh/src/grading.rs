//! How large the lattice's cells may be at each place: an octree of three levels, finest at interfaces.

use aldini_model::{Bounds, Vec3, WorldPoint};
use rayon::prelude::*;

use crate::draft::Label;
use crate::probe::Probe;

/// The side of the coarsest cell, in finest cells.
pub(crate) const ROOT: usize = 4;

/// The most finest cells in the box: with 12 elements each and cuts, 32 bits still count them.
const MAX_CELLS: f64 = 3e8;

pub(crate) struct Grading {
    pub origin: WorldPoint,
    /// The box's sides in finest cells; multiples of [`ROOT`].
    pub cells: [usize; 3],
    /// The side of the leaf that holds each cube of 2 × 2 × 2 finest cells.
    sides: Vec<u8>,
}

impl Grading {
    /// `None` if the box has too many cells.
    pub fn of(probe: &Probe, bounds: Bounds, fine_interior: bool) -> Option<Self> {
        // A root cell of air on every side keeps the head clear of the box's ragged outside.
        let roots = bounds.size().0.map(|side| (side / (ROOT as f64 * probe.cell_mm)).ceil().max(0.0) + 2.0);
        if roots.iter().product::<f64>() * ROOT.pow(3) as f64 > MAX_CELLS {
            return None;
        }
        let cells = roots.map(|roots| roots as usize * ROOT);
        // Off centre by odd fractions, so that no lattice plane lies exactly in a face of the bounds.
        let to_origin = Vec3(cells.map(|cells| -0.5 * cells as f64)) + Vec3::new(0.013, 0.029, 0.047);
        let origin = bounds.min.lerp(bounds.max, 0.5) + to_origin * probe.cell_mm;

        let samples = Samples::of(probe, origin, cells);
        let pairs = cells.map(|cells| cells / 2);
        // A cube is plain if its samples, and one more layer around them, are all alike.
        let plain: Vec<bool> = (0..pairs.iter().product())
            .into_par_iter()
            .map(|index| samples.are_alike(unravel(index, pairs).map(|pair| 4 * pair), 4, 1))
            .collect();
        let plain = without_thin_parts(&plain, pairs);
        // A root needs plain cubes all around it, which keeps neighbours within a factor of two.
        let sides = (0..plain.len())
            .into_par_iter()
            .map(|index| {
                let root = unravel(index, pairs).map(|pair| pair & !1);
                match plain[index] {
                    false => 1,
                    true if fine_interior && samples.is_tissue(root.map(|pair| 4 * pair)) => 2,
                    true if cube(root, 2, 2, pairs).all(|near| plain[near]) => ROOT as u8,
                    true => 2,
                }
            })
            .collect();
        Some(Self { origin, cells, sides })
    }

    /// The side of the leaf that holds a finest cell, unless that is outside the box.
    #[inline]
    pub fn side_at(&self, cell: [isize; 3]) -> Option<isize> {
        let inside = (0..3).all(|axis| (0..self.cells[axis] as isize).contains(&cell[axis]));
        inside.then(|| {
            let [x, y, z] = cell.map(|index| index as usize / 2);
            isize::from(self.sides[x + self.cells[0] / 2 * (y + self.cells[1] / 2 * z)])
        })
    }
}

/// The cubes that belong to some block of 2 × 2 × 2 chosen ones. A single layer of coarse cells saves few nodes, and
/// would leave the middle of a tissue coarser than a wider lattice does.
fn without_thin_parts(chosen: &[bool], shape: [usize; 3]) -> Vec<bool> {
    let cubes = || (0..chosen.len()).into_par_iter().map(|index| (chosen[index], unravel(index, shape)));
    let starts_block: Vec<bool> = cubes().map(|(_, at)| cube(at, 2, 0, shape).all(|near| chosen[near])).collect();
    let before = |at: [usize; 3]| cube(at.map(|index| index.saturating_sub(1)), 2, 0, shape);
    cubes().map(|(own, at)| own && before(at).any(|near| starts_block[near])).collect()
}

/// The anatomy at the centres of half cells.
struct Samples {
    shape: [usize; 3],
    labels: Vec<Label>,
}

impl Samples {
    fn of(probe: &Probe, origin: WorldPoint, cells: [usize; 3]) -> Self {
        let shape = cells.map(|cells| 2 * cells);
        let mut labels = vec![Label::AIR; shape.iter().product()];
        labels.par_chunks_mut(shape[0]).enumerate().for_each(|(row, labels)| {
            for (x, label) in labels.iter_mut().enumerate() {
                let centre = Vec3([x, row % shape[1], row / shape[1]].map(|index| index as f64 + 0.5));
                *label = probe.label(origin + centre * (0.5 * probe.cell_mm));
            }
        });
        Self { shape, labels }
    }

    fn is_tissue(&self, at: [usize; 3]) -> bool {
        cube(at, 1, 0, self.shape).all(|index| self.labels[index].is_tissue())
    }

    fn are_alike(&self, corner: [usize; 3], side: usize, margin: usize) -> bool {
        let mut labels = cube(corner, side, margin, self.shape).map(|index| self.labels[index]);
        labels.next().is_some_and(|first| labels.all(|label| label == first))
    }
}

pub(crate) fn unravel(index: usize, shape: [usize; 3]) -> [usize; 3] {
    [index % shape[0], index / shape[0] % shape[1], index / (shape[0] * shape[1])]
}

/// The indices of a cube and a margin around it, as far as they lie in a grid.
fn cube(corner: [usize; 3], side: usize, margin: usize, shape: [usize; 3]) -> impl Iterator<Item = usize> {
    let span = move |axis: usize| corner[axis].saturating_sub(margin)..(corner[axis] + side + margin).min(shape[axis]);
    span(2).flat_map(move |z| span(1).flat_map(move |y| span(0).map(move |x| x + shape[0] * (y + shape[1] * z))))
}

/// The number of nodes to expect, from how often short segments through the head cross an interface.
/// A finest cell has two lattice nodes and a coarser one an eighth as many; the weight of cuts is fitted to heads.
pub(crate) fn expected_nodes(probe: &Probe, bounds: Bounds) -> f64 {
    const SIDE: usize = 40;
    let nodes_per_cell: f64 = (0..SIDE.pow(3))
        .map(|index| {
            let shares = unravel(index, [SIDE; 3]).map(|step| (step as f64 + 0.5) / SIDE as f64);
            let point = bounds.min + Vec3(std::array::from_fn(|axis| shares[axis] * bounds.size()[axis]));
            let here = probe.label(point);
            let changes = |cells: f64| {
                let corner = |signs: usize| Vec3([1, 2, 4].map(|bit| if signs & bit == 0 { -cells } else { cells }));
                (0..8).filter(|&signs| probe.label(point + corner(signs) * probe.cell_mm) != here).count() as f64
            };
            let lattice = if changes(1.25) > 0.0 { 2.0 } else { 0.25 };
            if here.is_tissue() { lattice + 1.2 * changes(0.25) } else { 0.0 }
        })
        .sum();
    nodes_per_cell / SIDE.pow(3) as f64 * bounds.size().0.iter().product::<f64>() / probe.cell_mm.powi(3)
}
