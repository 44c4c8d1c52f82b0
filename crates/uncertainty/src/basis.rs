//! Building the basis of one montage.
//!
//! It starts from the solution at the middle of the ranges. Each round takes the residuals of the reduced solutions for
//! new conductivities, and adds what the middle's matrix makes of them. So one multigrid hierarchy serves all, the
//! solves may be rough, and each round tells how wrong the basis was before it.

use std::array::from_fn;

use aldini_solver::{Column, InstructionSet, Matrix, Solver, SolverError};
use rayon::prelude::*;

use crate::model::{TOLERANCE, entries_of, factors};
use crate::reduced::start;
use crate::sampling::halton;
use crate::{LANES, Model, Reduced, Vectors};

/// The relative residual of a round's solves. What they leave is part of the next round's residuals.
const ROUGH: f64 = 1e-3;
/// The last round is the one that changes the field in the watched tissue by less than this, as a root mean square.
const SETTLED: f64 = 0.01;
const MOST_ROUNDS: usize = 9;
/// The rows that a thread takes at a time. It is fixed, so that sums do not depend on the thread count.
const ROW_CHUNK: usize = 1 << 13;

/// Finds the basis of one montage after another.
#[derive(Debug)]
pub struct Reducer<'a> {
    model: &'a Model,
    solver: Solver<'a>,
}

impl Model {
    /// Does some work with a reducer, whose memory is free afterwards.
    pub fn reducing<T>(&self, work: impl FnOnce(&mut Reducer) -> T) -> Result<T, SolverError> {
        let middle: Vec<f64> = self.varied.iter().map(|varied| (varied.least.0 * varied.most.0).sqrt()).collect();
        let matrix = self.earthed(&middle);
        Ok(work(&mut Reducer { model: self, solver: Solver::new(&matrix, InstructionSet::best())? }))
    }
}

impl<'a> Reducer<'a> {
    /// The basis for a current through each electrode, and the model on it.
    pub fn reduce(&mut self, currents_a: &[f64]) -> Result<(Vectors<'a>, Reduced), SolverError> {
        let (model, rows) = (self.model, self.model.rows());
        let (load, mut basis) = (model.load(currents_a), model.no_vectors());
        let mut reduced =
            Reduced { varied: model.varied.clone(), terms: vec![Vec::new(); model.terms.len()], load: Vec::new() };
        basis.push(&self.solver.solve(&[Column::new(rows, load.clone())?], TOLERANCE)?, rows);
        project(model, &basis, &load, &mut reduced);
        for round in 0..MOST_ROUNDS {
            let tried: [Vec<f64>; LANES] = from_fn(|lane| trial(model, round * LANES + lane));
            let weights = tried.each_ref().map(|conductivities| reduced.weights(conductivities));
            basis.push(&self.solver.solve(&residuals(model, &basis, &load, &tried, &weights)?, ROUGH)?, rows);
            project(model, &basis, &load, &mut reduced);

            let change = |lane: usize| {
                let added = reduced.load.len() - LANES + lane;
                reduced.terms[model.watched_term][start(added) + added]
                    / reduced.energy(model.watched_term, &weights[lane])
            };
            if (0..LANES).map(change).sum::<f64>() <= LANES as f64 * SETTLED * SETTLED {
                break;
            }
        }
        Ok((basis, reduced))
    }
}

/// Conductivities to train on: even in their logarithms, but crowded at the ends, where a basis does worst.
fn trial(model: &Model, index: usize) -> Vec<f64> {
    let shares = halton(index + 1, model.varied.len())
        .into_iter()
        .map(|share| (1.0 - (std::f64::consts::PI * share).cos()) / 2.0);
    model
        .varied
        .iter()
        .zip(shares)
        .map(|(varied, share)| varied.least.0 * (varied.most.0 / varied.least.0).powf(share))
        .collect()
}

/// One row of a term times some vectors.
#[inline]
fn product<T: Copy + Into<f64>>(term: &Matrix, row: usize, vectors: &[[T; LANES]]) -> [f64; LANES] {
    entries_of(term, row).fold([0.0; LANES], |sum, (column, value)| {
        let other = &vectors[column];
        from_fn(|lane| sum[lane] + value * other[lane].into())
    })
}

/// (0, y) − K(σ) V c in each lane.
fn residuals(
    model: &Model,
    basis: &Vectors,
    load: &[(usize, f64)],
    conductivities: &[Vec<f64>; LANES],
    weights: &[Vec<f64>; LANES],
) -> Result<Vec<Column>, SolverError> {
    let by_lane = |each: &[Vec<f64>; LANES]| {
        Vec::from_iter((0..each[0].len()).map(|index| each.each_ref().map(|own| own[index])))
    };
    let (weights, factors) =
        (by_lane(weights), by_lane(&conductivities.each_ref().map(|own| factors(&model.varied, own))));
    let rows = || (0..model.rows()).into_par_iter().with_min_len(ROW_CHUNK);
    let combined = |row: usize| {
        let mut sum = [0.0; LANES];
        for (block, weights) in basis.blocks.iter().zip(weights.chunks(LANES)) {
            for (value, weight) in block[row].into_iter().zip(weights) {
                sum = from_fn(|lane| sum[lane] + f64::from(value) * weight[lane]);
            }
        }
        sum
    };
    let solutions: Vec<[f64; LANES]> = rows().map(combined).collect();
    let left = |row: usize| {
        model.terms.iter().zip(&factors).fold([0.0; LANES], |sum, (term, factor)| {
            let product = product(term, row, &solutions);
            from_fn(|lane| sum[lane] - factor[lane] * product[lane])
        })
    };
    let mut residuals: Vec<[f64; LANES]> = rows().map(left).collect();
    drop(solutions);
    load.iter().for_each(|&(row, current)| residuals[row].iter_mut().for_each(|value| *value += current));
    let column = |lane: usize| Column::new(residuals.len(), residuals.iter().map(|row| row[lane]).enumerate());
    (0..LANES).into_par_iter().map(column).collect()
}

/// Adds the rows of the basis's last block to the reduced model.
fn project(model: &Model, basis: &Vectors, load: &[(usize, f64)], reduced: &mut Reduced) {
    let (last, known) = (&basis.blocks[basis.blocks.len() - 1], reduced.load.len());
    for (term, lower) in model.terms.iter().zip(&mut reduced.terms) {
        let in_chunk = |first: usize| {
            let mut sums = vec![[0.0; LANES]; known + LANES];
            for row in (first..term.rows().min(first + ROW_CHUNK)).filter(|&row| entries_of(term, row).len() > 0) {
                let product = product(term, row, last);
                for (block, sums) in basis.blocks.iter().zip(sums.chunks_mut(LANES)) {
                    for (value, sum) in block[row].into_iter().zip(sums) {
                        *sum = from_fn(|lane| sum[lane] + f64::from(value) * product[lane]);
                    }
                }
            }
            sums
        };
        let parts: Vec<_> = (0..term.rows()).into_par_iter().step_by(ROW_CHUNK).map(in_chunk).collect();
        for lane in 0..LANES {
            lower.extend((0..=known + lane).map(|other| parts.iter().map(|part| part[other][lane]).sum::<f64>()));
        }
    }
    let drawn = |lane: usize| load.iter().map(|&(row, current)| current * f64::from(last[row][lane])).sum::<f64>();
    reduced.load.extend((0..LANES).map(drawn));
}
