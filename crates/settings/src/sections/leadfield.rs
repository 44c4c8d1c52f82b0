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
    /// The middle of the cortex: the points are then drawn on it, targets take their normals from it, and simulations
    /// give the field on it. "middle" extracts it from the anatomy. A list gives your own, one for each hemisphere: the
    /// file of a middle surface, such as SimNIBS's lh.central.gii, or a table such as { white = "lh.white", pial = "lh.pial" }.
    pub surface: Option<SurfaceSetting>,
    /// How many sample points to draw, uniformly by volume, or by area on a `surface`; or an .npy file of positions in mm, of the shape (n, 3).
    pub points: Points,
    /// Leaves out the supplied points that lie outside the tissue, rather than refusing them all.
    pub drop_outside: Option<bool>,
    /// The seed from which the points are drawn.
    pub seed: u64,
    /// How the field at a place follows from the potentials. "fit" takes the slope of a quadratic that fits those
    /// nearby. "average" interpolates the elements' mean at each node, and is less accurate beside an interface.
    pub recovery: RecoveryName,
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
            surface: None,
            points: Points::Count(1000),
            drop_outside: None,
            seed: 1,
            recovery: RecoveryName::Fit,
            stored: None,
            stored_points: None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum RecoveryName {
    Fit,
    Average,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Points {
    Count(usize),
    File(InputPath),
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum SurfaceSetting {
    Extracted(SurfaceName),
    Files(Vec<SurfaceEntry>),
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum SurfaceName {
    Middle,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum SurfaceEntry {
    File(InputPath),
    Table(SurfaceFiles),
}

impl SurfaceEntry {
    pub fn path(&self) -> Option<&InputPath> {
        if let Self::File(path) = self { Some(path) } else { None }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SurfaceFiles {
    /// A surface halfway through the grey matter.
    pub middle: Option<InputPath>,
    /// In place of `middle`: the grey matter's inner surface. The middle lies halfway from it to `pial`.
    pub white: Option<InputPath>,
    /// The grey matter's outer surface, with the same triangles as `white`.
    pub pial: Option<InputPath>,
    /// The hemisphere's registration to fsaverage. By default it is the sphere.reg beside the surface, if there is one.
    pub sphere: Option<InputPath>,
}
