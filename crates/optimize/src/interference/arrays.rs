//! Two arrays of electrodes, by local search.
//!
//! The envelope is neither convex nor concave in the currents. From each start, electrodes join where the merit rises
//! fastest and the weakest leave, and a sequence of convex programmes settles the currents in between. Every step is
//! judged by the true envelope, so the result is never worse than its start; it is not proven to be the best.

use aldini_model::montage::Case;
use rayon::prelude::*;

use super::local::{Channel, Local};
use super::problem::{Circuits, Interference, InterferenceOptimum};
use crate::dense::{norm_max, scaled};

/// A smaller gain is worth neither another step nor other electrodes.
const WORTHWHILE: f64 = 1e-4;
/// A smaller gain over a start is not worth its further electrodes.
const WORTH_ELECTRODES: f64 = 1e-3;
/// The most programmes that settle one set of channels, and the most attempts at one of them.
const STEPS: usize = 10;
const ATTEMPTS: usize = 5;
/// The most changes of the channels, and the most in a row that gain nothing.
const CHANGES: usize = 40;
const PATIENCE: usize = 4;
/// How far towards a programme's solution to go. It overrates the nuisance's curvature, so beyond it may be better.
const STRIDES: [f64; 5] = [1.0, 2.0, 0.5, 0.25, 0.1];
/// A current under this share of its circuit's largest is solver noise.
const NOISE: f64 = 1e-4;

/// Circuits that keep every limit and, in case A, reach the threshold.
#[derive(Clone)]
struct Reached {
    circuits_a: Circuits,
    gamma: f64,
    merit: f64,
}

impl Reached {
    /// The strongest first.
    fn channels(&self) -> Vec<Channel> {
        let of = |(circuit, currents): (usize, &Vec<f64>)| -> Vec<Channel> {
            let active = currents.iter().enumerate().filter(|(_, current)| **current != 0.0);
            active.map(|(electrode, current)| Channel { circuit, electrode, sign: current.signum() }).collect()
        };
        let mut channels: Vec<Channel> = self.circuits_a.iter().enumerate().flat_map(of).collect();
        let size = |of: &Channel| self.circuits_a[of.circuit][of.electrode].abs();
        channels.sort_by(|a, b| size(b).total_cmp(&size(a)));
        channels
    }

    fn beats(&self, other: &Self) -> bool {
        self.merit > other.merit * (1.0 + WORTHWHILE)
    }
}

struct Climber<'a> {
    problem: &'a Interference,
    case: Case,
}

impl Interference {
    /// The best two arrays with at most so many channels in all that a local search finds from some `starts`. Those
    /// that cannot be scaled to keep the limits and, in case A, reach the threshold are passed over. Only case B has a
    /// bound.
    pub fn best_arrays(&self, case: Case, channels: usize, starts: &[Circuits]) -> Option<InterferenceOptimum> {
        let climber = Climber { problem: self, case };
        let climb = |start: &Circuits| {
            let fits = start.iter().all(|circuit| circuit.len() == self.electrodes());
            let start = fits.then(|| climber.finish(start.clone()).ok())??;
            self.check(&start.circuits_a, channels).is_ok().then_some(())?;
            let end = climber.climb(start.clone(), channels);
            Some(if end.merit > start.merit * (1.0 + WORTH_ELECTRODES) { end } else { start })
        };
        let found: Vec<Reached> = starts.par_iter().filter_map(climb).collect();
        let Reached { circuits_a, merit, .. } = found.into_iter().reduce(|a, b| if b.beats(&a) { b } else { a })?;
        let bound = (case != Case::A).then(|| self.gamma_bound(channels).max(merit));
        Some(InterferenceOptimum { circuits_a: self.oriented(circuits_a), merit, bound, nodes: 0 })
    }

    /// The envelope is at most the sum of both fields' sizes, and a circuit is a sum of flows between pairs. So each
    /// electrode adds to Γ at most its current times half the greatest reach of a pair that it is in.
    fn gamma_bound(&self, channels: usize) -> f64 {
        let reaches = self.reaches();
        let at_target = |target: usize| {
            let mut each: Vec<(f64, f64)> = self.limits.channel.iter().map(|&most| (0.0, most)).collect();
            for (pair, reach) in &reaches {
                pair.iter().for_each(|&j| each[j].0 = each[j].0.max(reach[target] / 2.0));
            }
            each.sort_by(|a, b| b.0.total_cmp(&a.0));
            let mut left = self.limits.dose.min(channels as f64 * norm_max(&self.limits.channel));
            let fill = |(worth, most): (f64, f64)| {
                let current = most.min(left);
                left -= current;
                worth * current
            };
            each.into_iter().map(fill).sum::<f64>()
        };
        (0..self.targets.len()).map(at_target).fold(f64::INFINITY, f64::min)
    }
}

