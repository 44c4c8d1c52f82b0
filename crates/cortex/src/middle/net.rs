//! The raw contour, made smooth and rid of what is no cortex. Lengths are in steps of the lattice.

use aldini_model::{Components, Vec3};
use rayon::prelude::*;

/// Taubin's smoothing: a step towards the neighbours' mean, and a longer one back, which undoes the shrinking.
const PULLS: [f64; 2] = [0.6, -0.63];
const ROUNDS: usize = 20;

/// A separate piece with less than this share of the area is a deep nucleus or a speck of the segmentation.
const SMALLEST_PIECE: f64 = 0.02;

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
}

impl Net {
    /// The triangles are those of a closed surface.
    pub fn new(knots: Vec<Knot>, triangles: Vec<[u32; 3]>) -> Self {
        Self { knots, triangles }
    }

    pub fn smooth(&mut self) {
        let mut sides: Vec<[u32; 2]> = self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
        sides.par_sort_unstable();
        // On a closed surface every knot starts some sides, so there is a ring for each, in order.
        let rings: Vec<&[[u32; 2]]> = sides.chunk_by(|a, b| a[0] == b[0]).collect();
        let mut places: Vec<Vec3> = self.knots.iter().map(|knot| knot.place).collect();
        let mut moved = Vec::new();
        for pull in PULLS.repeat(ROUNDS) {
            let step = |(ring, &place): (&&[[u32; 2]], &Vec3)| {
                let sum = ring.iter().fold(Vec3::ZERO, |sum, &[_, neighbour]| sum + places[neighbour as usize]);
                place * (1.0 - pull) + sum * (pull / ring.len() as f64)
            };
            rings.par_iter().zip(&places).map(step).collect_into_vec(&mut moved);
            std::mem::swap(&mut places, &mut moved);
        }
        self.knots.iter_mut().zip(places).for_each(|(knot, place)| knot.place = place);
    }

    /// Opens the surface where it runs over bare white matter, as at the ventricles and the corpus callosum.
    pub fn drop_bare(&mut self) {
        self.triangles.retain(|corners| corners.iter().all(|&corner| self.knots[corner as usize].thickness.is_some()));
    }

    /// It returns their area.
    pub fn drop_small_pieces(&mut self) -> f64 {
        let roots = Components::roots(self.knots.len(), self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c]]));
        let mut areas = vec![0.0; self.knots.len()];
        for corners in &self.triangles {
            let [a, b, c] = corners.map(|corner| self.knots[corner as usize].place);
            areas[roots[corners[0] as usize] as usize] += (b - a).cross(c - a).norm() / 2.0;
        }
        let least = SMALLEST_PIECE * areas.iter().sum::<f64>();
        self.triangles.retain(|corners| areas[roots[corners[0] as usize] as usize] >= least);
        areas.into_iter().filter(|&area| area < least).sum()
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
