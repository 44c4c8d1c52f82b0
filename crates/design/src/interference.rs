//! The method `ti` on one goal: from two circuits to checked and described montages.

use std::collections::BTreeMap;

use aldini_fault::{Blame, Fault, Result};
use aldini_fields::Cover;
use aldini_model::montage::{Case, Method, Montage, Rounded};
use aldini_model::target::Orientation;
use aldini_model::{Amperes, Direction, Waveform};
use aldini_optimize::{Circuits, Interference, InterferenceOptimum, Limits, OptimizeError, RegionField};
use aldini_settings::spec::PAIR_CHANNELS;
use rayon::prelude::*;

use crate::amplitudes::Alternating;
use crate::ceilings::Watch;
use crate::files;
use crate::goal::{Brief, Goal, explain, limits};

/// A search whose montage still breaks a ceiling after so many rounds has none.
const MOST_ROUNDS: usize = 30;
/// The places of a region to avoid whose lead field is held at once.
const PLACES_AT_ONCE: usize = 1 << 14;
/// The share by which the search's merit may differ from the one that is measured afresh.
const AGREEMENT: f64 = 1e-7;

/// Circuits that keep every ceiling in the whole of its region, before and after rounding.
#[derive(Clone)]
struct Safe {
    /// Whether Θ was sought, at the threshold, or Γ.
    case: Case,
    optimum: InterferenceOptimum,
    typed_a: Option<Circuits>,
    /// The greatest envelope in each region to avoid: of the unrounded currents, and of those to type in.
    peaks: [Vec<f64>; 2],
}

struct Planner<'a> {
    brief: &'a Brief<'a>,
    goal: &'a Goal<'a>,
    stimulator: Limits,
    watch: Watch<'a>,
}

/// The montages, and for a target that takes any direction the one along which the first does most.
pub(crate) fn run(brief: &Brief, goal: &Goal, watch: Watch) -> Result<(Vec<Montage>, Option<Direction>)> {
    let names = Vec::from_iter(brief.fields.electrodes().iter().map(|electrode| electrode.name.clone()));
    let (search, mut planner) =
        (brief.search, Planner { brief, goal, stimulator: limits(brief.search, &names)?, watch });
    let Some(mut intense) = planner.pairs(Case::B)? else { return Err(planner.obstacle()?) };
    let wants_focal = search.cases.contains(&Case::A);
    let mut focal = if wants_focal { planner.pairs(Case::A)? } else { None };
    let pairs = [focal.clone(), Some(intense.clone())];

    let (mut counts, mut montages) = (search.channels.clone(), Vec::new());
    counts.sort_unstable();
    let near = match &focal {
        Some(best) if counts.last() > Some(&PAIR_CHANNELS) => planner.problem()?.near_best_pairs(best.optimum.merit),
        _ => Vec::new(),
    };
    for channels in counts {
        if channels > PAIR_CHANNELS {
            let start = |from: &Safe| from.optimum.circuits_a.clone();
            intense = planner.arrays(Case::B, channels, &[start(&intense)])?.unwrap_or_else(|| intense.without_proof());
            if wants_focal {
                let starts: Vec<_> = focal.iter().chain([&intense]).map(start).chain(near.iter().cloned()).collect();
                focal = planner.arrays(Case::A, channels, &starts)?.or_else(|| focal.map(Safe::without_proof));
            }
        }
        for &case in &search.cases {
            let own = focal.as_ref().filter(|_| case == Case::A).unwrap_or(&intense);
            montages.push(planner.montage(own, case, channels, pairs[usize::from(own.case != Case::A)].as_ref())?);
        }
    }
    Ok((montages, brief.amplitudes(goal.members, interfering(&intense.optimum.circuits_a))?.strongest))
}

impl Safe {
    /// A bound does not hold for more channels.
    fn without_proof(mut self) -> Self {
        self.optimum.bound = None;
        self
    }
}

fn interfering([first, second]: &Circuits) -> Alternating<'_> {
    Alternating { waveform: Waveform::Interference, components_a: [first, second] }
}

/// For each of some montages, the greatest envelope at every place.
fn envelopes(cover: &Cover, montages: [&Circuits; 2]) -> Result<Vec<Vec<f64>>> {
    let mut all = vec![Vec::new(); montages.len()];
    for places in Vec::from_iter(0..cover.places()).chunks(PLACES_AT_ONCE) {
        let field = cover.field(places)?;
        all.par_iter_mut().zip(montages).for_each(|(own, circuits)| {
            own.extend(
                (0..places.len()).map(|at| Waveform::Interference.strength(interfering(circuits).at(&field, at))),
            );
        });
    }
    Ok(all)
}

