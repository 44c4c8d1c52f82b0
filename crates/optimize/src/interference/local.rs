//! The convex programme that stands for the problem near two given circuits, on some channels of fixed sign.
//!
//! ```text
//! maximise γ − n   subject to   γ ≤ each tangent of Γ,   γ ≥ the threshold,   n ≥ 2‖λu ± (1 − λ)v‖₂,
//!                               each tangent of a ceiling ≤ 1,   Σy = 0 in each circuit,   the stimulator's limits.
//! ```
//!
//! γ and n are in units of the given circuits' Γ and nuisance, whose λ and signs are held. Case B has no n.

use aldini_model::Waveform;
use aldini_model::montage::Case;
use faer::Side;

use super::places::{Places, Slope, shares, vector, weighted};
use super::problem::{Circuits, Interference};
use crate::conic::{Linear, Programme};
use crate::dense::{Dense, add_scaled, dot, scaled};

/// Γ has a kink where the circuits balance, so it gets tangents at these ratios to the given one.
const RATIOS: [f64; 5] = [1.0, 0.9, 1.1, 0.6, 1.6];
/// So many of a ceiling's places get a tangent at a time.
const CEILING_PLACES: usize = 24;
/// The share by which a programme keeps clear of a limit that its solver's error must not break.
const CLEARANCE: f64 = 1e-7;

#[derive(Debug, Clone, Copy)]
pub(super) struct Channel {
    pub circuit: usize,
    pub electrode: usize,
    pub sign: f64,
}

/// A slope, and the factor that gives it its unit.
type Tangent<'a> = (f64, Slope<'a>);

pub(super) struct Local<'a> {
    problem: &'a Interference,
    case: Case,
    circuits_a: &'a Circuits,
    gamma: f64,
    channels: &'a [Channel],
    /// The rows whose norm is n, for currents in units of the dose.
    nuisance: Vec<Vec<f64>>,
    of_gamma: Vec<Tangent<'a>>,
    of_ceilings: Vec<Tangent<'a>>,
}

pub(super) struct Solution {
    pub circuits_a: Circuits,
    /// Those of the two balances, the dose, Γ's tangents and the ceilings' tangents, in that order.
    multipliers: Vec<f64>,
}

fn fields(places: &Places, circuits_a: &Circuits) -> impl Fn(usize) -> [aldini_model::Vec3; 2] + use<> {
    let [first, second] = circuits_a.each_ref().map(|circuit| places.field(circuit));
    move |place| [vector(&first, place), vector(&second, place)]
}

/// What a slope makes of some circuits.
fn value(slope: &Slope, circuits_a: &Circuits) -> f64 {
    let terms = |circuit: usize| {
        let active = circuits_a[circuit].iter().enumerate().filter(|(_, current)| **current != 0.0);
        active.map(|(electrode, current)| current * slope.at(circuit, electrode)).sum::<f64>()
    };
    terms(0) + terms(1)
}

