//! The spread of targets' fields over the ranges of conductivity: asking for it, its cost and its table.

use std::collections::BTreeMap;
use std::fmt::Write;

use aldini_design::{Drive, VariedStudy};
use aldini_fault::{Notices, Result};
use aldini_fields::{Excitation, Fields};
use aldini_formats::table::{Separator, text_cell};
use aldini_inputs::{Inputs, Listing};
use aldini_model::Progress;
use aldini_model::montage::{Montage, Results};
use aldini_model::uncertainty::Uncertainty;
use aldini_settings::spec::{AimsSpec, DesignSpec, SpreadMontages, UncertaintySpec};

use crate::done::Done;
use crate::stage::{Cost, Size};
use crate::stages::electrodes;

pub(crate) const TABLE: &str = "uncertainty.tsv";

/// Time on one core for each node: for the model and its true solves, and then for each montage.
const NODE_SECONDS: [f64; 2] = [20e-6, 12e-6];
/// Bytes a node for the mesh, the terms, a hierarchy, a batch and the basis.
pub(crate) const NODE_BYTES: u64 = 2200;

/// The ranges, if the study asks for the spread.
pub(crate) fn asked(inputs: &Inputs) -> Option<&UncertaintySpec> {
    inputs.head().ok().map(|head| &head.spec.uncertainty).filter(|spec| spec.is_asked)
}

pub(crate) fn list(inputs: &Inputs, listing: &mut Listing) -> Result<()> {
    let Some(spec) = asked(inputs) else { return Ok(()) };
    listing.setting("uncertainty.distribution", &spec.distribution)?;
    listing.setting("uncertainty.montages", &spec.montages)?;
    spec.ranges.iter().try_for_each(|range| {
        listing.setting(&format!("uncertainty.ranges.{}", range.name), &[range.least, range.most])
    })
}

/// A stage's cost with that of the spread of so many montages.
pub(crate) fn with_cost(inputs: &Inputs, cost: Cost, size: &Size, montages: usize) -> Cost {
    asked(inputs).map_or(cost, |_| Cost {
        core_seconds: cost.core_seconds + size.nodes as f64 * (NODE_SECONDS[0] + NODE_SECONDS[1] * montages as f64),
        peak_bytes: cost.peak_bytes.max(NODE_BYTES * size.nodes),
        ..cost
    })
}

/// About how many different montages of a search get their spread.
pub(crate) fn montages(inputs: &Inputs, DesignSpec { aims, search, .. }: &DesignSpec) -> usize {
    let is_for_all = asked(inputs).is_some_and(|spec| spec.montages == SpreadMontages::All);
    aims.targets.len() * if is_for_all { search.methods.len() * search.channels.len() + 1 } else { 1 }
}

/// A solved study, with the fields of the electrodes that are on its head.
pub(crate) struct Solved<'a> {
    pub aims: &'a AimsSpec,
    pub inputs: &'a Inputs,
    pub done: &'a Done,
    pub fields: &'a Fields,
    pub progress: &'a dyn Progress,
}

impl Solved<'_> {
    /// The spread at each target or group; none unless the study asks for it.
    pub fn spread_of(&self, currents: &Excitation, notices: &Notices) -> Result<BTreeMap<String, Uncertainty>> {
        // A component with no current has no basis. Turning every phase by 45° changes no amplitude.
        let mut currents = currents.clone();
        if let [real, imaginary] = &mut currents.components_a[..]
            && [&real, &imaginary].iter().any(|part| part.iter().all(|current| *current == 0.0))
        {
            *real = real.iter().zip(&*imaginary).map(|(a, b)| (a + b) * std::f64::consts::FRAC_1_SQRT_2).collect();
            imaginary.clone_from(real);
        }
        Ok(self.spread(&[Drive { currents, goal: None }], notices)?.pop().unwrap_or_default())
    }

    /// Gives the montages on the cap that the study chooses the spread of their currents to type in.
    pub fn add_spread(&self, results: &mut Results, notices: &Notices) -> Result<()> {
        let Some(spec) = asked(self.inputs) else { return Ok(()) };
        let is_chosen = |montage: &Montage| {
            spec.montages == SpreadMontages::All || results.recommended(&montage.target) == Some(montage)
        };
        let names = || self.fields.electrodes().iter().map(|electrode| &electrode.name);
        // Several methods often give the same currents.
        let key = |montage: &Montage| (montage.target.clone(), Excitation::of_montage(montage, names()));
        let mut chosen = Vec::new();
        for key in results.montages.iter().filter(|montage| montage.placement.is_none() && is_chosen(montage)).map(key)
        {
            if !chosen.contains(&key) {
                chosen.push(key);
            }
        }
        let drives = chosen.iter().map(|(goal, currents)| Drive { currents: currents.clone(), goal: Some(goal) });
        let found = self.spread(&Vec::from_iter(drives), notices)?;
        for montage in &mut results.montages {
            let own = chosen.iter().position(|other| *other == key(montage));
            montage.uncertainty = own.and_then(|own| found[own].get(&montage.target).cloned());
        }
        Ok(())
    }

    fn spread(&self, drives: &[Drive], notices: &Notices) -> Result<Vec<BTreeMap<String, Uncertainty>>> {
        let Some(spec) = asked(self.inputs).filter(|_| !drives.is_empty()) else { return Ok(Vec::new()) };
        let (spots, electrodes) = (self.inputs.spots(self.aims, &Notices::unheard())?, electrodes::load(self.done)?);
        let study = VariedStudy { spec, aims: self.aims, fields: self.fields, spots: &spots, electrodes: &electrodes };
        study.spread(drives, self.progress, notices)
    }
}

/// A row for each figure at each target and member, or no text for no targets.
pub(crate) fn tsv<'a>(targets: impl IntoIterator<Item = (&'a str, &'a Uncertainty)>) -> String {
    let mut text = String::new();
    let with_members = |(name, own): (&'a str, &'a Uncertainty)| {
        [(name, own)].into_iter().chain(own.members.iter().map(|(name, own)| (name.as_str(), own)))
    };
    for (name, own) in targets.into_iter().flat_map(with_members) {
        if text.is_empty() {
            let heads =
                own.gamma.sobol.keys().map(|tissue| text_cell(&format!("sobol_{tissue}"), Separator::Tab).to_string());
            text =
                format!("target\tfigure\tmean\tsd\tp5\tp95\tsurrogate_error\t{}\n", Vec::from_iter(heads).join("\t"));
        }
        let figures = [
            ("gamma", Some(&own.gamma)),
            ("field_v_m", Some(&own.field_v_m)),
            ("mean_v_per_m", own.mean_v_per_m.as_ref()),
        ];
        for (figure, spread) in figures.into_iter().filter_map(|(figure, spread)| Some((figure, spread?))) {
            let numbers = [spread.mean, spread.sd, spread.p5, spread.p95, own.surrogate_error].into_iter();
            let cells = Vec::from_iter(numbers.chain(spread.sobol.values().copied()).map(|number| number.to_string()));
            let _ = writeln!(text, "{}\t{figure}\t{}", text_cell(name, Separator::Tab), cells.join("\t"));
        }
    }
    text
}
