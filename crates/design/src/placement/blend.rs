//! The field from any place on the scalp, as a blend of those from the places that were solved.
//!
//! The skull blurs it, so it changes smoothly with the place. The weights are those of ordinary kriging:
//! w = K⁻¹k + K⁻¹1 (1 − 1ᵀK⁻¹k) / 1ᵀK⁻¹1. They sum to one, so the blend enters the head as one ampere does.

use aldini_fault::{Blame, Result};
use aldini_model::WorldPoint;
use aldini_solver::Cholesky;

/// The kernel 1/√(1 + r²/c²) is the potential of a source at the depth c.
const DEPTH_MM: f64 = 35.0;

/// Added to K's diagonal, so that the mesh's noise in two close places does not pass for a slope.
const NUGGET: f64 = 1e-5;

pub(super) struct Blender {
    places: Vec<WorldPoint>,
    factors: Cholesky,
    /// K⁻¹1 / 1ᵀK⁻¹1.
    mean: Vec<f64>,
}

fn kernel(one: WorldPoint, other: WorldPoint) -> f64 {
    (1.0 + (one - other).norm_squared() / (DEPTH_MM * DEPTH_MM)).sqrt().recip()
}

impl Blender {
    pub fn new(places: Vec<WorldPoint>) -> Result<Self> {
        let entry = |i: usize, j: usize| kernel(places[i], places[j]) + if i == j { NUGGET } else { 0.0 };
        let factors = Cholesky::new(places.len(), entry).failed("blending fields")?;
        let mut ones = vec![[1.0]; places.len()];
        factors.solve(&mut ones);
        let total: f64 = ones.as_flattened().iter().sum();
        Ok(Self { mean: ones.iter().map(|[value]| value / total).collect(), places, factors })
    }

    /// One for each solved place.
    pub fn weights(&self, place: WorldPoint) -> Vec<f64> {
        let mut weights: Vec<[f64; 1]> = self.places.iter().map(|&solved| [kernel(solved, place)]).collect();
        self.factors.solve(&mut weights);
        let rest = 1.0 - weights.as_flattened().iter().sum::<f64>();
        weights.iter().zip(&self.mean).map(|([own], mean)| own + rest * mean).collect()
    }
}
