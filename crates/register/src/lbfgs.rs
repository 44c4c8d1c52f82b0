//! Minimisation by the limited-memory BFGS method, with sums in a fixed order.

use std::collections::VecDeque;

use rayon::prelude::*;

use crate::image::{Quad, add_scaled};

/// The past steps that shape the next one.
const MEMORY: usize = 5;
/// Vectors are worked on in pieces of this length, whatever the number of threads.
const PIECE: usize = 8192;

/// A past step s, the change y of the gradient that it made, and s·y.
struct Pair {
    step: Vec<Quad>,
    change: Vec<Quad>,
    curvature: f64,
}

/// Lowers `energy`, which also writes its gradient, in at most `iterations` steps from an `x` where it is finite.
/// No step moves an entry further than `longest`.
pub(crate) fn minimise(
    x: &mut Vec<Quad>,
    iterations: usize,
    longest: f32,
    mut energy: impl FnMut(&[Quad], &mut [Quad]) -> f64,
) {
    let [mut gradient, mut trial, mut trial_gradient, mut direction] = [(); 4].map(|()| vec![Quad::ZERO; x.len()]);
    let mut value = energy(x, &mut gradient);
    let mut pairs: VecDeque<Pair> = VecDeque::new();
    for _ in 0..iterations {
        uphill(&pairs, &gradient, &mut direction);
        let slope = dot(&gradient, &direction);
        if slope.is_nan() || slope <= 0.0 {
            return;
        }
        let reach = longest / direction.iter().map(|entry| entry.dot(*entry)).fold(0.0, f32::max).sqrt();
        let first = if pairs.is_empty() { 0.25 * reach } else { reach.min(1.0) };
        let lower = (0..8).map(|halvings| first * 0.4_f32.powi(halvings)).find_map(|length| {
            combine(&mut trial, x, -length, &direction);
            Some(energy(&trial, &mut trial_gradient)).filter(|&found| found <= value - 1e-4 * f64::from(length) * slope)
        });
        let Some(lower) = lower else { return };
        let oldest = if pairs.len() == MEMORY { pairs.pop_front() } else { None };
        let mut pair = oldest.unwrap_or_else(|| Pair { step: x.clone(), change: x.clone(), curvature: 0.0 });
        combine(&mut pair.step, &trial, -1.0, x);
        combine(&mut pair.change, &trial_gradient, -1.0, &gradient);
        pair.curvature = dot(&pair.step, &pair.change);
        if pair.curvature > 0.0 {
            pairs.push_back(pair);
        }
        std::mem::swap(x, &mut trial);
        std::mem::swap(&mut gradient, &mut trial_gradient);
        value = lower;
    }
}

/// The gradient times the inverse Hessian that the pairs imply.
fn uphill(pairs: &VecDeque<Pair>, gradient: &[Quad], direction: &mut [Quad]) {
    direction.copy_from_slice(gradient);
    let Some(last) = pairs.back() else { return };
    let add = |sum: &mut [Quad], factor: f64, term: &[Quad]| {
        let pieces = sum.par_chunks_mut(PIECE).zip(term.par_chunks(PIECE));
        pieces.for_each(|(sum, term)| add_scaled(sum, factor as f32, term));
    };
    let mut shares = [0.0; MEMORY];
    for (pair, share) in pairs.iter().zip(&mut shares).rev() {
        *share = dot(&pair.step, direction) / pair.curvature;
        add(direction, -*share, &pair.change);
    }
    let scale = (last.curvature / dot(&last.change, &last.change)) as f32;
    direction.iter_mut().for_each(|entry| *entry = *entry * scale);
    for (pair, share) in pairs.iter().zip(shares) {
        let rest = share - dot(&pair.change, direction) / pair.curvature;
        add(direction, rest, &pair.step);
    }
}

/// `result = start + factor × term`.
fn combine(result: &mut [Quad], start: &[Quad], factor: f32, term: &[Quad]) {
    let entries = result.par_iter_mut().zip(start).zip(term).with_min_len(PIECE);
    entries.for_each(|((result, &start), &term)| *result = start + term * factor);
}

fn dot(one: &[Quad], other: &[Quad]) -> f64 {
    let piece = |(one, other): (&[Quad], &[Quad])| {
        f64::from(one.iter().zip(other).fold(Quad::ZERO, |sum, (&one, &other)| sum + one.times(other)).sum())
    };
    one.par_chunks(PIECE).zip(other.par_chunks(PIECE)).map(piece).collect::<Vec<_>>().iter().sum()
}
