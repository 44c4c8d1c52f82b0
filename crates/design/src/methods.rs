//! Running every method on one goal, and gathering what it finds.

use aldini_fault::{Blame, Notices, Result};
use aldini_model::montage::{Case, Lattice, Method, Montage, Status, Target};
use aldini_model::{Direction, Progress};
use aldini_optimize::{Exact, Frontier, OptimizeError, Search, Searched};
use aldini_settings::spec::SearchSpec;
use rayon::prelude::*;

use crate::ceilings::Watch;
use crate::files::{self, DesignFile};
use crate::goal::{Brief, Goal, Member, explain};
use crate::interference;
use crate::montage::typed_ma;

/// A montage that still breaks a ceiling after so many rounds is left out.
const MOST_ROUNDS: usize = 12;

/// The methods that a goal gets.
pub(crate) fn chosen(search: &SearchSpec, members: &[Member]) -> Vec<Method> {
    let suits = |method: &Method| members.iter().all(|member| search.methods[member.index].contains(method));
    search.methods[members[0].index].iter().copied().filter(suits).collect()
}

/// One goal's part of the results.
pub(crate) struct Found {
    pub target: Target,
    pub montages: Vec<Montage>,
    pub lattices: Vec<Lattice>,
    pub files: Vec<(String, DesignFile)>,
}

/// `pose` gives the goal with the ceilings at the places that are watched. While a montage breaks a ceiling elsewhere,
/// more places are watched and the methods run again. Bounds hold throughout, since fewer places allow more.
pub(crate) fn run<'a>(
    progress: &dyn Progress,
    notices: &Notices,
    brief: &Brief,
    mut watch: Watch,
    pose: &dyn Fn(&Watch) -> Result<Goal<'a>>,
) -> Result<Found> {
    let mut interfering = Vec::new();
    if brief.search.has(Method::Ti) {
        let goal = pose(&watch)?;
        let strongest;
        (interfering, strongest) = interference::run(brief, &goal, watch.clone())?;
        progress.advance(1);
        if chosen(brief.search, goal.members) == [Method::Ti] {
            let tried = Attempt { frontier: None, montages: interfering, lattices: Vec::new() };
            return gather(notices, brief, &goal, tried, strongest);
        }
    }
    rehearse(brief, &mut watch, pose)?;
    let mut round = 1;
    loop {
        let goal = pose(&watch)?;
        let advance = || progress.advance(u64::from(round == 1));
        let mut tried = attempt(brief, &goal, &advance)?;
        let safe = within_ceilings(brief, &mut watch, &tried.montages)?;
        if safe.len() == tried.montages.len() || round == MOST_ROUNDS {
            tried.montages = [safe, interfering].concat();
            return gather(notices, brief, &goal, tried, None);
        }
        round += 1;
    }
}

/// Finds most of the places at which the ceilings bind, with searches too short to prove anything.
fn rehearse<'a>(brief: &Brief, watch: &mut Watch, pose: &dyn Fn(&Watch) -> Result<Goal<'a>>) -> Result<()> {
    let hasty = Exact::new(1e-2, 1).failed("the ceilings")?;
    for _ in 0..if watch.is_partial() { MOST_ROUNDS } else { 0 } {
        let problem = pose(watch)?.problem;
        let counts = brief.search.channels.iter().copied().chain([2, problem.electrodes()]);
        let optima = counts.flat_map(|count| hasty.solve(&problem, &brief.search.cases, count, &[])).flatten();
        let currents: Vec<_> = optima.map(|optimum| optimum.currents_a).collect();
        if !watch.inspect(&currents)?.iter().any(|exposure| exposure.breaks_a_ceiling) {
            break;
        }
    }
    Ok(())
}

