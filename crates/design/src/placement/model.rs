//! The problem of one montage at any places, as far as the survey tells it.

use std::ops::Range;

use aldini_electrodes::Seat;
use aldini_fault::{Blame, Result};
use aldini_model::montage::{Case, Montage};
use aldini_model::{Amperes, AmperesPerSquareMetre, Direction, FieldMatrix, Vec3};
use aldini_optimize::{Aim, Focus, Limits, Nuisance, Problem, RegionField};
use rayon::prelude::*;

use super::bench::PLACING;
use super::blend::Blender;
use super::survey::{Survey, follows_normals, stride};
use crate::gauge::dot;
use crate::goal::{Brief, Member};

/// The share of a limit on the angle that the model keeps to, so that the true solve keeps the whole.
const ANGLE_SHARE: f64 = 0.9;

/// One montage that is wanted.
#[derive(Clone)]
pub(super) struct Task {
    /// Its position among the brief's goals.
    pub goal: usize,
    pub case: Case,
    pub channels: usize,
    /// The factor on the thresholds.
    pub margin: f64,
    thresholds: Vec<AmperesPerSquareMetre>,
    /// Each region with a ceiling, by its position among those to avoid, and the ceiling at its sensors.
    ceilings: Vec<(usize, AmperesPerSquareMetre)>,
}

impl Task {
    /// The task of a montage that was found on the cap.
    pub fn new(brief: &Brief, on_cap: &Montage, margin: f64) -> Result<Self> {
        let goal = brief.goals.iter().position(|members| members[0].spec.goal() == on_cap.target);
        let goal = goal.ok_or("a montage has no target").failed(PLACING)?;
        let (currents, mut ceilings) = (brief.amperes(&on_cap.currents_ma), Vec::new());
        for (index, (avoid, spot)) in brief.avoided.iter().enumerate() {
            let Some(ceiling) = avoid.ceiling else { continue };
            // The sensors miss a region's very peak, by about as much as they do on the cap.
            let sensors = (0..spot.field.places()).step_by(stride(spot.field.places()));
            let seen = sensors.map(|place| spot.field.density_at(place, &currents).norm()).fold(0.0, f64::max);
            let share = on_cap.avoided_peak_a_m2.get(&avoid.name).map_or(1.0, |peak| (seen / peak).clamp(0.5, 1.0));
            ceilings.push((index, AmperesPerSquareMetre(brief.fields.density(ceiling)?.0 * share)));
        }
        let thresholds = brief.goals[goal].iter().map(|member| brief.threshold(member.spec)).collect::<Result<_>>()?;
        Ok(Self { goal, case: on_cap.case, channels: on_cap.channels, margin, thresholds, ceilings })
    }

    /// Whether any field counts but that at the targets.
    pub fn needs_probes(&self) -> bool {
        self.case == Case::A || self.has_ceilings()
    }

    pub fn has_ceilings(&self) -> bool {
        !self.ceilings.is_empty()
    }

    pub fn lower_ceilings(&mut self, share: f64) {
        self.ceilings.iter_mut().for_each(|(_, ceiling)| ceiling.0 *= share);
    }
}

pub(super) struct Model<'a> {
    pub task: &'a Task,
    brief: &'a Brief<'a>,
    survey: &'a Survey,
    blender: Blender,
    /// The mean of J·J′ over the nuisance field, for each two probes. Case B has no use for it.
    gram: Vec<Vec<f64>>,
}

/// An electrode at one seat, with its fields for one ampere.
pub(super) struct Column {
    pub seat: Seat,
    most_ma: f64,
    at_targets: Vec<Vec3>,
    /// Its blend w of the probes, and G w.
    weights: Vec<f64>,
    products: Vec<f64>,
    at_ceilings: Vec<Vec<Vec3>>,
}

/// The lead field at some places, with no electrode as its reference.
fn field(places: usize, columns: &[&Column], at: impl Fn(&Column, usize) -> Vec3) -> Option<FieldMatrix> {
    let mut values = Vec::with_capacity(3 * places * columns.len());
    for (place, axis) in (0..places).flat_map(|place| (0..3).map(move |axis| (place, axis))) {
        values.extend(columns.iter().map(|column| at(column, place)[axis]));
    }
    aldini_leadfield::remove_reference(&mut values, columns.len());
    FieldMatrix::new(places, columns.len(), values).ok()
}

impl<'a> Model<'a> {
    pub fn new(brief: &'a Brief<'a>, survey: &'a Survey, task: &'a Task) -> Result<Self> {
        let probes = if task.needs_probes() { &survey.probes[..] } else { &[] };
        let blender = Blender::new(probes.iter().map(|(place, _)| *place).collect())?;
        let gram = if task.case == Case::A { gram(brief, survey, &brief.goals[task.goal]) } else { Vec::new() };
        Ok(Self { task, brief, survey, blender, gram })
    }

    fn members(&self) -> &[Member<'a>] {
        &self.brief.goals[self.task.goal]
    }

