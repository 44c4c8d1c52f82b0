//! A dual active-set method for
//!
//! ```text
//! minimise ½xᵀHx   subject to   Σx = 0,  ‖x‖₁ ≤ 1,  cᵢ·x + mᵢ·|x| ≤ bᵢ,  xⱼ = 0 for banned j.
//! ```
//!
//! With v = Hx + η1 + Σzᵢcᵢ and ρ = Σzᵢmᵢ, it keeps z ≥ 0 and |vⱼ| ≤ ρⱼ, and imposes broken constraints
//! one by one. A parent's solution is therefore a valid start for every child, and every iterate gives a bound.

use std::rc::Rc;

use super::branch::Choice;
use super::inverse::Inverse;
use crate::dense::{Dense, add_scaled, dot, norm_1, scaled};

/// A smaller pivot means that the new constraint depends on the active ones.
const LEAST_PIVOT: f64 = 1e-10;
/// A smaller one may be the inverse's rounding error.
const SURE_PIVOT: f64 = 1e-3;
/// The optimality conditions are met to this share of ‖x‖₁.
const RESIDUAL: f64 = 1e-11;
/// A current under this share of ‖x‖₁ is zero. The active constraints may hold it there, so that it cannot be taken out.
const NOISE: f64 = 1e-11;
/// The inverse is computed afresh after this many updates.
const FRESH_FOR: u32 = 200;

/// row · x + sizes · |x| ≤ level
#[derive(Debug)]
pub(super) struct Cut {
    pub row: Vec<f64>,
    /// None is negative. It is empty in a linear cut.
    pub sizes: Vec<f64>,
    pub level: f64,
}

impl Cut {
    /// By how much x breaks it.
    pub fn excess(&self, x: &[f64]) -> f64 {
        dot(&self.row, x) + self.sizes.iter().zip(x).map(|(size, own)| size * own.abs()).sum::<f64>() - self.level
    }
}

/// An unknown of the optimality conditions: a current with its sign, or a multiplier.
#[derive(Debug, Clone)]
enum Unknown {
    Current(usize, f64),
    Balance,
    Cut(Rc<Cut>),
}

/// Which currents flow and which constraints bind.
pub(super) struct Pattern {
    currents: Box<[(u16, i8)]>,
    cuts: Box<[Rc<Cut>]>,
}

/// A broken constraint.
pub(super) enum Breach {
    /// The current at this position must be zero.
    Current(usize),
    Cut(Rc<Cut>),
}

/// A direction in which the unknowns, v and ρ move.
struct Motion {
    values: Vec<f64>,
    slopes: Vec<f64>,
    rho: Vec<f64>,
    /// A current on its way to zero, which may instead come back with the other sign.
    stopping: Option<(usize, f64)>,
}

/// What stops a motion.
#[derive(Clone, Copy)]
enum Block {
    /// The multiplier at this position reaches zero.
    Multiplier(usize),
    /// An idle electrode starts to carry current of this sign.
    Slope(usize, f64),
}

#[derive(Clone)]
pub(super) struct ActiveSet<'a> {
    hessian: &'a Dense,
    unknowns: Vec<Unknown>,
    /// The inverse of the optimality conditions' matrix K.
    inverse: Inverse,
    values: Vec<f64>,
    /// v
    slopes: Vec<f64>,
    rho: Vec<f64>,
    updates: u32,
    /// Multiplications so far, roughly.
    pub work: u64,
}

impl<'a> ActiveSet<'a> {
    /// x = 0, with every electrode free that is not banned.
    pub fn cold(hessian: &'a Dense, choices: &[Choice]) -> Option<Self> {
        let free = (0..choices.len()).filter(|&j| choices[j] != Choice::Banned);
        Self::new(hessian, &Pattern { currents: free.map(|j| (j as u16, 1)).collect(), cuts: Box::default() })
    }

    pub fn new(hessian: &'a Dense, pattern: &Pattern) -> Option<Self> {
        let (unknowns, inverse, values, slopes, rho) = Default::default();
        let mut set = Self { hessian, unknowns, inverse, values, slopes, rho, updates: 0, work: 0 };
        // The currents come first, so that every leading block of K can be inverted.
        let currents = pattern.currents.iter().map(|&(j, sign)| Unknown::Current(j.into(), sign.into()));
        let cuts = pattern.cuts.iter().cloned().map(Unknown::Cut);
        currents.chain([Unknown::Balance]).chain(cuts).for_each(|unknown| set.push(unknown, 0.0));
        Motion { values: set.values, slopes: set.slopes, rho: set.rho, .. } = set.motion(set.stationary());
        set.updates = 0;
        set.refine().then_some(set)
    }

    pub fn without_work(self) -> Self {
        Self { work: 0, ..self }
    }

