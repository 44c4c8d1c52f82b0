//! Free placement within the `optimize` stage.

mod stored;

use std::sync::Arc;

use aldini_design::{Bench, CapSite, Design, Drive, OnMesh, VariedStudy};
use aldini_electrodes::Scalp;
use aldini_fault::{Notices, Result};
use aldini_fem::Options;
use aldini_fields::{Excitation, MeshedHead};
use aldini_inputs::{Inputs, Plan, scalp_of};
use aldini_model::Progress;
use aldini_model::montage::{Montage, Results};
use aldini_settings::spec::{DesignSpec, SpreadMontages};

pub(crate) use self::stored::{WithFree, electrodes, field, lead_field};
use super::mesh;
use crate::companion::{self, Companion};
use crate::done::Done;
use crate::stage::{Cost, Size};
use crate::stages::uncertainty;

/// About so many places are solved all over the scalp, if the field outside the targets counts.
const FIRST_PROBES: f64 = 110.0;

/// Time on one core for each node: to assemble and set up, and then for each column.
const NODE_SECONDS: [f64; 2] = [4e-6, 1e-7];

/// The search's time on one core for each channel of a montage.
const CHANNEL_SECONDS: f64 = 0.15;

/// What free placement adds to the cost of a design.
pub(crate) fn with_cost(spec: &DesignSpec, size: &Size, working_bytes: u64, on_cap: Cost) -> Cost {
    if spec.placement.is_none() {
        return on_cap;
    }
    let (search, nodes) = (&spec.search, size.nodes);
    let each = (spec.aims.targets.len() * search.cases.len()) as u64;
    let counts = || search.channels.iter().map(|&count| count.min(64) as u64);
    let (montages, channels, most) = (each * counts().len() as u64, each * counts().sum::<u64>(), counts().max());
    let solving = (1 + montages) as f64 * NODE_SECONDS[0] + (FIRST_PROBES + 3.0 * channels as f64) * NODE_SECONDS[1];
    let solver_bytes = options(working_bytes).peak_bytes(nodes as usize, 32);
    Cost {
        core_seconds: on_cap.core_seconds + nodes as f64 * solving + CHANNEL_SECONDS * channels as f64,
        peak_bytes: on_cap.peak_bytes + solver_bytes + 8 * nodes * (montages + most.unwrap_or(0).max(32)),
        disk_bytes: on_cap.disk_bytes + 8 * nodes * montages + 24 * size.points * channels,
    }
}

/// The solver takes half of the memory, and leaves the rest to the potentials that it gives.
fn options(working_bytes: u64) -> Options {
    Options::default().with_memory_bytes(Some(working_bytes / 2))
}

/// A study whose `leadfield` stage has finished.
pub(crate) struct Placer<'a> {
    pub spec: &'a DesignSpec,
    pub inputs: &'a Inputs,
    pub done: &'a Done,
    pub on_cap: OnMesh<'a>,
    pub working_bytes: u64,
}