impl<'a> Local<'a> {
    /// `gamma` and `merit` are those of the circuits.
    pub fn new(
        problem: &'a Interference,
        case: Case,
        (circuits_a, gamma, merit): (&'a Circuits, f64, f64),
        channels: &'a [Channel],
    ) -> Option<Self> {
        let (nuisance, of_gamma, of_ceilings) = Default::default();
        let mut local = Self { problem, case, circuits_a, gamma, channels, nuisance, of_gamma, of_ceilings };
        if case == Case::A {
            local.nuisance = local.nuisance_rows(2.0 * problem.limits.dose * merit / gamma)?;
        }
        local.add_tangents(circuits_a, &RATIOS);
        Some(local)
    }

    fn nuisance_rows(&self, unit: f64) -> Option<Vec<Vec<f64>>> {
        let count = self.channels.len();
        let mut gram = Dense::zeros(count, count);
        for places in &self.problem.nuisance {
            let at = fields(places, self.circuits_a);
            let (first, second): (Vec<f64>, Vec<f64>) = (0..places.count).map(|place| shares(at(place)).into()).unzip();
            let column = |of: &Channel| weighted(places.of_electrode(of.electrode), [&first, &second][of.circuit]);
            let columns: Vec<Vec<f64>> = self.channels.iter().map(column).collect();
            for (row, own) in gram.rows_mut().zip(&columns) {
                add_scaled(row, unit * unit, &Vec::from_iter(columns.iter().map(|other| dot(own, other))));
            }
        }
        let ridge = 1e-10 * (0..count).map(|at| gram.row(at)[at]).sum::<f64>();
        gram.rows_mut().enumerate().for_each(|(at, row)| row[at] += ridge);
        let factors = gram.view().llt(Side::Lower).ok()?;
        let entry = |row: usize, column: usize| if column < row { 0.0 } else { factors.L()[(column, row)] };
        Some((0..count).map(|row| (0..count).map(|column| entry(row, column)).collect()).collect())
    }

    /// Adds the tangents at some circuits, with the second one's currents times each of `ratios`.
    pub fn add_tangents(&mut self, circuits_a: &Circuits, ratios: &[f64]) {
        let dose = self.problem.limits.dose;
        for places in &self.problem.targets {
            let at = fields(places, circuits_a);
            for &ratio in ratios {
                let tilted = |place: usize| [at(place)[0], at(place)[1] * ratio];
                let slope = Slope::new(places, 0..places.count, tilted, |_| 1.0);
                // Γ is not concave throughout, and no tangent may cut the given circuits off.
                let there = value(&slope, self.circuits_a);
                if there > 0.0 {
                    self.of_gamma.push((dose / there.min(self.gamma), slope));
                }
            }
        }
        for places in &self.problem.ceilings {
            let at = fields(places, circuits_a);
            let mut loads: Vec<(f64, usize)> =
                (0..places.count).map(|place| (Waveform::Interference.strength(at(place)), place)).collect();
            loads.sort_by(|a, b| b.0.total_cmp(&a.0));
            for &(_, place) in loads.iter().take(CEILING_PLACES).filter(|(load, _)| *load > 0.5) {
                let slope = Slope::new(places, place..place + 1, &at, |_| 1.0);
                self.of_ceilings.push((dose / value(&slope, self.circuits_a).max(1.0), slope));
            }
        }
    }

    /// The threshold is raised by the share `margin`, for what the tangents promise too much.
    pub fn solve(&self, margin: f64) -> Option<Solution> {
        let (limits, mut programme) = (&self.problem.limits, Programme::default());
        let row = |factor: f64, of: &dyn Fn(&Channel) -> f64| {
            Linear::row(factor, &Vec::from_iter(self.channels.iter().map(of)))
        };
        let tangent = |sign: f64, (unit, slope): &Tangent| row(sign * unit, &|of| slope.at(of.circuit, of.electrode));
        self.channels.iter().for_each(|_| _ = programme.variable(0.0));
        let gamma = programme.variable(-1.0);
        (0..2).for_each(|circuit| programme.zero(row(1.0, &|of| f64::from(of.circuit == circuit))));
        programme.nonnegative(row(-1.0, &|of| of.sign).offset(1.0));
        for of_gamma in &self.of_gamma {
            programme.nonnegative(tangent(1.0, of_gamma).plus(-1.0, gamma));
        }
        for of_ceiling in &self.of_ceilings {
            programme.nonnegative(tangent(-1.0, of_ceiling).offset(1.0));
        }
        for (at, of) in self.channels.iter().enumerate() {
            let [least, most] = [limits.least * (1.0 + CLEARANCE), limits.channel[of.electrode]];
            programme.nonnegative(Linear::constant(-least.min(most) / limits.dose).plus(of.sign, at));
            programme.nonnegative(Linear::constant(most / limits.dose).plus(-of.sign, at));
        }
        if self.case == Case::A {
            let threshold = self.problem.min_gamma * (1.0 + CLEARANCE + margin) / self.gamma;
            // Θ does not depend on the scale. A floor keeps the currents well above the solver's error.
            programme.nonnegative(Linear::variable(gamma).offset(-threshold.max(0.1)));
            let norm = programme.variable(1.0);
            programme.norm_within(self.nuisance.iter().map(|row| Linear::row(1.0, row)), Linear::variable(norm));
        }
        let outcome = programme.solve();
        let mut circuits_a = [(); 2].map(|()| vec![0.0; self.problem.electrodes()]);
        for (of, share) in self.channels.iter().zip(outcome.x?) {
            circuits_a[of.circuit][of.electrode] = share * limits.dose;
        }
        Some(Solution { circuits_a, multipliers: outcome.multipliers })
    }

    /// The idle electrodes whose first current would raise the merit, the steepest first.
    pub fn entering(&self, merit: f64) -> Vec<Channel> {
        let Some(Solution { multipliers, .. }) = self.solve(0.0) else { return Vec::new() };
        let (problem, per_square) = (self.problem, self.problem.limits.dose * (merit / self.gamma).powi(2));
        let nuisance = problem.nuisance.iter().filter(|_| self.case == Case::A).map(|places| {
            (per_square, Slope::new(places, 0..places.count, fields(places, self.circuits_a), |envelope| envelope))
        });
        let nuisance: Vec<Tangent> = nuisance.collect();
        let (for_gamma, for_ceilings) = multipliers[3..].split_at(self.of_gamma.len());
        let against = scaled(&for_ceilings[..self.of_ceilings.len()], -1.0);
        let terms = self.of_gamma.iter().zip(for_gamma).chain(self.of_ceilings.iter().zip(&against));
        let terms = terms.chain(nuisance.iter().map(|part| (part, &-1.0)));
        let terms: Vec<_> = terms.filter(|(_, multiplier)| multiplier.abs() > 1e-7).collect();
        let steepest = |electrode: usize| {
            let [first, second] = [0, 1].map(|circuit| {
                let each = terms.iter().map(|((unit, slope), weight)| *weight * unit * slope.at(circuit, electrode));
                let slope = multipliers[circuit] + each.sum::<f64>();
                (slope.abs() - multipliers[2], Channel { circuit, electrode, sign: slope.signum() })
            });
            if first.0 >= second.0 { first } else { second }
        };
        let idle = problem.limits.usable().into_iter().filter(|&j| self.channels.iter().all(|of| of.electrode != j));
        let mut gains: Vec<_> = idle.map(steepest).filter(|(gain, _)| *gain > 1e-6).collect();
        gains.sort_by(|a, b| b.0.total_cmp(&a.0));
        gains.into_iter().map(|(_, channel)| channel).collect()
    }
}
