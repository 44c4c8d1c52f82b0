//! The methods, and the stimulator's limits.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_model::AmperesPerSquareMetre;
use aldini_model::montage::{Case, Method};
use aldini_model::target::{Orientation, Place, TargetSpec};
use aldini_optimize::{Exact, Grid, Search};

use super::aims::AimsSpec;
use super::range::{SIZES, within};
use crate::sections::optimize::{NuisanceOver, OptimizeSettings};

/// The most that is in ordinary use: 2 mA in and 2 mA out.
pub const USUAL_DOSE_MA: f64 = 4.0;
/// The channels of two pairs, the fewest that can interfere.
pub const PAIR_CHANNELS: usize = 4;
const CURRENTS_MA: RangeInclusive<f64> = 1e-3..=1e4;
/// The open nodes of a larger tree might not fit in memory.
const MOST_NODES: f64 = 2e7;

#[derive(Debug, Clone)]
pub struct SearchSpec {
    /// For each target, in their order, the methods that can handle it.
    pub methods: Vec<Vec<Method>>,
    pub cases: Vec<Case>,
    pub channels: Vec<usize>,
    pub max_angle_deg: Option<f64>,
    pub stimulator: StimulatorSpec,
    /// The search of each method that has a lattice.
    pub lattices: BTreeMap<Method, Search>,
    /// The number of levels on their axes.
    pub levels: usize,
    pub exact: Exact,
    /// The gap at which that stops.
    pub gap: f64,
    pub node_budget: u64,
}

#[derive(Debug, Clone)]
pub struct StimulatorSpec {
    pub dose_ma: f64,
    pub max_channel_ma: f64,
    pub limits_ma: BTreeMap<String, f64>,
    pub exclude: Vec<String>,
    pub min_channel_ma: f64,
    pub step_ma: f64,
}

impl SearchSpec {
    pub(super) fn resolve(optimize: &OptimizeSettings, aims: &AimsSpec, notices: &Notices) -> Result<Self> {
        if aims.targets.is_empty() {
            let remedy = "add a [[target]] with a name and position_mm or position_mni, or a [[protocol]], or stop with --until leadfield";
            return Err(Fault::input("target", "there is nothing to optimise for").remedy(remedy));
        }
        let lattice = &optimize.lattice;
        listed("optimize.methods", optimize.methods.as_deref().unwrap_or(Method::ALL))?;
        listed("optimize.cases", &optimize.cases)?;
        listed("optimize.channels", &optimize.channels)?;
        optimize.channels.iter().try_for_each(|&count| within("optimize.channels", count as f64, 2.0..=1e4))?;
        within("optimize.max_angle_deg", optimize.max_angle_deg, 0.1..=89.0)?;
        within("optimize.gap", optimize.gap, 1e-5..=1.0)?;
        within("optimize.node_budget", optimize.node_budget as f64, 1.0..=MOST_NODES)?;
        within("optimize.node_overtime", optimize.node_overtime as f64, 1.0..=1e3)?;
        let overtime = optimize.node_overtime.min(MOST_NODES as u64 / optimize.node_budget);
        within("optimize.lattice.levels", lattice.levels as f64, 2.0..=200.0)?;
        within("optimize.lattice.wanted_density_a_m2", lattice.wanted_density_a_m2, SIZES)?;
        let search = |(method, ranges)| {
            let wanted = AmperesPerSquareMetre(lattice.wanted_density_a_m2);
            let search = Grid::new(ranges, lattice.levels).and_then(|grid| Search::new(method, grid, wanted));
            Ok((method, search.blame(format!("optimize.lattice.{method}"))?))
        };
        let ranges = Method::ALL.iter().filter_map(|&method| Some((method, lattice.ranges_db(method)?)));
        if optimize.methods.as_ref().is_some_and(|methods| methods.contains(&Method::Ti)) {
            require_two_circuits(optimize)?;
        }
        Ok(Self {
            lattices: ranges.map(search).collect::<Result<_>>()?,
            stimulator: StimulatorSpec::resolve(optimize, notices)?,
            methods: aims.targets.iter().map(|target| methods(optimize, target, notices)).collect::<Result<_>>()?,
            cases: optimize.cases.clone(),
            channels: optimize.channels.clone(),
            max_angle_deg: optimize.max_angle_deg,
            levels: lattice.levels,
            exact: Exact::new(optimize.gap, optimize.node_budget).blame("optimize.gap")?.with_overtime(overtime),
            gap: optimize.gap,
            node_budget: optimize.node_budget,
        })
    }

    /// Whether any target gets a method.
    pub fn has(&self, method: Method) -> bool {
        self.methods.iter().any(|methods| methods.contains(&method))
    }
}

