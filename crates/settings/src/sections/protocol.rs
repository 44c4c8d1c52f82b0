//! `[[protocol]]`.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ProtocolSettings {
    /// Its name in results and messages, and that of its folder in `protocols/`.
    pub name: String,
    /// Each electrode's current, positive into the head, as in { F3 = 2.0, Fp2 = -2.0 }. They sum to zero.
    #[serde(default)]
    pub currents_ma: BTreeMap<String, f64>,
    /// In its place, for temporal interference: the amplitudes in two circuits, as in
    /// [{ F7 = 1.0, F8 = -1.0 }, { P7 = 1.0, P8 = -1.0 }]. Each sums to zero.
    pub circuits_ma: Option<Vec<BTreeMap<String, f64>>>,
    /// Makes `currents_ma` amplitudes at one frequency, with these phases by electrode. One that is not named has 0.
    pub phases_deg: Option<BTreeMap<String, f64>>,
    /// Scales `currents_ma` so that this much enters the head. It suits a column of a table of subjects.
    pub total_current_ma: Option<f64>,
    /// Scales `currents_ma` to give a field in this head, as far as the stimulator's limits in `optimize` allow.
    pub scale_to: Option<ScaleSettings>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScaleSettings {
    /// The name of a `[[target]]` or of a `[[region]]`.
    pub target: String,
    /// The wanted mean of the field's strength there.
    pub mean_v_per_m: Option<f64>,
    /// Or its wanted median.
    pub median_v_per_m: Option<f64>,
    /// Or the wanted mean of its component into the cortex, which is negative under a cathode.
    pub normal_mean_v_per_m: Option<f64>,
}
