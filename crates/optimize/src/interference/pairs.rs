//! The best two pairs of electrodes, with a proof.
//!
//! A pair's reach r is the mean size of its field along the aim, for 1 A. With the currents a and b, Γ ≤ 2 min(a r₁,
//! b r₂), with equality at a point with a direction. Current beyond the balance a r₁ = b r₂ cannot raise that bound and
//! adds to the envelope everywhere else, so every test is made at the balance. The cheapest come first:
//!
//! 1. The dose and the channels' limits must allow the Γ that is needed.
//! 2. g² ≥ |u|²|v|² / (|u|² + |v|²), and the sum of that is least when the strongest places of one field meet the
//!    weakest of the other. So a few quantiles of each pair's field bound the nuisance, whatever the number of places.
//! 3. The ceilings and the nuisance are taken place by place, until they are too great.
//! 4. What is left has the ratio of its currents searched.

use aldini_model::montage::Case;
use pulp::Arch;
use rayon::prelude::*;

use super::places::{Beat, Places, greater, sum, vector};
use super::problem::{Circuits, Interference, InterferenceOptimum};
use crate::OptimizeError;
use crate::dense::{scaled, scatter};
use crate::error::require;
use crate::problem::ROUNDING;

const QUANTILES: usize = 32;
/// So many neighbours in the list of pairs are first bounded as one.
const BUNDLE: usize = 16;
/// The most pairs whose partners are searched at once, from the same best montage so far.
const ROWS_AT_ONCE: usize = 64;
/// So many evaluations at every place count as one node.
const NODE_EVALUATIONS: usize = 100;
/// A pair with less than this share of the greatest reach does nothing but for rounding error.
const NO_REACH: f64 = 1e-9;
/// The starts for arrays: the share of the best Θ that they need, how many there are, and the nodes spent on them.
const NEAR: f64 = 0.9;
const NEAR_CHOICES: usize = 12;
const NEAR_NODES: usize = 3000;

type Quantiles = [f64; QUANTILES];

/// A pair of electrodes, or the best in each respect of several.
#[derive(Clone)]
struct Pair {
    electrodes: [usize; 2],
    reach: f64,
    /// The most current that both electrodes may carry.
    most: f64,
    /// For each part of the nuisance, ascending: at most the sum of |u / r|² over that share of its places.
    profile: Vec<Quantiles>,
}

impl Pair {
    fn joined(mut self, other: &Self) -> Self {
        (self.reach, self.most) = (self.reach.max(other.reach), self.most.max(other.most));
        let entries = self.profile.as_flattened_mut().iter_mut().zip(other.profile.as_flattened());
        entries.for_each(|(own, other)| *own = own.min(*other));
        self
    }
}

/// The state of the search, or of its part for one pair's partners.
#[derive(Clone, Default)]
struct Tally {
    best: Option<Circuits>,
    merit: f64,
    /// The greatest bound that was left above the merit.
    open: f64,
    /// The places at which an envelope was taken.
    work: usize,
}

struct Searcher<'a> {
    problem: &'a Interference,
    case: Case,
    gap: f64,
    /// The most promising first.
    pairs: Vec<Pair>,
    bundles: Vec<Pair>,
    /// The places of the targets, the ceilings and the nuisance.
    places: usize,
}

impl Interference {
    /// The best two pairs for a case, or none if none was found that keeps the limits and, in case A, reaches the
    /// threshold. The ratio of the currents is searched to within the share `gap`. After `nodes` nodes the choices that
    /// remain are only bounded.
    pub fn best_pairs(&self, case: Case, gap: f64, nodes: u64) -> Result<Option<InterferenceOptimum>, OptimizeError> {
        require((1e-5..=1.0).contains(&gap), "the gap must be from 1e-5 to 1")?;
        let searcher = Searcher::new(self, case, gap);
        let spent = |tally: &Tally| tally.work.div_ceil(NODE_EVALUATIONS * searcher.places) as u64;
        let (mut tally, mut next) = (Tally::default(), 1);
        while next < searcher.pairs.len() {
            let rows = next..searcher.pairs.len().min(next + next.div_ceil(4).min(ROWS_AT_ONCE));
            // Without a montage there is nothing to give but the proof that there is none.
            let may_work = spent(&tally) < nodes || tally.best.is_none();
            next = rows.end;
            let found: Vec<Tally> = rows.into_par_iter().map(|row| searcher.row(row, tally.merit, may_work)).collect();
            for row in found {
                (tally.open, tally.work) = (tally.open.max(row.open), tally.work + row.work);
                if row.merit > tally.merit {
                    (tally.best, tally.merit) = (row.best, row.merit);
                }
            }
        }
        let (merit, bound, nodes) = (tally.merit, tally.open.max(tally.merit), spent(&tally));
        let bound = Some(bound).filter(|bound| bound.is_finite());
        Ok(tally.best.map(|best| InterferenceOptimum { circuits_a: self.oriented(best), merit, bound, nodes }))
    }

