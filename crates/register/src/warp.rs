//! The displacement u of MNI space that makes a subject S, already under its affine map, most like the template T:
//!
//! ```text
//! minimise  ∫ w ‖S(x + u(x)) − T(x)‖² dx  +  the elastic energy of u
//! ```
//!
//! S and T hold the shares of white matter and of brain. The weight w is 0 where either is not known.

use aldini_model::Progress;
use rayon::prelude::*;

use crate::elastic::{Elastic, Stiffness};
use crate::image::{Image, Lattice, Quad, add_scaled};
use crate::lbfgs;
use crate::spline::{self, Taps};
use crate::survey::{blur_known, trust};
use crate::template::{self, LATTICE, Likeness, Template};

/// How closely the map follows the brain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Detail {
    /// Position, rotation, size and shear only.
    Affine,
    /// The outline, the lobes and the ventricles: a warp with knots 8 mm apart, fitted to blurred tissues.
    Lobes,
    /// Single gyri: a warp with knots 4 mm apart.
    #[default]
    Gyri,
}

/// One round of the fit.
struct Level {
    knots_mm: f64,
    blur_mm: f64,
    /// Every so many nodes of the template's lattice are compared.
    stride: usize,
    iterations: usize,
}

const LEVELS: [Level; 4] = [
    Level { knots_mm: 16.0, blur_mm: 4.0, stride: 2, iterations: 40 },
    Level { knots_mm: 8.0, blur_mm: 2.5, stride: 2, iterations: 60 },
    Level { knots_mm: 8.0, blur_mm: 1.5, stride: 1, iterations: 40 },
    Level { knots_mm: 4.0, blur_mm: 0.0, stride: 1, iterations: 80 },
];

/// The weights of white matter and of brain. Segmentations agree on the first, but often miss the CSF in sulci.
const WEIGHTS: [f32; 2] = [2.0, 0.7];
/// Volumes then change by up to about five times in a healthy brain.
const PLIANT: Stiffness = Stiffness { stretching: 0.004, bending_mm2: 0.15 };
/// An outline says little of what lies within it.
const STIFF: Stiffness = Stiffness { bending_mm2: 4.5, ..PLIANT };

/// The spline of the displacement. `subject` lies on the template's lattice.
pub(crate) fn fit(subject: &Image, template: Template, detail: Detail, progress: &dyn Progress) -> Image {
    let (levels, stiffness) = match (detail, template.likeness) {
        (Detail::Affine, _) => (&LEVELS[..0], STIFF),
        (_, Likeness::Cavity) => (&LEVELS[..1], STIFF),
        (Detail::Lobes, _) => (&LEVELS[..2], PLIANT),
        (Detail::Gyri, _) => (&LEVELS[..], PLIANT),
    };
    progress.begin("Warping the template", levels.len() as u64);
    let tissues = template.tissues();
    let mut u = spline::at_rest(LEVELS[0].knots_mm);
    for level in levels {
        if level.knots_mm < u.lattice.step_mm {
            u = spline::refined(&u);
        }
        let mut elastic = Elastic::new(u.lattice, stiffness);
        // Finer cells may show a fold that the coarse ones hid.
        let mut scratch = u.values.clone();
        while elastic.energy(&u.values, &mut scratch).is_infinite() {
            u.values.iter_mut().for_each(|value| *value = *value * 0.9);
        }
        let mismatch = Mismatch::new(subject, &tissues, template, level, &u);
        lbfgs::minimise(&mut u.values, level.iterations, 0.4 * level.knots_mm as f32, |u, gradient| {
            let stored = elastic.energy(u, gradient);
            if stored.is_finite() { stored + mismatch.energy(u, gradient) } else { stored }
        });
        progress.advance(1);
    }
    u
}

/// The first term of the energy at one level.
struct Mismatch {
    subject: Image,
    knots: Lattice,
    stride: usize,
    taps: [Vec<Taps>; 3],
    /// For each row of points, those that count.
    rows: Vec<Vec<Point>>,
}

struct Point {
    column: u32,
    /// Each channel's w, times the volume that the point stands for.
    weights: [f32; 2],
    template: [f32; 2],
}

