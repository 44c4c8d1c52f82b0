//! Free placement: the montages of `optimal`, with their electrodes moved to the best places on the scalp.
//!
//! A [`Survey`] of the head gives a [`Model`] of the field from any place, on which the electrodes are moved. The
//! places that this finds are then solved as a head's electrodes, and only that solve's figures are stated.

mod bench;
mod blend;
mod confirm;
mod model;
mod search;
mod survey;

use aldini_electrodes::{Fit, Room, Seat};
use aldini_fault::{Blame, Notices, Result};
use aldini_fields::{Inwards, Spot};
use aldini_model::montage::{Case, Method, Montage, Results, Status};
use aldini_model::placement::FreePlacement;
use aldini_model::{Progress, WorldPoint};
use aldini_settings::spec::{DesignSpec, PlacementSpec};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::bench::Limiter;
pub use self::bench::{Bench, CapSite};
use self::confirm::{Confirmed, Confirmer};
use self::model::{Model, Task};
use self::search::{Layout, Search};
use self::survey::{Survey, Surveyor};
use crate::files::{self, DesignFile};
use crate::goal::Brief;
use crate::{Design, warnings};

/// The folder of the files that only later stages read.
pub const FREE_FOLDER: &str = "free/";
/// A list of [`FreeElectrode`]s.
pub const FREE_ELECTRODES: &str = "free/electrodes.json";

/// The steps in mm of each round of the search. Between rounds, the places so far are solved.
const ROUNDS: [&[f64]; 3] = [&[12.0, 6.0], &[6.0, 3.0], &[3.0, 1.5, 0.75]];

/// The first places are this share of the cranium's radius apart: 22 mm, and about a hundred on a head.
const SPACING: f64 = 0.24;

/// The model is asked for this much more than the threshold, so that the true solve does not just miss it.
const MARGIN: f64 = 1.005;
/// If it does, or passes it by this factor at focality's cost, the model is corrected, so many times at most.
const WASTE: f64 = 1.01;
const MOST_CORRECTIONS: usize = 3;

/// An electrode of a freely placed montage.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FreeElectrode {
    pub name: String,
    pub centre: WorldPoint,
    pub fit: Fit,
}

/// The file of a freely placed montage's potential at every node, with its currents to type in.
pub fn free_potential(montage: &Montage) -> Option<String> {
    montage.placement.as_ref()?.routes.keys().next().map(|first| format!("{FREE_FOLDER}{first}-potential.npy"))
}

/// The file of a free electrode's column of the lead field, against the others of its montage.
pub fn free_column(electrode: &str) -> String {
    format!("{FREE_FOLDER}{electrode}.npy")
}

