//! The limit that stands in the way, when a threshold is out of reach or there is no montage at all.

use aldini_fault::Result;
use aldini_model::montage::{Case, Montage, Status, Target};
use aldini_optimize::{Exact, Problem};
use aldini_settings::spec::{SearchSpec, find_electrode};

use crate::goal::Brief;

/// A figure within this share of its limit is held by it.
const AT_LIMIT: f64 = 2e-3;
/// More channels must promise this share more to be named.
const WORTHWHILE: f64 = 0.01;
/// The nodes of each search for a limit that would do, and the halvings of its range.
const NODES: u64 = 2000;
const HALVINGS: usize = 8;
const WIDEST_ANGLE_DEG: f64 = 89.0;

/// Names the limits that a montage short of its threshold has reached, in its record and in its warning.
pub(crate) fn name_limits(brief: &Brief, target: &Target, montage: &mut Montage) -> Result<()> {
    if montage.status == Status::Ok {
        return Ok(());
    }
    montage.limited_by = reached(brief, target, montage)?;
    let held = held_back(montage);
    if let Some(warning) = montage.warnings.iter_mut().find(|warning| warning.starts_with("the threshold of")) {
        warning.push_str(&held);
    }
    Ok(())
}

/// The end of a sentence about a montage that misses its threshold.
pub(crate) fn held_back(montage: &Montage) -> String {
    let short = montage.heads.iter().filter(|head| !head.common.reaches_threshold);
    let short = Vec::from_iter(short.map(|head| head.name.as_str()));
    let mut words = String::new();
    if !montage.limited_by.is_empty() {
        words += &format!("; it is held back by {}", montage.limited_by.join(" and "));
    }
    if short.len() < montage.heads.len() && !short.is_empty() {
        words += &format!("; it falls short only in {}", short.join(" and in "));
    }
    words
}

fn reached(brief: &Brief, target: &Target, montage: &Montage) -> Result<Vec<String>> {
    let (stimulator, mut keys) = (&brief.search.stimulator, Vec::new());
    let is_at = |value: f64, limit: f64| value >= limit * (1.0 - AT_LIMIT);
    let sizes = || montage.currents_ma.iter().map(|(name, current)| (name.as_str(), current.abs()));
    if is_at(sizes().map(|(_, size)| size).sum(), stimulator.dose_ma) {
        keys.push("optimize.dose_ma".to_owned());
    }
    for (name, size) in sizes() {
        let own = stimulator.limits_ma.iter().find(|(own, _)| find_electrode(own, [name].into_iter(), "").is_ok());
        let (key, limit) = match own {
            Some((own, &limit)) => (format!("optimize.limits_ma.{own}"), limit),
            None => ("optimize.max_channel_ma".to_owned(), stimulator.max_channel_ma),
        };
        if is_at(size, limit) && limit < stimulator.dose_ma / 2.0 && !keys.contains(&key) {
            keys.push(key);
        }
    }
    let currents = brief.amperes(&montage.currents_ma);
    let in_heads = brief.heads.iter().map(|head| head.shares_of_ceilings(&currents)).collect::<Result<Vec<_>>>()?;
    for (at, (avoid, _)) in brief.avoided.iter().enumerate() {
        let peak = montage.avoided_peak_a_m2.get(&avoid.name).filter(|_| brief.heads.is_empty());
        let ceiling = avoid.ceiling.map(|ceiling| brief.fields.density(ceiling)).transpose()?;
        let own = peak.zip(ceiling).map(|(peak, ceiling)| peak / ceiling.0);
        if in_heads.iter().filter_map(|shares| shares[at]).chain(own).any(|share| is_at(share, 1.0)) {
            keys.push(format!("the ceiling of the {avoid}"));
        }
    }
    if brief.search.max_angle_deg.is_some_and(|most| is_at(montage.figures.angle_deg, most)) {
        keys.push("optimize.max_angle_deg".to_owned());
    }
    // The target's bound is that of direct currents.
    let with_any_count = target.gamma_bound.filter(|_| montage.waveform().is_direct());
    if montage.gamma_bound.zip(with_any_count).is_some_and(|(own, any)| any > own * (1.0 + WORTHWHILE)) {
        if sizes().any(|(_, size)| is_at(stimulator.min_channel_ma, size)) || sizes().count() + 1 < montage.channels {
            keys.push("optimize.min_channel_ma".to_owned());
        }
        if sizes().count() + 1 >= montage.channels {
            keys.push("optimize.channels".to_owned());
        }
    }
    Ok(keys)
}

