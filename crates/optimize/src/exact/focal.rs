//! Case A on a branch: the least nuisance field that reaches the threshold.
//!
//! Ceilings, the angle and the least current are convex, and join as linear cuts when they are broken.

use std::rc::Rc;

use aldini_model::montage::{Case, Status};
use faer::Side;

use super::active_set::{ActiveSet, Breach, Cut, Pattern};
use super::branch::{Branch, Choice, Relaxation, Relaxed};
use super::pairs::Pair;
use super::usable_dose;
use crate::Problem;
use crate::dense::{Dense, add_scaled, dot, norm_1, norm_max, scaled};
use crate::focus::Projection;

/// A Gram matrix with a smaller eigenvalue, relative to its diagonal, gets this much added.
const RIDGE: f64 = 1e-8;
/// The shares by which a linear and a curved constraint may stay broken. Bounds hold regardless.
const LINEAR_TOLERANCE: f64 = 1e-9;
const CURVED_TOLERANCE: f64 = 1e-6;
/// A solution with too many channels is split in any case, so its curved constraints need hold only roughly.
const ROUGH_TOLERANCE: f64 = 1e-2;
/// The multiplications that count as one node.
pub(super) const NODE_WORK: u64 = 30_000;

/// Currents x are in units of the dose.
pub(super) struct Focal<'a> {
    pub problem: &'a Problem,
    pub channels: usize,
    pub dose: f64,
    pub threshold: f64,
    pub hessian: Dense,
    ridge: f64,
    /// Θ² times the objective.
    scale: f64,
    /// No currents within the dose have a greater objective.
    ceiling: f64,
    targets: Vec<Rc<Cut>>,
    whole_dose: Rc<Cut>,
    /// The electrodes whose own limits can bind.
    bounded: Vec<usize>,
}

fn cut(row: &[f64], factor: f64, level: f64) -> Rc<Cut> {
    let largest = norm_max(row).max(1e-100) * factor.abs();
    Rc::new(Cut { row: scaled(row, factor / largest), sizes: Vec::new(), level: level / largest })
}

impl<'a> Focal<'a> {
    pub fn new(problem: &'a Problem, channels: usize, threshold: f64) -> Self {
        let dose = usable_dose(problem, channels);
        let (gram, electrodes) = (&problem.nuisance.gram, problem.electrodes());
        let mean = ((0..electrodes).map(|j| gram.row(j)[j]).sum::<f64>() / electrodes as f64).max(1e-200);
        // A multiple of 11ᵀ changes nothing where Σx = 0, and removes the lead field's null vector.
        let mut hessian = gram.scaled(1.0 / mean);
        hessian.rows_mut().flatten().for_each(|entry| *entry += 1.0 / electrodes as f64);
        let shifted = |shift: f64| {
            let mut shifted = hessian.clone();
            shifted.rows_mut().enumerate().for_each(|(j, row)| row[j] += shift);
            shifted
        };
        let ridge = if shifted(-RIDGE).view().llt(Side::Lower).is_ok() { 0.0 } else { RIDGE };
        let hessian = shifted(ridge);
        Self {
            ceiling: norm_max(hessian.values()),
            scale: (threshold / dose).powi(2) / (2.0 * mean),
            targets: problem.target_rows().rows().map(|row| cut(row, -dose, -threshold)).collect(),
            whole_dose: Rc::new(Cut { row: vec![0.0; electrodes], sizes: vec![1.0; electrodes], level: 1.0 }),
            bounded: (0..electrodes).filter(|&j| problem.limits.is_bounded(j)).collect(),
            problem,
            channels,
            dose,
            threshold,
            hessian,
            ridge,
        }
    }

    fn theta(&self, objective: f64) -> f64 {
        // Within the dose ‖x‖₂² ≤ ½, which bounds what the ridge adds.
        if objective >= self.ceiling { 0.0 } else { (self.scale / (objective - self.ridge / 4.0).max(0.0)).sqrt() }
    }

    /// The objective above which Θ is under `cutoff`.
    pub fn enough(&self, cutoff: f64) -> f64 {
        (self.scale / (cutoff * cutoff) + self.ridge / 4.0).min(self.ceiling) * (1.0 + 1e-7)
    }

    /// No montage of a branch has a greater Θ, however far `set` is from its solution.
    pub fn bound(&self, set: &ActiveSet, branch: &Branch) -> f64 {
        Some(self.theta(set.bound(&branch.choices))).filter(|bound| !bound.is_nan()).unwrap_or(f64::INFINITY)
    }

    pub fn target_cuts(&self, branch: &Branch, margin: f64) -> Vec<Rc<Cut>> {
        if margin == 0.0 && branch.patch.is_none() {
            return self.targets.clone();
        }
        let level = -self.threshold * (1.0 + margin / 100.0);
        branch.target_rows(self.problem).iter().map(|row| cut(row, -self.dose, level)).collect()
    }

