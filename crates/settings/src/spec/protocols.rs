//! Fixed montages, and the regions in which every montage is measured.

use std::collections::BTreeMap;
use std::fmt;

use aldini_fault::{Fault, Result, nearest};
use aldini_model::target::Place;

use super::aims::{check_names, check_place, place, subject};
use super::range::{SIZES, within};
use crate::file::Settings;
use crate::sections::protocol::{ProtocolSettings, ScaleSettings};
use crate::sections::target::RegionSettings;

/// A place that is measured, and not aimed at.
#[derive(Debug, Clone)]
pub struct RegionSpec {
    pub name: String,
    pub place: Place,
}

#[derive(Debug, Clone)]
pub struct ProtocolSpec {
    pub name: String,
    /// With `total_current_ma` applied. They are still to be checked as any other currents are.
    pub currents_ma: Vec<(String, f64)>,
    /// For interference: how many of those, from the start, are the first circuit's.
    pub first_circuit: Option<usize>,
    /// With phases: that of each of those.
    pub phases_deg: Option<Vec<f64>>,
    pub scale_to: Option<WantedField>,
}

/// The field to which a protocol's currents are scaled.
#[derive(Debug, Clone)]
pub struct WantedField {
    /// A target or a region, as its own section spells it.
    pub place: String,
    pub average: Average,
    pub v_per_m: f64,
}

/// A figure of a place that is proportional to the currents.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Average {
    Mean,
    Median,
    NormalMean,
}

impl ProtocolSpec {
    /// The names of those that carry current.
    pub fn electrodes(&self) -> impl Iterator<Item = &str> {
        self.currents_ma.iter().filter(|(_, ma)| *ma != 0.0).map(|(name, _)| name.as_str())
    }
}

impl Average {
    /// Its key in `scale_to` and in results.
    pub fn key(self) -> &'static str {
        match self {
            Self::Mean => "mean_v_per_m",
            Self::Median => "median_v_per_m",
            Self::NormalMean => "normal_mean_v_per_m",
        }
    }
}

impl fmt::Display for Average {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Mean => "mean field",
            Self::Median => "median field",
            Self::NormalMean => "mean normal field",
        })
    }
}

impl fmt::Display for RegionSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&subject("region", &self.name))
    }
}

impl fmt::Display for ProtocolSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&subject("protocol", &self.name))
    }
}

pub(super) fn regions(settings: &Settings) -> Result<Vec<RegionSpec>> {
    if settings.region.is_empty() {
        return Ok(Vec::new());
    }
    require_head("region", settings)?;
    check_names("region", place_names(settings))?;
    let region = |section: &RegionSettings| {
        let subject = subject("region", &section.name);
        let place = place(section.place_keys(), &subject)?;
        check_place(&place, subject, true).map(|()| RegionSpec { name: section.name.clone(), place })
    };
    settings.region.iter().map(region).collect()
}

pub(super) fn protocols(settings: &Settings) -> Result<Vec<ProtocolSpec>> {
    if !settings.protocol.is_empty() {
        require_head("protocol", settings)?;
    }
    check_names("protocol", settings.protocol.iter().map(|protocol| protocol.name.as_str()))?;
    settings.protocol.iter().map(|section| protocol(section, settings)).collect()
}

fn require_head(key: &str, settings: &Settings) -> Result<()> {
    if settings.leadfield.stored.is_none() {
        return Ok(());
    }
    Err(Fault::input(key, "a stored lead field has no head in which to measure a field in V/m")
        .remedy("use a pipeline file that has the anatomy"))
}

fn place_names(settings: &Settings) -> impl Iterator<Item = &str> + Clone {
    settings.target.iter().map(|target| &*target.name).chain(settings.region.iter().map(|region| &*region.name))
}