    /// A few good choices of two pairs in case A that differ from each other, as starts for arrays. `theta` is the best
    /// pairs' own.
    pub fn near_best_pairs(&self, theta: f64) -> Vec<Circuits> {
        let searcher = Searcher::new(self, Case::A, 1e-2);
        let (rows, mut found, mut work) = (Vec::from_iter(1..searcher.pairs.len()), Vec::new(), 0);
        for rows in rows.chunks(ROWS_AT_ONCE) {
            let tallies: Vec<Tally> = rows.par_iter().map(|&row| searcher.row(row, NEAR * theta, true)).collect();
            work += tallies.iter().map(|tally| tally.work).sum::<usize>();
            found.extend(tallies.into_iter().filter_map(|tally| Some((tally.merit, tally.best?))));
            if work > NEAR_NODES * NODE_EVALUATIONS * searcher.places {
                break;
            }
        }
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut chosen: Vec<Circuits> = Vec::new();
        for (_, own) in found {
            let is_used = |by: &Circuits, j: usize| by.iter().any(|circuit| circuit[j] != 0.0);
            let shared =
                |other: &Circuits| (0..self.electrodes()).filter(|&j| is_used(&own, j) && is_used(other, j)).count();
            if chosen.len() < NEAR_CHOICES && chosen.iter().all(|other| shared(other) <= 1) {
                chosen.push(own);
            }
        }
        chosen
    }

    /// Each pair of usable electrodes, with its reach at each target.
    pub(super) fn reaches(&self) -> Vec<([usize; 2], Vec<f64>)> {
        let usable = self.limits.usable();
        let pairs: Vec<[usize; 2]> =
            usable.iter().enumerate().flat_map(|(at, &to)| usable[..at].iter().map(move |&from| [from, to])).collect();
        let reach = |target: &Places, pair| {
            let field = target.of_pair(pair, 1.0);
            Beat::new(&field, &field).sum([1.0; 2]) / 2.0
        };
        pairs.into_par_iter().map(|pair| (pair, self.targets.iter().map(|at| reach(at, pair)).collect())).collect()
    }
}

fn profile(places: &Places, electrodes: [usize; 2], reach: f64) -> Quantiles {
    let field = places.of_pair(electrodes, reach.recip());
    // The bits of numbers that are not negative sort as the numbers do.
    let mut squares: Vec<u64> = (0..places.count).map(|at| vector(&field, at).norm_squared().to_bits()).collect();
    squares.sort_unstable();
    let each = places.count / QUANTILES;
    std::array::from_fn(|share| each as f64 * squares.get(share * each).map_or(0.0, |&bits| f64::from_bits(bits)))
}

impl<'a> Searcher<'a> {
    fn new(problem: &'a Interference, case: Case, gap: f64) -> Self {
        let pair = |(electrodes @ [from, to], reaches): ([usize; 2], Vec<f64>)| Pair {
            electrodes,
            reach: reaches.into_iter().fold(f64::INFINITY, f64::min),
            most: problem.limits.channel[from].min(problem.limits.channel[to]),
            profile: Vec::new(),
        };
        let parts = [&problem.targets, &problem.ceilings, &problem.nuisance];
        let places = parts.into_iter().flatten().map(|part| part.count).sum();
        let mut searcher = Self { problem, case, gap, pairs: Vec::new(), bundles: Vec::new(), places };
        let mut pairs: Vec<Pair> = problem.reaches().into_iter().map(pair).collect();
        let Some(ideal) = pairs.iter().fold(pairs.first().cloned(), |best, pair| Some(best?.joined(pair))) else {
            return searcher;
        };
        let needed = problem.threshold(case) * (1.0 - ROUNDING);
        pairs.retain(|pair| pair.reach > NO_REACH * ideal.reach && searcher.most_gamma(pair, &ideal) >= needed);
        if case == Case::A {
            pairs.par_iter_mut().for_each(|pair| {
                pair.profile = problem.nuisance.iter().map(|part| profile(part, pair.electrodes, pair.reach)).collect();
            });
        }
        let rank = |pair: &Pair| match case {
            Case::A => pair.profile.iter().map(|part| part[QUANTILES / 3]).sum(),
            _ => -searcher.most_gamma(pair, pair),
        };
        pairs.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        searcher.bundles = pairs.chunks(BUNDLE).map(|all| all.iter().fold(all[0].clone(), Pair::joined)).collect();
        Self { pairs, ..searcher }
    }

    #[inline(always)]
    fn most_gamma(&self, first: &Pair, second: &Pair) -> f64 {
        let by_dose = self.problem.limits.dose * first.reach * second.reach / (first.reach + second.reach);
        by_dose.min(2.0 * (first.most * first.reach).min(second.most * second.reach))
    }

