//! Which nuisance rows the interior-point method has to treat one by one.
//!
//! A row's size is max(|r|, 1). Well within the dead zone that is the constant 1. Well beyond it, it is |r|, and
//! under the L2 norm all such rows add up to one quadratic form. Either choice can only lower the objective, so a
//! solution that leaves each row on its own side is the cell's.

use super::fit::{CellProblem, Norm};
use crate::dense::{Dense, dot};

/// A row is watched when its field is within this factor of the dead zone's edge.
const NEAR: f64 = 0.75;
/// So many rows are watched at least when others lie beyond. Their barrier smooths the norm's tip at x = 0.
const SMOOTHING_ROWS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Within,
    Watched,
    Beyond,
}

pub(super) struct WorkingSet<'a> {
    nuisance: &'a Dense,
    sides: Vec<Side>,
    /// How many rows are within.
    within: usize,
    /// AᵀA of the rows beyond.
    gram: Option<Dense>,
}

impl<'a> WorkingSet<'a> {
    pub fn new(cell: &CellProblem<'a>, size: f64, guess: Option<&[f64]>) -> Self {
        let nuisance = &cell.fit.nuisance;
        let side = if size > 1.0 { Side::Watched } else { Side::Within };
        let mut set = Self { nuisance, sides: vec![side; nuisance.height()], within: 0, gram: None };
        match guess {
            Some(guess) if size > 1.0 && cell.fit.norm == Norm::Two => {
                let side = |field: &f64| if field.abs() > 1.0 { Side::Beyond } else { Side::Within };
                set.sides = nuisance.times(guess).iter().map(side).collect();
                set.by_doubt(guess).into_iter().take(SMOOTHING_ROWS).for_each(|(i, _)| set.sides[i] = Side::Watched);
                set.watch_more(guess, usize::MAX);
            }
            Some(guess) => set.watch_more(guess, usize::MAX),
            None => set.sum_up(),
        }
        set
    }

    fn on(&self, side: Side) -> impl Iterator<Item = usize> {
        (0..self.sides.len()).filter(move |&i| self.sides[i] == side)
    }

    pub fn watched(&self) -> Vec<usize> {
        self.on(Side::Watched).collect()
    }

    pub fn gram(&self) -> Option<&Dense> {
        self.gram.as_ref()
    }

    /// The sum of the squared sizes of the rows that are not watched.
    pub fn squares(&self, x: &[f64]) -> f64 {
        self.within as f64 + self.gram().map_or(0.0, |gram| gram.quadratic(x).max(0.0))
    }

    /// The field of each row beyond the dead zone, and zero for the others.
    pub fn fields_beyond(&self, x: &[f64]) -> Vec<f64> {
        let mut fields = vec![0.0; self.sides.len()];
        self.on(Side::Beyond).for_each(|i| fields[i] = dot(self.nuisance.row(i), x));
        fields
    }

    /// The rows that are not watched, each with a measure that passes 1 as it changes sides.
    fn doubts(&self, x: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        self.nuisance.times(x).into_iter().enumerate().filter_map(|(i, field)| match self.sides[i] {
            Side::Within => Some((i, field.abs())),
            Side::Watched => None,
            Side::Beyond => Some((i, 1.0 / field.abs())),
        })
    }

    fn by_doubt(&self, x: &[f64]) -> Vec<(usize, f64)> {
        let mut doubts: Vec<_> = self.doubts(x).collect();
        doubts.sort_by(|a, b| b.1.total_cmp(&a.1));
        doubts
    }

    /// Whether x puts a row on the wrong side.
    pub fn misjudges(&self, x: &[f64]) -> bool {
        self.doubts(x).any(|(_, doubt)| doubt > 1.0)
    }

    /// Watches the rows that are furthest on the wrong side, or near it.
    pub fn watch_more(&mut self, x: &[f64], most: usize) {
        let mut near: Vec<_> = self.doubts(x).filter(|&(_, doubt)| doubt > NEAR).collect();
        near.sort_by(|a, b| b.1.total_cmp(&a.1));
        near.into_iter().take(most).for_each(|(i, _)| self.sides[i] = Side::Watched);
        self.sum_up();
    }

    fn sum_up(&mut self) {
        self.within = self.on(Side::Within).count();
        let beyond = Dense::from_rows(self.nuisance.width(), self.on(Side::Beyond).map(|i| self.nuisance.row(i)));
        self.gram = (beyond.height() > 0).then(|| beyond.gram());
    }
}
