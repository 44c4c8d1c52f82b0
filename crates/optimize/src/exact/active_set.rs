//! A dual active-set method for
//!
//! ```text
//! minimise ½xᵀHx   subject to   Σx = 0,  ‖x‖₁ ≤ 1,  cᵢ·x + mᵢ‖x‖₁ ≤ bᵢ,  xⱼ = 0 for banned j.
//! ```
//!
//! With v = Hx + η1 + Σzᵢcᵢ and ρ = Σzᵢmᵢ, it keeps z ≥ 0 and |vⱼ| ≤ ρ, and imposes broken constraints
//! one by one. A parent's solution is therefore a valid start for every child, and every iterate gives a bound.

use std::rc::Rc;

use super::inverse::Inverse;
use super::tree::Choice;
use crate::dense::{Dense, add_scaled, dot, norm_1, scaled};

/// A smaller pivot means that the new constraint depends on the active ones.
const LEAST_PIVOT: f64 = 1e-10;
/// The optimality conditions are met to this share of ‖x‖₁.
const RESIDUAL: f64 = 1e-11;
/// The inverse is computed afresh after this many updates.
const FRESH_FOR: u32 = 200;

/// row · x + size × ‖x‖₁ ≤ level
#[derive(Debug)]
pub(super) struct Cut {
    pub row: Vec<f64>,
    pub size: f64,
    pub level: f64,
}

impl Cut {
    /// By how much x breaks it.
    pub fn excess(&self, x: &[f64]) -> f64 {
        dot(&self.row, x) + if self.size > 0.0 { self.size * norm_1(x) } else { 0.0 } - self.level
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
    rho: f64,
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
    rho: f64,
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
        let (unknowns, inverse, values, slopes) = Default::default();
        let mut set = Self { hessian, unknowns, inverse, values, slopes, rho: 0.0, updates: 0, work: 0 };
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

    /// Whether ‖x‖₁ is part of an active constraint, so that the currents' signs matter.
    fn is_signed(&self) -> bool {
        self.cuts().any(|(_, cut)| cut.size > 0.0)
    }

    pub fn x(&self) -> Vec<f64> {
        let mut x = vec![0.0; self.hessian.width()];
        self.currents().for_each(|(at, j, _)| x[j] += self.values[at]);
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
                Unknown::Cut(cut) => cut.row[j] + cut.size * sign,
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
        let (mut slopes, mut rho) = (vec![0.0; self.hessian.width()], 0.0);
        for (unknown, &value) in self.unknowns.iter().zip(&values) {
            match unknown {
                Unknown::Current(j, _) => add_scaled(&mut slopes, value, self.hessian.row(*j)),
                Unknown::Balance => slopes.iter_mut().for_each(|slope| *slope += value),
                Unknown::Cut(cut) => {
                    add_scaled(&mut slopes, value, &cut.row);
                    rho += value * cut.size;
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
                Unknown::Current(j, sign) => self.slopes[*j] + self.rho * sign,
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
        let (mut bound, mut rho) = (-0.5 * dot(&x, &slopes), 0.0);
        for (at, cut) in self.cuts() {
            let multiplier = self.values[at].max(0.0);
            add_scaled(&mut slopes, multiplier, &cut.row);
            (bound, rho) = (bound - multiplier * cut.level, rho + multiplier * cut.size);
        }
        let free = slopes.iter().zip(choices).filter(|(_, choice)| **choice != Choice::Banned);
        let widen = |(low, high): (f64, f64), (&v, _)| (if v < low { v } else { low }, if v > high { v } else { high });
        let (low, high) = free.fold((f64::MAX, f64::MIN), widen);
        bound - ((high - low) / 2.0 - rho).max(0.0)
    }

    /// The objective at a stationary iterate, which rises towards the optimum.
    pub fn objective(&self) -> f64 {
        -0.5 * self.cuts().map(|(at, cut)| self.values[at] * cut.level).sum::<f64>()
    }

    /// The position of the current that breaks a ban or its sign at the greatest cost.
    pub fn wrong_current(&self, choices: &[Choice]) -> Option<usize> {
        let tolerance = if self.is_signed() { 1e-12 * self.total() } else { f64::INFINITY };
        let wrong = self
            .currents()
            .filter(|&(at, j, sign)| choices[j] == Choice::Banned || -sign * self.values[at] > tolerance);
        let rises = wrong.map(|(at, ..)| (at, self.values[at].powi(2) / self.inverse.row(at)[at].max(LEAST_PIVOT)));
        rises.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(at, _)| at)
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
            motion.rho -= self.rho;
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

    /// Whether the active constraints fix x.
    fn is_vertex(&self) -> bool {
        2 * self.currents().count() <= self.unknowns.len()
    }

    fn stop_current(&mut self, mut at: usize, choices: &[Choice], far: f64) -> bool {
        let Unknown::Current(j, sign) = self.unknowns[at] else { return false };
        for _ in 0..self.patience() {
            if self.inverse.row(at)[at] > LEAST_PIVOT && !self.is_vertex() {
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
        if !self.is_signed() {
            for (unknown, value) in self.unknowns.iter_mut().zip(&self.values) {
                if let Unknown::Current(_, sign) = unknown {
                    *sign = value.signum();
                }
            }
        }
        let (new, mut multiplier) = (Unknown::Cut(cut.clone()), 0.0);
        for _ in 0..self.patience() {
            let (solved, pivot) = self.border(&new);
            if -pivot > LEAST_PIVOT && !self.is_vertex() {
                self.push(new, multiplier);
                return true;
            }
            let mut motion = self.motion(scaled(&solved, -1.0));
            add_scaled(&mut motion.slopes, 1.0, &cut.row);
            motion.rho += cut.size;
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
        let slopes = self.slopes.iter().zip(&motion.slopes).zip(&is_idle).enumerate();
        for (j, ((slope, rate), _)) in slopes.filter(|(_, (_, is_idle))| **is_idle) {
            limit(self.rho + slope, motion.rho + rate, Block::Slope(j, 1.0));
            limit(self.rho - slope, motion.rho - rate, Block::Slope(j, -1.0));
        }
        if let Some((j, sign)) = motion.stopping.filter(|&(j, _)| choices[j] != Choice::Banned) {
            limit(self.rho - sign * self.slopes[j], motion.rho - sign * motion.slopes[j], Block::Slope(j, -sign));
        }
        add_scaled(&mut self.values, step, &motion.values);
        add_scaled(&mut self.slopes, step, &motion.slopes);
        self.rho += step * motion.rho;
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