    /// Takes `set` to a branch's solution and returns it, unless Θ falls under `cutoff` first or the method gives up.
    pub fn advance(
        &self,
        set: &mut ActiveSet,
        branch: &Branch,
        targets: &[Rc<Cut>],
        cutoff: f64,
        margin: f64,
    ) -> Option<Vec<f64>> {
        let (choices, enough) = (&branch.choices, self.enough(cutoff));
        for _ in 0..1000 + 20 * choices.len() {
            if set.objective() > enough {
                break;
            }
            let breach = match set.wrong_current(choices) {
                Some(at) => Breach::Current(at),
                None if set.total() > 1.0 + LINEAR_TOLERANCE => Breach::Cut(self.whole_dose.clone()),
                None => {
                    let x = set.x();
                    let Some(cut) = self.separate(&x, targets, branch, margin, &mut set.work) else { return Some(x) };
                    Breach::Cut(cut)
                }
            };
            if !set.impose(breach, choices, 4.0 * enough) {
                break;
            }
        }
        None
    }

    fn unit_row(&self, electrode: usize, sign: f64) -> Vec<f64> {
        (0..self.hessian.width()).map(|j| if j == electrode { sign } else { 0.0 }).collect()
    }

    fn channel_cut(&self, x: &[f64]) -> Option<Rc<Cut>> {
        let level = |j: usize| self.problem.limits.channel[j] / self.dose;
        let over = self.bounded.iter().copied().filter(|&j| x[j].abs() > level(j) * (1.0 + LINEAR_TOLERANCE));
        let worst = over.max_by(|&a, &b| (x[a].abs() - level(a)).total_cmp(&(x[b].abs() - level(b))))?;
        Some(cut(&self.unit_row(worst, x[worst].signum()), 1.0, level(worst)))
    }

    /// The channel count inside the relaxation: the undecided electrodes share what the spare channels can carry.
    fn spare_cut(&self, x: &[f64], branch: &Branch) -> Option<Rc<Cut>> {
        let sizes = || branch.choices.iter().map(|&choice| f64::from(choice == Choice::Open));
        let level = branch.spare_current(self.problem, self.channels) / self.dose;
        let carried: f64 = sizes().zip(x).map(|(size, own)| size * own.abs()).sum();
        let is_broken = carried > level * (1.0 + CURVED_TOLERANCE) + LINEAR_TOLERANCE && level > 0.0;
        is_broken.then(|| Rc::new(Cut { row: vec![0.0; x.len()], sizes: sizes().collect(), level }))
    }

    fn angle_cut(&self, x: &[f64], margin: f64, tolerance: f64) -> Option<Rc<Cut>> {
        let tangent = self.problem.limits.tangent(margin)?;
        self.problem.foci.iter().find_map(|focus| {
            let Projection::Along { direction, .. } = focus.projection else { return None };
            let (field, wanted) = (focus.density(x), direction.vector());
            let across = field - wanted * field.dot(wanted);
            let is_broken = across.norm() > tangent * field.dot(wanted) * (1.0 + tolerance);
            let normal = across.direction().filter(|_| is_broken)?.vector() - wanted * tangent;
            Some(cut(&focus.mean.combine(&normal.0), 1.0, 0.0))
        })
    }

    /// A row r with r·x = the share of the most loaded ceiling that x uses.
    fn ceiling_row(&self, x: &[f64]) -> Option<Vec<f64>> {
        let peaks = self.problem.limits.ceilings.iter().map(|ceiling| (ceiling, ceiling.peak(x)));
        let (ceiling, (place, field)) =
            peaks.max_by(|a, b| (a.1.1.norm() / a.0.most).total_cmp(&(b.1.1.norm() / b.0.most)))?;
        Some(ceiling.row(place, field.direction()?.vector() * (self.dose / ceiling.most)))
    }