/// Replaces each montage of `optimal` in a design on the cap by a freely placed one, if that is better.
pub fn place_freely(
    design: &mut Design,
    spec: &DesignSpec,
    placement: PlacementSpec,
    spots: &[Spot],
    bench: &Bench,
    progress: &dyn Progress,
    notices: &Notices,
) -> Result<()> {
    let brief = Brief::new(&spec.aims, &spec.search, bench.on_cap, spots, Inwards::Unneeded, &Notices::unheard())?;
    let sites: Vec<WorldPoint> = bench.sites.iter().map(|site| site.centre).collect();
    let room = Room::new(bench.scalp, bench.landmarks.as_ref(), &sites, bench.electrode.shape, placement.gap);
    notices.note(room.remark());
    let limiter = Limiter::new(&spec.search.stimulator, &bench.sites);
    let montages = &design.results.montages;
    let asked: Vec<usize> = (0..montages.len()).filter(|&index| montages[index].method == Method::Optimal).collect();
    let tasks = asked.iter().map(|&index| Task::new(&brief, &montages[index], MARGIN)).collect::<Result<Vec<_>>>()?;

    let spread = room.spread(SPACING);
    if spread.len() < 2 {
        notices.warn("the scalp has no room for two such electrodes, so the montages stay on the cap's sites");
    } else {
        let search = Search::new(&room, &limiter, &spread);
        let starts: Vec<_> = asked.iter().map(|&index| bench.places_of(&montages[index])).collect();
        let (survey, layouts) = explore(&brief, bench, &search, (&tasks, &starts), &spread, progress)?;
        let mut confirmer = Confirmer::new(spec, spots, bench, &limiter);
        let (mut earlier, mut electrodes) = (Vec::<(&Task, Layout, Montage)>::new(), Vec::new());
        progress.begin("confirming the places", tasks.len() as u64);
        for ((&index, task), layout) in asked.iter().zip(&tasks).zip(layouts) {
            let on_cap = design.results.montages[index].clone();
            // Montages come by their channel counts, and one with fewer channels will do for more.
            let fewer = earlier.iter().rfind(|(other, ..)| (other.goal, other.case) == (task.goal, task.case));
            let mut best = fewer.map(|(.., montage)| montage.clone()).filter(|fewer| is_better(fewer, &on_cap));
            let is_new = |layout: &Layout| fewer.is_none_or(|(_, other, _)| layout.is_clearly_better_than(other));
            if let Some(layout) = layout.filter(is_new) {
                let found = confirm(&brief, &survey, &search, &confirmer, task, layout.clone())?;
                if let Some(found) = found.filter(|found| is_better(&found.montage, best.as_ref().unwrap_or(&on_cap))) {
                    confirmer.keep_names_of(&found);
                    electrodes.extend(found.electrodes);
                    design.files.extend(found.files);
                    earlier.push((task, layout, best.insert(found.montage).clone()));
                }
            }
            match best {
                Some(best) => replace(design, index, best),
                None => notices.note(format!(
                    "target {}, case {}, {} channels: no free places were found that beat the cap's sites",
                    on_cap.target, on_cap.case, on_cap.channels
                )),
            }
            progress.advance(1);
        }
        let json = serde_json::to_string(&electrodes).failed(FREE_ELECTRODES)?;
        design.files.push((FREE_ELECTRODES.into(), DesignFile::Text(json)));
    }
    finish(&mut design.results, &brief, notices);
    Ok(())
}

/// The best places that the model knows of for each task, from the scalp at large or from its start on the cap.
fn explore(
    brief: &Brief,
    bench: &Bench,
    search: &Search,
    (tasks, starts): (&[Task], &[Vec<WorldPoint>]),
    spread: &[Seat],
    progress: &dyn Progress,
) -> Result<(Survey, Vec<Option<Layout>>)> {
    progress.begin("moving electrodes", 1 + ROUNDS.len() as u64);
    let system = bench.earthed([spread[0].centre(), spread[1].centre()])?;
    let mut surveyor = Surveyor::new(brief, bench, &system, &spread[0])?;
    if tasks.iter().any(Task::needs_probes) {
        surveyor.probe(spread.iter())?;
    }
    progress.advance(1);
    let mut layouts: Vec<Option<Layout>> = vec![None; tasks.len()];
    for steps in ROUNDS {
        let probed = tasks.iter().zip(&layouts).filter(|(task, _)| task.needs_probes());
        surveyor.probe(probed.flat_map(|(_, layout)| layout).flat_map(Layout::seats))?;
        let improve = |((task, start), layout): ((&Task, &Vec<WorldPoint>), Option<Layout>)| {
            let model = Model::new(brief, &surveyor.survey, task)?;
            let from_cap = layout.is_none().then(|| search.starting_at(&model, start)).flatten();
            let starts = search.exchange(&model, layout.as_ref()).into_iter().chain(from_cap);
            let found = starts.map(|start| search.refine(&model, start, steps));
            Ok(found.reduce(|best, next| if next.is_better_than(&best) { next } else { best }))
        };
        layouts = tasks.par_iter().zip(starts).zip(layouts).map(improve).collect::<Result<_>>()?;
        progress.advance(1);
    }
    Ok((surveyor.survey, layouts))
}

