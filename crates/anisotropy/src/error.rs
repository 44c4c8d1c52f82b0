use crate::Convention;

/// Why an image gives no tensors.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum TensorError {
    #[error("a tensor has six components, and the image holds {0} volume(s)")]
    Volumes(usize),
    #[error("the image holds no tensor: every voxel is zero or not a number")]
    Empty,
    #[error("read in {read}, only {:.0}% of its tensors are positive definite, against {:.0}% in {better}", 100.0 * .shares[0], 100.0 * .shares[1])]
    Order { read: Convention, better: Convention, shares: [f64; 2] },
    #[error("these are no diffusion tensors: in any tool's order at most {:.0}% are positive definite", 100.0 * .0)]
    NotTensors(f64),
    #[error("read in {read}, the tensors do not follow the fibres that the image shows, as they would {otherwise}")]
    Frame { read: Convention, otherwise: String },
}
