//! What can go wrong in meshing.

use aldini_model::{Millimetres, ModelError, WorldPoint};

/// Why there is no mesh.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MeshError {
    /// The resolution is zero, negative or not finite.
    #[error("the resolution must be a positive length, not {0}")]
    BadResolution(Millimetres),
    /// The mesh could have more elements than 32 bits can count.
    #[error("a resolution of {0} gives more elements than can be counted")]
    TooFine(Millimetres),
    /// No element lies in a tissue.
    #[error("no tissue is large enough to be meshed at a resolution of {0}")]
    Empty(Millimetres),
    /// A large part of the anatomy has no conducting path to the rest.
    #[error("{:.0} cm³ of tissue around {place} does not touch the rest of the head", .volume_mm3 / 1e3)]
    #[non_exhaustive]
    Detached {
        /// The volume outside the largest piece.
        volume_mm3: f64,
        /// A place in it.
        place: WorldPoint,
    },
    /// An element stayed too flat to solve on.
    #[error("an element at {place} could not be given a usable shape")]
    #[non_exhaustive]
    FlatElement {
        /// Its centroid.
        place: WorldPoint,
    },
    /// The anatomy's bounds gave nodes that are not finite.
    #[error(transparent)]
    Invalid(#[from] ModelError),
}