impl Placer<'_> {
    /// Moves the electrodes of a design on the cap, if the study asks for that.
    pub fn place(&self, design: &mut Design, progress: &dyn Progress, notices: &Notices) -> Result<()> {
        let Some(placement) = self.spec.placement else { return Ok(()) };
        let (head, plan) = (mesh::meshed(self.inputs.head()?, self.done)?, self.plan()?);
        let each = self.on_cap.0.electrodes().iter().zip(plan.likeness());
        let unlike: Vec<&str> = each.filter(|(_, [_, is_usual])| !is_usual).map(|(row, _)| &*row.name).collect();
        if !unlike.is_empty() {
            notices.note(format!(
                "freely placed electrodes are all like most of the cap's, so their montages have none like {}",
                unlike.join(", ")
            ));
        }
        let scalp = scalp_of(&head.mesh)?;
        aldini_design::place_freely(
            design,
            self.spec,
            placement,
            self.on_cap.1,
            &self.bench(head, &scalp)?,
            progress,
            notices,
        )
    }

    /// Gives the freely placed montages the estimated error and the spread that the study asks for, each from solves
    /// with its own electrodes.
    pub fn judge(&self, results: &mut Results, progress: &dyn Progress, notices: &Notices) -> Result<()> {
        if results.montages.iter().all(|montage| montage.placement.is_none()) {
            return Ok(());
        }
        let (input, aims, spots) = (self.inputs.head()?, &self.spec.aims, self.on_cap.1);
        let (companion, ranges) = (Companion::of(input, self.done)?, uncertainty::asked(self.inputs));
        if companion.is_none() && ranges.is_none() {
            return Ok(());
        }
        let head = mesh::meshed(input, self.done)?;
        let scalp = scalp_of(&head.mesh)?;
        let bench = self.bench(head, &scalp)?;
        let on_coarse = |Companion { inputs, done }: &Companion| -> Result<_> {
            let head = mesh::meshed(inputs.head()?, done)?;
            Ok((scalp_of(&head.mesh)?, head, inputs.spots(aims, &Notices::unheard())?))
        };
        let coarse = companion.as_deref().map(on_coarse).transpose()?;

        let firsts = |index: &usize| {
            let (earlier, own) = (&results.montages[..*index], &results.montages[*index]);
            own.placement.is_some() && earlier.iter().all(|other| other.positions_mm != own.positions_mm)
        };
        for index in Vec::from_iter((0..results.montages.len()).filter(firsts)) {
            let montage = results.montages[index].as_typed();
            let is_same = |other: &Montage| other.positions_mm == montage.positions_mm;
            let is_recommended = results.recommended(&montage.target).is_some_and(is_same);
            let ranges = ranges.filter(|spec| is_recommended || spec.montages == SpreadMontages::All);
            if coarse.is_none() && ranges.is_none() {
                continue;
            }
            let (fields, electrodes) = bench.wearing(&montage)?;
            let currents = Excitation::of_montage(&montage, electrodes.iter().map(|electrode| &electrode.name));
            let goal = montage.target.as_str();
            let (mut error, mut spread) = (None, None);
            if let Some((scalp, head, its_spots)) = &coarse {
                let found = self.bench(head.clone(), scalp)?.wearing(&montage).and_then(|(coarse, _)| {
                    let meshes = [(&fields, spots), (&coarse, &its_spots[..])];
                    aldini_design::estimate_errors(aims, meshes, &[(goal, currents.clone())])
                });
                error = companion::unless_missed(found, input, notices)?.and_then(|mut errors| errors.pop());
            }
            if let Some(spec) = ranges {
                let study = VariedStudy { spec, aims, fields: &fields, spots, electrodes: &electrodes };
                let mut found = study.spread(&[Drive { currents, goal: Some(goal) }], progress, notices)?;
                spread = found.pop().and_then(|mut by_goal| by_goal.remove(goal));
            }
            for same in results.montages.iter_mut().filter(|other| is_same(other)) {
                (same.estimated_error, same.uncertainty) = (error, spread.clone());
            }
        }
        Ok(())
    }

    fn plan(&self) -> Result<Plan> {
        self.inputs.cap()?.plan(&Notices::unheard())
    }

    fn bench<'b>(&'b self, head: Arc<MeshedHead>, scalp: &'b Scalp) -> Result<Bench<'b>> {
        let plan = self.plan()?;
        let on_scalp =
            self.on_cap.0.electrodes().iter().zip(plan.likeness()).filter(|(_, [is_on_scalp, _])| *is_on_scalp);
        Ok(Bench {
            landmarks: plan.landmarks(scalp)?,
            sites: on_scalp.map(|(row, _)| CapSite { name: row.name.clone(), centre: row.centre }).collect(),
            electrode: plan.usual_electrode(),
            options: options(self.working_bytes),
            on_cap: self.on_cap.0,
            scalp,
            head,
        })
    }
}
