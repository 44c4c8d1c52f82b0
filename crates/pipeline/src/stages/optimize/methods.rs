//! Running every method on one goal, and writing what it finds.

use aldini_formats::npy;
use aldini_model::montage::{Case, Lattice, Method, Montage, Status, Target};
use aldini_optimize::{Exact, Frontier, OptimizeError, Search, Searched};
use rayon::prelude::*;

use super::caps::Watch;
use super::goal::{Goal, Member, Scene};
use super::montage::typed_ma;
use super::{checks, explain, files};
use crate::Result;
use crate::error::Blame;
use crate::job::Job;
use crate::settings::optimize::OptimizeSettings;

/// A montage that still breaks a cap after so many rounds is left out.
const MOST_ROUNDS: usize = 12;
/// A wider gap gets a warning, unless it was asked for.
const USUAL_GAP: f64 = 0.01;

/// The methods that a goal gets.
pub(super) fn chosen(optimize: &OptimizeSettings, members: &[Member]) -> Vec<Method> {
    let fits =
        |method: &Method| members.iter().all(|member| checks::obstacle(optimize, member.settings, *method).is_none());
    optimize.methods.as_deref().unwrap_or(Method::ALL).iter().copied().filter(fits).collect()
}

/// One goal's part of the results.
pub(super) struct Found {
    pub target: Target,
    pub montages: Vec<Montage>,
    pub lattices: Vec<Lattice>,
}

/// `pose` gives the goal with the caps at the places that are watched. While a montage breaks a cap elsewhere,
/// more places are watched and the methods run again. Bounds hold throughout, since fewer places allow more.
pub(super) fn run<'a>(
    job: &Job,
    scene: &Scene,
    mut watch: Watch,
    pose: &dyn Fn(&Watch) -> Result<Goal<'a>>,
) -> Result<Found> {
    rehearse(scene, &mut watch, pose)?;
    let mut round = 1;
    loop {
        let goal = pose(&watch)?;
        let advance = || job.progress().advance(u64::from(round == 1));
        let mut tried = attempt(scene, &goal, &advance)?;
        let safe = within_caps(scene, &mut watch, &tried.montages)?;
        if safe.len() == tried.montages.len() || round == MOST_ROUNDS {
            tried.montages = safe;
            return write(job, scene, &goal, tried);
        }
        round += 1;
    }
}

/// Finds most of the places at which the caps bind, with searches too short to prove anything.
fn rehearse<'a>(scene: &Scene, watch: &mut Watch, pose: &dyn Fn(&Watch) -> Result<Goal<'a>>) -> Result<()> {
    let hasty = Exact::new(1e-2, 1).failed("the caps")?;
    for _ in 0..if watch.is_partial() { MOST_ROUNDS } else { 0 } {
        let problem = pose(watch)?.problem;
        let counts = scene.optimize.channels.iter().copied().chain([2, problem.electrodes()]);
        let optima = counts.flat_map(|count| hasty.solve(&problem, &scene.optimize.cases, count, &[])).flatten();
        let currents: Vec<_> = optima.map(|optimum| optimum.currents_a).collect();
        if !watch.inspect(&currents)?.iter().any(|exposure| exposure.breaks_a_cap) {
            break;
        }
    }
    Ok(())
}

/// The montages that keep every cap before and after rounding, with their peaks.
fn within_caps(scene: &Scene, watch: &mut Watch, montages: &[Montage]) -> Result<Vec<Montage>> {
    let both = |montage: &Montage| [&montage.currents_ma, typed_ma(montage)].map(|currents| scene.amperes(currents));
    let exposures = watch.inspect(&montages.iter().flat_map(both).collect::<Vec<_>>())?;
    let mut safe = Vec::new();
    for (montage, [exact, typed]) in montages.iter().zip(exposures.as_chunks().0) {
        if !exact.breaks_a_cap && !typed.breaks_a_cap {
            let (mut montage, names) = (montage.clone(), || scene.avoided.iter().map(|(avoid, _)| avoid.name.clone()));
            montage.avoided_peak_a_m2 = names().zip(exact.peaks.iter().copied()).collect();
            if let Some(rounded) = &mut montage.rounded {
                rounded.avoided_peak_a_m2 = names().zip(typed.peaks.iter().copied()).collect();
            }
            safe.push(montage);
        }
    }
    Ok(safe)
}

