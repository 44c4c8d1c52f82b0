//! The `optimize` stage: a lead field and targets to montages.

use std::sync::Arc;

use aldini_design::{Design, DesignFile};
use aldini_fault::{Notices, Result};
use aldini_fields::{Fields, SampledField, Spot};
use aldini_formats::npy;
use aldini_inputs::{Inputs, Listing, PointsInput};
use aldini_model::Progress;
use aldini_model::montage::Results;
use aldini_settings::spec::{AimsSpec, CommonSpec, DesignSpec, NuisanceOver};

use super::placement::{self, Placer};
use super::{leadfield, mesh, resistivity};
use crate::companion::{self, Companion};
use crate::done::Done;
use crate::recipe::Recipe;
use crate::stage::{Cost, Job, Size, Stage};
use crate::stage_name::StageName;
use crate::stages::uncertainty::{self, Solved};

const RESULTS: &str = "results.json";

pub(crate) struct OptimizeStage<'a> {
    pub design: &'a DesignSpec,
    pub inputs: &'a Inputs,
    pub working_bytes: u64,
    pub heads: &'a dyn Heads,
}

/// This stage's work for a study whose montages serve other heads too, which need stages of their own.
pub(crate) trait Heads: Sync {
    /// Lists all that those heads follow from.
    fn list(&self, design: &DesignSpec, common: &CommonSpec, listing: &mut Listing) -> Result<()>;

    /// Refuses, before any long work, heads with other electrodes or without the targets.
    fn preflight(&self, design: &DesignSpec, common: &CommonSpec) -> Result<()>;

    /// The stage's cost, from what it would be for the study's own head alone.
    fn estimate(&self, common: &CommonSpec, size: &Size, alone: Cost) -> Result<Cost>;

    /// Solves the heads that are not cached, and finds the montages. The study's own `leadfield` stage has finished.
    fn design(&self, design: &DesignSpec, common: &CommonSpec, notices: &Notices) -> Result<Design>;
}

impl Stage for OptimizeStage<'_> {
    fn version(&self) -> u32 {
        8
    }

    fn cache_only(&self) -> &'static [&'static str] {
        &[aldini_design::FREE_FOLDER]
    }

    fn recipe(&self, recipe: &mut Recipe) -> Result<()> {
        recipe.notices.extend(&self.design.messages);
        if self.design.common.is_some() && self.inputs.head().is_ok_and(|head| head.spec.estimates_error) {
            recipe.notices.warn(
                "mesh.estimate_error: figures over several heads get no estimate of their error; simulate the \
                 montage in a head for one",
            );
        }
        recipe.after(StageName::Register);
        recipe.after(StageName::Leadfield);
        uncertainty::list(self.inputs, &mut recipe.listing)?;
        self.design.common.iter().try_for_each(|common| self.heads.list(self.design, common, &mut recipe.listing))?;
        self.inputs.list_design(self.design, &mut recipe.listing)
    }

    fn preflight(&self, done: &Done, _notices: &Notices) -> Result<()> {
        preflight(self.design, self.inputs, done)?;
        self.design.common.iter().try_for_each(|common| self.heads.preflight(self.design, common))
    }

    fn estimate(&self, size: &mut Size) -> Result<Cost> {
        let (targets, levels) = (self.design.aims.targets.len() as u64, self.design.search.levels as u64);
        let (lead_field_bytes, lattice_bytes) =
            (24 * size.points * size.electrodes, 8 * levels * levels * size.electrodes);
        // The searches factorise matrices of electrodes × electrodes, which they sum over the points.
        let (electrodes, points) = (size.electrodes as f64, size.points as f64);
        let each = 0.12 + (1.9e-7 * electrodes + 8e-9 * points) * electrodes * electrodes;
        let in_volume = match aldini_design::has_volume_gram(&self.design.aims, size.electrodes as usize) {
            true => 3e-7 + 7e-11 * electrodes * electrodes,
            false => 3e-7 + 5e-7 * targets as f64,
        };
        let on_cap = Cost {
            core_seconds: targets as f64 * each + in_volume * size.nodes as f64,
            peak_bytes: 60 * size.nodes
                + 30 * size.elements
                + (2 + 8 * targets.min(4)) * (lead_field_bytes + lattice_bytes),
            disk_bytes: 3 * targets * lattice_bytes,
        };
        let cost = placement::with_cost(self.design, size, self.working_bytes, on_cap);
        let alone = uncertainty::with_cost(self.inputs, cost, size, uncertainty::montages(self.inputs, self.design));
        self.design.common.as_ref().map_or(Ok(alone), |common| self.heads.estimate(common, size, alone))
    }

    fn run(&self, job: &Job) -> Result<()> {
        let Design { results, files } = match &self.design.common {
            Some(common) => self.heads.design(self.design, common, job.notices)?,
            None => design(self.design, self.inputs, job.done, self.working_bytes, job.progress(), job.notices)?,
        };
        for (name, file) in files {
            match file {
                DesignFile::Text(text) => job.write_bytes(&name, text),
                DesignFile::Array { shape, values } => job.write(&name, |file| npy::write(file, &shape, &values)),
            }?;
        }
        job.write_json(RESULTS, &results)
    }
}

