//! Two circuits of fixed shape, and the search for the ratio of their currents.
//!
//! Γ, the nuisance and the load all grow with either circuit's gain and are homogeneous in both. So the logarithm of
//! a quotient of two of them changes no faster than that of the ratio, which bounds it between any two ratios.

use aldini_model::montage::Case;

use super::places::{Beat, Places};
use super::problem::{Circuits, Interference};
use crate::dense::norm_1;
use crate::problem::ROUNDING;

/// The most ratios that are tried for one choice of electrodes. What is then open stays in the bound.
const MOST_RATIOS: usize = 2000;

pub(super) struct Mix<'a> {
    problem: &'a Interference,
    case: Case,
    targets: Vec<Beat>,
    /// Empty in case B.
    nuisance: Vec<Beat>,
    ceilings: Vec<Beat>,
    /// For each circuit: its share of the dose, the largest share of a channel's limit, and its weakest current.
    doses: [f64; 2],
    fullest: [f64; 2],
    weakest: [f64; 2],
}

/// The circuits at one ratio, scaled as far as the limits allow.
#[derive(Debug, Clone, Copy)]
pub(super) struct Blend {
    /// The logarithm of the second gain over the first.
    ratio: f64,
    pub gains: [f64; 2],
    pub gamma: f64,
    /// Θ in case A, and Γ in case B.
    pub merit: f64,
    weakest: f64,
}

/// What a search of the ratio found.
pub(super) struct Tuned {
    /// The best, if it beats the merit that was given.
    pub best: Option<Blend>,
    /// No ratio has a merit above both this and the best.
    pub open: f64,
    pub tried: usize,
}

impl Interference {
    pub(super) fn mix(&self, case: Case, circuits_a: &Circuits) -> Mix<'_> {
        let beat = |places: &Places| Beat::new(&places.field(&circuits_a[0]), &places.field(&circuits_a[1]));
        let beats = |all: &[Places]| all.iter().map(beat).collect();
        let active = |circuit: usize| {
            let sizes = circuits_a[circuit].iter().map(|current| current.abs());
            sizes.zip(&self.limits.channel).filter(|(size, _)| *size != 0.0)
        };
        Mix {
            problem: self,
            case,
            targets: beats(&self.targets),
            nuisance: if case == Case::A { beats(&self.nuisance) } else { Vec::new() },
            ceilings: beats(&self.ceilings),
            doses: [0, 1].map(|circuit| norm_1(&circuits_a[circuit]) / self.limits.dose),
            fullest: [0, 1].map(|circuit| active(circuit).map(|(size, most)| size / most).fold(0.0, f64::max)),
            weakest: [0, 1].map(|circuit| active(circuit).map(|(size, _)| size).fold(f64::INFINITY, f64::min)),
        }
    }
}

impl Mix<'_> {
    /// The largest share of the dose, a channel's limit or a ceiling that is used.
    pub fn load(&self, gains @ [a, b]: [f64; 2]) -> f64 {
        let own = (a * self.doses[0] + b * self.doses[1]).max(a * self.fullest[0]).max(b * self.fullest[1]);
        self.ceilings.iter().map(|beat| beat.peak(gains)).fold(own, f64::max)
    }

    /// Γ and the merit.
    pub fn measure(&self, gains: [f64; 2]) -> (f64, f64) {
        let gamma = self.targets.iter().map(|beat| beat.sum(gains)).fold(f64::INFINITY, f64::min);
        let square: f64 = self.nuisance.iter().map(|beat| beat.sum_of_squares(gains)).sum();
        (gamma, if self.case == Case::A { gamma / square.max(f64::MIN_POSITIVE).sqrt() } else { gamma })
    }

    pub fn at(&self, ratio: f64) -> Blend {
        let unscaled = [1.0, ratio.exp()];
        let load = self.load(unscaled);
        let gains = unscaled.map(|gain| gain / load);
        let (gamma, merit) = self.measure(gains);
        Blend { ratio, gains, gamma, merit, weakest: (gains[0] * self.weakest[0]).min(gains[1] * self.weakest[1]) }
    }

    fn suffices(&self, gamma: f64, weakest: f64) -> bool {
        let nearly = 1.0 - ROUNDING / 10.0;
        gamma > 0.0
            && gamma >= self.problem.threshold(self.case) * nearly
            && weakest >= self.problem.limits.least * nearly
    }

    /// Whether it reaches the case's threshold and the least current.
    pub fn allows(&self, blend: &Blend) -> bool {
        self.suffices(blend.gamma, blend.weakest)
    }

    /// The best ratio in a range, to within the share `gap`. Γ is at most twice the lesser of gain × `reaches`.
    pub fn tune(&self, reaches: [f64; 2], [low, high]: [f64; 2], mut merit: f64, gap: f64) -> Tuned {
        // Beyond the balance of the reaches, more current in one circuit cannot raise that bound on Γ. So what it
        // makes of Γ and of the merit at one ratio holds for all that lie further out.
        let headroom = |at: &Blend| 2.0 * (at.gains[0] * reaches[0]).min(at.gains[1] * reaches[1]) / at.gamma;
        let bound = |inner: &Blend, outer: &Blend| {
            let between =
                |of: fn(&Blend) -> f64| (of(inner) * of(outer) * (outer.ratio - inner.ratio).abs().exp()).sqrt();
            let capped = |of: fn(&Blend) -> f64| between(of).min(of(inner) * headroom(inner));
            if self.suffices(capped(|at| at.gamma), between(|at| at.weakest)) { capped(|at| at.merit) } else { 0.0 }
        };
        let mut tuned = Tuned { best: None, open: 0.0, tried: 0 };
        let mut try_at = |ratio: f64, tuned: &mut Tuned| {
            let blend = self.at(ratio);
            tuned.tried += 1;
            if self.allows(&blend) && blend.merit > merit {
                (merit, tuned.best) = (blend.merit, Some(blend));
            }
            (blend, merit)
        };
        let (balanced, mut best) = try_at((reaches[0] / reaches[1]).ln().max(low).min(high), &mut tuned);
        if balanced.merit * headroom(&balanced) <= best * (1.0 + ROUNDING) {
            return tuned;
        }
        let mut open = Vec::new();
        for end in [low, high] {
            let outer;
            (outer, best) = try_at(end, &mut tuned);
            open.push((bound(&balanced, &outer), balanced, outer));
        }
        while let Some(top) = (0..open.len()).max_by(|&a, &b| open[a].0.total_cmp(&open[b].0)) {
            let (most, inner, outer) = open.swap_remove(top);
            if most <= best * (1.0 + gap) || tuned.tried >= MOST_RATIOS {
                tuned.open = most;
                break;
            }
            let middle;
            (middle, best) = try_at((inner.ratio + outer.ratio) / 2.0, &mut tuned);
            let halves = [(inner, middle), (middle, outer)].map(|(inner, outer)| (bound(&inner, &outer), inner, outer));
            open.extend(halves.into_iter().filter(|half| half.0 > best));
        }
        tuned
    }
}