/// What the methods found in one round.
struct Attempt {
    frontier: Frontier,
    montages: Vec<Montage>,
    lattices: Vec<(Lattice, Searched)>,
}

/// `advance` is called as each method ends.
fn attempt(scene: &Scene, goal: &Goal, advance: &(dyn Fn() + Sync)) -> Result<Attempt> {
    let optimize = scene.optimize;
    let exact = Exact::new(optimize.gap, optimize.node_budget).blame("optimize.gap")?;
    let methods = chosen(optimize, goal.members);
    let search = |&method: &Method| {
        let found = checks::search(optimize, method)?.map(|search| lattice(scene, goal, method, &search));
        found.inspect(|_| advance()).transpose()
    };
    let frontier = || exact.frontier(&goal.problem).map_err(|error| explain(goal.name, error));
    let (frontier, searched) = rayon::join(frontier, || methods.par_iter().map(search).collect::<Vec<_>>());
    let (frontier, mut montages, mut lattices) = (frontier?, Vec::new(), Vec::new());
    for (found, lattice, searched) in searched.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten() {
        montages.extend(found);
        lattices.push((lattice, searched));
    }
    if methods.contains(&Method::Optimal) {
        add_optimal(scene, goal, &exact, &mut montages)?;
        advance();
    }
    Ok(Attempt { frontier, montages, lattices })
}

fn write(
    job: &Job,
    scene: &Scene,
    goal: &Goal,
    Attempt { frontier, mut montages, lattices }: Attempt,
) -> Result<Found> {
    if montages.is_empty() {
        return Err(explain(goal.name, OptimizeError::NoMontage));
    }
    montages.sort_by_key(|montage| (montage.channels, montage.case, montage.method));
    let mut target = scene.record(goal, frontier.strongest)?;
    (target.theta_bound, target.gamma_bound, target.trade_off) =
        (frontier.theta_bound, frontier.gamma_bound, frontier.curve);
    for same_task in montages.chunk_by_mut(|a, b| (a.channels, a.case) == (b.channels, b.case)) {
        set_shares(same_task, &target);
    }

    for (member, focus) in goal.members.iter().zip(goal.problem.foci()) {
        let shape = [3, goal.problem.electrodes()];
        job.write(&files::target(&member.settings.name), |file| npy::write(file, &shape, focus.mean_field()))?;
    }
    montages.iter().try_for_each(|montage| job.write_bytes(&montage.file, files::csv(montage)))?;
    for (lattice, found) in &lattices {
        if found.unsolved > 0 {
            job.notices.warn(format_args!(
                "target {}, {}: {} cells could not be solved to the needed accuracy and count as empty, so the method \
                 may have a better montage; if some electrodes have nearly the same field, leave out all but one of \
                 them with optimize.exclude",
                goal.name, lattice.method, found.unsolved
            ));
        }
        let (rows, columns) = (lattice.alpha_db.len(), lattice.weight_db.len());
        job.write(&lattice.file, |file| npy::write(file, &[rows, columns, goal.problem.electrodes()], &found.cells_a))?;
        let cells = found.charts.iter().flatten();
        let charts: Vec<f64> =
            cells.flat_map(|cell| cell.map_or([f64::NAN; 4], |figures| figures.to_array())).collect();
        job.write(&lattice.charts, |file| npy::write(file, &[found.charts.len(), rows, columns, 4], &charts))?;
    }
    Ok(Found { target, montages, lattices: lattices.into_iter().map(|(lattice, _)| lattice).collect() })
}

