//! The spread of a figure, from its values at the points of Halton's sequence.

use aldini_model::FieldMatrix;
use aldini_model::uncertainty::Spread;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;

const SAMPLES: usize = 4096;
/// The mean of a figure, given one conductivity, is a polynomial of this degree in that one's quantile.
const DEGREE: usize = 10;
/// A standard deviation under this share of the mean is rounding, and has no shares.
const LEAST_SPREAD: f64 = 1e-9;
/// The samples that a thread takes at a time.
const SAMPLE_CHUNK: usize = 32;

/// A point of Halton's sequence in the unit cube.
pub(crate) fn halton(index: usize, dimensions: usize) -> Vec<f64> {
    let primes = (2..).filter(|&number: &usize| (2..number).all(|factor| !number.is_multiple_of(factor)));
    let mirrored = |base: usize| {
        let digits = std::iter::successors(Some(index), |rest| Some(rest / base)).take_while(|&rest| rest > 0);
        digits.zip(1..).map(|(rest, place)| (rest % base) as f64 / (base as f64).powi(place)).sum()
    };
    primes.take(dimensions).map(mirrored).collect()
}

/// Evenly spread draws of some independent quantities.
#[derive(Debug, Clone)]
pub struct Samples {
    names: Vec<String>,
    /// For each sample, the share of each quantity's distribution that lies under its value.
    pub quantiles: Vec<Vec<f64>>,
}

impl Samples {
    pub fn new(names: Vec<String>) -> Self {
        Self { quantiles: (1..=SAMPLES).map(|index| halton(index, names.len())).collect(), names }
    }

    /// The spread of a figure that has these values at the samples.
    pub fn spread(&self, values: &[f64]) -> Spread {
        let (count, mut spread) = (values.len() as f64, Spread::default());
        let mean = values.iter().sum::<f64>() / count;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let percentile = |share: f64| sorted[(share * count) as usize];
        (spread.mean, spread.sd, spread.p5, spread.p95) = (mean, variance.sqrt(), percentile(0.05), percentile(0.95));

        // Var E[f | xᵢ] = Σₖ (2k + 1) E[f Pₖ(xᵢ)]², with Legendre's polynomials in the quantile on [−1, 1].
        let share = |quantity: usize| {
            let mut moments = [0.0; DEGREE];
            for (quantiles, value) in self.quantiles.iter().zip(values) {
                let x = 2.0 * quantiles[quantity] - 1.0;
                let (mut before, mut own) = (1.0, x);
                for (moment, k) in moments.iter_mut().zip((1_u8..).map(f64::from)) {
                    *moment += (value - mean) * own / count;
                    (before, own) = (own, ((2.0 * k + 1.0) * x * own - k * before) / (k + 1.0));
                }
            }
            let explained: f64 =
                moments.iter().zip((1_u8..).map(f64::from)).map(|(moment, k)| (2.0 * k + 1.0) * moment * moment).sum();
            if variance.sqrt() > LEAST_SPREAD * mean.abs() { (explained / variance).min(1.0) } else { 0.0 }
        };
        spread.sobol = self.names.iter().cloned().zip((0..self.names.len()).map(share)).collect();
        spread
    }
}

/// For each of some weights of a field's columns, the mean length of the vectors at its places, which have these shares.
pub fn mean_strengths(field: &FieldMatrix, shares: &[f64], weights: &[Vec<f64>]) -> Vec<f64> {
    let rows = MatRef::from_row_major_slice(field.values(), 3 * field.places(), field.electrodes());
    let in_chunk = |weights: &[Vec<f64>]| {
        let weights = Mat::from_fn(rows.ncols(), weights.len(), |column, sample| weights[sample][column]);
        let mut vectors = Mat::zeros(rows.nrows(), weights.ncols());
        matmul(&mut vectors, Accum::Replace, rows, &weights, 1.0, Par::Seq);
        let mean = |sample: usize| {
            let each = vectors.col_as_slice(sample).as_chunks().0.iter().zip(shares);
            each.map(|([x, y, z], share): (&[f64; 3], _)| share * (x * x + y * y + z * z).sqrt()).sum::<f64>()
        };
        Vec::from_iter((0..weights.ncols()).map(mean))
    };
    weights.par_chunks(SAMPLE_CHUNK).flat_map_iter(in_chunk).collect()
}