fn require_two_circuits(optimize: &OptimizeSettings) -> Result<()> {
    if let Some(count) = optimize.channels.iter().find(|&&count| count < PAIR_CHANNELS) {
        let cause = format!("\"ti\" needs two circuits of two electrodes each, and {count} channels are too few");
        return Err(Fault::input("optimize.channels", cause).remedy("give 4 for two pairs, or more for two arrays"));
    }
    let most_ma = optimize.dose_ma / PAIR_CHANNELS as f64;
    if optimize.min_channel_ma > most_ma && most_ma > 0.0 {
        let cause = format!("the four channels of \"ti\" share a dose of {} mA", optimize.dose_ma);
        let remedy = format!("lower it to {most_ma} or less, or raise optimize.dose_ma");
        return Err(Fault::input("optimize.min_channel_ma", cause).remedy(remedy));
    }
    Ok(())
}

fn listed<T: Ord>(key: &str, items: &[T]) -> Result<()> {
    if items.is_empty() || items.iter().collect::<BTreeSet<_>>().len() < items.len() {
        return Err(Fault::input(key, "the list is empty or repeats itself").remedy("give each value once"));
    }
    Ok(())
}

/// A method that was asked for by name must be able to handle the target; one of the default list is left out.
fn methods(optimize: &OptimizeSettings, target: &TargetSpec, notices: &Notices) -> Result<Vec<Method>> {
    let has_one_direction = matches!(
        (target.orientation, target.place.in_its_frame()),
        (Orientation::Along(_) | Orientation::AlongMni(_), _) | (Orientation::Normal, Place::Point(_))
    );
    if optimize.max_angle_deg.is_some() && !has_one_direction {
        let cause = format!("{target} has no single direction to measure an angle from");
        return Err(Fault::input("optimize.max_angle_deg", cause).remedy("give the target a vector, or no limit"));
    }
    if let (Place::Mni(_), Orientation::Along(_)) = (&target.place, target.orientation) {
        notices
            .note(format!("the direction of {target} is along the head's own axes; direction_mni takes MNI space's"));
    }
    let asked = optimize.methods.as_deref().unwrap_or(Method::ALL);
    let (able, unable): (Vec<Method>, Vec<Method>) =
        asked.iter().partition(|&&method| obstacle(optimize, target, method).is_none());
    if let Some(obstacle) = unable.first().and_then(|&method| obstacle(optimize, target, method)) {
        let names: Vec<String> = unable.iter().map(Method::to_string).collect();
        let cause = format!("{} cannot handle {target}: {obstacle}", names.join(", "));
        if optimize.methods.is_some() {
            let remedy = match unable[0] {
                Method::Ti => "leave that setting out",
                _ => "use \"optimal\", or leave this key out",
            };
            return Err(Fault::input("optimize.methods", cause).remedy(remedy));
        }
        notices.note(cause);
    }
    Ok(able)
}

/// Why a method cannot be used for a target, if it cannot.
fn obstacle(optimize: &OptimizeSettings, target: &TargetSpec, method: Method) -> Option<&'static str> {
    if method == Method::Optimal {
        None
    } else if method == Method::Ti {
        let by_volume = "an envelope needs the fields at single points, and optimize.nuisance is \"volume\"";
        let angle = optimize.max_angle_deg.map(|_| "an envelope has no direction for optimize.max_angle_deg to limit");
        angle.or((optimize.nuisance == NuisanceOver::Volume).then_some(by_volume))
    } else if target.orientation == Orientation::Any {
        Some("a fit needs a direction, and the target has none")
    } else if optimize.max_angle_deg.is_some() {
        Some("a fit knows nothing of the angle that optimize.max_angle_deg limits")
    } else if optimize.nuisance == NuisanceOver::Volume && method != Method::Tls {
        Some("a dead zone needs the field at single points, and optimize.nuisance is \"volume\"")
    } else {
        None
    }
}

impl StimulatorSpec {
    pub(super) fn resolve(optimize: &OptimizeSettings, notices: &Notices) -> Result<Self> {
        let &OptimizeSettings { dose_ma, max_channel_ma, min_channel_ma, step_ma, ref limits_ma, .. } = optimize;
        within("optimize.dose_ma", dose_ma, CURRENTS_MA)?;
        within("optimize.max_channel_ma", max_channel_ma, CURRENTS_MA)?;
        for (name, &limit) in limits_ma.iter().filter(|(_, limit)| **limit != 0.0) {
            within(format!("optimize.limits_ma.{name}"), limit, CURRENTS_MA)?;
        }
        let largest = limits_ma.values().copied().fold(max_channel_ma, f64::max).min(dose_ma / 2.0);
        within("optimize.min_channel_ma", min_channel_ma, 0.0..=largest)?;
        within("optimize.step_ma", step_ma, 1e-6..=largest)?;
        if dose_ma > USUAL_DOSE_MA {
            let cause = format!(
                "a dose of {dose_ma} mA ({} mA in) is above the usual {USUAL_DOSE_MA} mA (2 mA in)",
                dose_ma / 2.0
            );
            if !optimize.allow_high_dose {
                let remedy = "lower it, or confirm it with optimize.allow_high_dose = true";
                return Err(Fault::input("optimize.dose_ma", cause).remedy(remedy));
            }
            notices.warn(cause);
        }
        let (limits_ma, exclude) = (limits_ma.clone(), optimize.exclude.clone());
        Ok(Self { dose_ma, max_channel_ma, limits_ma, exclude, min_channel_ma, step_ma })
    }
}