/// Sets montages of one case and channel count against the bound of `optimal`, or else that for any channel count.
fn set_shares(montages: &mut [Montage], target: &Target) {
    let theta_bound = montages.iter().find_map(|montage| montage.theta_bound).or(target.theta_bound);
    let gamma_bound = montages.iter().find_map(|montage| montage.gamma_bound).or(target.gamma_bound);
    let share = |montage: &Montage| match (montage.status, montage.case) {
        (Status::Ok, Case::A) => theta_bound.map(|bound| montage.figures.theta / bound),
        (Status::Ok, Case::B) => gamma_bound.map(|bound| montage.figures.gamma / bound),
        _ => None,
    };
    for montage in montages {
        let typed = share(&montage.as_typed());
        montage.share_of_bound = share(montage);
        montage.rounded.iter_mut().for_each(|rounded| rounded.share_of_bound = typed);
    }
}

/// Each search starts from the montages so far, so that it beats them even when its budget runs out.
fn add_optimal(scene: &Scene, goal: &Goal, exact: &Exact, montages: &mut Vec<Montage>) -> Result<()> {
    let mut counts = scene.optimize.channels.clone();
    counts.sort_unstable();
    for channels in counts {
        let known: Vec<Vec<f64>> = montages.iter().map(|montage| scene.amperes(&montage.currents_ma)).collect();
        let optima = match exact.solve(&goal.problem, &scene.optimize.cases, channels, &known) {
            Err(OptimizeError::NoMontage) => Vec::new(),
            optima => optima.map_err(|error| explain(goal.name, error))?,
        };
        for optimum in optima {
            let mut montage = scene.montage(goal, Method::Optimal, optimum.case, channels, &optimum.currents_a)?;
            (montage.theta_bound, montage.gamma_bound) = (optimum.theta_bound, optimum.gamma_bound);
            let over_theta = optimum.theta_bound.map(|bound| bound / montage.figures.theta);
            let ratio = over_theta.or(optimum.gamma_bound.map(|bound| bound / montage.figures.gamma));
            (montage.gap, montage.nodes) = (ratio.map(|ratio| (ratio - 1.0).max(0.0)), Some(optimum.nodes));
            if let Some(gap) = montage.gap.filter(|&gap| gap > USUAL_GAP.max(1.001 * scene.optimize.gap)) {
                montage.warnings.push(format!(
                    "the search ended before its proof, and a montage may be up to {:.1}% better; a greater \
                     optimize.node_budget narrows that",
                    100.0 * gap
                ));
            }
            montages.push(montage);
        }
    }
    Ok(())
}

fn lattice(scene: &Scene, goal: &Goal, method: Method, search: &Search) -> Result<(Vec<Montage>, Lattice, Searched)> {
    let (optimize, grid) = (scene.optimize, search.grid());
    let found =
        search.run(&goal.problem, &optimize.cases, &optimize.channels).map_err(|error| explain(goal.name, error))?;

    let mut lattice = Lattice::default();
    (lattice.target, lattice.method, lattice.channels) = (goal.name.to_owned(), method, optimize.channels.clone());
    (lattice.alpha_db, lattice.weight_db) = (grid.alpha_db().to_vec(), grid.weight_db().to_vec());
    (lattice.worst_gap, lattice.fallbacks) = (found.worst_gap, found.fallbacks);
    [lattice.file, lattice.charts] = ["lattices", "charts"].map(|folder| files::lattice(folder, goal.name, method));

    let mut montages = Vec::new();
    for winner in &found.winners {
        let mut montage = scene.montage(goal, method, winner.case, winner.channels, &winner.currents_a)?;
        (montage.run, montage.deviation, montage.first_run) =
            (Some(winner.run), winner.deviation, Some(winner.first_run));
        (montage.alpha_db, montage.weight_db) = (Some(winner.cell.alpha_db), Some(winner.cell.weight_db));
        montages.push(montage);
    }
    Ok((montages, lattice, found))
}
