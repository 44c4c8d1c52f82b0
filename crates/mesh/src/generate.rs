//! The mesher's steps in order, with its options.

use aldini_model::{Anatomy, Millimetres, Progress, TetMesh};

use crate::grading::Grading;
use crate::probe::Probe;
use crate::{MeshError, cleave, finish, fit, improve, label, lattice, warp};

/// How to mesh.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct MeshOptions {
    /// The median edge on tissue interfaces is at most 1.4 times this.
    pub resolution: Millimetres,
    /// Whether cells far from any interface stay within twice the finest, rather than four times. A conductivity that
    /// varies within a tissue needs that.
    pub fine_interior: bool,
}

impl MeshOptions {
    /// The default options at a resolution.
    pub fn new(resolution: Millimetres) -> Self {
        Self { resolution, fine_interior: false }
    }

    /// The same options with or without a [fine interior](Self::fine_interior).
    pub fn with_fine_interior(self, fine_interior: bool) -> Self {
        Self { fine_interior, ..self }
    }

    /// The side of the finest lattice cell. Edges as short as the anatomy's own detail cost nodes and show little
    /// that is new, so near it the cell widens, up to the 1.5 resolutions that keep the median edge within its limit.
    fn cell_mm(&self, anatomy: &dyn Anatomy) -> f64 {
        self.resolution.0 + 0.5 * self.resolution.0.min(anatomy.detail().0)
    }
}

/// Meshes every conducting tissue. The mesh is conforming and in one piece, its elements have
/// positive volume, and nodes that are near in space are near in order.
pub fn generate(anatomy: &dyn Anatomy, options: &MeshOptions, progress: &dyn Progress) -> Result<TetMesh, MeshError> {
    if !(options.resolution.0 > 0.0 && options.resolution.0.is_finite()) {
        return Err(MeshError::BadResolution(options.resolution));
    }
    let probe = Probe::new(anatomy, options.cell_mm(anatomy));
    progress.begin("laying the lattice", 2);
    let grading =
        Grading::of(&probe, anatomy.bounds(), options.fine_interior).ok_or(MeshError::TooFine(options.resolution))?;
    progress.advance(1);
    let mut draft = lattice::build(&grading, &probe);
    drop(grading);
    progress.advance(1);

    warp::onto_interfaces(&mut draft, &probe, progress);
    cleave::crossing_edges(&mut draft, &probe, progress);
    label::elements(&mut draft, &probe, progress);
    improve::shapes(&mut draft, progress);
    fit::nodes(&mut draft, &probe, progress);
    finish::into_mesh(draft, options.resolution, progress)
}

/// Roughly how large a mesh will be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct MeshSize {
    /// The number of nodes.
    pub nodes: u64,
    /// The number of elements.
    pub elements: u64,
    /// The most memory that [`generate`] holds at once.
    pub peak_bytes: u64,
}

/// Estimates the size of the mesh from a fixed number of samples, at any resolution.
pub fn estimate_size(anatomy: &dyn Anatomy, options: &MeshOptions) -> MeshSize {
    let nodes = crate::grading::expected_nodes(&Probe::new(anatomy, options.cell_mm(anatomy)), anatomy.bounds());
    MeshSize { nodes: nodes as u64, elements: (5.9 * nodes) as u64, peak_bytes: (600.0 * nodes) as u64 }
}