impl Planner<'_> {
    /// With the ceilings at the places that are watched.
    fn problem(&self) -> Result<Interference> {
        let (brief, members) = (self.brief, self.goal.members);
        let thresholds = members.iter().map(|member| brief.threshold(member.spec)).collect::<Result<Vec<_>>>()?;
        let limits = self.watch.limits(&self.stimulator)?;
        let build = || {
            let targets = members.iter().zip(thresholds).map(|(member, threshold)| {
                Ok((RegionField::new(&member.field.field, &member.field.weights)?, member.aim(), threshold))
            });
            let targets = targets.collect::<Result<Vec<_>, OptimizeError>>()?;
            let inside: Vec<usize> = members.iter().flat_map(|member| member.field.inside.clone()).collect();
            let mut problem = Interference::new(&targets, brief.fields.lead_field().field(), &inside, limits)?;
            for (weight, spot) in brief.avoided.iter().filter_map(|(avoid, spot)| Some((avoid.weight?, spot))) {
                problem = problem.avoiding(RegionField::new(&spot.field, &spot.weights)?, weight)?;
            }
            Ok(problem)
        };
        build().map_err(|error| explain(self.goal.name, error))
    }

    fn pairs(&mut self, case: Case) -> Result<Option<Safe>> {
        let search = self.brief.search;
        let solve = |problem: &Interference| problem.best_pairs(case, search.gap, search.node_budget);
        self.within_ceilings(case, PAIR_CHANNELS, solve)
    }

    fn arrays(&mut self, case: Case, channels: usize, starts: &[Circuits]) -> Result<Option<Safe>> {
        self.within_ceilings(case, channels, |problem| Ok(problem.best_arrays(case, channels, starts)))
    }

    /// While a search's montage breaks a ceiling, more places are watched and it runs again. Its bound holds
    /// throughout, since fewer places allow more.
    fn within_ceilings(
        &mut self,
        case: Case,
        channels: usize,
        solve: impl Fn(&Interference) -> Result<Option<InterferenceOptimum>, OptimizeError>,
    ) -> Result<Option<Safe>> {
        let (name, step_a) = (self.goal.name, self.brief.search.stimulator.step_ma / 1e3);
        for _ in 0..MOST_ROUNDS {
            let problem = self.problem()?;
            let Some(optimum) = solve(&problem).map_err(|error| explain(name, error))? else { return Ok(None) };
            let steps = problem.round_for(case, &optimum.circuits_a, Amperes(step_a));
            let typed_a = steps.map(|steps| steps.map(|counts| counts.iter().map(|&n| n as f64 * step_a).collect()));
            let both = [&optimum.circuits_a, typed_a.as_ref().unwrap_or(&optimum.circuits_a)];
            for circuits in both {
                problem.check(circuits, channels).failed(format!("target {name}, ti, case {case}"))?;
            }
            let exposures = self.watch.inspect_by(both.len(), |cover| envelopes(cover, both))?;
            if !exposures.iter().any(|exposure| exposure.breaks_a_ceiling) {
                let peaks = [0, 1].map(|at| exposures[at].peaks.clone());
                return Ok(Some(Safe { case, optimum, typed_a, peaks }));
            }
        }
        let cause = format!("no circuits were found in {MOST_ROUNDS} rounds that keep the ceilings everywhere");
        Err(Fault::input(format!("target {name}"), cause).remedy("give the regions to avoid a weight instead"))
    }

    /// Why no two pairs keep the limits, with what they reach without the least current.
    fn obstacle(&mut self) -> Result<Fault> {
        self.stimulator = self.stimulator.clone().with_least_current(Amperes(0.0)).failed("the limits")?;
        let Some(freer) = self.pairs(Case::B)? else {
            let fault = Fault::input(format!("target {}", self.goal.name), "no two pairs both drive a field there");
            return Ok(fault.remedy("give it another direction, or allow more electrodes"));
        };
        let active = freer.optimum.circuits_a.iter().flatten().filter(|current| **current != 0.0);
        let cause = format!(
            "no two pairs keep the ceilings with optimize.min_channel_ma in each channel; the most intense reach {} \
             with {:.3} mA in the weaker pair",
            self.brief.intensity(freer.optimum.merit),
            1e3 * active.map(|current| current.abs()).fold(f64::MAX, f64::min)
        );
        Ok(Fault::input(format!("target {}", self.goal.name), cause)
            .remedy("lower that setting, or raise the ceilings"))
    }

    /// A montage that holds only some circuits and what they do, measured afresh from the fields.
    fn measured(
        &self,
        case: Case,
        circuits_a: &Circuits,
        peaks: &[f64],
        in_ma: impl Fn(f64) -> f64,
    ) -> Result<Montage> {
        let (brief, goal, mut montage) = (self.brief, self.goal, Montage::default());
        let found = brief.amplitudes(goal.members, interfering(circuits_a))?;
        let circuits_ma = circuits_a.each_ref().map(|circuit| brief.by_name(circuit.iter().map(|&own| in_ma(own))));
        montage.currents_ma = circuits_ma.iter().flat_map(BTreeMap::clone).collect();
        (montage.circuits_ma, montage.interference) = (Some(circuits_ma), found.interference);
        (montage.figures, montage.theta_points, montage.members) = (found.figures, found.theta_points, found.members);
        montage.status = goal.problem.status(case, found.figures.gamma);
        montage.field_v_m = found.field_v_m;
        // In a region each place has its own best direction.
        let first = &goal.members[0];
        let is_free_point = first.spec.orientation == Orientation::Any && first.field.weights.len() == 1;
        montage.direction = found.strongest.filter(|_| is_free_point);
        let avoided = brief.avoided.iter().map(|(avoid, _)| avoid.name.clone());
        montage.avoided_peak_a_m2 = avoided.zip(peaks.iter().copied()).collect();
        Ok(montage)
    }

    fn rounded(&self, case: Case, typed_a: &Circuits, peaks: &[f64]) -> Result<Rounded> {
        let mut rounded = Rounded::default();
        rounded.step_ma = self.brief.search.stimulator.step_ma;
        let places = 10f64.powi(rounded.decimals() as i32);
        let typed = self.measured(case, typed_a, peaks, |current_a| (current_a * 1e3 * places).round() / places)?;
        (rounded.currents_ma, rounded.circuits_ma) = (typed.currents_ma, typed.circuits_ma);
        (rounded.figures, rounded.status, rounded.interference) =
            (typed.figures, Some(typed.status), typed.interference);
        (rounded.theta_points, rounded.field_v_m) = (Some(typed.theta_points), typed.field_v_m);
        (rounded.direction, rounded.members) = (typed.direction, typed.members);
        rounded.avoided_peak_a_m2 = typed.avoided_peak_a_m2;
        Ok(rounded)
    }

    /// `pairs` are the best two for the same purpose.
    fn montage(&self, own: &Safe, case: Case, channels: usize, pairs: Option<&Safe>) -> Result<Montage> {
        let (brief, optimum, is_focal) = (self.brief, &own.optimum, own.case == Case::A);
        let mut montage = self.measured(case, &optimum.circuits_a, &own.peaks[0], |current_a| current_a * 1e3)?;
        let merit = if is_focal { montage.figures.theta } else { montage.figures.gamma };
        if !(..=AGREEMENT).contains(&(merit / optimum.merit - 1.0).abs()) {
            let cause = format!("the search gave {}, and its currents give {merit}", optimum.merit);
            return Err(Fault::failure(format!("target {}, ti, case {case}", self.goal.name), cause));
        }
        (montage.target, montage.method, montage.case, montage.channels) =
            (self.goal.name.into(), Method::Ti, case, channels);
        montage.file = files::montage(&montage);
        *if is_focal { &mut montage.theta_bound } else { &mut montage.gamma_bound } = optimum.bound;
        montage.gap = optimum.bound.map(|bound| (bound / optimum.merit - 1.0).max(0.0));
        montage.nodes = (channels == PAIR_CHANNELS).then_some(optimum.nodes);
        montage.proof = Some(proof(&montage, is_focal, pairs.map(|pairs| optimum.merit / pairs.optimum.merit - 1.0)));
        montage.rounded = own.typed_a.as_ref().map(|typed| self.rounded(case, typed, &own.peaks[1])).transpose()?;

        // Each circuit has a source of its own, which need not supply the other's voltage.
        for circuit in own.typed_a.as_ref().unwrap_or(&optimum.circuits_a) {
            let mut loads = Montage::default();
            brief.add_electrode_loads(&mut loads, circuit);
            montage.electrode_density_a_m2.extend(loads.electrode_density_a_m2);
            montage.voltage_v = loads.voltage_v.into_iter().chain(montage.voltage_v).reduce(f64::max);
        }
        let is_unproven = channels == PAIR_CHANNELS && montage.gap.is_none_or(|gap| brief.is_wide(gap));
        let unproven = "the search ended before its proof; a greater optimize.node_budget narrows the gap";
        montage.warnings = brief.warnings(self.goal, &montage, is_unproven.then(|| unproven.into()));
        Ok(montage)
    }
}

/// `lead` is the share by which the montage beats the best two pairs, if any do what is asked.
fn proof(montage: &Montage, is_focal: bool, lead: Option<f64>) -> String {
    let (merit, rivals) = if is_focal { ("focal", " that reach the threshold") } else { ("intense", "") };
    let percent = |gap: f64| (1e4 * gap).ceil() / 100.0;
    if montage.channels == PAIR_CHANNELS {
        return match montage.gap {
            Some(0.0) => format!("proven: no two pairs{rivals} are more {merit}"),
            Some(gap) => format!("proven: no two pairs{rivals} are over {}% more {merit}", percent(gap)),
            None => "not proven: the search ended early".into(),
        };
    }
    let lead = match lead {
        Some(lead) if lead > AGREEMENT => format!("it is {:.1}% more {merit} than the best two pairs", 100.0 * lead),
        Some(_) => "it found nothing better than the best two pairs".into(),
        None => "no two pairs reach the threshold".into(),
    };
    let bound = montage.gap.map(|gap| format!("; proven: no arrays are over {}% more {merit}", percent(gap)));
    format!("a local search, not proven to be the best: {lead}{}", bound.unwrap_or_default())
}