    /// A bound on the merit from the first two tests. The first pair's profile is descending.
    #[inline(always)]
    fn rough_bound(&self, first: &Pair, second: &Pair) -> f64 {
        let gamma = self.most_gamma(first, second);
        if self.case != Case::A {
            return gamma;
        }
        if gamma < self.problem.min_gamma * (1.0 - ROUNDING) {
            return 0.0;
        }
        let mut terms = [0.0; QUANTILES];
        for (first, second) in first.profile.iter().zip(&second.profile) {
            for at in 0..QUANTILES {
                terms[at] += first[at] * second[at] / (first[at] + second[at] + 1e-200);
            }
        }
        let eighths: [f64; 8] =
            std::array::from_fn(|at| (terms[at] + terms[at + 8]) + (terms[at + 16] + terms[at + 24]));
        eighths.iter().sum::<f64>().sqrt().recip()
    }

    /// Searches one pair with each of those before it for more than this merit.
    fn row(&self, row: usize, merit: f64, may_work: bool) -> Tally {
        let (problem, mut first) = (self.problem, self.pairs[row].clone());
        first.profile.iter_mut().for_each(|part| part.reverse());
        let at_balance = |all: &[Places]| -> Vec<Vec<f64>> {
            all.iter().map(|places| places.of_pair(first.electrodes, first.reach.recip())).collect()
        };
        let (mut tally, mut fields) = (Tally { merit, ..Tally::default() }, None);
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for (bundle, partners) in self.bundles.iter().zip(self.pairs[..row].chunks(BUNDLE)) {
                    if self.rough_bound(&first, bundle) <= tally.merit {
                        continue;
                    }
                    for second in partners {
                        let bound = self.rough_bound(&first, second);
                        if bound <= tally.merit || second.electrodes.iter().any(|at| first.electrodes.contains(at)) {
                            continue;
                        }
                        if !may_work {
                            tally.open = tally.open.max(bound);
                            continue;
                        }
                        let fields =
                            fields.get_or_insert_with(|| [&problem.ceilings[..], &problem.nuisance].map(at_balance));
                        if self.survives(fields, second, &mut tally) {
                            self.tune([&first, second], &mut tally);
                        }
                    }
                }
            },
        );
        tally
    }

    /// The Γ without which a choice is of no use.
    fn needed(&self, tally: &Tally) -> f64 {
        if self.case == Case::A { self.problem.min_gamma * (1.0 - ROUNDING) } else { tally.merit }
    }

    /// The third test. The first pair's fields are for the current 1 / r, so that Γ is at most 2.
    #[inline(always)]
    fn survives(&self, [at_ceilings, elsewhere]: &[Vec<Vec<f64>>; 2], second: &Pair, tally: &mut Tally) -> bool {
        let second = (second.electrodes, second.reach.recip());
        let most = self.needed(tally).powi(2).recip();
        for (places, first) in self.problem.ceilings.iter().zip(at_ceilings) {
            let (peak, work) = places.scan(first, second, most, greater);
            tally.work += work;
            if peak > most {
                return false;
            }
        }
        let mut room = tally.merit.powi(2).recip();
        // Regions to avoid come last in the list, and may well outweigh the rest.
        for (places, first) in self.problem.nuisance.iter().zip(elsewhere).rev().filter(|_| self.case == Case::A) {
            let (square, work) = places.scan(first, second, room, sum);
            (room, tally.work) = (room - square, tally.work + work);
            if room < 0.0 {
                return false;
            }
        }
        true
    }

    #[inline(never)]
    fn tune(&self, pairs: [&Pair; 2], tally: &mut Tally) {
        let (problem, limits) = (self.problem, &self.problem.limits);
        let needed = self.needed(tally).max(1e-6 * self.most_gamma(pairs[0], pairs[1]));
        let least = pairs.map(|pair| (needed / (2.0 * pair.reach)).max(limits.least));
        let most = [0, 1].map(|own| pairs[own].most.min(limits.dose / 2.0 - least[1 - own]));
        if (0..2).any(|own| least[own] > most[own] * (1.0 + ROUNDING)) {
            return;
        }
        let circuits = pairs.map(|pair| scatter(&[1.0, -1.0], &pair.electrodes, problem.electrodes()));
        let range = [(least[1] / most[0]).ln(), (most[1] / least[0]).ln()];
        let tuned = problem.mix(self.case, &circuits).tune(pairs.map(|pair| pair.reach), range, tally.merit, self.gap);
        // Setting the fields up costs about as much as three ratios.
        (tally.open, tally.work) = (tally.open.max(tuned.open), tally.work + (3 + tuned.tried) * self.places);
        if let Some(best) = tuned.best {
            (tally.best, tally.merit) = (Some([0, 1].map(|own| scaled(&circuits[own], best.gains[own]))), best.merit);
        }
    }
}