    pub fn pattern(&self) -> Pattern {
        Pattern {
            currents: self.currents().map(|(_, j, sign)| (j as u16, sign as i8)).collect(),
            cuts: self.cuts().map(|(_, cut)| cut.clone()).collect(),
        }
    }

    /// The position, electrode and sign of each current.
    fn currents(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.unknowns.iter().enumerate().filter_map(|(at, unknown)| match *unknown {
            Unknown::Current(j, sign) => Some((at, j, sign)),
            _ => None,
        })
    }

    /// The active cuts and their positions.
    fn cuts(&self) -> impl Iterator<Item = (usize, &Rc<Cut>)> {
        self.unknowns.iter().enumerate().filter_map(|(at, unknown)| match unknown {
            Unknown::Cut(cut) => Some((at, cut)),
            _ => None,
        })
    }

    /// Whether |xⱼ| is part of an active constraint, so that the current's sign matters.
    fn is_signed(&self, j: usize) -> bool {
        self.cuts().any(|(_, cut)| cut.sizes.get(j).is_some_and(|&size| size > 0.0))
    }

    pub fn x(&self) -> Vec<f64> {
        let (mut x, noise) = (vec![0.0; self.hessian.width()], NOISE * self.total());
        self.currents()
            .filter(|&(at, ..)| self.values[at].abs() > noise)
            .for_each(|(at, j, _)| x[j] += self.values[at]);
        x
    }

    /// ‖x‖₁
    pub fn total(&self) -> f64 {
        self.currents().map(|(at, ..)| self.values[at].abs()).sum()
    }

    /// An entry of K.
    fn entry(&self, a: &Unknown, b: &Unknown) -> f64 {
        match (a, b) {
            (&Unknown::Current(j, sign), other) | (other, &Unknown::Current(j, sign)) => match other {
                Unknown::Current(i, _) => self.hessian.row(j)[*i],
                Unknown::Balance => 1.0,
                Unknown::Cut(cut) => cut.row[j] + cut.sizes.get(j).map_or(0.0, |size| size * sign),
            },
            _ => 0.0,
        }
    }

    /// K⁻¹c and the pivot of a new unknown.
    fn border(&self, new: &Unknown) -> (Vec<f64>, f64) {
        let column: Vec<f64> = self.unknowns.iter().map(|unknown| self.entry(new, unknown)).collect();
        let solved = self.inverse.times(&column);
        let pivot = self.entry(new, new) - dot(&column, &solved);
        (solved, pivot)
    }

    fn push(&mut self, new: Unknown, value: f64) {
        let (solved, pivot) = self.border(&new);
        self.inverse.push(solved, pivot);
        self.unknowns.push(new);
        self.values.push(value);
        self.count_update();
    }

    fn remove(&mut self, at: usize) {
        self.inverse.swap_remove(at);
        self.unknowns.swap_remove(at);
        self.values.swap_remove(at);
        self.count_update();
    }

    fn count_update(&mut self) {
        self.updates += 1;
        self.work += 500 + (self.unknowns.len() as u64).pow(2);
    }

    /// The unknowns at which the active constraints hold.
    fn stationary(&self) -> Vec<f64> {
        let mut levels = vec![0.0; self.unknowns.len()];
        self.cuts().for_each(|(at, cut)| levels[at] = cut.level);
        self.inverse.times(&levels)
    }

    /// Some values of the unknowns, with their v and ρ.
    fn motion(&self, values: Vec<f64>) -> Motion {
        let (mut slopes, mut rho) = (vec![0.0; self.hessian.width()], vec![0.0; self.hessian.width()]);
        for (unknown, &value) in self.unknowns.iter().zip(&values) {
            match unknown {
                Unknown::Current(j, _) => add_scaled(&mut slopes, value, self.hessian.row(*j)),
                Unknown::Balance => slopes.iter_mut().for_each(|slope| *slope += value),
                Unknown::Cut(cut) => {
                    add_scaled(&mut slopes, value, &cut.row);
                    add_scaled(&mut rho, value, &cut.sizes);
                }
            }
        }
        Motion { values, slopes, rho, stopping: None }
    }

    /// Takes the inverse's rounding error out of a stationary iterate, and says whether it is finite.
    fn refine(&mut self) -> bool {
        for _ in 0..3 {
            let reached = |row: &Unknown| -> f64 {
                self.currents().map(|(at, ..)| self.entry(&self.unknowns[at], row) * self.values[at]).sum()
            };
            let residual = |unknown: &Unknown| match unknown {
                Unknown::Current(j, sign) => self.slopes[*j] + self.rho[*j] * sign,
                Unknown::Balance => reached(unknown),
                Unknown::Cut(cut) => reached(unknown) - cut.level,
            };
            let residuals: Vec<f64> = self.unknowns.iter().map(residual).collect();
            if norm_1(&residuals) <= RESIDUAL * self.total() {
                break;
            }
            let mut values = self.values.clone();
            add_scaled(&mut values, -1.0, &self.inverse.times(&residuals));
            Motion { values: self.values, slopes: self.slopes, rho: self.rho, .. } = self.motion(values);
            self.work += (self.unknowns.len() * (self.unknowns.len() + self.slopes.len())) as u64;
        }
        norm_1(&self.values).is_finite()
    }

