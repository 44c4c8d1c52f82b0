//! `[mesh]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MeshSettings {
    /// The spacing of nodes on tissue interfaces, in mm: 3 for a first look, 1 for results.
    pub resolution_mm: f64,
    /// Estimates the error that the mesh leaves in the lead field and in each reported figure, by solving the head
    /// again on a mesh 1.5 times as coarse. That adds a half to three quarters to the time of meshing and solving.
    pub estimate_error: bool,
}

impl Default for MeshSettings {
    fn default() -> Self {
        Self { resolution_mm: 1.0, estimate_error: false }
    }
}
