//! How far a target's field is known, when conductivities are known only within ranges.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// How one figure varies with the conductivities.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spread {
    /// Its mean.
    pub mean: f64,
    /// Its standard deviation.
    pub sd: f64,
    /// Its 5th percentile.
    pub p5: f64,
    /// Its 95th percentile.
    pub p95: f64,
    /// Each uncertain tissue's first-order share of its variance, by name. The rest is from tissues acting together.
    pub sobol: BTreeMap<String, f64>,
}

/// The spread of one montage's field at a target.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Uncertainty {
    /// That of Γ, in A/m².
    #[serde(flatten)]
    pub gamma: Spread,
    /// That of the same as an electric field.
    pub field_v_m: Spread,
    /// That of the mean of |E| over the target, in V/m. A group has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_v_per_m: Option<Spread>,
    /// The largest relative difference between the surrogate and the true solves.
    pub surrogate_error: f64,
    /// How many true solves the surrogate was checked against.
    pub true_solves: usize,
    /// The same for each member of a group, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub members: BTreeMap<String, Uncertainty>,
}