impl Mismatch {
    /// The weights are those at `u`, and stay: else the fit would gain by pushing the template into the unknown.
    fn new(subject: &Image, tissues: &Image, template: Template, level: &Level, u: &Image) -> Self {
        let Level { stride, blur_mm, .. } = *level;
        let shape = LATTICE.shape.map(|count| count.div_ceil(stride));
        let points = Lattice { origin: LATTICE.origin, step_mm: LATTICE.step_mm * stride as f64, shape };
        let (subject, tissues) = (blur_known(subject, blur_mm), tissues.blurred(blur_mm));
        let moved = spline::evaluate(u, points);
        let point = |node: [usize; 3]| {
            let mni = points.position(node);
            let there = template.counts(mni, blur_mm).then(|| Quad::vector(mni) + moved.values[points.offset(node)])?;
            let weight = trust(subject.at(there.xyz())) * points.step_mm.powi(3) as f32;
            let Quad([white, brain, ..]) = tissues.values[LATTICE.offset(node.map(|index| index * stride))];
            // Segmentations differ in how much of the brainstem they call white.
            let weights = [if template::in_brainstem(mni) { 0.0 } else { WEIGHTS[0] * weight }, WEIGHTS[1] * weight];
            (weight > 0.0).then_some(Point { column: node[0] as u32, weights, template: [white, brain] })
        };
        let row = |row: usize| (0..shape[0]).filter_map(|i| point([i, row % shape[1], row / shape[1]])).collect();
        let rows = (0..shape[1] * shape[2]).into_par_iter().map(row).collect();
        Self { knots: u.lattice, stride, taps: spline::taps(&u.lattice, &points), rows, subject }
    }

    /// The energy at `u`, whose gradient is added to `gradient`.
    fn energy(&self, u: &[Quad], gradient: &mut [Quad]) -> f64 {
        let planes = self.rows.par_chunks(self.taps[1].len()).enumerate();
        let planes: Vec<_> = planes.map(|(k, rows)| self.in_plane(u, k, rows)).collect();
        gradient.par_chunks_mut(self.knots.plane_len()).enumerate().for_each(|(knot, gradient)| {
            for ((_, pull), taps) in planes.iter().zip(&self.taps[2]) {
                for &(_, weight) in taps.iter().filter(|tap| tap.0 == knot) {
                    add_scaled(gradient, weight, pull);
                }
            }
        });
        planes.iter().map(|(energy, _)| energy).sum()
    }

    /// The energy of one plane of points, and its gradient by the spline's section there.
    fn in_plane(&self, u: &[Quad], k: usize, rows: &[Vec<Point>]) -> (f64, Vec<Quad>) {
        if rows.iter().all(Vec::is_empty) {
            return (0.0, Vec::new());
        }
        let [mut plane, mut plane_pull] = [(); 2].map(|()| vec![Quad::ZERO; self.knots.plane_len()]);
        let [mut row, mut row_pull] = [(); 2].map(|()| vec![Quad::ZERO; self.knots.shape[0]]);
        spline::mix(&self.taps[2][k], u, &mut plane);
        let (per_mm, stride) = (1.0 / LATTICE.step_mm as f32, self.stride as f32);
        let mut energy = 0.0;
        for (j, points) in rows.iter().enumerate().filter(|(_, points)| !points.is_empty()) {
            spline::mix(&self.taps[1][j], &plane, &mut row);
            row_pull.fill(Quad::ZERO);
            let mut squares = Quad::ZERO;
            for &Point { column, weights, template: [white, brain] } in points {
                let taps = &self.taps[0][column as usize];
                let node = Quad([column as f32, j as f32, k as f32, 0.0]) * stride;
                let Quad([x, y, z, _]) = node + spline::mix_one(taps, &row) * per_mm;
                let (value, slopes) = self.subject.value_and_slopes([x, y, z]);
                let error = value - Quad([white, brain, 0.0, 0.0]);
                let weighted = error.times(Quad([weights[0], weights[1], 0.0, 0.0]));
                squares += weighted.times(error);
                let along = |axis: usize| weighted.0[0] * slopes[axis].0[0] + weighted.0[1] * slopes[axis].0[1];
                let pull = Quad([along(0), along(1), along(2), 0.0]) * (2.0 * per_mm);
                for &(knot, share) in taps {
                    row_pull[knot] += pull * share;
                }
            }
            spline::spread(&self.taps[1][j], &row_pull, &mut plane_pull);
            energy += f64::from(squares.sum());
        }
        (energy, plane_pull)
    }
}
