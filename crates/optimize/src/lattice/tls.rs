//! Tikhonov-regularised least squares, from one eigendecomposition.
//!
//! With P = (δ²L₂ᵀL₂ + σ²I)⁻¹, the solution is y = PL₁ᵀ(α²I + L₁PL₁ᵀ)⁻¹ν. Unlike the normal
//! equations, this form loses no digits at α = 1e-12.

use faer::{Mat, Side};

use super::{Cells, Grid, from_db};
use crate::dense::{Dense, add_scaled};
use crate::{OptimizeError, Problem};

pub(super) fn cells(problem: &Problem, grid: &Grid, wanted: f64) -> Result<Cells, OptimizeError> {
    let unsolved = |_| OptimizeError::Unsolved("an eigendecomposition".into());
    let (nuisance, electrodes) = (&problem.nuisance, problem.electrodes());
    let gram = centred(Dense::from_view(centred(nuisance.gram.scaled(nuisance.count as f64)).view().transpose()));
    let eigen = gram.view().self_adjoint_eigen(Side::Lower).map_err(unsolved)?;
    let targets = centred(problem.target_rows());
    let rotated = targets.view() * eigen.U();

    let mut cells = Cells::empty(grid, electrodes);
    for (column, &weight_db) in grid.weight_db.iter().enumerate() {
        let stiffness = |j: usize| from_db(weight_db).powi(2) * eigen.S()[j].max(0.0) + nuisance.sigma.powi(2);
        let filtered = Mat::from_fn(targets.height(), electrodes, |t, j| rotated[(t, j)] / stiffness(j));
        // L₁PL₁ᵀ has a row for each target. Its eigenvectors make the sum over targets a sum of patterns.
        let modes = (&filtered * rotated.transpose()).self_adjoint_eigen(Side::Lower).map_err(unsolved)?;
        let patterns = centred(Dense::from_view((modes.U().transpose() * &filtered * eigen.U().transpose()).as_ref()));
        let strongest = modes.S()[targets.height() - 1];
        for (row, &alpha_db) in grid.alpha_db.iter().enumerate() {
            let currents = cells.currents.row_mut(row * grid.weight_db.len() + column);
            for (mode, pattern) in patterns.rows().enumerate().filter(|&(mode, _)| modes.S()[mode] > 1e-12 * strongest)
            {
                let size = wanted * modes.U().col(mode).sum() / (from_db(alpha_db).powi(2) + modes.S()[mode]);
                add_scaled(currents, size, pattern);
            }
        }
    }
    Ok(cells)
}

/// Each row less its mean.
fn centred(mut matrix: Dense) -> Dense {
    for row in matrix.rows_mut() {
        let mean = row.iter().sum::<f64>() / row.len() as f64;
        row.iter_mut().for_each(|entry| *entry -= mean);
    }
    matrix
}
