//! `[simulate]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SimulateSettings {
    /// Which electrodes are on the head: the "active" ones, which carry current, or "all" of the cap, as in a search.
    pub electrodes: Worn,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Worn {
    #[default]
    Active,
    All,
}