    pub fn column(&self, seat: Seat, most_ma: f64) -> Column {
        let weights = self.blender.weights(seat.centre());
        let blend = |sensors: &Range<usize>| {
            let mut sum = vec![Vec3::ZERO; sensors.len()];
            for ((_, field), &weight) in self.survey.probes.iter().zip(&weights) {
                sum.iter_mut().zip(&field[sensors.clone()]).for_each(|(sum, &density)| *sum += density * weight);
            }
            sum
        };
        Column {
            at_targets: self.members().iter().map(|member| self.survey.at_target(member, &seat)).collect(),
            products: self.gram.iter().map(|row| dot(row, &weights)).collect(),
            at_ceilings: self.task.ceilings.iter().map(|&(region, _)| blend(&self.survey.avoided[region])).collect(),
            seat,
            most_ma,
            weights,
        }
    }

    /// Whether the target takes any direction.
    pub fn is_aimless(&self) -> bool {
        matches!(self.members()[0].aim(), Aim::Any | Aim::AnyInwards(_))
    }

    /// The problem on these electrodes, unless they admit none. A `direction` narrows a target that takes any.
    pub fn problem(&self, columns: &[&Column], direction: Option<Direction>) -> Option<Problem> {
        let (search, amperes) = (self.brief.search, |milliamperes: f64| Amperes(milliamperes / 1e3));
        let most = columns.iter().map(|column| amperes(column.most_ma));
        let limits = Limits::new(amperes(search.stimulator.dose_ma), most).ok()?;
        let mut limits = limits.with_least_current(amperes(search.stimulator.min_channel_ma)).ok()?;
        if let Some(degrees) = search.max_angle_deg {
            limits = limits.with_max_angle_deg((ANGLE_SHARE * degrees).max(degrees - 1.0)).ok()?;
        }
        for (index, &(region, ceiling)) in self.task.ceilings.iter().enumerate() {
            let places = self.survey.avoided[region].len();
            let field = field(places, columns, |column, place| column.at_ceilings[index][place])?;
            let weights = vec![1.0 / places as f64; places];
            limits = limits.with_ceiling(RegionField::new(&field, &weights).ok()?, ceiling).ok()?;
        }

        let focus = |(index, member): (usize, &Member)| {
            let aim = match (member.aim(), direction) {
                _ if follows_normals(member) => Aim::Along(Vec3::new(1.0, 0.0, 0.0).direction()?),
                (Aim::Any | Aim::AnyInwards(_), direction) => direction.map_or(Aim::Any, Aim::Along),
                (own, _) => own,
            };
            let field = field(1, columns, |column, _| column.at_targets[index])?;
            let threshold = AmperesPerSquareMetre(self.task.thresholds[index].0 * self.task.margin);
            Focus::new(RegionField::new(&field, &[1.0]).ok()?, aim, threshold).ok()
        };
        let foci = self.members().iter().enumerate().map(focus).collect::<Option<_>>()?;
        Problem::new(foci, self.nuisance(columns)?, limits).ok()
    }

    fn nuisance(&self, columns: &[&Column]) -> Option<Nuisance> {
        let count = columns.len();
        let entry = |i: usize, j: usize| match self.task.case {
            Case::A => dot(&columns[i.min(j)].products, &columns[i.max(j)].weights),
            _ => f64::from(i == j),
        };
        let gram: Vec<f64> = (0..count * count).map(|index| entry(index / count, index % count)).collect();
        let means: Vec<f64> = gram.chunks(count).map(|row| row.iter().sum::<f64>() / count as f64).collect();
        let mean = means.iter().sum::<f64>() / count as f64;
        let centred = |(index, entry): (usize, &f64)| entry - (means[index / count] + means[index % count]) + mean;
        let any = Nuisance::sampled(&FieldMatrix::new(1, count, vec![1.0; 3 * count]).ok()?, &[]).ok()?;
        any.by_volume(&Vec::from_iter(gram.iter().enumerate().map(centred))).ok()
    }
}

/// Over the tissue outside the targets, and over the regions to avoid by their weights.
fn gram(brief: &Brief, survey: &Survey, members: &[Member]) -> Vec<Vec<f64>> {
    let is_outside = |point| !members.iter().any(|member| member.field.holds(point));
    let mut weights: Vec<f64> = survey.sensors.positions().map(|point| f64::from(is_outside(point))).collect();
    let outside = weights[survey.tissue.clone()].iter().sum::<f64>().max(1.0);
    weights[survey.tissue.clone()].iter_mut().for_each(|weight| *weight /= outside);
    for ((avoid, _), sensors) in brief.avoided.iter().zip(&survey.avoided) {
        weights[sensors.clone()].fill(avoid.weight.unwrap_or(0.0) / sensors.len() as f64);
    }
    let scaled = |(_, field): &(_, Vec<Vec3>)| -> Vec<f64> {
        field.iter().zip(&weights).flat_map(|(&density, weight)| (density * weight.sqrt()).0).collect()
    };
    let rows: Vec<Vec<f64>> = survey.probes.iter().map(scaled).collect();
    let lower: Vec<Vec<f64>> = (0..rows.len())
        .into_par_iter()
        .map(|i| rows[..=i].iter().map(|other| dot(&rows[i], other)).collect())
        .collect();
    (0..rows.len()).map(|i| (0..rows.len()).map(|j| lower[i.max(j)][i.min(j)]).collect()).collect()
}
