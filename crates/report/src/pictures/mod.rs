//! Pictures that need a mesh.

mod anatomy;
mod cortex;
mod field;
pub(crate) mod raster;
pub(crate) mod section;
#[cfg(test)]
mod tests;
mod volume;

use aldini_model::{Bounds, TissueId, WorldPoint};

pub use anatomy::MeshSlices;
pub use cortex::MiddleSurface;
pub use field::{FieldPictures, Scene};

/// How many pixels span the head in a slice: about two to the millimetre.
const SLICE_PIXELS: f64 = 440.0;

/// How many elements a thread takes at a time.
const ELEMENT_CHUNK: usize = 1 << 16;

/// A place where a picture needs the field.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FieldPoint {
    /// An element that holds the place, whose tissue is the one meant.
    pub element: u32,
    /// The place.
    pub position: WorldPoint,
}

fn longest_side(bounds: Bounds) -> f64 {
    bounds.size().0.into_iter().fold(f64::MIN_POSITIVE, f64::max)
}

/// A tissue in a picture's bytes: 0 for none, and otherwise its position from 1.
fn tissue_byte(tissue: Option<TissueId>) -> u8 {
    tissue.map_or(0, |tissue| tissue.0.saturating_add(1))
}
