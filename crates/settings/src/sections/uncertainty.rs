//! `[uncertainty]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct UncertaintySettings {
    /// How a conductivity is spread over its range: "uniform", or "beta", which is Beta(3, 3).
    pub distribution: Distribution,
    /// The optimised montages whose spread is found: each target's "recommended" one, or "all".
    pub montages: SpreadMontages,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Distribution {
    #[default]
    Uniform,
    Beta,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SpreadMontages {
    #[default]
    Recommended,
    All,
}