/// The true montage at a layout's places, which move again if the model misjudged the threshold or a ceiling.
fn confirm(
    brief: &Brief,
    survey: &Survey,
    search: &Search,
    confirmer: &Confirmer,
    task: &Task,
    mut layout: Layout,
) -> Result<Option<Confirmed>> {
    let (mut task, members) = (task.clone(), &brief.goals[task.goal]);
    let Some(mut last) = confirmer.solve(members, &task, layout.places())? else { return Ok(None) };
    let mut best: Option<Confirmed> = None;
    for _ in 0..MOST_CORRECTIONS {
        if let Some(modelled) = layout.focal_gamma() {
            let typed = last.montage.as_typed();
            let margin = MARGIN * modelled / typed.figures.gamma;
            let is_held_back = modelled < WASTE * task.margin * last.threshold && WASTE * margin < task.margin;
            if typed.status == Status::Ok && !is_held_back {
                break;
            }
            task.margin = margin;
        } else {
            // Currents that break a true ceiling are scaled down by as much as the model missed its peak.
            let share = last.montage.figures.gamma / layout.gamma;
            if !(task.has_ceilings() && share > 0.0 && share * WASTE < 1.0) {
                break;
            }
            task.lower_ceilings(share / WASTE);
        }
        let model = Model::new(brief, survey, &task)?;
        let Some(again) = search.exchange(&model, Some(&layout)) else { break };
        layout = search.refine(&model, again, ROUNDS[ROUNDS.len() - 1]);
        let Some(next) = confirmer.solve(members, &task, layout.places())? else { break };
        best = Some(better(best, std::mem::replace(&mut last, next)));
    }
    Ok(Some(better(best, last)))
}

fn better(earlier: Option<Confirmed>, later: Confirmed) -> Confirmed {
    earlier.filter(|earlier| !is_better(&later.montage, &earlier.montage)).unwrap_or(later)
}

/// By the case's own rule: with the currents to type in, and without being worse before rounding.
fn is_better(montage: &Montage, other: &Montage) -> bool {
    let merit = |of: &Montage| {
        let is_focal = of.case == Case::A && of.status == Status::Ok;
        (is_focal, if is_focal { of.figures.theta } else { of.figures.gamma })
    };
    let typed = |of: &Montage| (of.rounded.is_some(), merit(&of.as_typed()));
    merit(montage) >= merit(other) && typed(montage) > typed(other)
}

/// Puts a freely placed montage in the place of that on the cap, under the same file name.
fn replace(design: &mut Design, index: usize, mut free: Montage) {
    let on_cap = design.results.montages[index].as_typed();
    let placement = free.placement.get_or_insert_with(FreePlacement::default);
    (placement.gamma_on_cap, placement.theta_on_cap) = (on_cap.figures.gamma, on_cap.figures.theta);
    (free.channels, free.file) = (on_cap.channels, on_cap.file);
    design.files.retain(|(name, _)| *name != free.file);
    design.files.push((free.file.clone(), DesignFile::Text(files::with_places(&files::csv(&free), &free))));
    design.results.montages[index] = free;
}

/// Gives the montages on the cap their positions too, and the warnings that a design on the cap gives by itself.
fn finish(results: &mut Results, brief: &Brief, notices: &Notices) {
    for montage in results.montages.iter_mut().filter(|montage| montage.placement.is_none()) {
        let active = brief.fields.electrodes().iter().filter(|row| montage.currents_ma.contains_key(&row.name));
        montage.positions_mm = active.map(|row| (row.name.clone(), row.centre)).collect();
    }
    // The cap's bound says nothing of other places.
    let mut unbounded = results.clone();
    unbounded.targets.iter_mut().for_each(|target| target.gamma_bound = None);
    warnings::warn(brief, &unbounded, notices);
}
