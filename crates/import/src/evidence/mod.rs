//! What the shapes in a head say about which tissue is which.

mod census;
mod foramen;
mod layout;
mod names;
mod rules;

use aldini_model::{Volume, WorldPoint};

pub use census::{Census, Numbering};
use foramen::ForamenMagnum;
use layout::Layout;
use rules::Interpretation;

use crate::Tissue;
use crate::sources::Palette;

/// A reason to think that the tissues are not what they are called, or not all there.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Doubt {
    /// True if no head is like this, and false if it is only unusual or incomplete.
    pub is_contradiction: bool,
    /// What was found, with the figures.
    pub message: String,
}

impl Doubt {
    fn contradiction(message: String) -> Self {
        Self { is_contradiction: true, message }
    }

    fn oddity(message: String) -> Self {
        Self { is_contradiction: false, message }
    }
}

/// A head's tissues, compared with the anatomy that their names and roles promise.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Inspection {
    /// What does not fit.
    pub doubts: Vec<Doubt>,
    foramen: Option<ForamenMagnum>,
}

impl Inspection {
    /// Inspects an image that holds 1 for the first tissue, 2 for the second and so on, and 0 for none.
    pub fn of(image: &Volume<u8>, tissues: &[Tissue]) -> Self {
        Self::with_voxels(image, tissues, &[])
    }

    /// `voxels_mm` has, for each tissue, the longest side of the voxels that shaped it, or 0.
    pub(crate) fn with_voxels(image: &Volume<u8>, tissues: &[Tissue], voxels_mm: &[f64]) -> Self {
        let layout = Layout::of(image);
        let reading =
            Interpretation::new(&layout, tissues.iter().zip(1..=u8::MAX).map(|(tissue, class)| (tissue, vec![class])));
        let doubts = reading.doubts().into_iter().chain(reading.coarse_voxels(voxels_mm)).collect();
        Self { doubts, foramen: ForamenMagnum::find(image, &Palette::of(tissues)) }
    }

    /// Whether a point lies at the foramen magnum or along the spinal canal, where no bone is expected.
    pub fn is_at_foramen_magnum(&self, point: WorldPoint) -> bool {
        self.foramen.is_some_and(|foramen| foramen.contains(point))
    }
}
