//! A study's targets and limits to checked montages, and the figures of any given montage at those targets.
//!
//! This crate serves the other crates of its own release, and may change with the next.

#![allow(missing_docs, reason = "its items are no public API")]

mod accuracy;
mod amplitudes;
mod ceilings;
mod files;
mod gauge;
mod goal;
mod head;
mod interference;
mod loads;
mod methods;
mod montage;
mod obstacles;
mod placement;
mod reduce;
mod spread;
mod standing;
mod surface_draw;
mod warnings;

pub use accuracy::{OnMesh, add_errors, estimate_errors, warn_of_draw};
use aldini_fault::{Fault, Message, Notices, Result};
use aldini_fields::{Excitation, Fields, Inwards, Spot};
use aldini_model::montage::{FORMAT, Figures, InterferenceFigures, MemberFigures, Results};
use aldini_model::uncertainty::Uncertainty;
use aldini_model::{Progress, WorldPoint};
use aldini_optimize::OptimizeError;
use aldini_settings::spec::{AimsSpec, DesignSpec, NuisanceOver, SearchSpec};
use amplitudes::Alternating;
use ceilings::Watch;
pub use files::DesignFile;
pub use goal::limits;
use goal::{Brief, Member};
pub use head::Head;
pub use loads::load_warnings;
pub use placement::{
    Bench, CapSite, FREE_ELECTRODES, FREE_FOLDER, FreeElectrode, free_column, free_potential, place_freely,
};
use rayon::prelude::*;
pub use reduce::same_electrodes;
use serde::Serialize;
pub use spread::{Drive, VariedStudy};
use standing::Comparison;
pub use surface_draw::warn_of_surface_draw;

/// The Gram matrix of the volume serves every later question, but its cost grows with the square of the electrodes.
/// So for a dense cap it is made only if the optimisers need it.
pub fn has_volume_gram(aims: &AimsSpec, electrodes: usize) -> bool {
    aims.nuisance == NuisanceOver::Volume || electrodes <= 200
}

/// The montages, and the files that they name.
pub struct Design {
    pub results: Results,
    pub files: Vec<(String, DesignFile)>,
}

/// Runs every method on every target. Here and below, `spots` are the targets' and then those to avoid.
pub fn design(
    spec: &DesignSpec,
    fields: &Fields,
    spots: &[Spot],
    progress: &dyn Progress,
    notices: &Notices,
) -> Result<Design> {
    design_for_all(spec, fields, spots, &[], progress, notices)
}

/// The same for the worst of several heads, if any are given. `fields` and `spots` are the first one's.
pub fn design_for_all(
    spec: &DesignSpec,
    fields: &Fields,
    spots: &[Spot],
    heads: &[Head],
    progress: &dyn Progress,
    notices: &Notices,
) -> Result<Design> {
    let DesignSpec { aims, search, .. } = spec;
    let is_afterwards = heads.is_empty() && aims.nuisance == NuisanceOver::Points;
    let has_gram = has_volume_gram(aims, fields.electrodes().len());
    let search_all = || {
        let brief = Brief { heads, ..Brief::new(aims, search, fields, spots, Inwards::Polarity, notices)? };
        search_goals(spec, &brief, progress).map(|found| (brief, found))
    };
    // The head keeps its whole Gram matrix, which fills the time that the searches leave idle.
    let whole_gram = || (is_afterwards && has_gram).then(|| fields.volume_squares(&[], &[], true)).transpose();
    let (searched, kept) = rayon::join(search_all, whole_gram);
    let ((brief, found), _) = (searched?, kept?);

    let (mut results, mut files) = (Results::default(), Vec::new());
    (results.format, results.dose_ma, results.max_channel_ma) =
        (FORMAT, search.stimulator.dose_ma, search.stimulator.max_channel_ma);
    results.has_tensors = fields.has_tensors();
    for (found, members) in found.into_iter().zip(&brief.goals) {
        let (mut found, messages) = found?;
        notices.extend(&messages);
        if is_afterwards {
            brief.add_volume_thetas(members, &mut found.montages, has_gram)?;
        }
        results.targets.push(found.target);
        results.montages.extend(found.montages);
        results.lattices.extend(found.lattices);
        files.extend(found.files);
    }
    // Free placement speaks of the montages that it leaves.
    if spec.placement.is_none() {
        warnings::warn(&brief, &results, notices);
    }
    Ok(Design { results, files })
}

/// What the methods find for each goal, and what they have to say of it.
type Outcomes = Vec<Result<(methods::Found, Vec<Message>)>>;

