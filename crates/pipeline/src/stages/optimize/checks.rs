//! Refusing settings that make no sense, before any work.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use aldini_model::montage::Method;
use aldini_model::{AmperesPerSquareMetre, Vec3};
use aldini_optimize::{Grid, Search};

use crate::error::Blame;
use crate::event::Notices;
use crate::settings::optimize::{Aim, AimWord, NuisanceOver, OptimizeSettings, TargetSettings};
use crate::study::Study;
use crate::{Error, Result};

/// The most that is in ordinary use: 2 mA in and 2 mA out.
const USUAL_DOSE_MA: f64 = 4.0;
const CURRENTS_MA: RangeInclusive<f64> = 1e-3..=1e4;
/// The range of thresholds, caps and weights.
const SIZES: RangeInclusive<f64> = 1e-6..=1e6;
/// The open nodes of a larger tree might not fit in memory.
const MOST_NODES: f64 = 2e7;
/// A name of this many bytes still fits a file name when every byte is escaped.
const LONGEST_NAME: usize = 70;

fn within(key: impl std::fmt::Display, value: impl Into<Option<f64>>, range: RangeInclusive<f64>) -> Result<()> {
    match value.into() {
        Some(value) if !range.contains(&value) => Err(Error::input(key, format!("{value} is out of range"))
            .remedy(format!("give a number from {} to {}", range.start(), range.end()))),
        _ => Ok(()),
    }
}

/// Checks all that measuring a montage relies on.
pub(super) fn places(study: &Study) -> Result<()> {
    let (targets, optimize) = (&study.settings().target, &study.settings().optimize);
    let groups: BTreeSet<&str> = targets.iter().filter_map(|target| target.group.as_deref()).collect();
    names("target", targets.iter().map(|target| target.name.as_str()).chain(groups))?;
    names("optimize.avoid", optimize.avoid.iter().map(|avoid| avoid.name.as_str()))?;
    strength(study, "optimize.", ("min_gamma", Some(optimize.min_gamma)), ("min_field_v_m", None))?;
    strength(study, "optimize.", ("min_gamma", None), ("min_field_v_m", optimize.min_field_v_m))?;
    within("optimize.warn_density_a_m2", optimize.warn_density_a_m2, SIZES)?;
    within("optimize.warn_voltage_v", optimize.warn_voltage_v, SIZES)?;
    for target in targets {
        let refuse = |cause: &str, remedy: &str| Err(Error::input(target.subject(), cause).remedy(remedy));
        let prefix = format!("{}: ", target.subject());
        strength(study, &prefix, ("min_gamma", target.min_gamma), ("min_field_v_m", target.min_field_v_m))?;
        match target.direction {
            Aim::Vector(vector) if Vec3(vector).direction().is_none() => {
                return refuse("its direction is zero or not finite", "give a vector, \"normal\" or \"any\"");
            }
            Aim::Word(AimWord::Any) if target.group.is_some() => {
                return refuse("a member of a group needs a direction", "give a vector or \"normal\"");
            }
            _ => {}
        }
    }
    for avoid in &optimize.avoid {
        let prefix = format!("{}: ", avoid.subject());
        strength(study, &prefix, ("max_density_a_m2", avoid.max_density_a_m2), ("max_field_v_m", avoid.max_field_v_m))?;
        within(format!("{prefix}weight"), avoid.weight, SIZES)?;
        if avoid.weight.or(avoid.max_density_a_m2).or(avoid.max_field_v_m).is_none() {
            let remedy = "give it a weight, or a cap as max_density_a_m2 or max_field_v_m";
            return Err(Error::input(avoid.subject(), "nothing says how to avoid it").remedy(remedy));
        }
    }
    if optimize.nuisance == NuisanceOver::Volume && !study.has_head() {
        return Err(Error::input("optimize.nuisance", "a stored lead field has no volume").remedy("use \"points\""));
    }
    Ok(())
}

fn names<'a>(key: &str, names: impl Iterator<Item = &'a str>) -> Result<()> {
    let mut seen = BTreeSet::new();
    for name in names {
        let refuse = |cause: &str, remedy| Err(Error::input(key, format!("the name {name:?} {cause}")).remedy(remedy));
        if name.trim().is_empty() || name.len() > LONGEST_NAME || name.contains(char::is_control) {
            let remedy = format!("give one line of at most {LONGEST_NAME} bytes");
            return refuse("is empty, too long or has a control character", remedy);
        }
        if !seen.insert(name.to_lowercase()) {
            return refuse("is used twice", "give each a name that differs by more than letter case".into());
        }
    }
    Ok(())
}

/// A field strength that may be given as a current density or as an electric field.
fn strength(study: &Study, prefix: &str, density: (&str, Option<f64>), field: (&str, Option<f64>)) -> Result<()> {
    let key = format!("{prefix}{}", field.0);
    within(format!("{prefix}{}", density.0), density.1, SIZES)?;
    within(&key, field.1, SIZES)?;
    match (density.1, field.1) {
        (Some(_), Some(_)) => Err(Error::input(key, format!("{} is given too", density.0)).remedy("keep one")),
        (_, Some(_)) if !study.has_head() => Err(Error::input(key, "a stored lead field has no conductivity")
            .remedy(format!("give {} instead: the field times the tissue's conductivity in S/m", density.0))),
        _ => Ok(()),
    }
}

