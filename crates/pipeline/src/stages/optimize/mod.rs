//! The `optimize` stage: a lead field and targets to montages.

mod caps;
mod checks;
mod files;
mod goal;
mod loads;
mod methods;
mod montage;

use aldini_model::Amperes;
use aldini_model::montage::{FORMAT, Figures, MemberFigures, Montage, Results, Status};
use aldini_optimize::{Limits, OptimizeError};
use rayon::prelude::*;

pub(crate) use files::RESULTS;
pub(crate) use goal::places;
pub(crate) use loads::load_warnings;

use self::caps::Watch;
use self::goal::Scene;
use crate::error::Blame;
use crate::event::Notices;
use crate::fields::{self, Fields};
use crate::job::Job;
use crate::recipe::Recipe;
use crate::settings::optimize::NuisanceOver;
use crate::stage::{Cost, Size, Stage};
use crate::stages::electrodes::Plan;
use crate::study::Study;
use crate::{Error, Result};

pub(crate) struct OptimizeStage;

impl Stage for OptimizeStage {
    fn version(&self) -> u32 {
        5
    }

    fn recipe(&self, study: &Study, recipe: &mut Recipe) -> Result<()> {
        checks::study(study, &recipe.notices)?;
        fields::recipe(study, recipe, &places(study)?)?;
        recipe.setting("target", &study.settings().target)?;
        recipe.setting("optimize", &study.settings().optimize)
    }

    fn preflight(&self, study: &Study, _notices: &Notices) -> Result<()> {
        if study.has_head() {
            let plan = Plan::read(study, &Notices::unheard())?;
            goal::stimulator(&study.settings().optimize, &plan.names().collect::<Vec<_>>())?;
        }
        fields::preflight(study, &places(study)?)
    }

    fn estimate(&self, study: &Study, size: &mut Size) -> Result<Cost> {
        let (targets, levels) = (study.settings().target.len() as u64, study.settings().optimize.lattice.levels as u64);
        let (lead_field_bytes, lattice_bytes) =
            (24 * size.points * size.electrodes, 8 * levels * levels * size.electrodes);
        let each = 1.0 + 1e-7 * (size.points * size.electrodes * size.electrodes) as f64;
        Ok(Cost {
            core_seconds: targets as f64 * each + 2e-9 * (size.nodes * size.electrodes * size.electrodes) as f64 / 10.0,
            peak_bytes: 60 * size.nodes
                + 30 * size.elements
                + (2 + 8 * targets.min(4)) * (lead_field_bytes + lattice_bytes),
            disk_bytes: 3 * targets * lattice_bytes,
        })
    }

    fn run(&self, job: &Job) -> Result<()> {
        let (fields, optimize) = (Fields::open(job)?, &job.settings().optimize);
        let names: Vec<&str> = fields.electrodes().iter().map(|electrode| electrode.name.as_str()).collect();
        let limits = goal::stimulator(optimize, &names)?;
        let scene = Scene::for_optimising(job, &fields, job.notices)?;
        let grams = scene.volume_grams()?;
        let covers: Vec<_> = scene.avoided.iter().map(|(_, place)| fields.cover(place)).collect();

        let searches = scene.goals.iter().map(|members| methods::chosen(optimize, members).len() as u64);
        job.progress().begin("optimising", searches.sum());
        let solve = |(members, gram): (_, &Option<Vec<f64>>)| {
            let pose = |watch: &Watch| scene.goal(members, watch.limits(&limits)?, gram.as_deref());
            methods::run(job, &scene, Watch::new(&scene, &covers), &pose)
        };
        let found: Vec<_> = scene.goals.par_iter().map(Vec::as_slice).zip(&grams).map(solve).collect();
        let mut results = Results::default();
        (results.format, results.dose_ma, results.max_channel_ma) = (FORMAT, optimize.dose_ma, optimize.max_channel_ma);
        for found in found {
            let found = found?;
            results.targets.push(found.target);
            results.montages.extend(found.montages);
            results.lattices.extend(found.lattices);
        }
        warn_of_gaps(&scene, &results, job.notices);
        warn(&results, job.notices);
        job.write_json(RESULTS, &results)
    }
}

/// Names the montages that were asked for and not found.
fn warn_of_gaps(scene: &Scene, results: &Results, notices: &Notices) {
    for (members, target) in scene.goals.iter().zip(&results.targets) {
        for method in methods::chosen(scene.optimize, members) {
            let own = || results.montages.iter().filter(|found| found.target == target.name && found.method == method);
            for &channels in &scene.optimize.channels {
                for &case in &scene.optimize.cases {
                    if !own().any(|found| (found.case, found.channels) == (case, channels)) {
                        let (name, cause) = (&target.name, OptimizeError::NoMontage);
                        notices
                            .warn(format_args!("target {name}, {method}, case {case}, {channels} channels: {cause}"));
                    }
                }
            }
        }
    }
}

/// Speaks of the recommended montages. The others' warnings stand beside them in the results.
fn warn(results: &Results, notices: &Notices) {
    for target in &results.targets {
        let own = || results.montages.iter().filter(|montage| montage.target == target.name).map(Montage::as_typed);
        let Some(recommended) = results.recommended(&target.name) else { continue };
        let most = own().map(|montage| montage.figures.gamma).fold(0.0, f64::max);
        let is_out_of_reach =
            most < target.min_gamma && own().any(|montage| montage.status == Status::ThresholdNotReached);
        if is_out_of_reach {
            let bound = target.gamma_bound.filter(|&bound| bound > 1.01 * most);
            let more = bound.map(|bound| format!(", and no method or channel count can pass {bound:.4}"));
            notices.warn(format_args!(
                "target {}: no montage reaches the threshold of {:.4} A/m²; the most is {most:.4}{}",
                target.name,
                target.min_gamma,
                more.unwrap_or_default()
            ));
        }
        let skipped = usize::from(is_out_of_reach && recommended.status == Status::ThresholdNotReached);
        for warning in recommended.warnings.iter().skip(skipped) {
            notices.warn(format_args!("target {}, recommended montage: {warning}", target.name));
        }
    }
}

/// The figures of any currents at each target or group, and at a group's members.
pub(crate) fn measure(
    study: &Study,
    fields: &Fields,
    currents_a: &[f64],
    notices: &Notices,
) -> Result<Vec<(String, Figures, Vec<MemberFigures>)>> {
    let scene = Scene::new(study, fields, places(study)?, notices)?;
    let unlimited = Limits::new(Amperes(1.0), currents_a.iter().map(|_| Amperes(1.0))).failed("the limits")?;
    let grams = match scene.optimize.nuisance {
        NuisanceOver::Volume => scene.volume_grams()?,
        NuisanceOver::Points => vec![None; scene.goals.len()],
    };
    let goals =
        scene.goals.iter().zip(&grams).map(|(members, gram)| scene.goal(members, unlimited.clone(), gram.as_deref()));
    goals
        .map(|goal| {
            goal.map(|goal| (goal.name.to_owned(), goal.problem.figures(currents_a), goal.member_figures(currents_a)))
        })
        .collect()
}

fn explain(goal: &str, error: OptimizeError) -> Error {
    let subject = format!("target {goal}");
    match error {
        OptimizeError::NoMontage => {
            Error::input(subject, error).remedy("allow more channels or electrodes, or loosen the limits")
        }
        OptimizeError::Invalid { .. } | OptimizeError::Unsupported { .. } => {
            Error::input(subject, error).remedy("check the target against the lead field's points and electrodes")
        }
        _ => Error::failure(subject, error),
    }
}