/// The montages that keep every ceiling before and after rounding, with their peaks.
fn within_ceilings(brief: &Brief, watch: &mut Watch, montages: &[Montage]) -> Result<Vec<Montage>> {
    let both = |montage: &Montage| [&montage.currents_ma, typed_ma(montage)].map(|currents| brief.amperes(currents));
    let exposures = watch.inspect(&montages.iter().flat_map(both).collect::<Vec<_>>())?;
    let mut safe = Vec::new();
    for (montage, [exact, typed]) in montages.iter().zip(exposures.as_chunks().0) {
        if !exact.breaks_a_ceiling && !typed.breaks_a_ceiling {
            let (mut montage, names) = (montage.clone(), || brief.avoided.iter().map(|(avoid, _)| avoid.name.clone()));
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
    /// That of direct currents, if any method has them.
    frontier: Option<Frontier>,
    montages: Vec<Montage>,
    lattices: Vec<(Lattice, Searched)>,
}

/// `advance` is called as each method ends.
fn attempt(brief: &Brief, goal: &Goal, advance: &(dyn Fn() + Sync)) -> Result<Attempt> {
    let spec = brief.search;
    let exact = &spec.exact;
    let methods = chosen(spec, goal.members);
    let search = |&method: &Method| {
        let found = spec.lattices.get(&method).map(|search| lattice(brief, goal, method, search));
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
        add_optimal(brief, goal, exact, &mut montages)?;
        advance();
    }
    Ok(Attempt { frontier: Some(frontier), montages, lattices })
}

/// `strongest` is for a target that takes any direction, where there is no frontier to tell it.
fn gather(
    notices: &Notices,
    brief: &Brief,
    goal: &Goal,
    Attempt { frontier, mut montages, lattices }: Attempt,
    strongest: Option<Direction>,
) -> Result<Found> {
    if montages.is_empty() {
        return Err(explain(goal.name, OptimizeError::NoMontage));
    }
    montages.sort_by_key(|montage| (montage.channels, montage.case, montage.method));
    let mut target = brief.record(goal, frontier.as_ref().map_or(strongest, |frontier| frontier.strongest))?;
    if let Some(frontier) = frontier {
        (target.theta_bound, target.gamma_bound, target.trade_off) =
            (frontier.theta_bound, frontier.gamma_bound, frontier.curve);
    }
    let task = |montage: &Montage| (montage.channels, montage.case, montage.waveform());
    for same_task in montages.chunk_by_mut(|a, b| task(a) == task(b)) {
        set_shares(same_task, &target);
    }

    let (electrodes, mut all) = (goal.problem.electrodes(), Vec::new());
    let array = |shape: &[usize], values| DesignFile::Array { shape: shape.to_vec(), values };
    for (member, focus) in goal.members.iter().zip(goal.problem.foci()) {
        all.push((files::target(&member.spec.name), array(&[3, electrodes], focus.mean_field().to_vec())));
    }
    all.extend(montages.iter().map(|montage| (montage.file.clone(), DesignFile::Text(files::csv(montage)))));
    for (lattice, found) in &lattices {
        if found.unsolved > 0 {
            notices.warn(format_args!(
                "target {}, {}: {} cells could not be solved to the needed accuracy and count as empty, so the method \
                 may have a better montage; if some electrodes have nearly the same field, leave out all but one of \
                 them with spec.exclude",
                goal.name, lattice.method, found.unsolved
            ));
        }
        let (rows, columns) = (lattice.alpha_db.len(), lattice.weight_db.len());
        all.push((lattice.file.clone(), array(&[rows, columns, electrodes], found.cells_a.clone())));
        let cells = found.charts.iter().flatten();
        let charts = cells.flat_map(|cell| cell.map_or([f64::NAN; 4], |figures| figures.to_array())).collect();
        all.push((lattice.charts.clone(), array(&[found.charts.len(), rows, columns, 4], charts)));
    }
    Ok(Found { target, montages, lattices: lattices.into_iter().map(|(lattice, _)| lattice).collect(), files: all })
}

/// Sets montages of one case and channel count against the bound of `optimal`, or else that for any channel count.
fn set_shares(montages: &mut [Montage], target: &Target) {
    // The target's own bounds are those of direct currents.
    let [for_theta, for_gamma] =
        [target.theta_bound, target.gamma_bound].map(|bound| bound.filter(|_| montages[0].waveform().is_direct()));
    let theta_bound = montages.iter().find_map(|montage| montage.theta_bound).or(for_theta);
    let gamma_bound = montages.iter().find_map(|montage| montage.gamma_bound).or(for_gamma);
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
fn add_optimal(brief: &Brief, goal: &Goal, exact: &Exact, montages: &mut Vec<Montage>) -> Result<()> {
    let mut counts = brief.search.channels.clone();
    counts.sort_unstable();
    for channels in counts {
        let known: Vec<Vec<f64>> = montages.iter().map(|montage| brief.amperes(&montage.currents_ma)).collect();
        let optima = match exact.solve(&goal.problem, &brief.search.cases, channels, &known) {
            Err(OptimizeError::NoMontage) => Vec::new(),
            optima => optima.map_err(|error| explain(goal.name, error))?,
        };
        for optimum in optima {
            let mut montage = brief.montage(goal, Method::Optimal, optimum.case, channels, &optimum.currents_a)?;
            (montage.theta_bound, montage.gamma_bound) = (optimum.theta_bound, optimum.gamma_bound);
            let over_theta = optimum.theta_bound.map(|bound| bound / montage.figures.theta);
            let ratio = over_theta.or(optimum.gamma_bound.map(|bound| bound / montage.figures.gamma));
            (montage.gap, montage.nodes) = (ratio.map(|ratio| (ratio - 1.0).max(0.0)), Some(optimum.nodes));
            if let Some(gap) = montage.gap.filter(|&gap| brief.is_wide(gap)) {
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

fn lattice(brief: &Brief, goal: &Goal, method: Method, search: &Search) -> Result<(Vec<Montage>, Lattice, Searched)> {
    let (spec, grid) = (brief.search, search.grid());
    let found = search.run(&goal.problem, &spec.cases, &spec.channels).map_err(|error| explain(goal.name, error))?;

    let mut lattice = Lattice::default();
    (lattice.target, lattice.method, lattice.channels) = (goal.name.to_owned(), method, spec.channels.clone());
    (lattice.alpha_db, lattice.weight_db) = (grid.alpha_db().to_vec(), grid.weight_db().to_vec());
    (lattice.worst_gap, lattice.fallbacks) = (found.worst_gap, found.fallbacks);
    [lattice.file, lattice.charts] = ["lattices", "charts"].map(|folder| files::lattice(folder, goal.name, method));

    let mut montages = Vec::new();
    for winner in &found.winners {
        let mut montage = brief.montage(goal, method, winner.case, winner.channels, &winner.currents_a)?;
        (montage.run, montage.deviation, montage.first_run) =
            (Some(winner.run), winner.deviation, Some(winner.first_run));
        (montage.alpha_db, montage.weight_db) = (Some(winner.cell.alpha_db), Some(winner.cell.weight_db));
        montages.push(montage);
    }
    Ok((montages, lattice, found))
}
