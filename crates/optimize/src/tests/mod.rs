//! Small problems on a homogeneous conductor, for the tests of every method.

mod exact;
mod grid;
mod interference;
mod rules;

use std::f64::consts::TAU;

use aldini_model::{Amperes, AmperesPerSquareMetre, Direction, FieldMatrix, Vec3};

use crate::dense::{dot, norm_max};
use crate::{Aim, Focus, Limits, Nuisance, Problem, RegionField};

pub(crate) const DOSE: f64 = 4e-3;

/// Point sources on a hemisphere of 9 cm, and sample points within 7 cm of its centre.
pub(crate) struct Phantom {
    pub field: FieldMatrix,
    pub directions: Vec<Direction>,
}

impl Phantom {
    pub fn new(seed: u64, electrodes: usize, points: usize) -> Self {
        let mut state = seed.wrapping_mul(2).wrapping_add(1);
        let mut uniform = move || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            (state >> 11) as f64 / (1u64 << 53) as f64
        };
        let mut upward = |low: f64, high: f64| {
            let (z, turn, radius) = (uniform(), TAU * uniform(), low + (high - low) * uniform());
            let across = (1.0 - z * z).sqrt();
            Vec3::new(across * turn.cos(), across * turn.sin(), z) * radius
        };
        let sources: Vec<Vec3> = (0..electrodes).map(|_| upward(0.09, 0.09)).collect();
        let places: Vec<Vec3> = (0..points).map(|_| upward(0.05, 0.07)).collect();
        let directions = (0..points).map(|_| upward(1.0, 1.0).direction().unwrap()).collect();
        Self { field: field_of(&sources, &places), directions }
    }

    pub fn at(&self, places: std::ops::Range<usize>) -> FieldMatrix {
        let values = places.clone().flat_map(|place| self.field.rows_at(place).to_vec()).collect();
        FieldMatrix::new(places.len(), self.field.electrodes(), values).unwrap()
    }

    /// The target at a sample point, with a threshold that is a share of what the best pair drives there.
    pub fn focus(&self, place: usize, aim: Aim, share: f64) -> Focus {
        let field = self.at(place..place + 1);
        let build =
            |aim, gamma| Focus::new(RegionField::new(&field, &[1.0]).unwrap(), aim, AmperesPerSquareMetre(gamma));
        let along = build(Aim::Along(self.directions[place]), 1.0).unwrap();
        build(aim, share * best_pair(along.row().unwrap())).unwrap()
    }

    pub fn limits(&self, channel: impl Fn(usize) -> f64) -> Limits {
        Limits::new(Amperes(DOSE), (0..self.field.electrodes()).map(|j| Amperes(channel(j)))).unwrap()
    }

    /// Limits the field at the last five sample points, at a share of what one electrode's 2 mA can drive there.
    pub fn under_ceiling(&self, limits: Limits, share: f64) -> Limits {
        let field = self.at(self.field.places() - 5..self.field.places());
        let most = AmperesPerSquareMetre(share * norm_max(field.values()) * DOSE / 2.0);
        limits.with_ceiling(RegionField::new(&field, &[0.2; 5]).unwrap(), most).unwrap()
    }

    /// The first sample points as targets, each along its own direction.
    pub fn problem(&self, targets: usize, share: f64, limits: Limits) -> Problem {
        let foci = (0..targets).map(|place| self.focus(place, Aim::Along(self.directions[place]), share)).collect();
        Problem::new(foci, Nuisance::sampled(&self.field, &Vec::from_iter(0..targets)).unwrap(), limits).unwrap()
    }
}

/// The average-referenced current density of point sources.
pub(crate) fn field_of(sources: &[Vec3], places: &[Vec3]) -> FieldMatrix {
    let mut values = Vec::new();
    for (&place, axis) in places.iter().flat_map(|place| (0..3).map(move |axis| (place, axis))) {
        let density = |&source: &Vec3| (place - source)[axis] / (TAU * (place - source).norm().powi(3));
        let row: Vec<f64> = sources.iter().map(density).collect();
        let mean = row.iter().sum::<f64>() / row.len() as f64;
        values.extend(row.iter().map(|entry| entry - mean));
    }
    FieldMatrix::new(places.len(), sources.len(), values).unwrap()
}

/// Γ of the best pair of electrodes, by reciprocity.
pub(crate) fn best_pair(row: &[f64]) -> f64 {
    let [highest, lowest] = [f64::max, f64::min].map(|pick| row.iter().copied().reduce(pick).unwrap());
    (highest - lowest) * DOSE / 2.0
}

#[track_caller]
pub(crate) fn assert_close(found: f64, right: f64, share: f64) {
    assert!((found - right).abs() <= share * right.abs(), "{found} is not {right}");
}

#[test]
fn the_measures_follow_their_definitions() {
    let head = Phantom::new(1, 6, 20);
    let currents = [2e-3, -5e-4, 0.0, -1.5e-3, 0.0, 0.0];
    let figures = head.problem(1, 0.5, head.limits(|_| 2e-3)).figures(&currents);
    let (field, wanted) = (head.field.density_at(0, &currents), head.directions[0].vector());
    let squares: f64 = (1..20).map(|place| head.field.density_at(place, &currents).norm_squared()).sum();
    assert_close(figures.gamma, field.dot(wanted), 1e-12);
    assert_close(figures.theta, field.dot(wanted) / (squares / 57.0).sqrt(), 1e-12);
    assert_close(figures.angle_deg, (field.dot(wanted) / field.norm()).acos().to_degrees(), 1e-9);
    assert_eq!(figures.max_current_ma, 2.0);
}

#[test]
fn regions_are_averaged_by_volume() {
    let head = Phantom::new(2, 4, 10);
    let (field, weights, currents) = (head.at(0..2), [0.25, 0.75], [1e-3, 1e-3, 0.0, -2e-3]);
    let region = RegionField::new(&field, &weights).unwrap();
    let mean =
        |term: &dyn Fn(usize, Vec3) -> f64| dot(&weights, &[0, 1].map(|at| term(at, field.density_at(at, &currents))));
    let focus = Focus::new(region, Aim::Local(&head.directions[..2]), AmperesPerSquareMetre(0.1)).unwrap();
    let (along, square) = (mean(&|at, j| j.dot(head.directions[at].vector())), mean(&|_, j| j.norm_squared()));
    assert_close(focus.gamma(&currents), along, 1e-12);
    assert_close(focus.angle_deg(&currents), (along / square.sqrt()).acos().to_degrees(), 1e-9);

    let plain = Nuisance::sampled(&head.field, &[]).unwrap();
    let weighted = plain.clone().avoiding(region, 5.0).unwrap();
    assert_close(weighted.rms(&currents).powi(2), plain.rms(&currents).powi(2) + 5.0 * square / 3.0, 1e-12);
    let rows = weighted.rows.as_ref().unwrap().times(&currents);
    assert_close(dot(&rows, &rows) / 30.0, weighted.rms(&currents).powi(2), 1e-12);
}
