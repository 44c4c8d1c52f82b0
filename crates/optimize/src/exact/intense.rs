//! Case B on a branch: the greatest Γ, as a conic programme for Clarabel.
//!
//! Its solutions have few channels of their own accord, so its trees are small unless a ceiling spreads the current.

use aldini_model::Vec3;

use super::branch::{Branch, Choice, Relaxation, Relaxed};
use super::pairs::Pair;
use crate::Problem;
use crate::conic::{Linear, Outcome, Programme};
use crate::dense::{gather, norm_max, scaled, scatter};
use crate::focus::Projection;

/// Clarabel leaves idle electrodes with less than this share of the largest current.
const NOISE: f64 = 1e-6;
/// The places of a ceiling that join the programme at once.
const PLACES_A_ROUND: usize = 8;
/// A place stays watched in the next programme if it is at this share of its ceiling.
const BINDING: f64 = 0.99;
const AXES: [Vec3; 3] = [Vec3::new(1.0, 0.0, 0.0), Vec3::new(0.0, 1.0, 0.0), Vec3::new(0.0, 0.0, 1.0)];

pub(super) struct Intense<'a> {
    pub problem: &'a Problem,
    /// The dose that the channels can carry, which is the unit of current.
    pub dose: f64,
    pub channels: usize,
}

/// The places, by ceiling, that have been found to matter.
type Watched = Vec<(usize, usize)>;

impl Intense<'_> {
    /// The programme in the currents of the `free` electrodes, whose cost is −Γ over `unit`.
    /// No variable of a montage is larger than one.
    fn programme(&self, branch: &Branch, free: &[usize], watched: &Watched, margin: f64) -> (Programme, f64) {
        let (problem, limits) = (self.problem, &self.problem.limits);
        let row = |factor: f64, row: &[f64]| Linear::row(factor * self.dose, &gather(row, free));
        let mut programme = Programme::default();
        free.iter().for_each(|_| _ = programme.variable(0.0));
        programme.zero(Linear::row(1.0, &vec![1.0; free.len()]));
        let mut spare_dose = Linear::constant(1.0);
        let mut spare_channels = Linear::constant(branch.spare_current(problem, self.channels) / self.dose);
        for (x, &j) in free.iter().enumerate() {
            let size = programme.variable(0.0);
            programme.nonnegative(Linear::variable(size).plus(1.0, x));
            programme.nonnegative(Linear::variable(size).plus(-1.0, x));
            if limits.is_bounded(j) {
                programme.nonnegative(Linear::constant(limits.channel[j] / self.dose).plus(-1.0, size));
            }
            if let Choice::Signed(sign) = branch.choices[j] {
                let least = limits.least / self.dose;
                programme.nonnegative(Linear::constant(-least).plus(f64::from(sign), x));
            }
            spare_dose = spare_dose.plus(-1.0, size);
            if branch.choices[j] == Choice::Open {
                spare_channels = spare_channels.plus(-1.0, size);
            }
        }
        programme.nonnegative(spare_dose);
        if branch.channels_taken() > 0 && branch.choices.contains(&Choice::Open) {
            programme.nonnegative(spare_channels);
        }

        let targets = branch.target_rows(problem);
        let unit = targets.iter().map(|target| norm_max(target) * self.dose).fold(f64::INFINITY, f64::min).max(1e-100);
        let gamma = programme.variable(-1.0);
        targets.iter().for_each(|target| _ = programme.nonnegative(row(1.0 / unit, target).plus(-1.0, gamma)));
        for focus in &problem.foci {
            if let (Some(tangent), Projection::Along { row: along, direction }) =
                (limits.tangent(margin), &focus.projection)
            {
                let across = AXES.map(|axis| row(1.0 / unit, &focus.mean.combine(&axis.cross(direction.vector()).0)));
                programme.norm_within(across, row(tangent / unit, along));
            }
        }
        for &(ceiling, place) in watched {
            let ceiling = &limits.ceilings[ceiling];
            programme.norm_within(
                AXES.map(|axis| row(1.0 / ceiling.most, &ceiling.row(place, axis))),
                Linear::constant(1.0 - margin),
            );
        }
        (programme, unit)
    }

    /// Watches the places where some currents exceed a ceiling most, and says whether there were any.
    fn watch_more(&self, currents: &[f64], watched: &mut Watched) -> bool {
        let before = watched.len();
        for (index, ceiling) in self.problem.limits.ceilings.iter().enumerate() {
            let mut over: Vec<(usize, f64)> =
                ceiling.densities(currents).into_iter().map(Vec3::norm).enumerate().collect();
            over.retain(|&(place, density)| {
                density > ceiling.most * (1.0 + 1e-7) && !watched.contains(&(index, place))
            });
            over.sort_by(|a, b| b.1.total_cmp(&a.1));
            watched.extend(over.iter().take(PLACES_A_ROUND).map(|&(place, _)| (index, place)));
        }
        watched.len() > before
    }
}

impl Relaxation for Intense<'_> {
    type Stored = (Watched, Vec<f64>);
    type Warm = Watched;

    fn solve(&self, start: Option<&Watched>, branch: &Branch, cutoff: f64, margin: f64) -> Relaxed<Self::Stored> {
        let free: Vec<usize> = (0..branch.choices.len()).filter(|&j| branch.choices[j] != Choice::Banned).collect();
        let (mut watched, mut relaxed) =
            (start.cloned().unwrap_or_default(), Relaxed { bound: f64::INFINITY, solution: None, cost: 1 });
        if free.len() < 2 {
            return Relaxed { bound: 0.0, ..relaxed };
        }
        while relaxed.bound > cutoff {
            let (programme, unit) = self.programme(branch, &free, &watched, margin);
            let dense_rows = 4 + self.problem.foci.len() + 3 * watched.len();
            relaxed.cost += (5 + free.len() * (600 + dense_rows * dense_rows.min(free.len())) / 600) as u64;
            let Outcome { x, multipliers } = programme.solve();
            let share = -programme.bound_in_unit_box(&multipliers);
            // Clarabel's zero is anything under its tolerance.
            relaxed.bound = relaxed.bound.min(if share > 1e-8 { share * unit } else { 0.0 });
            let Some(x) = x else { break };
            let mut currents = scaled(&scatter(&x[..free.len()], &free, branch.choices.len()), self.dose);
            if !self.watch_more(&currents, &mut watched) {
                let ceilings = &self.problem.limits.ceilings;
                let densities: Vec<_> = ceilings.iter().map(|ceiling| ceiling.densities(&currents)).collect();
                watched.retain(|&(ceiling, place)| densities[ceiling][place].norm() > BINDING * ceilings[ceiling].most);
                let noise = NOISE * norm_max(&currents);
                currents.iter_mut().filter(|current| current.abs() <= noise).for_each(|current| *current = 0.0);
                relaxed.solution = Some((currents.clone(), (watched, currents)));
                break;
            }
        }
        relaxed
    }

    fn resume(&self, (watched, currents): &Self::Stored) -> Option<(Watched, Vec<f64>, u64)> {
        Some((watched.clone(), currents.clone(), 0))
    }

    fn is_dear(&self) -> bool {
        !self.problem.limits.ceilings.is_empty()
    }

    fn promise(&self, pair: &Pair) -> f64 {
        pair.gamma
    }

    fn merit(&self, currents_a: &[f64]) -> Option<f64> {
        Some(self.problem.gamma(currents_a))
    }
}