    /// A montage is scaled by one over its load, so a signed channel needs |xⱼ| ≥ least × load.
    fn least_current_cut(
        &self,
        x: &[f64],
        branch: &Branch,
        ceiling_row: Option<Vec<f64>>,
        margin: f64,
    ) -> Option<Rc<Cut>> {
        let limits = &self.problem.limits;
        let signed = branch.choices.iter().enumerate().filter_map(|(j, choice)| match *choice {
            Choice::Signed(sign) => Some((j, f64::from(sign))),
            _ => None,
        });
        let (j, sign) = signed.min_by(|a, b| (a.1 * x[a.0]).total_cmp(&(b.1 * x[b.0])))?;
        let least = limits.least / self.dose;
        let floor = |size: f64, load: &[f64]| {
            let mut row = self.unit_row(j, -sign);
            add_scaled(&mut row, least, load);
            Cut { row, sizes: vec![least * size; if size > 0.0 { x.len() } else { 0 }], level: 0.0 }
        };
        let share = |&j: &usize| x[j].abs() / limits.channel[j];
        let fullest = self.bounded.iter().max_by(|a, b| share(a).total_cmp(&share(b)));
        let channel_row = fullest.map(|&j| self.unit_row(j, x[j].signum() * self.dose / limits.channel[j]));
        // Only a ceiling gets a margin. The other limits may leave no room for one, and levelling meets them exactly.
        let ceiling_row = ceiling_row.map(|row| scaled(&row, 1.0 + margin / 100.0));
        let floors = channel_row.into_iter().chain(ceiling_row).map(|load| floor(0.0, &load));
        let worst =
            floors.chain([floor(self.dose / limits.dose, &[])]).max_by(|a, b| a.excess(x).total_cmp(&b.excess(x)))?;
        (worst.excess(x) > LINEAR_TOLERANCE * norm_1(x)).then(|| Rc::new(worst))
    }

    /// A constraint that x breaks, cheapest to find first.
    fn separate(
        &self,
        x: &[f64],
        targets: &[Rc<Cut>],
        branch: &Branch,
        margin: f64,
        work: &mut u64,
    ) -> Option<Rc<Cut>> {
        let short = targets.iter().find(|target| dot(&target.row, x) > target.level * (1.0 - LINEAR_TOLERANCE));
        let active = x.iter().filter(|&&current| current != 0.0).count();
        let tolerance = if active > self.channels { ROUGH_TOLERANCE } else { CURVED_TOLERANCE };
        let spare = || self.bounded.first().and_then(|_| self.spare_cut(x, branch));
        short
            .cloned()
            .or_else(spare)
            .or_else(|| self.channel_cut(x))
            .or_else(|| self.angle_cut(x, margin, tolerance))
            .or_else(|| {
                *work += self
                    .problem
                    .limits
                    .ceilings
                    .iter()
                    .map(|ceiling| (ceiling.rows() * (active + 8)) as u64)
                    .sum::<u64>();
                match self.ceiling_row(x) {
                    Some(row) if dot(&row, x) > 1.0 - margin + tolerance => Some(cut(&row, 1.0, 1.0 - margin)),
                    row if self.problem.limits.least > 0.0 => self.least_current_cut(x, branch, row, margin),
                    _ => None,
                }
            })
    }
}

impl<'a> Relaxation for &'a Focal<'a> {
    type Stored = Pattern;
    type Warm = ActiveSet<'a>;

    fn solve(&self, start: Option<&ActiveSet<'a>>, branch: &Branch, cutoff: f64, margin: f64) -> Relaxed<Pattern> {
        let choices = &branch.choices;
        if choices.iter().filter(|&&choice| choice != Choice::Banned).nth(1).is_none() {
            return Relaxed { bound: 0.0, solution: None, cost: 1 };
        }
        let warm = start.map(|start| ActiveSet::clone(start).without_work());
        let Some(mut set) = warm.or_else(|| ActiveSet::cold(&self.hessian, choices)) else {
            return Relaxed { bound: f64::INFINITY, solution: None, cost: 1 };
        };
        let solved = self.advance(&mut set, branch, &self.target_cuts(branch, margin), cutoff, margin);
        let solution = solved.map(|x| (x, set.pattern()));
        Relaxed { bound: self.bound(&set, branch), solution, cost: (set.work / NODE_WORK).max(1) }
    }

    fn resume(&self, stored: &Pattern) -> Option<(ActiveSet<'a>, Vec<f64>, u64)> {
        let set = ActiveSet::new(&self.hessian, stored)?;
        let (x, cost) = (set.x(), set.work / NODE_WORK);
        Some((set, x, cost))
    }

    fn dearest_first(&self, warm: &ActiveSet<'a>, branch: &Branch) -> Option<Vec<usize>> {
        let mut costs = warm.ban_costs(&branch.choices);
        costs.sort_by(|a, b| b.1.total_cmp(&a.1));
        Some(costs.into_iter().map(|(j, _)| j).collect())
    }

    fn promise(&self, pair: &Pair) -> f64 {
        if pair.gamma >= self.threshold * (1.0 - LINEAR_TOLERANCE) { pair.theta } else { 0.0 }
    }

    fn merit(&self, currents_a: &[f64]) -> Option<f64> {
        let figures = self.problem.figures(currents_a);
        let share = self.problem.min_gamma() / self.threshold;
        (self.problem.status(Case::A, figures.gamma * share) == Status::Ok).then_some(figures.theta)
    }
}
