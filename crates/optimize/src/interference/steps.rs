//! Two circuits on a stimulator's grid.

use aldini_model::Amperes;
use aldini_model::montage::Case;

use super::problem::{Circuits, Interference};
use crate::dense::{norm_1, support};
use crate::problem::ROUNDING;

/// A loss of this share ends the search, so that fine steps leave a montage as it was found.
const NO_LOSS: f64 = 4e-4;
/// The most moves of single steps.
const MOVES: usize = 60;

type Steps = [Vec<i64>; 2];

impl Interference {
    /// Whole numbers of steps near two circuits' currents that sum to exactly zero in each and keep every limit, if any
    /// are found. They lose little of what the case asks for, and keep its threshold if a few moves allow that.
    pub fn round_for(&self, case: Case, circuits_a: &Circuits, step: Amperes) -> Option<[Vec<i64>; 2]> {
        let totals = circuits_a.each_ref().map(|circuit| norm_1(circuit) / 2.0 / step.0);
        if self.check(circuits_a, usize::MAX).is_err() || !totals.iter().all(|total| (0.0..1e12).contains(total)) {
            return None;
        }
        let exact = self.mix(case, circuits_a).measure([1.0; 2]).1;
        // The Γ that is missing, and then the share of the merit that is lost. Less is better.
        let judge = |steps: Steps| {
            let amperes = steps.each_ref().map(|counts| counts.iter().map(|&count| count as f64 * step.0).collect());
            self.check(&amperes, usize::MAX).ok()?;
            let (gamma, merit) = self.mix(case, &amperes).measure([1.0; 2]);
            Some((((self.threshold(case) * (1.0 - ROUNDING) - gamma).max(0.0), 1.0 - merit / exact), steps))
        };
        let best_of = |all: Vec<Steps>| all.into_iter().filter_map(judge).reduce(|a, b| if b.0 < a.0 { b } else { a });

        let around = |scale: f64| {
            let [first, second] = totals.map(|total| (scale * total + 1e-6) as i64);
            let totals = (first - 2..=first + 2).flat_map(|a| (second - 2..=second + 2).map(move |b| [a, b]));
            let nearest = |totals: [i64; 2]| {
                Some([self.nearest(&circuits_a[0], totals[0], step)?, self.nearest(&circuits_a[1], totals[1], step)?])
            };
            best_of(totals.filter_map(nearest).collect())
        };
        // Rounding may push a ceiling over its limit. A smaller total brings it back.
        let mut best = [1.0, 0.99, 0.95, 0.8, 0.5].into_iter().find_map(around)?;
        for _ in 0..MOVES {
            if best.0 < (0.0, NO_LOSS) {
                break;
            }
            match best_of(neighbours(&best.1, circuits_a)) {
                Some(next) if next.0 < best.0 => best = next,
                _ => break,
            }
        }
        Some(best.1)
    }

    /// Shares `total` steps among a circuit's channels of each sign, within their ranges, by the largest remainders.
    fn nearest(&self, circuit_a: &[f64], total: i64, step: Amperes) -> Option<Vec<i64>> {
        let least = (self.limits.least / step.0 * (1.0 - ROUNDING / 10.0)).ceil() as i64;
        let most = |j: usize| (self.limits.channel[j] / step.0 * (1.0 + ROUNDING / 10.0)) as i64;
        let mut steps = vec![0; circuit_a.len()];
        for sign in [1, -1] {
            let mut side = support(circuit_a);
            side.retain(|&j| circuit_a[j] * sign as f64 > 0.0 && most(j) >= least);
            side.sort_by(|&a, &b| circuit_a[b].abs().total_cmp(&circuit_a[a].abs()));
            side.truncate(usize::try_from(total / least.max(1)).ok()?);
            let scale = total as f64 / side.iter().map(|&j| circuit_a[j].abs()).sum::<f64>();
            side.iter().for_each(|&j| steps[j] = ((circuit_a[j].abs() * scale) as i64).clamp(least, most(j)));
            let missing = total - side.iter().map(|&j| steps[j]).sum::<i64>();
            for _ in 0..missing.abs() {
                let need = |j: usize| (circuit_a[j].abs() * scale - steps[j] as f64) * missing.signum() as f64;
                let open = side.iter().copied().filter(|&j| (least..=most(j)).contains(&(steps[j] + missing.signum())));
                let neediest = open.reduce(|best, j| if need(j) > need(best) { j } else { best })?;
                steps[neediest] += missing.signum();
            }
            side.iter().for_each(|&j| steps[j] *= sign);
        }
        Some(steps)
    }
}

/// A step more at one channel and a step fewer at another of its circuit. No idle electrode joins in.
fn neighbours(steps: &Steps, circuits_a: &Circuits) -> Vec<Steps> {
    let mut all = Vec::new();
    for (circuit, active) in circuits_a.iter().map(|circuit| support(circuit)).enumerate() {
        for (&up, &down) in active.iter().flat_map(|up| active.iter().map(move |down| (up, down))) {
            let mut moved = steps.clone();
            moved[circuit][up] += 1;
            moved[circuit][down] -= 1;
            all.extend((up != down).then_some(moved));
        }
    }
    all
}