    /// A lower bound on the objective by weak duality, however inexact the iterate is.
    pub fn bound(&self, choices: &[Choice]) -> f64 {
        let x = self.x();
        let mut slopes = self.hessian.combine(&x);
        let (mut bound, mut rho) = (-0.5 * dot(&x, &slopes), vec![0.0; x.len()]);
        for (at, cut) in self.cuts() {
            let multiplier = self.values[at].max(0.0);
            add_scaled(&mut slopes, multiplier, &cut.row);
            add_scaled(&mut rho, multiplier, &cut.sizes);
            bound -= multiplier * cut.level;
        }
        let free = slopes.iter().zip(rho).zip(choices).filter(|(_, choice)| **choice != Choice::Banned);
        let widen = |(low, high): (f64, f64), ((&v, rho), _): ((&f64, f64), _)| {
            (if v + rho < low { v + rho } else { low }, if v - rho > high { v - rho } else { high })
        };
        let (low, high) = free.fold((f64::MAX, f64::MIN), widen);
        bound - ((high - low) / 2.0).max(0.0)
    }

    /// The objective at a stationary iterate, which rises towards the optimum.
    pub fn objective(&self) -> f64 {
        -0.5 * self.cuts().map(|(at, cut)| self.values[at] * cut.level).sum::<f64>()
    }

