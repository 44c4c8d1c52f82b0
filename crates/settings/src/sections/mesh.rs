//! `[mesh]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MeshSettings {
    /// The spacing of nodes on tissue interfaces, in mm: 3 for a first look, 1 for results.
    pub resolution_mm: f64,
}

impl Default for MeshSettings {
    fn default() -> Self {
        Self { resolution_mm: 1.0 }
    }
}