/// Checks the rest of `[optimize]`.
pub(super) fn study(study: &Study, notices: &Notices) -> Result<()> {
    let (targets, optimize) = (&study.settings().target, &study.settings().optimize);
    if targets.is_empty() {
        let remedy = "add a [[target]] with a name and position_mm, or stop with --until leadfield";
        return Err(Error::input("target", "there is nothing to optimise for").remedy(remedy));
    }
    listed("optimize.methods", optimize.methods.as_deref().unwrap_or(Method::ALL))?;
    listed("optimize.cases", &optimize.cases)?;
    listed("optimize.channels", &optimize.channels)?;
    optimize.channels.iter().try_for_each(|&count| within("optimize.channels", count as f64, 2.0..=1e4))?;
    within("optimize.max_angle_deg", optimize.max_angle_deg, 0.1..=89.0)?;
    within("optimize.gap", optimize.gap, 1e-5..=1.0)?;
    within("optimize.node_budget", optimize.node_budget as f64, 1.0..=MOST_NODES)?;
    within("optimize.lattice.levels", optimize.lattice.levels as f64, 2.0..=200.0)?;
    within("optimize.lattice.wanted_density_a_m2", optimize.lattice.wanted_density_a_m2, SIZES)?;
    Method::ALL.iter().try_for_each(|&method| search(optimize, method).map(drop))?;
    stimulator(optimize, notices)?;
    for target in targets {
        if optimize.max_angle_deg.is_some() && !has_one_direction(target) {
            let cause = format!("{} has no single direction to measure an angle from", target.subject());
            return Err(Error::input("optimize.max_angle_deg", cause).remedy("give the target a vector, or no limit"));
        }
        for &method in optimize.methods.as_deref().unwrap_or(Method::ALL) {
            let Some(obstacle) = obstacle(optimize, target, method) else { continue };
            let cause = format!("{method} cannot handle {}: {obstacle}", target.subject());
            if optimize.methods.is_some() {
                return Err(Error::input("optimize.methods", cause).remedy("use \"optimal\", or leave this key out"));
            }
            notices.note(cause);
        }
    }
    Ok(())
}

fn has_one_direction(target: &TargetSettings) -> bool {
    let is_point = target.position_mm.is_some() && target.radius_mm.is_none();
    matches!(target.direction, Aim::Vector(_)) || (is_point && target.direction == Aim::Word(AimWord::Normal))
}

fn listed<T: Ord>(key: &str, items: &[T]) -> Result<()> {
    if items.is_empty() || items.iter().collect::<BTreeSet<_>>().len() < items.len() {
        return Err(Error::input(key, "the list is empty or repeats itself").remedy("give each value once"));
    }
    Ok(())
}

fn stimulator(optimize: &OptimizeSettings, notices: &Notices) -> Result<()> {
    let dose = optimize.dose_ma;
    within("optimize.dose_ma", dose, CURRENTS_MA)?;
    within("optimize.max_channel_ma", optimize.max_channel_ma, CURRENTS_MA)?;
    for (name, &limit) in optimize.limits_ma.iter().filter(|(_, limit)| **limit != 0.0) {
        within(format!("optimize.limits_ma.{name}"), limit, CURRENTS_MA)?;
    }
    let largest = optimize.limits_ma.values().copied().fold(optimize.max_channel_ma, f64::max).min(dose / 2.0);
    within("optimize.min_channel_ma", optimize.min_channel_ma, 0.0..=largest)?;
    within("optimize.step_ma", optimize.step_ma, 1e-6..=largest)?;
    if dose > USUAL_DOSE_MA {
        let cause = format!("a dose of {dose} mA ({} mA in) is above the usual {USUAL_DOSE_MA} mA", dose / 2.0);
        if !optimize.allow_high_dose {
            let remedy = "lower it, or confirm it with optimize.allow_high_dose = true";
            return Err(Error::input("optimize.dose_ma", cause).remedy(remedy));
        }
        notices.warn(cause);
    }
    Ok(())
}

/// Why a method cannot be used for a target, if it cannot.
pub(super) fn obstacle(optimize: &OptimizeSettings, target: &TargetSettings, method: Method) -> Option<&'static str> {
    if method == Method::Optimal {
        None
    } else if target.direction == Aim::Word(AimWord::Any) {
        Some("it fits the field to a direction, and the target has none")
    } else if optimize.max_angle_deg.is_some() {
        Some("its fit knows nothing of the angle that optimize.max_angle_deg limits")
    } else if optimize.nuisance == NuisanceOver::Volume && method != Method::Tls {
        Some("its dead zone needs the field at single points, and optimize.nuisance is \"volume\"")
    } else {
        None
    }
}

/// The search of a method that has a lattice.
pub(super) fn search(optimize: &OptimizeSettings, method: Method) -> Result<Option<Search>> {
    let (lattice, key) = (&optimize.lattice, format!("optimize.lattice.{method}"));
    let search = |ranges| {
        Search::new(method, Grid::new(ranges, lattice.levels)?, AmperesPerSquareMetre(lattice.wanted_density_a_m2))
    };
    lattice.ranges_db(method).map(search).transpose().blame(key)
}
