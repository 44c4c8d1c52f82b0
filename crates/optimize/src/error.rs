use aldini_model::montage::Method;

/// Why there is no montage.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum OptimizeError {
    /// The parts of a problem do not fit together, or a number is out of its range.
    #[error("{0}")]
    #[non_exhaustive]
    Invalid(&'static str),
    /// The mathematics of a method does not cover the problem.
    #[error("{method} cannot handle {what}")]
    #[non_exhaustive]
    Unsupported {
        /// The method.
        method: Method,
        /// The part of the problem that it cannot handle.
        what: &'static str,
    },
    /// Nothing that was found drives the target the wanted way within the limits.
    #[error("no montage was found that drives it the wanted way within the limits")]
    NoMontage,
    /// A solver gave up, or its answer failed the check.
    #[error("{0} could not be solved to the needed accuracy")]
    #[non_exhaustive]
    Unsolved(String),
    /// A montage breaks a limit.
    #[error("a montage breaks a limit: {0}")]
    #[non_exhaustive]
    Unsafe(&'static str),
}

pub(crate) fn require(holds: bool, otherwise: &'static str) -> Result<(), OptimizeError> {
    if holds { Ok(()) } else { Err(OptimizeError::Invalid(otherwise)) }
}

pub(crate) fn is_positive(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}
