//! Electrodes that have left the cap's sites, as `optimize/results.json` describes them.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// What free placement did for one montage.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FreePlacement {
    /// Γ in A/m² of the best montage on the cap's own sites, with its currents to type in.
    pub gamma_on_cap: f64,
    /// Θ of the same.
    pub theta_on_cap: f64,
    /// How to find each electrode's place, by its name.
    pub routes: BTreeMap<String, Route>,
}

impl FreePlacement {
    /// The routes by the numbers in their electrodes' names.
    pub fn in_order(&self) -> impl Iterator<Item = (&String, &Route)> {
        let mut routes: Vec<_> = self.routes.iter().collect();
        routes.sort_by_key(|(name, _)| name.len());
        routes.into_iter()
    }
}

/// How to find a place on the scalp from a cap's sites.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Route {
    /// Up to three sites, the nearest first, each with the length in mm of a tape from it to the place.
    pub tape_mm: Vec<(String, f64)>,
    /// The way along the scalp from the first of them, as `electrodes.each.NAME.offset_mm` takes it.
    pub offset_mm: [f64; 2],
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each: Vec<_> = self.tape_mm.iter().map(|(site, mm)| format!("{mm:.0} mm from {site}")).collect();
        f.write_str(&each.join(", "))
    }
}