    /// The position of the current that breaks a ban or its sign at the greatest cost.
    pub fn wrong_current(&self, choices: &[Choice]) -> Option<usize> {
        let noise = NOISE * self.total();
        let sized = Vec::from_iter(self.cuts().map(|(_, cut)| &cut.sizes).filter(|sizes| !sizes.is_empty()));
        let wrong = self.currents().filter(|&(at, j, sign)| match choices[j] {
            Choice::Banned => self.values[at].abs() > noise,
            _ => -sign * self.values[at] > noise && sized.iter().any(|sizes| sizes[j] > 0.0),
        });
        let rises = wrong.map(|(at, ..)| (at, self.rise(at)));
        rises.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(at, _)| at)
    }

    /// The undecided electrodes that carry current, each with a measure of what its ban would cost.
    pub fn ban_costs(&self, choices: &[Choice]) -> Vec<(usize, f64)> {
        let open = self.currents().filter(|&(at, j, _)| choices[j] == Choice::Open && self.values[at] != 0.0);
        open.map(|(at, j, _)| (j, self.rise(at))).collect()
    }

    /// Twice what the objective gains if the current at a position stops, and no other starts.
    fn rise(&self, at: usize) -> f64 {
        self.values[at].powi(2) / self.inverse.row(at)[at].max(LEAST_PIVOT)
    }

    /// Imposes a constraint, and moves to the best multipliers of the new active set. Says whether it
    /// could: if not, the bound has grown by `far`, or rounding error has taken over.
    pub fn impose(&mut self, breach: Breach, choices: &[Choice], far: f64) -> bool {
        let imposed = match breach {
            Breach::Current(at) => self.stop_current(at, choices, far),
            Breach::Cut(cut) => self.activate(cut, choices, far),
        };
        for _ in 0..if imposed { 4 * self.patience() } else { 0 } {
            let mut motion = self.motion(self.stationary());
            add_scaled(&mut motion.values, -1.0, &self.values);
            add_scaled(&mut motion.slopes, -1.0, &self.slopes);
            add_scaled(&mut motion.rho, -1.0, &self.rho);
            match self.advance(&motion, choices, 1.0) {
                (_, Some(block)) => self.release(block),
                _ if self.updates < FRESH_FOR => return self.refine(),
                _ => {
                    let Some(fresh) = Self::new(self.hessian, &self.pattern()) else { return false };
                    *self = Self { work: self.work + fresh.work, ..fresh };
                    return true;
                }
            }
        }
        false
    }

    /// More releases than this in a row mean a cycle.
    fn patience(&self) -> usize {
        self.hessian.width() + self.unknowns.len()
    }

    /// Whether the active constraints leave x free to follow a new one, in the direction z of these unknowns. The pivot
    /// is zᵀHz. Where z is only rounding error, that product is far smaller than the pivot that the inverse gives.
    fn can_move(&self, direction: &[f64], pivot: f64) -> bool {
        let square = || {
            let mut z = vec![0.0; self.hessian.width()];
            self.currents().for_each(|(at, j, _)| z[j] += direction[at]);
            self.hessian.quadratic(&z)
        };
        let is_vertex = 2 * self.currents().count() <= self.unknowns.len();
        !is_vertex && pivot > LEAST_PIVOT && (pivot > SURE_PIVOT || (square() / pivot - 1.0).abs() < 0.1)
    }

    fn stop_current(&mut self, mut at: usize, choices: &[Choice], far: f64) -> bool {
        let Unknown::Current(j, sign) = self.unknowns[at] else { return false };
        for _ in 0..self.patience() {
            if choices[j] != Choice::Banned && !self.is_signed(j) {
                return true;
            }
            if self.can_move(self.inverse.row(at), self.inverse.row(at)[at]) {
                self.remove(at);
                return true;
            }
            // x cannot move, so the multipliers do until one of the active constraints lets go.
            let current = self.values[at];
            let motion =
                Motion { stopping: Some((j, sign)), ..self.motion(scaled(self.inverse.row(at), -current.signum())) };
            let (_, Some(block)) = self.advance(&motion, choices, far / current.abs().max(1e-14)) else { return false };
            self.release(block);
            at = self.currents().find(|&(_, other, own)| (other, own) == (j, sign)).map_or(at, |found| found.0);
        }
        false
    }

    fn activate(&mut self, cut: Rc<Cut>, choices: &[Choice], far: f64) -> bool {
        for at in 0..if cut.sizes.is_empty() { 0 } else { self.unknowns.len() } {
            match self.unknowns[at] {
                Unknown::Current(j, sign) if sign * self.values[at] < 0.0 && !self.is_signed(j) => {
                    self.unknowns[at] = Unknown::Current(j, -sign);
                }
                _ => {}
            }
        }
        let (new, mut multiplier) = (Unknown::Cut(cut.clone()), 0.0);
        for _ in 0..self.patience() {
            let (solved, pivot) = self.border(&new);
            if self.can_move(&solved, -pivot) {
                self.push(new, multiplier);
                return true;
            }
            let mut motion = self.motion(scaled(&solved, -1.0));
            add_scaled(&mut motion.slopes, 1.0, &cut.row);
            add_scaled(&mut motion.rho, 1.0, &cut.sizes);
            let (step, block) = self.advance(&motion, choices, far / cut.excess(&self.x()).max(1e-14));
            multiplier += step;
            let Some(block) = block else { break };
            self.release(block);
        }
        // Only the bound is read from here on, and it needs the new multiplier.
        self.unknowns.push(new);
        self.values.push(multiplier);
        false
    }

    /// Moves by up to `most` times a motion, or until a multiplier or a slope reaches its bound.
    fn advance(&mut self, motion: &Motion, choices: &[Choice], most: f64) -> (f64, Option<Block>) {
        let noise = 1e-13 * norm_1(&motion.values);
        let (mut step, mut block) = (most, None);
        let mut limit = |slack: f64, rate: f64, at: Block| {
            if slack < -rate * step && -rate > noise {
                (step, block) = (slack.max(0.0) / -rate, Some(at));
            }
        };
        self.cuts().for_each(|(at, _)| limit(self.values[at], motion.values[at], Block::Multiplier(at)));
        let mut is_idle: Vec<bool> = choices.iter().map(|&choice| choice != Choice::Banned).collect();
        self.currents().for_each(|(_, j, _)| is_idle[j] = false);
        let slopes =
            self.slopes.iter().zip(&motion.slopes).zip(self.rho.iter().zip(&motion.rho)).zip(&is_idle).enumerate();
        for (j, (((slope, rate), (rho, growth)), _)) in slopes.filter(|(_, (_, is_idle))| **is_idle) {
            limit(rho + slope, growth + rate, Block::Slope(j, 1.0));
            limit(rho - slope, growth - rate, Block::Slope(j, -1.0));
        }
        if let Some((j, sign)) = motion.stopping.filter(|&(j, _)| choices[j] != Choice::Banned) {
            limit(self.rho[j] - sign * self.slopes[j], motion.rho[j] - sign * motion.slopes[j], Block::Slope(j, -sign));
        }
        add_scaled(&mut self.values, step, &motion.values);
        add_scaled(&mut self.slopes, step, &motion.slopes);
        add_scaled(&mut self.rho, step, &motion.rho);
        self.work += ((16 + self.unknowns.len()) * self.slopes.len()) as u64;
        (step, block)
    }

    fn release(&mut self, block: Block) {
        match block {
            Block::Slope(j, sign) => self.push(Unknown::Current(j, sign), 0.0),
            Block::Multiplier(at) => self.remove(at),
        }
    }
}
