//! The content of `dosimetry.json`.

use std::collections::BTreeMap;

use aldini_fault::Result;
use aldini_leadfield::Statistics;
use serde::{Deserialize, Serialize};

use crate::done::Done;
use crate::stage_name::StageName;

/// That of the `protocols` stage has the protocols, and that of the `report` stage every montage.
pub(crate) const FILE: &str = "dosimetry.json";

#[derive(Serialize, Deserialize)]
pub(crate) struct DosimetryFile {
    format: u32,
    pub montages: Vec<Dosimetry>,
}

impl DosimetryFile {
    pub fn new(montages: Vec<Dosimetry>) -> Self {
        Self { format: 1, montages }
    }

    /// The montages of a finished stage. One that the study lacks has none.
    pub fn load(done: &Done, stage: StageName) -> Result<Vec<Dosimetry>> {
        Ok(if done.has(stage, FILE) { done.read_json::<Self>(stage, FILE)?.montages } else { Vec::new() })
    }
}

/// One montage in one head. Every figure is that of the currents to type in.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dosimetry {
    /// A protocol's name, or that of an optimised montage's CSV file without its ending.
    pub name: String,
    /// Where it comes from.
    pub kind: MontageKind,
    /// The target for which it is the recommended montage, if any.
    pub recommended_for: Option<String>,
    /// Whether it does what was asked.
    pub status: MontageStatus,
    /// The current of each active electrode, positive into the head.
    pub currents_ma: BTreeMap<String, f64>,
    /// The current that enters the head.
    pub total_current_ma: f64,
    /// For a protocol with `scale_to`: the total that would give the wanted field, whatever the limits.
    pub needed_current_ma: Option<f64>,
    /// The image of its field's strength in MNI space, by its path from the results folder.
    pub image: Option<String>,
    /// Its field in each place.
    pub regions: Vec<RegionFigures>,
}

/// Where a montage comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MontageKind {
    /// A `[[protocol]]`.
    Protocol,
    /// The `optimize` stage.
    Optimised,
}

/// Whether a montage does what was asked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MontageStatus {
    /// It does.
    Ok,
    /// The stimulator's limits hold a protocol under the field of its `scale_to`.
    Limited,
    /// An optimised montage falls short of its target's threshold.
    ThresholdNotReached,
}

/// A montage's field in one place.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RegionFigures {
    /// The place's name.
    pub name: String,
    /// What sort of place it is.
    pub kind: RegionKind,
    /// Those of a point are all its own field, with no volume.
    #[serde(flatten)]
    pub figures: Statistics,
}

/// What sort of place is measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum RegionKind {
    /// A `[[target]]`.
    Target,
    /// A `[[region]]`.
    Region,
    /// An `[[optimize.avoid]]`.
    Avoided,
    /// The whole of the sampled tissue.
    Tissue,
    /// A region of the atlas.
    Atlas,
}

impl Dosimetry {
    /// A montage that does what was asked, and has no places yet.
    pub(crate) fn new(name: String, kind: MontageKind, currents_ma: BTreeMap<String, f64>) -> Self {
        let inflow_ma: f64 = currents_ma.values().filter(|ma| **ma > 0.0).sum();
        Self {
            name,
            kind,
            recommended_for: None,
            status: MontageStatus::Ok,
            currents_ma,
            // 0.1 and 0.2 should add up to 0.3.
            total_current_ma: (inflow_ma * 1e12).round() / 1e12,
            needed_current_ma: None,
            image: None,
            regions: Vec::new(),
        }
    }

    /// Adds a place. If an earlier one has its name, its kind goes in front, so that a name is one place.
    pub(crate) fn add(&mut self, mut region: RegionFigures) {
        while self.regions.iter().any(|known| known.name == region.name) {
            region.name = format!("{}: {}", word(region.kind), region.name);
        }
        self.regions.push(region);
    }
}

/// A variant as files spell it.
pub(super) fn word(variant: impl Serialize) -> String {
    serde_json::json!(variant).as_str().unwrap_or_default().to_owned()
}