/// Refuses limits at electrodes that there are not, and places that miss the tissue, before any long work.
pub(crate) fn preflight(design: &DesignSpec, inputs: &Inputs, done: &Done) -> Result<()> {
    aldini_design::limits(&design.search, &inputs.electrode_names()?)?;
    require_places(&design.aims, inputs, done)
}

pub(crate) fn require_places(aims: &AimsSpec, inputs: &Inputs, done: &Done) -> Result<()> {
    let (spots, unheard) = (inputs.spots(aims, &Notices::unheard())?, Notices::unheard());
    match inputs.stored() {
        Some(stored) => {
            aldini_design::require_spots(aims, &fields(aims, inputs, done, stored.read(&unheard)?)?, &spots)
        }
        None if !inputs.head()?.is_ready() => spots.iter().try_for_each(|spot| spot.require_known()),
        None => {
            mesh::with_finder(inputs.head()?, done, |finder| spots.iter().try_for_each(|spot| spot.require_in(finder)))
        }
    }
}

/// The montages of a study whose `leadfield` stage has finished.
pub(crate) fn design(
    spec: &DesignSpec,
    inputs: &Inputs,
    done: &Done,
    working_bytes: u64,
    progress: &dyn Progress,
    notices: &Notices,
) -> Result<Design> {
    let fields = fields(&spec.aims, inputs, done, leadfield::load(done)?)?;
    let spots = inputs.spots(&spec.aims, notices)?;
    let mut design = aldini_design::design(spec, &fields, &spots, progress, notices)?;
    leadfield::judge_surface_draw(&spec.aims, inputs, done, (&fields, &spots), &mut design.results, notices)?;
    let placer = Placer { spec, inputs, done, on_cap: (&fields, &spots), working_bytes };
    placer.place(&mut design, progress, notices)?;
    assess(
        &Solved { aims: &spec.aims, inputs, done, fields: &fields, progress },
        &spots,
        &mut design.results,
        notices,
    )?;
    placer.judge(&mut design.results, progress, notices)?;
    Ok(design)
}

/// Adds how far the montages' figures can be trusted.
pub(crate) fn assess(solved: &Solved, spots: &[Spot], results: &mut Results, notices: &Notices) -> Result<()> {
    let &Solved { aims, inputs, done, fields, .. } = solved;
    if let Some(points) = inputs.points().ok().and_then(PointsInput::drawn)
        && aims.nuisance == NuisanceOver::Points
        && fields.sampled.normals.is_none()
    {
        aldini_design::warn_of_draw(points, results, notices);
    }
    if let Ok(head) = inputs.head()
        && let Some(companion) = Companion::of(head, done)?
    {
        let added = on_companion(aims, fields, &companion).and_then(|(coarse, its_spots)| {
            aldini_design::add_errors(aims, [(fields, spots), (&coarse, &its_spots)], results)
        });
        companion::unless_missed(added, head, notices)?;
    }
    solved.add_spread(results, notices)
}

/// The same fields and places on the coarser mesh.
pub(crate) fn on_companion(aims: &AimsSpec, own: &Fields, companion: &Companion) -> Result<(Fields, Vec<Spot>)> {
    let Companion { inputs, done } = companion;
    Ok((fields(aims, inputs, done, companion.sample(&own.sampled)?)?, inputs.spots(aims, &Notices::unheard())?))
}

/// A lead field with the solved head that it is from, if the study has one.
pub(crate) fn fields(aims: &AimsSpec, inputs: &Inputs, done: &Done, sampled: Arc<SampledField>) -> Result<Fields> {
    let Ok(head) = inputs.head() else { return Ok(Fields { sampled, head: None, voltages: None, map: None }) };
    // A map that only an earlier question asked for must not show in this study's results.
    let map = (head.spec.mapped_for.is_some() || aims.first_in_mni(&head.spec).is_some())
        .then(|| head.map())
        .transpose()?
        .flatten();
    Ok(Fields {
        sampled,
        head: Some(resistivity::solved(head, done)?),
        voltages: Some(resistivity::voltages(done)?),
        map,
    })
}

/// The finished stage's montages.
pub(crate) fn load(done: &Done) -> Result<Arc<Results>> {
    done.shared(StageName::Optimize, || done.read_json(StageName::Optimize, RESULTS))
}
