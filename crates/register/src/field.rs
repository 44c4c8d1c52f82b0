//! A map in one direction: an image of positions.

use std::array::from_fn;

use aldini_model::{Affine, Grid, Vec3, Volume, WorldPoint};
use rayon::prelude::*;

use crate::image::{Lattice, Quad, interpolate};
use crate::linear::turn;

/// A position is inverted once it is met this closely.
const TOLERANCE_MM: f64 = 2e-3;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Field {
    pub positions: Volume<[f32; 3]>,
    /// The affine map nearest to the field, along which it goes on beyond its grid.
    pub trend: Affine,
}

impl Field {
    #[inline]
    pub fn at(&self, position: [f64; 3]) -> [f64; 3] {
        let (within, beyond) = read(&self.positions, position);
        let beyond = turn(self.positions.grid().voxel_to_world(), beyond);
        (Vec3(within) + turn(&self.trend, beyond)).0
    }

    /// The Jacobian, by central differences over `2 × reach_mm`.
    pub fn jacobian(&self, position: [f64; 3], reach_mm: f64) -> Affine {
        let column = |axis| {
            let step = Affine::IDENTITY.column(axis) * reach_mm;
            (Vec3(self.at((Vec3(position) + step).0)) - Vec3(self.at((Vec3(position) - step).0))) / (2.0 * reach_mm)
        };
        Affine::from_columns(from_fn(column), [0.0; 3])
    }

    /// The positions that this field takes to the nodes of a lattice. `back` is the inverse of its trend.
    pub fn inverted(&self, lattice: Lattice, back: &Affine) -> Vec<[f32; 3]> {
        let mut origins = vec![[0.0; 3]; lattice.len()];
        origins.par_chunks_mut(lattice.shape[0]).enumerate().for_each(|(row, origins)| {
            let node = |i| lattice.position([i, row % lattice.shape[1], row / lattice.shape[1]]);
            // Each solution starts the next, by the slope that was last worked out.
            let (mut origin, mut slope) = (Vec3(back.apply(node(0))), *back);
            for (i, stored) in origins.iter_mut().enumerate() {
                origin = self.solve(Vec3(node(i)), origin, &mut slope);
                *stored = origin.0.map(|mm| mm as f32);
                origin += slope.column(0) * lattice.step_mm;
            }
        });
        origins
    }

    /// Newton's method, which keeps the inverse Jacobian `slope` for as long as that serves well.
    fn solve(&self, wanted: Vec3, mut origin: Vec3, slope: &mut Affine) -> Vec3 {
        let mut miss = wanted - Vec3(self.at(origin.0));
        let mut share = 1.0;
        for _ in 0..40 {
            if miss.norm_squared() < TOLERANCE_MM * TOLERANCE_MM {
                break;
            }
            let trial = origin + turn(slope, miss) * share;
            let left = wanted - Vec3(self.at(trial.0));
            let gain = left.norm_squared() / miss.norm_squared();
            if gain < 1.0 {
                (origin, miss, share) = (trial, left, 1.0);
            } else {
                share *= 0.5;
            }
            if gain > 0.05 {
                *slope = self.jacobian(origin.0, 0.25).inverse().unwrap_or(*slope);
            }
        }
        origin
    }
}

/// The value at the nearest place within the grid, and how many voxels beyond that place the position lies.
#[inline]
pub(crate) fn read(positions: &Volume<[f32; 3]>, position: [f64; 3]) -> ([f64; 3], Vec3) {
    let (shape, at) = (positions.grid().shape(), positions.grid().to_voxel(WorldPoint(position)));
    let voxel = |offset: usize| {
        let [x, y, z] = positions.values()[offset];
        Quad([x, y, z, 0.0])
    };
    let within = interpolate(shape, [at[0] as f32, at[1] as f32, at[2] as f32], voxel).0;
    (within.xyz(), Vec3(from_fn(|axis| at[axis] - at[axis].clamp(0.0, (shape[axis] - 1) as f64))))
}

/// Positions on a lattice, as an image.
pub(crate) fn volume(lattice: Lattice, positions: Vec<[f32; 3]>) -> Volume<[f32; 3]> {
    let to_world =
        Affine::from_columns(from_fn(|axis| Affine::IDENTITY.column(axis) * lattice.step_mm), lattice.origin);
    let volume = Grid::new(lattice.shape, to_world).and_then(|grid| Volume::new(grid, positions));
    volume.expect("a lattice has nodes, a step and a value for each node")
}
