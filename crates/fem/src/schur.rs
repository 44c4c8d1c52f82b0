//! From the columns of A⁻¹B to R, through the Schur complement S = C − BᵀA⁻¹B.

use aldini_solver::{Cholesky, Multiplier};
use rayon::prelude::*;

use crate::{FemError, Options, Response};

/// The largest share of an electrode's current that may leave through no other.
const MOST_LOST: f64 = 1e-4;

/// S⁺, the inverse of S on currents that sum to zero.
#[derive(Debug, Clone)]
pub struct Schur {
    count: usize,
    inverse: Vec<f64>,
    multiplier: Multiplier,
    lost: f64,
}

impl Schur {
    /// Inverts S, given each electrode's name and response.
    ///
    /// # Panics
    /// If the responses are not those of one whole system.
    pub fn new<'a>(
        names: impl IntoIterator<Item = &'a str>,
        responses: &[Response],
        options: &Options,
    ) -> Result<Self, FemError> {
        let count = responses.len();
        let mut most_lost: f64 = 0.0;
        for (own, (name, response)) in names.into_iter().zip(responses).enumerate() {
            let lost = (response.currents_a.iter().sum::<f64>() / response.currents_a[own]).abs();
            if lost > MOST_LOST || lost.is_nan() {
                return Err(FemError::NotConserved { electrode: name.to_owned(), lost });
            }
            most_lost = most_lost.max(lost);
        }

        // S is symmetric and its rows sum to zero. That gives its diagonal without the cancellation in C − BᵀA⁻¹B.
        let mutual = |i: usize, j: usize| 0.5 * (responses[i].currents_a[j] + responses[j].currents_a[i]);
        let own: Vec<f64> = (0..count).map(|i| (0..count).filter(|&j| j != i).map(|j| -mutual(i, j)).sum()).collect();
        // Earthing one electrode makes S regular. Centring the inverse's rows and columns then removes the choice.
        let earthed = (0..count).max_by(|&i, &j| own[i].total_cmp(&own[j]));
        let factors = Cholesky::new(count, |i, j| match i == j {
            true if Some(i) == earthed => 2.0 * own[i],
            true => own[i],
            false => mutual(i, j),
        })?;
        let column = |j: usize| {
            let mut x: Vec<[f64; 1]> = (0..count).map(|i| [f64::from(i == j) - 1.0 / count as f64]).collect();
            factors.solve(&mut x);
            let mean = x.as_flattened().iter().sum::<f64>() / count as f64;
            x.into_iter().map(move |[value]| value - mean)
        };
        let inverse: Vec<f64> = (0..count).into_par_iter().flat_map_iter(column).collect();

        let multiplier = Multiplier::new(count, |i, j| inverse[i * count + j], options.instruction_set);
        Ok(Self { count, inverse, multiplier, lost: most_lost })
    }

    /// S⁺: each electrode's voltage for each ampere through each electrode, in the shape (electrodes, electrodes).
    pub fn electrode_voltages(&self) -> &[f64] {
        &self.inverse
    }

    /// The largest share of an electrode's current that left through no other. It would be zero with exact solves.
    pub fn lost_current(&self) -> f64 {
        self.lost
    }

    /// Multiplies some whole rows by S⁺.
    #[doc(hidden)]
    pub fn apply(&self, rows: &mut [f32]) {
        self.multiplier.multiply(rows);
    }

    /// Fills `r` with R's rows at some nodes, from each batch's [`crate::Batch::potentials`] at those nodes.
    ///
    /// # Panics
    /// If the batches together are not as large as `r`.
    pub fn combine(&self, batches: &[Vec<f32>], r: &mut [f32]) {
        const TASK_NODES: usize = 128;
        assert_eq!(batches.iter().map(Vec::len).sum::<usize>(), r.len());
        let nodes = r.len() / self.count;
        r.par_chunks_mut(TASK_NODES * self.count).enumerate().for_each(|(task, r)| {
            let mut first = 0;
            for batch in batches {
                let width = batch.len() / nodes;
                for (row, part) in r.chunks_mut(self.count).zip(batch[task * TASK_NODES * width..].chunks(width)) {
                    row[first..][..width].copy_from_slice(part);
                }
                first += width;
            }
            self.multiplier.multiply(r);
        });
    }
}
