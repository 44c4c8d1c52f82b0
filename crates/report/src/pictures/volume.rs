//! The whole head as voxels, from which the page cuts the slices that the reader moves.

use std::ops::Range;

use aldini_model::{Bounds, TetMesh, Tetrahedron, TissueId, Vec3, WorldPoint};
use rayon::prelude::*;
use serde::Serialize;

use super::{ELEMENT_CHUNK, FieldPoint, tissue_byte};
use crate::packed::Packed;

/// The head's tissues, and the spacing of the voxels of brain at which the field is taken.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(super) struct VoxelPicture {
    #[serde(flatten)]
    pub grid: VoxelGrid,
    pub stride: usize,
    pub tissues: Packed,
}

/// Cubes whose centres lie at whole multiples of their side, with x running fastest.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(super) struct VoxelGrid {
    /// The centre of the first.
    pub first_mm: WorldPoint,
    pub voxel_mm: f64,
    pub shape: [usize; 3],
}

/// Neighbours along x whose centres lie in one element.
struct Run {
    voxels: Range<u32>,
    element: u32,
}

impl VoxelPicture {
    /// The volume, and about `most_probes` or fewer places in the brain, in the order of their voxels.
    pub fn new(mesh: &TetMesh, brain: &[TissueId], grid: VoxelGrid, most_probes: f64) -> (Self, Vec<FieldPoint>) {
        // The voxels from each node on, and those up to it. An element has those from its lowest to its highest.
        let marks = |node: &WorldPoint| [0, 1, 2].map(|axis| grid.between(axis, node[axis], node[axis]));
        let marks = |node| marks(node).map(|span| [span.start as i16, -(span.end as i16)]);
        let marks: Vec<[[i16; 2]; 3]> = mesh.nodes().par_iter().map(marks).collect();
        let in_chunk = |first: usize| {
            let mut runs = Vec::new();
            for element in first..mesh.elements().len().min(first + ELEMENT_CHUNK) {
                let [a, b, c, d] = mesh.elements()[element].map(|node| &marks[node as usize]);
                let least =
                    |axis: usize, end: usize| a[axis][end].min(b[axis][end]).min(c[axis][end].min(d[axis][end]));
                let span = |axis: usize| least(axis, 0) as usize..-least(axis, 1) as usize;
                let (xs, ys, zs) = (span(0), span(1), span(2));
                if !(xs.is_empty() | ys.is_empty() | zs.is_empty()) {
                    let add = |voxels| runs.push(Run { voxels, element: element as u32 });
                    grid.fill(&mesh.tetrahedron(element), [xs, ys, zs], add);
                }
            }
            runs
        };
        let chunks: Vec<_> = (0..mesh.elements().len()).into_par_iter().step_by(ELEMENT_CHUNK).map(in_chunk).collect();
        let tissue_of = |run: &Run| mesh.tissues()[run.element as usize];
        let mut tissues = vec![0; grid.shape.iter().product()];
        for run in chunks.iter().flatten() {
            tissues[run.voxels.start as usize..run.voxels.end as usize].fill(tissue_byte(Some(tissue_of(run))));
        }

        let in_brain = || chunks.iter().flatten().filter(|run| brain.contains(&tissue_of(run)));
        let voxels: usize = in_brain().map(|run| run.voxels.len()).sum();
        let stride = ((voxels as f64 / most_probes.max(1.0)).cbrt().ceil() as usize).max(1);
        let mut sampled = Vec::new();
        for run in in_brain() {
            // A centre on an interface lies in elements of both tissues, and belongs to the one that was painted last.
            let own = run.voxels.clone().filter(|&voxel| tissues[voxel as usize] == tissue_byte(Some(tissue_of(run))));
            let on_stride = own.filter(|&voxel| grid.indices(voxel).iter().all(|index| index.is_multiple_of(stride)));
            sampled.extend(on_stride.map(|voxel| (voxel, run.element)));
        }
        sampled.sort_unstable();
        sampled.dedup_by_key(|&mut (voxel, _)| voxel);
        let probe = |(voxel, element)| FieldPoint { element, position: grid.centre_of(grid.indices(voxel)) };
        (Self { grid, stride, tissues: Packed::bytes(tissues) }, sampled.into_iter().map(probe).collect())
    }
}

impl VoxelGrid {
    /// The voxels within a box. Their side is rounded up to two digits, so that the slices' levels read well.
    pub fn within(bounds: Bounds, least_voxel_mm: f64) -> Self {
        let digit = 10_f64.powf(least_voxel_mm.log10().floor() - 1.0);
        let voxel_mm = (least_voxel_mm / digit - 1e-9).ceil() * digit;
        let first = bounds.min.0.map(|mm| (mm / voxel_mm).ceil());
        let shape = [0, 1, 2].map(|axis| ((bounds.max[axis] / voxel_mm).floor() - first[axis]) as usize + 1);
        Self { first_mm: WorldPoint(first.map(|index| index * voxel_mm)), voxel_mm, shape }
    }

    pub fn indices(&self, voxel: u32) -> [usize; 3] {
        let (voxel, [width, depth, _]) = (voxel as usize, self.shape);
        [voxel % width, voxel / width % depth, voxel / width / depth]
    }

    pub fn centre_of(&self, indices: [usize; 3]) -> WorldPoint {
        self.first_mm + Vec3(indices.map(|index| index as f64 * self.voxel_mm))
    }

    /// The voxels along an axis whose centres lie between two levels.
    #[inline]
    fn between(&self, axis: usize, low_mm: f64, high_mm: f64) -> Range<usize> {
        let index = |mm: f64| (mm - self.first_mm[axis]) / self.voxel_mm;
        (index(low_mm) - 1e-6 + 1.0) as u32 as usize
            ..((index(high_mm) + 1e-6 + 1.0) as u32 as usize).min(self.shape[axis])
    }

    /// Visits each row of voxels whose centres an element holds, among those in its box.
    fn fill(&self, element: &Tetrahedron, [xs, ys, zs]: [Range<usize>; 3], mut visit: impl FnMut(Range<u32>)) {
        let along_x = element.0.map(|corner| corner[0]);
        let [min, max] =
            [f64::min, f64::max].map(|pick| pick(pick(along_x[0], along_x[1]), pick(along_x[2], along_x[3])));
        let slopes = element.gradients_per_mm();
        for (y, z) in zs.flat_map(|z| ys.clone().map(move |y| (y, z))) {
            // Each barycentric coordinate is linear along the row, and must not be negative.
            let start = self.centre_of([xs.start, y, z]);
            let (mut low, mut high) = (min, max);
            for (slope, at_first_corner) in slopes.iter().zip([1.0, 0.0, 0.0, 0.0]) {
                let weight = at_first_corner + slope.dot(start - element.0[0]) + 1e-9;
                match start[0] - weight / slope[0] {
                    zero if slope[0] > 0.0 => low = low.max(zero),
                    zero if slope[0] < 0.0 => high = high.min(zero),
                    _ if weight >= 0.0 => {}
                    _ => high = f64::NEG_INFINITY,
                }
            }
            let (inside, row) = (self.between(0, low, high), self.shape[0] * (y + self.shape[1] * z));
            if !inside.is_empty() {
                visit((row + inside.start) as u32..(row + inside.end) as u32);
            }
        }
    }
}
