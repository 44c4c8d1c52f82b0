//! The solves that the search rests on.
//!
//! A target's own load gives its field from every place on the scalp, by reciprocity. The field elsewhere has too
//! many places for that, so it is solved for currents into some places, the probes.

use std::ops::Range;

use aldini_electrodes::Seat;
use aldini_fault::{Blame, Result};
use aldini_fem::{LinearSystem, Load, LoadSolver};
use aldini_fields::Sensors;
use aldini_model::{Vec3, WorldPoint};
use aldini_optimize::Aim;
use aldini_settings::spec::NuisanceOver;

use super::bench::{Bench, PLACING};
use crate::goal::{Brief, Member};

/// The relative residual of these solves. They only guide the search.
const TOLERANCE: f64 = 1e-6;

/// A place this near to a probe has nothing new to tell.
const SAME_PLACE_MM: f64 = 2.5;

/// The most points that stand for the whole tissue, and for a region to avoid.
const TISSUE_POINTS: usize = 6000;
const AVOIDED_POINTS: usize = 300;

pub(super) struct Survey {
    /// For each target, by its position in the study, the potentials of its loads at every node: those of its mean
    /// field's three components, or that of its field along its normals.
    reciprocal: Vec<Vec<Vec<f32>>>,
    pub sensors: Sensors,
    /// Which sensors stand for the whole tissue, and for each region to avoid.
    pub tissue: Range<usize>,
    pub avoided: Vec<Range<usize>>,
    /// Each probe's place, and J at the sensors for an ampere that enters there and leaves at the first.
    pub probes: Vec<(WorldPoint, Vec<Vec3>)>,
}

/// Every so many of a region's points are its sensors.
pub(super) fn stride(points: usize) -> usize {
    points.div_ceil(AVOIDED_POINTS).max(1)
}

/// Whether Γ at a target is along a normal that turns within it.
pub(super) fn follows_normals(member: &Member) -> bool {
    matches!(member.aim(), Aim::Local(normals) if normals.len() > 1)
}

impl Survey {
    /// A target's mean J for an ampere into a seat, but for a constant. The field along its normals is given as x.
    pub fn at_target(&self, member: &Member, seat: &Seat) -> Vec3 {
        let mut density = Vec3::ZERO;
        for (part, volts) in density.0.iter_mut().zip(&self.reciprocal[member.index]) {
            *part = seat.shares().iter().map(|&(node, share)| share * f64::from(volts[node as usize])).sum();
        }
        density
    }
}

pub(super) struct Surveyor<'a> {
    pub survey: Survey,
    bench: &'a Bench<'a>,
    solver: LoadSolver<'a>,
    /// Where every probe's current leaves.
    outlet: &'a Seat,
}

impl<'a> Surveyor<'a> {
    /// Solves for the targets' loads.
    pub fn new(brief: &Brief, bench: &'a Bench<'a>, system: &'a LinearSystem, outlet: &'a Seat) -> Result<Self> {
        let (head, mut solver) = (&*bench.head, LoadSolver::new(system, &bench.options).failed(PLACING)?);
        let mut loads: Vec<(usize, Load)> = Vec::new();
        for member in brief.goals.iter().flatten() {
            let axes = [[1., 0., 0.], [0., 1., 0.], [0., 0., 1.]].map(|axis| move |_: usize| Vec3(axis));
            let own = match member.field.normals.as_ref().filter(|_| follows_normals(member)) {
                Some(normals) => member.field.loads(head, &[&|point: usize| normals[point].vector()]),
                None => member.field.loads(head, &[&axes[0], &axes[1], &axes[2]]),
            };
            loads.extend(own.into_iter().map(|load| (member.index, load)));
        }
        let mut reciprocal = vec![Vec::new(); brief.aims.targets.len()];
        for batch in loads.chunks(solver.width()) {
            let (targets, loads): (Vec<usize>, Vec<Load>) = batch.iter().cloned().unzip();
            let volts = solver.solve(&loads, head.mesh.nodes().len(), TOLERANCE).failed(PLACING)?;
            for (column, target) in targets.into_iter().enumerate() {
                reciprocal[target].push(volts[column..].iter().step_by(batch.len()).copied().collect());
            }
        }

        let points: Vec<WorldPoint> = match brief.aims.nuisance {
            NuisanceOver::Points => {
                let all = brief.fields.lead_field().points();
                all.iter().step_by(all.len().div_ceil(TISSUE_POINTS)).copied().collect()
            }
            NuisanceOver::Volume => {
                let drawn = aldini_leadfield::sample(&head.mesh, head.tissue, TISSUE_POINTS, 0).failed(PLACING)?;
                drawn.iter().map(|site| site.position).collect()
            }
        };
        let mut sensors = Sensors::default();
        sensors.add_points(head, &points);
        let (tissue, mut avoided) = (0..sensors.positions().len(), Vec::new());
        for (_, spot) in &brief.avoided {
            let first = sensors.positions().len();
            sensors.add_spot(spot, stride(spot.field.places()));
            avoided.push(first..sensors.positions().len());
        }
        let probes = vec![(outlet.centre(), vec![Vec3::ZERO; sensors.positions().len()])];
        Ok(Self { survey: Survey { reciprocal, sensors, tissue, avoided, probes }, bench, solver, outlet })
    }

    /// Solves for those seats that have no probe near them yet.
    pub fn probe<'b>(&mut self, seats: impl Iterator<Item = &'b Seat>) -> Result<()> {
        let mut new: Vec<&Seat> = Vec::new();
        for seat in seats {
            let known = self.survey.probes.iter().map(|(place, _)| *place).chain(new.iter().map(|seat| seat.centre()));
            if known.map(|place| place.distance(seat.centre())).fold(f64::INFINITY, f64::min) > SAME_PLACE_MM {
                new.push(seat);
            }
        }
        let (head, leaving) = (&self.bench.head, self.outlet.shares().iter().map(|&(node, share)| (node, -share)));
        for batch in new.chunks(self.solver.width()) {
            let loads: Vec<Load> =
                batch.iter().map(|seat| seat.shares().iter().copied().chain(leaving.clone()).collect()).collect();
            let volts = self.solver.solve(&loads, head.mesh.nodes().len(), TOLERANCE).failed(PLACING)?;
            let fields = self.survey.sensors.read(head, &volts)?;
            self.survey.probes.extend(batch.iter().map(|seat| seat.centre()).zip(fields));
        }
        Ok(())
    }
}
