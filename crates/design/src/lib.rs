//! A study's targets and limits to checked montages, and the figures of any given montage at those targets.
//!
//! This crate serves the other crates of its own release, and may change with the next.

#![allow(missing_docs, reason = "its items are no public API")]

mod amplitudes;
mod ceilings;
mod files;
mod goal;
mod interference;
mod loads;
mod methods;
mod montage;
mod warnings;

use aldini_fault::{Blame, Notices, Result};
use aldini_fields::{Fields, Inwards, Spot};
use aldini_model::montage::{FORMAT, Figures, MemberFigures, Results};
use aldini_model::{Amperes, AmperesPerSquareMetre, Progress, WorldPoint};
use aldini_optimize::Limits;
use aldini_settings::spec::{AimsSpec, DesignSpec, NuisanceOver};
use ceilings::Watch;
pub use files::DesignFile;
use goal::Brief;
pub use goal::limits;
pub use loads::load_warnings;
use rayon::prelude::*;
use serde::Serialize;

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
    let DesignSpec { aims, search, .. } = spec;
    let limits = limits(search, &Vec::from_iter(fields.electrodes().iter().map(|electrode| electrode.name.clone())))?;
    let brief = Brief::new(aims, search, fields, spots, Inwards::Polarity, notices)?;
    let grams = brief.volume_grams()?;
    let covers: Vec<_> = brief.avoided.iter().map(|(_, spot)| fields.cover(spot)).collect();

    progress.begin("optimising", brief.goals.iter().map(|members| methods::chosen(search, members).len() as u64).sum());
    let solve = |(members, gram): (_, &Option<Vec<f64>>)| {
        let pose = |watch: &Watch| brief.goal(members, watch.limits(&limits)?, gram.as_deref());
        // Each goal has its own list, so that the messages' order does not depend on the threads.
        let own = Notices::unheard();
        Ok((methods::run(progress, &own, &brief, Watch::new(&brief, &covers)?, &pose)?, own.to_vec()))
    };
    let found: Vec<Result<_>> = brief.goals.par_iter().map(Vec::as_slice).zip(&grams).map(solve).collect();
    let (mut results, mut files) = (Results::default(), Vec::new());
    (results.format, results.dose_ma, results.max_channel_ma) =
        (FORMAT, search.stimulator.dose_ma, search.stimulator.max_channel_ma);
    for found in found {
        let (found, messages) = found?;
        notices.extend(&messages);
        results.targets.push(found.target);
        results.montages.extend(found.montages);
        results.lattices.extend(found.lattices);
        files.extend(found.files);
    }
    warnings::warn_of_gaps(&brief, &results, notices);
    warnings::warn(fields, &results, notices);
    Ok(Design { results, files })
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
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<MemberFigures>,
}

pub fn measure(
    aims: &AimsSpec,
    fields: &Fields,
    spots: &[Spot],
    currents_a: &[f64],
    notices: &Notices,
) -> Result<Vec<Measured>> {
    let brief = Brief::new(aims, (), fields, spots, Inwards::Unneeded, notices)?;
    let unlimited = Limits::new(Amperes(1.0), currents_a.iter().map(|_| Amperes(1.0))).failed("the limits")?;
    let grams = match aims.nuisance {
        NuisanceOver::Volume => brief.volume_grams()?,
        NuisanceOver::Points => vec![None; brief.goals.len()],
    };
    let measure = |(members, gram): (_, &Option<Vec<f64>>)| {
        let goal = brief.goal(members, unlimited.clone(), gram.as_deref())?;
        let figures = goal.problem.figures(currents_a);
        let field_v_m = fields.field(AmperesPerSquareMetre(figures.gamma)).map(|field| field.0);
        let position_mm = goal.members[0].field.position;
        Ok(Measured {
            name: goal.name.to_owned(),
            position_mm,
            position_mni: fields.in_mni(position_mm),
            figures,
            field_v_m,
            members: goal.member_figures(currents_a),
        })
    };
    brief.goals.iter().map(Vec::as_slice).zip(&grams).map(measure).collect()
}
