//! Currents on a stimulator's grid.
//!
//! The nearest whole steps are only a start: a focal montage lives on fields that cancel, which coarse steps upset.
//! A tabu search then moves steps between its channels until the montage's own merit is won back.

use aldini_model::Amperes;
use aldini_model::montage::{Case, Status};

use crate::Problem;
use crate::dense::{gather, norm_1, support};

/// A quotient this close to a whole number is that number.
const SLACK: f64 = 1e-13;
/// A loss of this share ends the search, so that fine steps leave a montage as its method found it.
const NO_LOSS: f64 = 4e-4;
/// While the loss is above this share, the search starts again from a smaller total.
const SMALL_LOSS: f64 = 1e-2;
const STARTS: usize = 6;
/// The most moves from one start, and the most in a row that find nothing better.
const MOVES: usize = 1000;
const PATIENCE: usize = 60;
/// A move cannot be undone for so many moves, and for up to as many again, so that the search does not circle.
const TENURE: usize = 3;

impl Problem {
    /// Whole numbers of steps near a montage's currents that sum to exactly zero and keep every limit,
    /// if any are found. They also reach the threshold if the montage does and a few moves get them there.
    pub fn round(&self, currents_a: &[f64], step: Amperes) -> Option<Vec<i64>> {
        self.on_grid(None, currents_a, step)
    }

    /// As [`Self::round`], but chosen to lose the least of what a case asks for: Θ at the threshold in case A, and
    /// Γ in case B or short of the threshold. No idle electrode joins in, and no current changes its sign.
    pub fn round_for(&self, case: Case, currents_a: &[f64], step: Amperes) -> Option<Vec<i64>> {
        self.on_grid(Some(case), currents_a, step)
    }

    fn on_grid(&self, case: Option<Case>, currents_a: &[f64], step: Amperes) -> Option<Vec<i64>> {
        let ideal = norm_1(currents_a) / 2.0 / step.0;
        let active = support(currents_a);
        if currents_a.len() != self.electrodes() || !(0.0..1e12).contains(&ideal) || active.len() < 2 {
            return None;
        }
        let (part, currents) = (self.restricted(&active), gather(currents_a, &active));
        let grid = Steps::new(&part, &currents, step.0, case);
        let most = (ideal + 1e-6).min(self.limits.dose / 2.0 / step.0 * (1.0 + SLACK)) as i64;
        // Rounding may push a ceiling over its limit. A smaller total brings it back.
        let smaller = |&total: &i64| Some(grid.fitting(total - 1 - (most - total) / 4));
        let totals = std::iter::successors(Some(grid.fitting(most)), smaller).take_while(|&total| total > 0);
        let starts = totals.filter_map(|total| grid.nearest(total)).filter(|steps| grid.is_allowed(steps));

        let mut best: Option<(Score, Vec<i64>)> = None;
        for (tried, start) in starts.enumerate() {
            let (score, steps) = grid.improve(start);
            let mut whole = vec![0; currents_a.len()];
            active.iter().zip(steps).for_each(|(&j, count)| whole[j] = count);
            let is_better = best.as_ref().is_none_or(|(best, _)| score < *best);
            if is_better && self.check(&grid.amperes(&whole), usize::MAX).is_ok() {
                best = Some((score, whole));
            }
            if best.as_ref().is_some_and(|(best, _)| best.loses_under(SMALL_LOSS) || tried + 1 >= STARTS) {
                break;
            }
        }
        best.map(|(_, steps)| steps)
    }
}

/// What is wrong with some steps, the gravest first. Less is better.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Score {
    excess_angle_deg: f64,
    missing_gamma: f64,
    /// The share of the unrounded montage's merit that is lost.
    loss: f64,
}

impl Score {
    fn loses_under(self, share: f64) -> bool {
        self.excess_angle_deg == 0.0 && self.missing_gamma == 0.0 && self.loss < share
    }
}

/// The measure to keep, with its unrounded value.
#[derive(Clone, Copy)]
enum Merit {
    Theta(f64),
    Gamma(f64),
}

/// Some steps more at one channel, and as many fewer at another.
#[derive(Clone, Copy)]
struct Move {
    up: usize,
    down: usize,
    count: i64,
}

