//! `[leadfield]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::common::Stored;
use crate::path::InputPath;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LeadFieldSettings {
    /// The tissue in which the field is sampled, and in which targets lie.
    pub tissue: String,
    /// How many sample points to draw, uniformly by volume; or an .npy file of positions in mm, of the shape (n, 3).
    pub points: Points,
    /// Leaves out the supplied points that lie outside the tissue, rather than refusing them all.
    pub drop_outside: Option<bool>,
    /// The seed from which the points are drawn.
    pub seed: u64,
    /// A finished lead field, in place of the anatomy, tissues, mesh and electrodes: a `leadfield` folder of results,
    /// SimNIBS's HDF5 file or Zeffiro's MATLAB file. A list of them, with the same electrode names, gets one montage
    /// for all those heads.
    pub stored: Option<Stored>,
    /// Draw this many of a stored lead field's points. By default a folder keeps all, and a file 10,000.
    pub stored_points: Option<usize>,
}

impl Default for LeadFieldSettings {
    fn default() -> Self {
        Self {
            tissue: "grey".into(),
            points: Points::Count(1000),
            drop_outside: None,
            seed: 1,
            stored: None,
            stored_points: None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Points {
    Count(usize),
    File(InputPath),
}
