//! The cubes whose eight corners are voxel centres. Interfaces run only through those with mixed corners.

use aldini_model::{Grid, Volume, WorldPoint};
use rayon::prelude::*;

use crate::sources::Paint;

/// A painted image with its mixed cells numbered. A cell has the offset of its lowest corner.
pub(super) struct Cells {
    paints: Volume<Paint>,
    /// From a cell's offset to each corner's. Bit `a` of a corner's number is its step along axis `a`.
    corner_steps: [usize; 8],
    end: [f64; 3],
    /// For each 64 cells, a bit for each mixed one, and how many mixed ones came before.
    mixed: Vec<(u64, u32)>,
}

/// A point within a cell.
#[derive(Clone, Copy)]
pub(super) struct CellPoint {
    pub cell: usize,
    /// From 0 to 1 along each axis.
    pub within: [f32; 3],
}

impl CellPoint {
    /// The trilinear weight of each corner.
    #[inline]
    pub fn weights(self) -> [f32; 8] {
        let [x, y, z] = self.within.map(|fraction| [1.0 - fraction, fraction]);
        std::array::from_fn(|corner| x[corner & 1] * y[corner >> 1 & 1] * z[corner >> 2])
    }
}

impl Cells {
    /// The image must have a bare voxel all round.
    pub fn new(paints: Volume<Paint>) -> Self {
        let grid = *paints.grid();
        let corner_steps = std::array::from_fn(|corner| grid.offset([corner & 1, corner >> 1 & 1, corner >> 2]));
        let (values, cells) = (paints.values(), grid.voxel_count() - corner_steps[7]);
        let mut mixed = vec![(0_u64, 0); cells.div_ceil(64)];
        mixed.par_iter_mut().enumerate().for_each(|(word, (bits, _))| {
            let lowest = &values[64 * word..cells.min(64 * word + 64)];
            let mut differs = [0; 64];
            for step in corner_steps {
                for ((differs, a), b) in differs.iter_mut().zip(lowest).zip(&values[64 * word + step..]) {
                    *differs |= a ^ b;
                }
            }
            *bits = differs.iter().rev().fold(0, |bits, &differs| bits << 1 | u64::from(differs != 0));
        });
        let mut count = 0;
        for (bits, before) in &mut mixed {
            *before = count;
            count += bits.count_ones();
        }
        Self { corner_steps, end: grid.shape().map(|side| side as f64 - 1.5), mixed, paints }
    }

    pub fn paints(&self) -> &Volume<Paint> {
        &self.paints
    }

    pub fn grid(&self) -> &Grid {
        self.paints.grid()
    }

    /// Where a point lies, unless it is in the blank voxels around the image or beyond them.
    #[inline]
    pub fn locate(&self, point: WorldPoint) -> Option<CellPoint> {
        let [x, y, z] = self.grid().to_voxel(point);
        let inside = x >= 0.5 && y >= 0.5 && z >= 0.5 && x < self.end[0] && y < self.end[1] && z < self.end[2];
        inside.then(|| {
            #[allow(unsafe_code, reason = "the checked conversions take a fifth of the mesher's questions")]
            // SAFETY: each is positive, and below a side of the grid.
            let [i, j, k] = [x, y, z].map(|along| unsafe { along.to_int_unchecked::<i64>() });
            let within = [(x - i as f64) as f32, (y - j as f64) as f32, (z - k as f64) as f32];
            CellPoint { cell: self.grid().offset([i as usize, j as usize, k as usize]), within }
        })
    }

    /// The mixed cells, in the order of their numbers.
    pub fn mixed(&self) -> Vec<usize> {
        let each = self.mixed.iter().enumerate().filter(|(_, (bits, _))| *bits != 0).flat_map(|(word, &(bits, _))| {
            (0..64).filter(move |bit| bits >> bit & 1 == 1).map(move |bit| 64 * word + bit)
        });
        each.collect()
    }

    /// A cell's number among the mixed ones, if it is one.
    #[inline]
    pub fn rank(&self, cell: usize) -> Option<usize> {
        let (bits, before) = self.mixed[cell / 64];
        let bit = 1 << (cell % 64);
        (bits & bit != 0).then(|| (before + (bits & (bit - 1)).count_ones()) as usize)
    }

    /// The paint of a cell that is not mixed.
    #[inline]
    pub fn paint(&self, cell: usize) -> Paint {
        self.paints.values()[cell]
    }

    #[inline]
    pub fn corner_offsets(&self, cell: usize) -> [usize; 8] {
        self.corner_steps.map(|step| cell + step)
    }

    #[inline]
    pub fn corners(&self, cell: usize) -> [Paint; 8] {
        std::array::from_fn(|corner| self.paints.values()[cell + self.corner_steps[corner]])
    }
}
