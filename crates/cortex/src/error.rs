use aldini_model::{ModelError, WorldPoint};

/// Why there is no cortex.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum CortexError {
    /// The head lacks the tissue.
    #[error("the head holds none of it")]
    NoGrey,
    /// No tissue is white matter by its name or its place.
    #[error("it lies on no white matter, so it has no middle")]
    NoWhite,
    /// The tissue is nowhere between white matter and something else.
    #[error("nowhere does it form a sheet on the white matter")]
    NoSheet,
    /// The triangles have no area.
    #[error("the surface has no area")]
    NoArea,
    /// Two surfaces that must share their triangles do not.
    #[error("they differ in their vertices or triangles: one has {} vertices, and the other {}", .0[0], .0[1])]
    Unmatched([usize; 2]),
    /// Neighbouring triangles disagree about which side is out.
    #[error("neighbouring triangles at {0} are wound in opposite ways, so the surface has no inner side")]
    MixedWinding(WorldPoint),
    /// Nothing tells the inner side of an open surface.
    #[error("the surface is open, and the white matter is on neither side of its piece at {0}")]
    NoSide(WorldPoint),
    /// A registration is not round.
    #[error("this is no sphere")]
    NoSphere,
    /// Values do not go with the vertices.
    #[error("there are {found} values for {vertices} vertices")]
    #[non_exhaustive]
    WrongCount {
        /// How many values there are.
        found: usize,
        /// How many there must be.
        vertices: usize,
    },
    /// The parts make no surface.
    #[error(transparent)]
    Model(#[from] ModelError),
}

pub(crate) fn require_count(found: usize, vertices: usize) -> Result<(), CortexError> {
    if found == vertices { Ok(()) } else { Err(CortexError::WrongCount { found, vertices }) }
}