/// For a goal with no montage of so many channels: the least change to one limit that gives it one, in words.
/// `pose` gives the goal's problem under other limits. There are none if the limits are not at fault.
pub(crate) fn way_out(brief: &Brief, channels: usize, pose: &dyn Fn(&SearchSpec) -> Result<Problem>) -> Option<String> {
    let own = brief.search;
    let most = |search: &SearchSpec, channels: usize| {
        let problem = pose(search).ok()?;
        let optima = Exact::new(1e-2, NODES).and_then(|exact| exact.solve(&problem, &[Case::B], channels, &[])).ok()?;
        Some(brief.intensity(problem.figures(&optima[0].currents_a).gamma))
    };
    if most(own, channels).is_some() {
        return None;
    }
    let with = |change: &dyn Fn(&mut SearchSpec)| {
        let mut search = own.clone();
        change(&mut search);
        search
    };
    let least = Some(own.stimulator.min_channel_ma).filter(|&least| least > 0.0).and_then(|least| {
        let at = |ma: f64| most(&with(&|search| search.stimulator.min_channel_ma = ma), channels);
        let (ma, gamma) = nearest(least, 0.0, 1e3, at)?;
        Some(format!("optimize.min_channel_ma stands in the way: {ma} would allow {gamma}"))
    });
    let angle = || {
        let at = |degrees: f64| most(&with(&|search| search.max_angle_deg = Some(degrees)), channels);
        let (degrees, gamma) = nearest(own.max_angle_deg?, WIDEST_ANGLE_DEG, 10.0, at)?;
        Some(format!("optimize.max_angle_deg stands in the way: {degrees} would allow {gamma}"))
    };
    let count = || {
        let all = brief.fields.electrodes().len();
        let counts = std::iter::successors(Some(channels), |&count| (count < all).then(|| count + 1 + count / 8));
        most(own, all)?;
        let (count, gamma) = counts.skip(1).find_map(|count| Some((count.min(all), most(own, count)?)))?;
        Some(format!("optimize.channels stands in the way: {count} would allow {gamma}"))
    };
    let together = || {
        let loose = with(&|search| (search.stimulator.min_channel_ma, search.max_angle_deg) = (0.0, None));
        let gamma = most(&loose, brief.fields.electrodes().len())?;
        Some(format!(
            "several limits stand in the way: any number of channels with no least current and no limit on the angle would allow {gamma}"
        ))
    };
    least.or_else(angle).or_else(count).or_else(together).or_else(|| {
        let heads = if brief.heads.is_empty() { "" } else { " and in every head" };
        Some(format!("no limit stands in the way: the electrodes in use cannot give more than zero at each of its places{heads} at once"))
    })
}

/// The value nearest to `failing`, in steps of 1/`per_unit`, at which there is a montage, if there is one at `loosest`.
fn nearest(
    mut failing: f64,
    loosest: f64,
    per_unit: f64,
    most: impl Fn(f64) -> Option<String>,
) -> Option<(f64, String)> {
    let mut found = (loosest, most(loosest)?);
    for _ in 0..HALVINGS {
        let halfway = ((failing + found.0) / 2.0 * per_unit).round() / per_unit;
        match most(halfway) {
            Some(gamma) => found = (halfway, gamma),
            None => failing = halfway,
        }
    }
    Some(found)
}
