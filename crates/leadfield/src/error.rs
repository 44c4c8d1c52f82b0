use aldini_model::ModelError;

/// Why a field could not be evaluated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FieldError {
    /// The tissue has no element with a volume.
    #[error("the tissue has no volume in the mesh")]
    EmptyTissue,
    /// Two arguments belong to different heads or caps.
    #[error("expected {expected} {what}, found {found}")]
    #[non_exhaustive]
    Mismatch {
        /// What was counted.
        what: &'static str,
        /// How many there should be.
        expected: usize,
        /// How many there are.
        found: usize,
    },
    /// A [`Site`](crate::Site) names an element that the mesh lacks, or one that does not hold its position.
    #[error("site {index} is not in its element of this mesh; take sites from `locate`, `nearest` or `sample`")]
    #[non_exhaustive]
    BadSite {
        /// Its position among the sites.
        index: usize,
    },
    /// The source of the potentials failed.
    #[error("the potentials could not be read: {0}")]
    Read(#[from] std::io::Error),
    /// The potentials gave a field that is not finite.
    #[error(transparent)]
    Model(#[from] ModelError),
}

pub(crate) fn require_count(what: &'static str, expected: usize, found: usize) -> Result<(), FieldError> {
    if expected == found { Ok(()) } else { Err(FieldError::Mismatch { what, expected, found }) }
}