fn protocol(section: &ProtocolSettings, settings: &Settings) -> Result<ProtocolSpec> {
    let subject = subject("protocol", &section.name);
    within(format!("{subject}: total_current_ma"), section.total_current_ma, 1e-3..=1e4)?;
    if section.total_current_ma.is_some() && section.scale_to.is_some() {
        return Err(Fault::input(subject, "both total_current_ma and scale_to set its current").remedy("keep one"));
    }
    let circuits = circuits(section, &subject)?;
    let inflow_ma = circuits.iter().flat_map(BTreeMap::values).map(|ma| ma.abs()).sum::<f64>() / 2.0;
    let phases = |phases_deg| phases(phases_deg, &section.currents_ma, &subject);
    let total_ma = section.total_current_ma.filter(|_| inflow_ma > 0.0);
    let scaled = |ma: f64| total_ma.map_or(ma, |total_ma| ma / inflow_ma * total_ma);
    Ok(ProtocolSpec {
        name: section.name.clone(),
        currents_ma: circuits.iter().flatten().map(|(name, &ma)| (name.clone(), scaled(ma))).collect(),
        first_circuit: (circuits.len() == 2).then(|| circuits[0].len()),
        phases_deg: section.phases_deg.as_ref().map(phases).transpose()?,
        scale_to: section.scale_to.as_ref().map(|scale| wanted(scale, &subject, settings)).transpose()?,
    })
}

/// Both circuits, or the one set of currents.
fn circuits<'a>(section: &'a ProtocolSettings, protocol: &str) -> Result<&'a [BTreeMap<String, f64>]> {
    let Some(circuits) = &section.circuits_ma else { return Ok(std::slice::from_ref(&section.currents_ma)) };
    let refuse =
        |cause: String, remedy: &str| Err(Fault::input(format!("{protocol}: circuits_ma"), cause).remedy(remedy));
    if !section.currents_ma.is_empty() || section.phases_deg.is_some() {
        return refuse("it is given beside currents_ma or phases_deg".into(), "keep either it or them");
    }
    if circuits.len() != 2 {
        let remedy = "give two, as in [{ F7 = 1.0, F8 = -1.0 }, { P7 = 1.0, P8 = -1.0 }]";
        return refuse(format!("interference takes two circuits, not {}", circuits.len()), remedy);
    }
    Ok(circuits)
}

fn phases(phases_deg: &BTreeMap<String, f64>, currents_ma: &BTreeMap<String, f64>, protocol: &str) -> Result<Vec<f64>> {
    let key = format!("{protocol}: phases_deg");
    if let Some(name) = phases_deg.keys().find(|name| !currents_ma.contains_key(*name)) {
        let cause = format!("`{}` is not in currents_ma", name.escape_debug());
        return Err(Fault::input(key, cause).remedy("spell each electrode as it is spelt there"));
    }
    Ok(currents_ma.keys().map(|name| phases_deg.get(name).copied().unwrap_or(0.0)).collect())
}

fn wanted(section: &ScaleSettings, protocol: &str, settings: &Settings) -> Result<WantedField> {
    let (key, names) = (format!("{protocol}: scale_to"), place_names(settings));
    let Some(place) = names.clone().find(|name| name.to_lowercase() == section.target.to_lowercase()) else {
        let is_group = settings.target.iter().any(|target| target.group.as_ref() == Some(&section.target));
        let remedy = match nearest(&section.target, names) {
            _ if is_group => "name one member of this group".to_owned(),
            Some(near) => format!("did you mean `{near}`?"),
            None => "add a [[target]] or a [[region]] of this name".to_owned(),
        };
        let cause = format!("there is no target or region `{}`", section.target.escape_debug());
        return Err(Fault::input(format!("{key}.target"), cause).remedy(remedy));
    };
    let all = [
        (Average::Mean, section.mean_v_per_m),
        (Average::Median, section.median_v_per_m),
        (Average::NormalMean, section.normal_mean_v_per_m),
    ];
    let [(average, v_per_m)] = Vec::from_iter(all.into_iter().filter_map(|(of, field)| Some((of, field?))))[..] else {
        return Err(Fault::input(key, "it needs exactly one wanted field")
            .remedy("give mean_v_per_m, median_v_per_m or normal_mean_v_per_m"));
    };
    let size = if average == Average::NormalMean { v_per_m.abs() } else { v_per_m };
    within(format!("{key}.{}", average.key()), size, SIZES)?;
    Ok(WantedField { place: place.to_owned(), average, v_per_m })
}