impl Climber<'_> {
    fn climb(&self, start: Reached, most: usize) -> Reached {
        let (mut best, mut failures) = (self.settle(start), 0);
        for _ in 0..CHANGES {
            let mut channels = best.channels();
            let joining = (channels.len() / 4).max(2);
            let entering = self.local(&best, &channels).map(|local| local.entering(best.merit)).unwrap_or_default();
            if failures == PATIENCE || entering.len() <= failures * joining {
                break;
            }
            channels.extend(entering.into_iter().skip(failures * joining).take(joining));
            let grown = self.step(&best, &channels).map(|grown| self.settle(grown));
            match grown.and_then(|grown| self.pruned(grown, most)).filter(|changed| changed.beats(&best)) {
                Some(better) => (best, failures) = (better, 0),
                None => failures += 1,
            }
        }
        best
    }

    fn pruned(&self, mut reached: Reached, most: usize) -> Option<Reached> {
        while reached.channels().len() > most {
            let channels = reached.channels();
            let without = |at: usize| self.step(&reached, &[&channels[..at], &channels[at + 1..]].concat());
            reached = (0..channels.len()).rev().take(3).find_map(without)?;
            if reached.channels().len() <= most {
                reached = self.settle(reached);
            }
        }
        Some(reached)
    }

    fn settle(&self, mut reached: Reached) -> Reached {
        for _ in 0..STEPS {
            match self.step(&reached, &reached.channels()) {
                Some(next) if next.beats(&reached) => reached = next,
                _ => break,
            }
        }
        reached
    }

    fn local<'a>(&'a self, at: &'a Reached, channels: &'a [Channel]) -> Option<Local<'a>> {
        Local::new(self.problem, self.case, (&at.circuits_a, at.gamma, at.merit), channels)
    }

    /// The best circuits on these channels that the programme near some others leads to, even if they are worse.
    fn step(&self, from: &Reached, channels: &[Channel]) -> Option<Reached> {
        let (mut local, mut margin, mut best) = (self.local(from, channels)?, 0.0, None::<Reached>);
        let keeps_all = from.channels().iter().all(|old| channels.iter().any(|new| new.electrode == old.electrode));
        for _ in 0..ATTEMPTS {
            let Some(solution) = local.solve(margin) else { break };
            let whole = self.finish(solution.circuits_a);
            let (Ok(goal) | Err(goal)) = &whole;
            for &stride in &STRIDES[..if keeps_all { STRIDES.len() } else { 1 }] {
                let moved = [0, 1].map(|circuit| {
                    let ends = from.circuits_a[circuit].iter().zip(&goal.circuits_a[circuit]);
                    ends.map(|(from, to)| to + (stride - 1.0) * (to - from)).collect()
                });
                let better = |next: &Reached| best.as_ref().is_none_or(|best| next.merit > best.merit);
                best = self.finish(moved).ok().filter(better).or(best);
            }
            // With a new tangent the programme would be no better where the last one already kept its promise.
            if best.as_ref().is_some_and(|best| best.beats(from) || (whole.is_ok() && self.case == Case::A)) {
                break;
            }
            margin += (1.0 - goal.gamma / self.problem.min_gamma).max(0.0) / 2.0;
            local.add_tangents(&goal.circuits_a, &[1.0]);
        }
        best
    }

    /// Some currents without their noise, balanced, and scaled as far as the limits allow. They are an error if they
    /// miss the threshold or the least current.
    fn finish(&self, mut circuits_a: Circuits) -> Result<Reached, Reached> {
        for circuit in &mut circuits_a {
            let noise = NOISE * norm_max(circuit);
            circuit.iter_mut().filter(|current| current.abs() < noise).for_each(|current| *current = 0.0);
            let [inflow, outflow] = [1.0, -1.0].map(|sign| circuit.iter().map(|y| (sign * y).max(0.0)).sum::<f64>());
            for current in circuit.iter_mut().filter(|current| **current != 0.0) {
                *current *= inflow.min(outflow) / if *current > 0.0 { inflow } else { outflow };
            }
        }
        let mix = self.problem.mix(self.case, &circuits_a);
        let blend = mix.at(0.0);
        let circuits_a = circuits_a.map(|circuit| scaled(&circuit, blend.gains[0]));
        let reached = Reached { circuits_a, gamma: blend.gamma, merit: blend.merit };
        if mix.allows(&blend) { Ok(reached) } else { Err(reached) }
    }
}
