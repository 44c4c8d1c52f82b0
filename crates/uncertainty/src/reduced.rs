//! The model projected on a basis.

use crate::Varied;
use crate::model::factors;

/// A vector of which the earlier ones leave less than this share of the energy is left out.
const LEAST_NEW: f64 = 1e-10;

/// Vᵀ K(σ) V c = Vᵀ (0, y).
#[derive(Debug, Clone)]
pub struct Reduced {
    pub(crate) varied: Vec<Varied>,
    /// The lower triangle of each term's projection, by rows.
    pub(crate) terms: Vec<Vec<f64>>,
    pub(crate) load: Vec<f64>,
}

/// Where a row of a lower triangle starts.
pub(crate) fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Reduced {
    /// c, the weight of each vector of the basis, for a conductivity in S/m of each varied tissue.
    pub fn weights(&self, conductivities: &[f64]) -> Vec<f64> {
        let mut lower = vec![0.0; start(self.load.len())];
        for (term, factor) in self.terms.iter().zip(factors(&self.varied, conductivities)) {
            lower.iter_mut().zip(term).for_each(|(sum, value)| *sum += factor * value);
        }
        // Cholesky's method, with the diagonal inverted, and zero there for a vector that adds nothing.
        let mut weights = self.load.clone();
        for row in 0..weights.len() {
            let (earlier, own) = lower[..start(row + 1)].split_at_mut(start(row));
            for column in 0..row {
                let other = &earlier[start(column)..start(column + 1)];
                own[column] = (own[column] - dot(&own[..column], other)) * other[column];
            }
            let new = own[row] - dot(&own[..row], own);
            own[row] = if new > LEAST_NEW * own[row].abs() { 1.0 / new.sqrt() } else { 0.0 };
            weights[row] = (weights[row] - dot(&own[..row], &weights)) * own[row];
        }
        for row in (0..weights.len()).rev() {
            let own = &lower[start(row)..start(row + 1)];
            weights[row] *= own[row];
            let weight = weights[row];
            weights[..row].iter_mut().zip(own).for_each(|(earlier, value)| *earlier -= value * weight);
        }
        weights
    }

    /// cᵀ Vᵀ At V c, for the weights of the first vectors.
    pub(crate) fn energy(&self, term: usize, weights: &[f64]) -> f64 {
        let of_row = |(row, weight): (usize, &f64)| {
            let own = &self.terms[term][start(row)..start(row + 1)];
            weight * (2.0 * dot(&own[..row], weights) + own[row] * weight)
        };
        weights.iter().enumerate().map(of_row).sum()
    }
}