impl Move {
    fn applied(self, steps: &[i64]) -> Vec<i64> {
        let mut moved = steps.to_vec();
        moved[self.up] += self.count;
        moved[self.down] -= self.count;
        moved
    }
}

/// The grid of one montage, on its active electrodes.
struct Steps<'a> {
    problem: &'a Problem,
    exact: &'a [f64],
    step: f64,
    /// The fewest steps of an active channel, and the most of each.
    least: i64,
    most: Vec<i64>,
    /// The anodes and the cathodes, strongest first.
    sides: [Vec<usize>; 2],
    keeps_threshold: bool,
    merit: Option<Merit>,
}

impl<'a> Steps<'a> {
    fn new(problem: &'a Problem, exact: &'a [f64], step: f64, case: Option<Case>) -> Self {
        let least = (problem.limits.least / step * (1.0 - SLACK)).ceil() as i64;
        let most: Vec<i64> = problem.limits.channel.iter().map(|limit| (limit / step * (1.0 + SLACK)) as i64).collect();
        let sides = [1.0, -1.0].map(|sign| {
            let mut side: Vec<usize> =
                (0..exact.len()).filter(|&j| exact[j] * sign > 0.0 && most[j] >= least.max(1)).collect();
            side.sort_by(|&a, &b| exact[b].abs().total_cmp(&exact[a].abs()));
            side
        });
        let figures = problem.figures(exact);
        let keeps_threshold = problem.status(Case::A, figures.gamma) == Status::Ok;
        let merit = case.filter(|_| figures.gamma > 0.0).map(|case| match case {
            Case::A if keeps_threshold => Merit::Theta(figures.theta),
            _ => Merit::Gamma(figures.gamma),
        });
        Self { problem, exact, step, least, most, sides, keeps_threshold, merit }
    }

    fn amperes(&self, steps: &[i64]) -> Vec<f64> {
        steps.iter().map(|&count| count as f64 * self.step).collect()
    }

