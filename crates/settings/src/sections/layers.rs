//! `layers`, in `[electrodes]` and in each of its electrodes.

use aldini_fault::{Fault, Result};
use aldini_model::{Layer, Millimetres, SiemensPerMetre};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// SimNIBS's conductivities in S/m: of gel, saline and a soaked sponge, and of conductive rubber.
const WET: f64 = 1.0;
const RUBBER: f64 = 29.4;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum LayersSetting {
    Named(StackName),
    Listed(Vec<LayerSettings>),
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum StackName {
    None,
    Gel,
    GelRubber,
    Sponge,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LayerSettings {
    /// Its thickness, from 0.05 to 20.
    pub thickness_mm: f64,
    /// In S/m, from 0.00001 to 100: 1 for gel or a soaked sponge, and 29.4 for rubber.
    pub conductivity: f64,
}

impl LayersSetting {
    /// From the skin outwards. `section` names the key in errors.
    pub fn resolve(&self, section: &str) -> Result<Vec<Layer>> {
        let pairs = match self {
            Self::Named(StackName::None) => Vec::new(),
            Self::Named(StackName::Gel) => vec![(4.0, WET)],
            Self::Named(StackName::GelRubber) => vec![(2.0, WET), (1.0, RUBBER)],
            Self::Named(StackName::Sponge) => vec![(3.5, WET), (1.0, RUBBER), (3.5, WET)],
            Self::Listed(listed) => listed.iter().map(|layer| (layer.thickness_mm, layer.conductivity)).collect(),
        };
        let layers: Vec<Layer> =
            pairs.into_iter().map(|(mm, sigma)| Layer::new(Millimetres(mm), SiemensPerMetre(sigma))).collect();
        let remedy = "give mm and S/m, and leave out the metal: it is the contact on the top face";
        aldini_electrodes::check_layers(&layers)
            .map_err(|cause| Fault::input(format!("{section}.layers"), cause).remedy(remedy))?;
        Ok(layers)
    }
}
