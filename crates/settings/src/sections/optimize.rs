//! `[optimize]`.

use std::collections::BTreeMap;

use aldini_model::montage::{Case, Method};
use aldini_optimize::{Exact, Grid, WANTED_DENSITY};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::target::AvoidSettings;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OptimizeSettings {
    /// Some of "l1l1", "l1l2", "tls" and "optimal". By default, each that can handle the target.
    /// "ti" is temporal interference, and is never among the default ones.
    /// An empty list optimises nothing, in a study with a protocol.
    #[schemars(schema_with = "method_list")]
    pub methods: Option<Vec<Method>>,
    /// "A" is the most focal montage that reaches the threshold, and "B" the most intense.
    #[schemars(schema_with = "case_list")]
    pub cases: Vec<Case>,
    /// The most electrodes that may carry current, at least 2. Each number gets its own montages.
    /// For "ti", 4 are two pairs, and more are two arrays.
    pub channels: Vec<usize>,
    /// "free" lets the electrodes of "optimal" leave the sites of the "cap" for the best places on the scalp.
    pub placement: Option<Placement>,
    /// With free placement, the least skin between two electrodes' edges: by default 10.
    pub min_gap_mm: Option<f64>,

    /// Case A's threshold as a current density, Γ, in A/m²; 0.11 is 0.33 V/m at 0.33 S/m.
    pub min_gamma: f64,
    /// The threshold: the intensity in V/m that a focal montage must reach. It overrides `min_gamma`.
    pub min_field_v_m: Option<f64>,
    /// The widest angle between the field at a target and its direction. Only "optimal" can keep it.
    pub max_angle_deg: Option<f64>,
    /// Where the unwanted field is taken: at the sample "points", or over the tissue's whole "volume".
    pub nuisance: NuisanceOver,
    /// Regions to keep the field out of.
    pub avoid: Vec<AvoidSettings>,

    /// Current in plus current out, twice a protocol's figure: 4 is 2 mA in. More needs `allow_high_dose`.
    pub dose_ma: f64,
    /// Confirms more than 2 mA in, which is a dose above 4 mA.
    pub allow_high_dose: bool,
    /// The most current in one channel.
    pub max_channel_ma: f64,
    /// The most current at some electrodes, by name, in place of `max_channel_ma`.
    pub limits_ma: BTreeMap<String, f64>,
    /// The names of electrodes that must carry no current.
    pub exclude: Vec<String>,
    /// The least current in a channel that is active.
    pub min_channel_ma: f64,
    /// The stimulator's step, to which the currents to type in are rounded.
    pub step_ma: f64,
    /// Warn of a mean current density under an electrode above this.
    pub warn_density_a_m2: f64,
    /// Warn of a voltage between two active electrodes above this.
    pub warn_voltage_v: f64,

    /// The lattices of "l1l1", "l1l2" and "tls".
    pub lattice: LatticeSettings,
    /// "optimal", and "ti" for two pairs, stop when the bound is within this share of the montage.
    pub gap: f64,
    /// Or after this many nodes of branch and bound for one montage.
    pub node_budget: u64,
    /// With up to 12 channels, it may spend this many times `node_budget` while its gap is between about 1% and 60%.
    pub node_overtime: u64,
}

impl Default for OptimizeSettings {
    fn default() -> Self {
        Self {
            methods: None,
            cases: vec![Case::A, Case::B],
            channels: vec![8, 20],
            placement: None,
            min_gap_mm: None,
            min_gamma: 0.11,
            min_field_v_m: None,
            max_angle_deg: None,
            nuisance: NuisanceOver::Points,
            avoid: Vec::new(),
            dose_ma: 4.0,
            allow_high_dose: false,
            max_channel_ma: 2.0,
            limits_ma: BTreeMap::new(),
            exclude: Vec::new(),
            min_channel_ma: 0.0,
            step_ma: 0.001,
            warn_density_a_m2: 20.0,
            warn_voltage_v: 20.0,
            lattice: LatticeSettings::default(),
            gap: Exact::GAP,
            node_budget: Exact::NODES,
            node_overtime: Exact::OVERTIME,
        }
    }
}

fn method_list(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
    let names = [Method::ALL, &[Method::Ti]].concat();
    schemars::json_schema!({ "type": "array", "items": { "type": "string", "enum": names } })
}

fn case_list(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
    schemars::json_schema!({ "type": "array", "items": { "type": "string", "enum": [Case::A, Case::B] } })
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum NuisanceOver {
    Points,
    Volume,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Placement {
    Cap,
    Free,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LatticeSettings {
    /// The number of levels on each axis, from 2 to 200.
    pub levels: usize,
    /// The current density in A/m² that the fits aim at.
    pub wanted_density_a_m2: f64,
    /// The ranges of "l1l1".
    pub l1l1: Ranges,
    /// The ranges of "l1l2".
    pub l1l2: Ranges,
    /// The ranges of "tls".
    pub tls: Ranges,
}

impl Default for LatticeSettings {
    fn default() -> Self {
        let [l1l1, l1l2, tls] = [Ranges::default(); 3];
        Self { levels: Grid::PAPER_LEVELS, wanted_density_a_m2: WANTED_DENSITY.0, l1l1, l1l2, tls }
    }
}

impl LatticeSettings {
    /// The ranges of α and of the weight, for a method that has a lattice.
    pub fn ranges_db(&self, method: Method) -> Option<[[f64; 2]; 2]> {
        let [alpha, weight] = Grid::paper_ranges_db(method)?;
        let own = match method {
            Method::L1L1 => self.l1l1,
            Method::L1L2 => self.l1l2,
            _ => self.tls,
        };
        Some([own.alpha_db.unwrap_or(alpha), own.weight_db.unwrap_or(weight)])
    }
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Ranges {
    /// The lowest and the highest level of the regularisation α. By default the paper's.
    pub alpha_db: Option<[f64; 2]>,
    /// The lowest and the highest level of the nuisance weight. By default the paper's.
    pub weight_db: Option<[f64; 2]>,
}
