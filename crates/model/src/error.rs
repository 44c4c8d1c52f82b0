/// A value that would break the promise of the type it was meant for.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// Two arrays that must agree in length do not.
    #[error("expected {expected} {what}, found {found}")]
    #[non_exhaustive]
    WrongLength {
        /// What was counted.
        what: &'static str,
        /// How many there should be.
        expected: usize,
        /// How many there are.
        found: usize,
    },
    /// A number is NaN or infinite.
    #[error("{what} {index} is not a finite number")]
    #[non_exhaustive]
    NotFinite {
        /// The kind of item.
        what: &'static str,
        /// Its position, from 0.
        index: usize,
    },
    /// An element or triangle names a node that does not exist.
    #[error("element {element} uses node {node}, but there are only {nodes} nodes")]
    #[non_exhaustive]
    NoSuchNode {
        /// The element's position, from 0.
        element: usize,
        /// The node that it names.
        node: u32,
        /// How many nodes there are.
        nodes: usize,
    },
    /// A voxel-to-world transform cannot be inverted.
    #[error("the voxel-to-world transform is singular or not finite")]
    SingularTransform,
    /// A grid has no voxel, or more than can be counted.
    #[error("a grid of {} × {} × {} voxels is empty or too large", .0[0], .0[1], .0[2])]
    BadShape([usize; 3]),
}

pub(crate) fn require_length(what: &'static str, expected: usize, found: usize) -> Result<(), ModelError> {
    if expected == found { Ok(()) } else { Err(ModelError::WrongLength { what, expected, found }) }
}

pub(crate) fn require_finite(what: &'static str, mut finite: impl Iterator<Item = bool>) -> Result<(), ModelError> {
    finite.position(|finite| !finite).map_or(Ok(()), |index| Err(ModelError::NotFinite { what, index }))
}

pub(crate) fn require_nodes<const N: usize>(elements: &[[u32; N]], nodes: usize) -> Result<(), ModelError> {
    for (element, corners) in elements.iter().enumerate() {
        if let Some(&node) = corners.iter().find(|&&node| node as usize >= nodes) {
            return Err(ModelError::NoSuchNode { element, node, nodes });
        }
    }
    Ok(())
}
