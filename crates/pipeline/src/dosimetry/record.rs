//! The content of `dosimetry.json`.

use std::collections::BTreeMap;

use aldini_fault::Result;
use aldini_fields::Excitation;
use aldini_leadfield::Statistics;
use aldini_model::{PlacedElectrode, Waveform};
use serde::{Deserialize, Serialize};

use crate::currents::Entry;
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
    /// For interference: the same by circuit. Every figure of the field is then that of the envelope.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub circuits_ma: Option<[BTreeMap<String, f64>; 2]>,
    /// For currents with phases: each electrode's. Every figure of the field is then that of the amplitude.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phases_deg: Option<BTreeMap<String, f64>>,
    /// The current that enters the head: half the sum of the currents' sizes.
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
    /// With `mesh.estimate_error`: the error that the mesh leaves in each of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimated_error: Option<Statistics>,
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
    pub(crate) fn new(name: String, kind: MontageKind, entries: &[Entry]) -> Self {
        let by_name = |value: &dyn Fn(&Entry) -> Option<f64>| -> BTreeMap<String, f64> {
            entries.iter().filter_map(|entry| Some((entry.name.clone(), value(entry)?))).collect()
        };
        let circuits = [false, true].map(|own| by_name(&|entry| (entry.is_second == Some(own)).then_some(entry.ma)));
        let inflow_ma = entries.iter().map(|entry| entry.ma.abs()).sum::<f64>() / 2.0;
        Self {
            name,
            kind,
            recommended_for: None,
            status: MontageStatus::Ok,
            currents_ma: by_name(&|entry| Some(entry.ma)),
            circuits_ma: Some(circuits).filter(|[first, _]| !first.is_empty()),
            phases_deg: Some(by_name(&|entry| entry.phase_deg)).filter(|phases| !phases.is_empty()),
            // 0.1 and 0.2 should add up to 0.3.
            total_current_ma: (inflow_ma * 1e12).round() / 1e12,
            needed_current_ma: None,
            image: None,
            regions: Vec::new(),
        }
    }

    /// How its currents run in time.
    pub fn waveform(&self) -> Waveform {
        match (&self.circuits_ma, &self.phases_deg) {
            (Some(_), _) => Waveform::Interference,
            (_, Some(_)) => Waveform::Phased,
            _ => Waveform::Direct,
        }
    }

    /// From the strongest anode to the strongest cathode, circuit by circuit.
    pub(crate) fn entries(&self) -> Vec<Entry> {
        let entry = |(name, &ma): (&String, &f64)| Entry {
            name: name.clone(),
            ma,
            is_second: self.circuits_ma.as_ref().map(|[_, second]| second.contains_key(name)),
            phase_deg: self.phases_deg.as_ref().and_then(|phases| phases.get(name).copied()),
        };
        let mut entries: Vec<Entry> = self.currents_ma.iter().map(entry).collect();
        entries.sort_by(|a, b| a.is_second.cmp(&b.is_second).then(b.ma.total_cmp(&a.ma)));
        entries
    }

    /// The currents through the electrodes on the head.
    pub(crate) fn excitation(&self, electrodes: &[PlacedElectrode]) -> Excitation {
        let (waveform, entries) = (self.waveform(), self.entries());
        let parts = |electrode: &PlacedElectrode| {
            let own = entries.iter().find(|entry| entry.name == electrode.name).map(|entry| entry.parts(waveform));
            own.map_or([0.0; 2], |(ma, shares)| shares.map(|share| share * ma / 1e3 + 0.0))
        };
        Excitation::new(waveform, &Vec::from_iter(electrodes.iter().map(parts)))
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