    /// The channels of a side that a total can give the least current.
    fn served<'s>(&self, side: &'s [usize], total: i64) -> &'s [usize] {
        &side[..side.len().min((total.max(0) / self.least.max(1)) as usize)]
    }

    /// The greatest total, up to this one, that both sides can carry.
    fn fitting(&self, total: i64) -> i64 {
        let room = |side: &Vec<usize>| {
            self.served(side, total).iter().fold(0, |sum: i64, &j| sum.saturating_add(self.most[j]))
        };
        let room = room(&self.sides[0]).min(room(&self.sides[1]));
        if room < total { self.fitting(room) } else { total }
    }

    /// Shares `total` steps among the channels of each sign by the largest remainders.
    fn nearest(&self, total: i64) -> Option<Vec<i64>> {
        let (exact, mut steps) = (self.exact, vec![0; self.exact.len()]);
        for (side, sign) in self.sides.iter().zip([1, -1]) {
            let side = self.served(side, total);
            let scale = total as f64 / side.iter().map(|&j| exact[j].abs()).sum::<f64>();
            side.iter().for_each(|&j| steps[j] = ((exact[j].abs() * scale) as i64).clamp(self.least, self.most[j]));
            loop {
                let missing = total - side.iter().map(|&j| steps[j]).sum::<i64>();
                if missing == 0 {
                    break;
                }
                let change = missing.signum();
                let need = |j: usize| (exact[j].abs() * scale - steps[j] as f64) * change as f64;
                let open = side.iter().copied().filter(|&j| (self.least..=self.most[j]).contains(&(steps[j] + change)));
                let neediest = open.reduce(|best, j| if need(j) > need(best) { j } else { best })?;
                steps[neediest] += change;
            }
            side.iter().for_each(|&j| steps[j] *= sign);
        }
        Some(steps)
    }

    /// Whether a channel may carry so many steps.
    fn fits(&self, channel: usize, count: i64) -> bool {
        let size = if self.exact[channel] > 0.0 { count } else { -count };
        size == 0 || (self.least..=self.most[channel]).contains(&size)
    }

    fn is_allowed(&self, steps: &[i64]) -> bool {
        steps.iter().any(|&count| count != 0) && self.problem.limits.load(&self.amperes(steps)) <= 1.0 + 2.0 * SLACK
    }

    /// `mean_square` is that of the currents' nuisance field.
    fn score(&self, currents: &[f64], mean_square: f64) -> Score {
        let (problem, gamma) = (self.problem, self.problem.gamma(currents));
        let is_short = self.keeps_threshold && problem.status(Case::A, gamma) != Status::Ok;
        Score {
            excess_angle_deg: problem
                .limits
                .max_angle_deg
                .map_or(0.0, |most| (problem.angle_deg(currents) - most).max(0.0)),
            missing_gamma: if is_short { problem.min_gamma() - gamma } else { 0.0 },
            loss: match self.merit {
                Some(Merit::Theta(exact)) => 1.0 - gamma / mean_square.max(f64::MIN_POSITIVE).sqrt() / exact,
                Some(Merit::Gamma(exact)) => 1.0 - gamma / exact,
                None => 0.0,
            },
        }
    }

    /// The moves that keep the dose and each channel's range, best first.
    fn moves(&self, steps: &[i64]) -> Vec<(Score, Move)> {
        let (gram, mut currents) = (&self.problem.nuisance.gram, self.amperes(steps));
        let (slopes, mean_square) = (gram.times(&currents), gram.quadratic(&currents));
        let spare = self.problem.limits.dose / self.step * (1.0 + SLACK)
            - steps.iter().map(|count| count.abs() as f64).sum::<f64>();
        // Only a leap of the least current turns a channel on or off.
        let counts = [1].into_iter().chain(Some(self.least).filter(|&least| least > 1));
        let mut moves = Vec::new();
        for (count, up) in counts.flat_map(|count| (0..steps.len()).map(move |up| (count, up))) {
            for down in (0..steps.len()).filter(|&down| down != up) {
                let (more, fewer) = (steps[up] + count, steps[down] - count);
                let added = more.abs() + fewer.abs() - steps[up].abs() - steps[down].abs();
                if !self.fits(up, more) || !self.fits(down, fewer) || added as f64 > spare {
                    continue;
                }
                let (shift, before) = (count as f64 * self.step, (currents[up], currents[down]));
                let curvature = gram.row(up)[up] + gram.row(down)[down] - 2.0 * gram.row(up)[down];
                let moved_square = mean_square + shift * (2.0 * (slopes[up] - slopes[down]) + shift * curvature);
                (currents[up], currents[down]) = (more as f64 * self.step, fewer as f64 * self.step);
                moves.push((self.score(&currents, moved_square), Move { up, down, count }));
                (currents[up], currents[down]) = before;
            }
        }
        let key = |score: &Score| [score.excess_angle_deg, score.missing_gamma, score.loss];
        moves.sort_by(|a, b| {
            let orders = key(&a.0).into_iter().zip(key(&b.0)).map(|(a, b)| a.total_cmp(&b));
            orders.fold(std::cmp::Ordering::Equal, std::cmp::Ordering::then)
        });
        moves
    }

    /// The best steps on a walk that takes the best move, even downhill, but does not turn straight back.
    fn improve(&self, mut steps: Vec<i64>) -> (Score, Vec<i64>) {
        let score = |steps: &[i64]| {
            let currents = self.amperes(steps);
            self.score(&currents, self.problem.nuisance.rms(&currents).powi(2))
        };
        let (mut best, mut found_at) = ((score(&steps), steps.clone()), 0);
        let (mut may_rise, mut may_fall) = (vec![0; steps.len()], vec![0; steps.len()]);
        for turn in 0..MOVES {
            if best.0.loses_under(NO_LOSS) || turn > found_at + PATIENCE {
                break;
            }
            let is_free = |change: &Move| may_rise[change.up] <= turn && may_fall[change.down] <= turn;
            let mut moves = self.moves(&steps).into_iter().filter(|(score, change)| is_free(change) || *score < best.0);
            let Some((_, change)) = moves.find(|(_, change)| self.is_allowed(&change.applied(&steps))) else {
                continue;
            };
            steps = change.applied(&steps);
            let until = turn + TENURE + turn % (TENURE + 1);
            (may_fall[change.up], may_rise[change.down]) = (until, until);
            if score(&steps) < best.0 {
                (best, found_at) = ((score(&steps), steps.clone()), turn);
            }
        }
        best
    }
}
