//! What a montage for several heads does in each of them.

use serde::{Deserialize, Serialize};

use crate::WorldPoint;

/// What some currents do at the target of one head.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InHead {
    /// Γ in A/m².
    pub gamma: f64,
    /// Θ, over this head's own nuisance field.
    pub theta: f64,
    /// The angle between the field at the target and the wanted direction.
    pub angle_deg: f64,
    /// Γ as an electric field, when the tissue's conductivity is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field_v_m: Option<f64>,
    /// Whether Γ reaches the threshold in this head.
    pub reaches_threshold: bool,
    /// The greatest share of a ceiling that the field takes up, if there is any ceiling. Above 1 it is broken.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub share_of_ceiling: Option<f64>,
    /// Θ over that of the head's own best montage; or Γ, in case B and where the common montage misses the threshold.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub share_of_own_best: Option<f64>,
}

/// One of the heads that share a montage.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HeadFigures {
    /// The head's name.
    pub name: String,
    /// Where the target is in this head's frame: a region's centroid, and for a group its first member's.
    pub position_mm: WorldPoint,
    /// What the common montage does.
    #[serde(flatten)]
    pub common: InHead,
    /// What the best montage for this head alone does, with as many channels and the same limits, unrounded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub own_best: Option<InHead>,
    /// For `optimal` and heads of several people: what the best montage for all the others does, unrounded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub left_out: Option<InHead>,
}

impl HeadFigures {
    /// A head that has not been compared with anything.
    pub fn new(name: String, position_mm: WorldPoint, common: InHead) -> Self {
        Self { name, position_mm, common, own_best: None, left_out: None }
    }
}
