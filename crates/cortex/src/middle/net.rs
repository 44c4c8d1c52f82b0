//! The raw contour, made smooth and rid of what is no cortex. Lengths are in steps of the lattice.

use std::ops::{Add, Mul};

use aldini_model::{Components, Vec3};
use rayon::prelude::*;

/// Taubin's smoothing: a step towards the neighbours' mean, and a longer one back, which undoes the shrinking.
const PULLS: [f64; 2] = [0.6, -0.63];
const ROUNDS: usize = 20;

/// A separate piece with less than this share of the area is a deep nucleus or a speck of the segmentation.
const SMALLEST_PIECE: f64 = 0.02;

/// Steps of diffusion that average the thickness over about 5 steps of the lattice.
const AVERAGING: usize = 60;

/// Grey matter that is thinner than this, and than this share of the median, may be only voxels of white matter and
/// fluid mixed.
const THIN: f64 = 1.9;
const THIN_SHARE: f64 = 0.65;

/// A thin patch is such a lining, and no cortex, if it has at least this share of the knots, and its RMS distance
/// from their centre is under this share of theirs. The thin cortex of the central sulcus is smaller and further out.
const SMALLEST_LINING: f64 = 0.005;
const DEEP: f64 = 0.75;

const NONE: u32 = u32::MAX;

#[derive(Debug, Clone, Copy)]
pub(super) struct Knot {
    pub place: Vec3,
    /// None where the white matter has no grey on it.
    pub thickness: Option<f64>,
}

pub(super) struct Net {
    knots: Vec<Knot>,
    triangles: Vec<[u32; 3]>,
    /// Those of the closed surface, in order. Every knot starts some.
    sides: Vec<[u32; 2]>,
}

impl Net {
    /// The triangles are those of a closed surface.
    pub fn new(knots: Vec<Knot>, triangles: Vec<[u32; 3]>) -> Self {
        let mut sides: Vec<[u32; 2]> = triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
        sides.par_sort_unstable();
        Self { knots, triangles, sides }
    }

    /// Moves each knot's value by some shares, one after another, towards the mean of its neighbours'.
    fn relax<T>(&self, mut values: Vec<T>, pulls: &[f64]) -> Vec<T>
    where
        T: Copy + Send + Sync + Add<Output = T> + Mul<f64, Output = T>,
    {
        let rings: Vec<&[[u32; 2]]> = self.sides.chunk_by(|a, b| a[0] == b[0]).collect();
        let mut moved = Vec::new();
        for &pull in pulls {
            let step = |(ring, &own): (&&[[u32; 2]], &T)| {
                let sum = ring.iter().fold(own * 0.0, |sum, &[_, neighbour]| sum + values[neighbour as usize]);
                own * (1.0 - pull) + sum * (pull / ring.len() as f64)
            };
            rings.par_iter().zip(&values).map(step).collect_into_vec(&mut moved);
            std::mem::swap(&mut values, &mut moved);
        }
        values
    }

    pub fn smooth(&mut self) {
        let places = self.relax(self.knots.iter().map(|knot| knot.place).collect(), &PULLS.repeat(ROUNDS));
        self.knots.iter_mut().zip(places).for_each(|(knot, place)| knot.place = place);
    }

    /// Opens the surface where it runs over bare white matter, as at the ventricles and the corpus callosum.
    pub fn drop_bare(&mut self) {
        self.triangles.retain(|corners| corners.iter().all(|&corner| self.knots[corner as usize].thickness.is_some()));
    }

    /// Takes out the rim of mixed voxels that a segmentation calls grey along the ventricles and the brain stem.
    pub fn drop_linings(&mut self) {
        let Some(median) = self.median_thickness() else { return };
        let each = self.knots.iter().map(|knot| knot.thickness.unwrap_or(0.0)).collect();
        let around = self.relax(each, &[1.0; AVERAGING]);
        let is_thin = |knot: u32| around[knot as usize] < THIN.min(THIN_SHARE * median);
        let thin_sides = self.sides.iter().copied().filter(|ends| ends.iter().all(|&end| is_thin(end)));
        let roots = Components::roots(self.knots.len(), thin_sides);

        let count = self.knots.len() as f64;
        let centre = self.knots.iter().fold(Vec3::ZERO, |sum, knot| sum + knot.place) / count;
        let (mut sizes, mut squares) = (vec![0.0; roots.len()], vec![0.0; roots.len()]);
        for (knot, &root) in self.knots.iter().zip(&roots) {
            sizes[root as usize] += 1.0;
            squares[root as usize] += (knot.place - centre).norm_squared();
        }
        let deep = DEEP * DEEP * squares.iter().sum::<f64>() / count;
        let is_lining = |knot: u32| {
            let patch = roots[knot as usize] as usize;
            is_thin(knot) && sizes[patch] >= SMALLEST_LINING * count && squares[patch] < deep * sizes[patch]
        };
        self.triangles.retain(|corners| !corners.iter().any(|&corner| is_lining(corner)));
    }

    pub fn area(&self) -> f64 {
        self.triangles.iter().map(|corners| self.area_of(corners)).sum()
    }

    fn area_of(&self, corners: &[u32; 3]) -> f64 {
        let [a, b, c] = corners.map(|corner| self.knots[corner as usize].place);
        (b - a).cross(c - a).norm() / 2.0
    }

    pub fn drop_small_pieces(&mut self) {
        let roots = Components::roots(self.knots.len(), self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c]]));
        let mut areas = vec![0.0; self.knots.len()];
        for corners in &self.triangles {
            areas[roots[corners[0] as usize] as usize] += self.area_of(corners);
        }
        let least = SMALLEST_PIECE * areas.iter().sum::<f64>();
        self.triangles.retain(|corners| areas[roots[corners[0] as usize] as usize] >= least);
    }

    pub fn median_thickness(&self) -> Option<f64> {
        let mut all: Vec<f64> =
            self.triangles.iter().filter_map(|corners| self.knots[corners[0] as usize].thickness).collect();
        let middle = all.len().checked_sub(1)? / 2;
        Some(*all.select_nth_unstable_by(middle, f64::total_cmp).1)
    }

    /// The places of the knots that are still in use, and the triangles between them.
    pub fn into_parts(mut self) -> (Vec<[f64; 3]>, Vec<[u32; 3]>) {
        let (mut numbers, mut places) = (vec![NONE; self.knots.len()], Vec::new());
        for corner in self.triangles.as_flattened_mut() {
            if numbers[*corner as usize] == NONE {
                numbers[*corner as usize] = places.len() as u32;
                places.push(self.knots[*corner as usize].place.0);
            }
            *corner = numbers[*corner as usize];
        }
        (places, self.triangles)
    }
}
