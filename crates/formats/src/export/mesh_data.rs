//! A mesh with values on it, as the mesh writers take it.

use aldini_model::{BoundaryFace, TetMesh};

/// Named values, asked for one at a time so that none of a large mesh need be held.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum MeshField<'a> {
    /// A number at each node.
    NodeScalar(&'a str, &'a dyn Fn(usize) -> f64),
    /// A number in each element.
    ElementScalar(&'a str, &'a dyn Fn(usize) -> f64),
    /// A vector in each element.
    ElementVector(&'a str, &'a dyn Fn(usize) -> [f64; 3]),
}

impl MeshField<'_> {
    pub(super) fn name(&self) -> &str {
        match self {
            Self::NodeScalar(name, _) | Self::ElementScalar(name, _) | Self::ElementVector(name, _) => name,
        }
    }

    pub(super) fn on_nodes(&self) -> bool {
        matches!(self, Self::NodeScalar(..))
    }

    pub(super) fn components(&self) -> usize {
        if matches!(self, Self::ElementVector(..)) { 3 } else { 1 }
    }

    /// The components at one node or element.
    pub(super) fn at(&self, index: usize) -> impl Iterator<Item = f64> {
        let values = match self {
            Self::NodeScalar(_, value) | Self::ElementScalar(_, value) => [value(index), 0.0, 0.0],
            Self::ElementVector(_, value) => value(index),
        };
        values.into_iter().take(self.components())
    }
}

/// What a mesh file holds.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct MeshData<'a> {
    /// The tetrahedra.
    pub mesh: &'a TetMesh,
    /// The tag of each tissue of the mesh.
    pub tags: &'a [u16],
    /// Triangles on the tissues' surfaces, each with the tissue of its element. Only Gmsh files hold them.
    pub surfaces: &'a [BoundaryFace],
    /// The values on the mesh, whose names are made of letters, digits and underscores.
    pub fields: &'a [MeshField<'a>],
}

impl<'a> MeshData<'a> {
    /// A mesh with its tags, surfaces and values.
    pub fn new(mesh: &'a TetMesh, tags: &'a [u16], surfaces: &'a [BoundaryFace], fields: &'a [MeshField<'a>]) -> Self {
        Self { mesh, tags, surfaces, fields }
    }
}

impl MeshData<'_> {
    pub(super) fn tag(&self, element: usize) -> u16 {
        self.tags[self.mesh.tissues()[element].index()]
    }

    pub(super) fn check(&self) -> std::io::Result<()> {
        let plain = |name: &str| name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
        if let Some(field) = self.fields.iter().find(|field| !plain(field.name())) {
            return Err(super::unfit(format!("{:?} is not a plain name for a field", field.name())));
        }
        if self.mesh.tissues().iter().any(|tissue| tissue.index() >= self.tags.len()) {
            return Err(super::unfit("a tissue of the mesh has no tag"));
        }
        let items = self.mesh.nodes().len().max(self.mesh.elements().len() + self.surfaces.len());
        i32::try_from(items).map(drop).map_err(|_| super::unfit("the mesh is too large for 32-bit numbers"))
    }
}
