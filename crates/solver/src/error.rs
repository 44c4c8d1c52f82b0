/// Why a system was not solved.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolverError {
    /// The matrix or a right-hand side has the wrong shape.
    #[error("expected {0}")]
    Shape(&'static str),
    /// A row holds NaN or an infinity, or its diagonal is not positive.
    #[error("row {0} of the matrix is not finite or has no positive diagonal")]
    BadRow(usize),
    /// The matrix is singular or indefinite.
    #[error("the matrix is not positive definite")]
    NotPositiveDefinite,
    /// The true residual did not fall to the tolerance.
    #[error("the relative residual is still {residual:.1e} after {iterations} iterations")]
    #[non_exhaustive]
    NotConverged {
        /// The right-hand side's position in its batch.
        column: usize,
        /// The iterations spent on it.
        iterations: u32,
        /// ‖b − Ax‖ / ‖b‖ at the end.
        residual: f64,
    },
}