fn search_goals(spec: &DesignSpec, brief: &Brief, progress: &dyn Progress) -> Result<Outcomes> {
    let (&Brief { fields, heads, .. }, search) = (brief, &spec.search);
    let names = Vec::from_iter(fields.electrodes().iter().map(|electrode| electrode.name.clone()));
    let limits = limits(search, &names)?;
    let is_by_volume = heads.is_empty() && spec.aims.nuisance == NuisanceOver::Volume;
    let grams = if is_by_volume { brief.volume_grams()? } else { vec![None; brief.goals.len()] };
    let covers: Vec<_> = brief.avoided.iter().map(|(_, spot)| fields.cover(spot)).collect();
    let watch = if heads.is_empty() { Watch::new(brief, &covers)? } else { Watch::of_heads(&Vec::from_iter(heads)) };
    let leaves_out = spec.common.iter().flat_map(|common| &common.others).any(|(_, head)| head.is_another_person());

    progress.begin("optimising", brief.goals.iter().map(|members| methods::chosen(search, members).len() as u64).sum());
    let solve = |(at, gram): (usize, &Option<Vec<f64>>)| {
        let members: &[Member] = &brief.goals[at];
        let pose = |watch: &Watch| brief.goal(members, watch.limits(&limits)?, gram.as_deref());
        let under = |search: &SearchSpec| {
            Ok(brief.goal(members, watch.limits(&goal::limits(search, &names)?)?, gram.as_deref())?.problem)
        };
        let way_out = |channels| obstacles::way_out(brief, channels, &under);
        // Each goal has its own list, so that the messages' order does not depend on the threads.
        let own = Notices::unheard();
        let mut found = match methods::run(progress, &own, brief, watch.clone(), &pose) {
            Err(fault) if fault == goal::explain(members[0].spec.goal(), OptimizeError::NoMontage) => {
                let remedy = search.channels.iter().copied().max().and_then(way_out);
                return Err(remedy.into_iter().fold(fault, Fault::remedy));
            }
            found => found?,
        };
        warnings::warn_of_gaps(brief, members, &found.montages, &way_out, &own);
        Comparison { brief, goal: at, stimulator: &limits, leaves_out }.add_to(&mut found.montages)?;
        found.files.extend(found.montages.iter().filter_map(files::heads));
        found.montages.iter_mut().try_for_each(|montage| obstacles::name_limits(brief, &found.target, montage))?;
        Ok((found, own.to_vec()))
    };
    Ok(grams.par_iter().enumerate().with_max_len(1).map(solve).collect())
}

/// Refuses the spots at which there is no field to aim at.
pub fn require_spots(aims: &AimsSpec, fields: &Fields, spots: &[Spot]) -> Result<()> {
    Brief::new(aims, (), fields, spots, Inwards::Unneeded, &Notices::unheard()).map(drop)
}

/// What some currents do at one target or group.
#[derive(Debug, Clone, Serialize)]
pub struct Measured {
    pub name: String,
    /// Where it is: a region's centroid, and for a group its first member's.
    pub position_mm: WorldPoint,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position_mni: Option<[f64; 3]>,
    #[serde(flatten)]
    pub figures: Figures,
    /// Γ as an electric field.
    pub field_v_m: Option<f64>,
    /// The field in it, for the caller to fill in. A group has none of its own.
    #[serde(flatten)]
    pub statistics: Option<aldini_leadfield::Statistics>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<MemberFigures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uncertainty: Option<Uncertainty>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interference: Option<InterferenceFigures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub estimated_error: Option<MeasuredError>,
}

/// The error that the mesh leaves in each figure of a [`Measured`].
#[derive(Debug, Clone, Copy, Serialize)]
pub struct MeasuredError {
    #[serde(flatten)]
    pub figures: Figures,
    pub field_v_m: Option<f64>,
    #[serde(flatten)]
    pub statistics: Option<aldini_leadfield::Statistics>,
}

pub fn measure(
    aims: &AimsSpec,
    fields: &Fields,
    spots: &[Spot],
    currents: &Excitation,
    notices: &Notices,
) -> Result<Vec<Measured>> {
    let brief = Brief::new(aims, (), fields, spots, Inwards::Unneeded, notices)?;
    let (currents_a, alternating) = (currents.both_a()[0], Alternating::of(currents));
    let unlimited = goal::no_limits(currents_a.len())?;
    if alternating.is_some() && aims.nuisance == NuisanceOver::Volume {
        notices.note("with two circuits or phases, Θ is over the sample points, whatever optimize.nuisance is");
    }
    let grams = match aims.nuisance {
        NuisanceOver::Volume if alternating.is_none() => brief.volume_grams()?,
        _ => vec![None; brief.goals.len()],
    };
    let measure = |(members, gram): (_, &Option<Vec<f64>>)| {
        let goal = brief.goal(members, unlimited.clone(), gram.as_deref())?;
        let (figures, field_v_m, members, interference) = match alternating {
            Some(currents) => {
                let own = brief.amplitudes(members, currents)?;
                (own.figures, own.field_v_m, own.members, own.interference)
            }
            None => {
                let field_v_m = brief.goal_v_m(&goal, currents_a);
                (goal.problem.figures(currents_a), field_v_m, goal.member_figures(currents_a), None)
            }
        };
        let position_mm = goal.members[0].field.position;
        Ok(Measured {
            name: goal.name.to_owned(),
            position_mm,
            position_mni: fields.in_mni(position_mm),
            figures,
            field_v_m,
            statistics: None,
            members,
            interference,
            uncertainty: None,
            estimated_error: None,
        })
    };
    brief.goals.iter().map(Vec::as_slice).zip(&grams).map(measure).collect()
}
