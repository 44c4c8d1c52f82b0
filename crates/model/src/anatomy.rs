use serde::{Deserialize, Serialize};

use crate::{Bounds, Millimetres, WorldPoint};

/// A tissue's position in the study's list of tissues, from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct TissueId(pub u8);

impl TissueId {
    /// How many tissues a head may have.
    pub const LIMIT: usize = 127;

    /// The position, to index a list with.
    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// A head as one question: which tissue is at this point?
///
/// Label images, probability maps and surfaces all answer it, so the mesher knows of none of them.
pub trait Anatomy: Sync {
    /// The conducting tissue at a point: `None` outside the head and in insulators such as air.
    /// The same point always gets the same answer.
    fn tissue_at(&self, point: WorldPoint) -> Option<TissueId>;

    /// A box outside which there is no tissue.
    fn bounds(&self) -> Bounds;

    /// The thinnest layer that the source can be trusted to hold, such as an image's voxel size.
    fn detail(&self) -> Millimetres;

    /// Whether every point of a ball is sure to get the same answer. It saves questions, and may always be `false`.
    fn is_uniform_in(&self, _centre: WorldPoint, _radius: Millimetres) -> bool {
        false
    }
}
