use crate::error::{require_finite, require_length, require_nodes};
use crate::{Bounds, ModelError, Tetrahedron, TissueId, WorldPoint};

/// Linear tetrahedra, each of one tissue.
#[derive(Debug, Clone, PartialEq)]
pub struct TetMesh {
    nodes: Vec<WorldPoint>,
    elements: Vec<[u32; 4]>,
    tissues: Vec<TissueId>,
    bounds: Option<Bounds>,
}

impl TetMesh {
    /// A mesh whose nodes are finite and whose elements name only those nodes.
    pub fn new(nodes: Vec<WorldPoint>, elements: Vec<[u32; 4]>, tissues: Vec<TissueId>) -> Result<Self, ModelError> {
        require_length("tissue labels", elements.len(), tissues.len())?;
        require_finite("node", nodes.iter().map(|node| node.is_finite()))?;
        require_nodes(&elements, nodes.len())?;
        Ok(Self { bounds: Bounds::around(nodes.iter().copied()), nodes, elements, tissues })
    }

    /// The nodes.
    #[inline]
    pub fn nodes(&self) -> &[WorldPoint] {
        &self.nodes
    }

    /// Each element's nodes, counted from 0.
    #[inline]
    pub fn elements(&self) -> &[[u32; 4]] {
        &self.elements
    }

    /// Each element's tissue.
    #[inline]
    pub fn tissues(&self) -> &[TissueId] {
        &self.tissues
    }

    /// The box around the nodes, if there are any.
    #[doc(hidden)]
    pub fn bounds(&self) -> Option<Bounds> {
        self.bounds
    }

    /// The geometry of an element.
    #[inline(always)]
    pub fn tetrahedron(&self, element: usize) -> Tetrahedron {
        let [a, b, c, d] = self.elements[element];
        let node = |index: u32| self.nodes[index as usize];
        Tetrahedron([node(a), node(b), node(c), node(d)])
    }

    /// The nodes, elements and tissues.
    pub fn into_parts(self) -> (Vec<WorldPoint>, Vec<[u32; 4]>, Vec<TissueId>) {
        (self.nodes, self.elements, self.tissues)
    }
}

/// A triangle on the boundary of a mesh or of some of its tissues.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct BoundaryFace {
    /// Nodes of the mesh, anticlockwise when seen from outside.
    pub nodes: [u32; 3],
    /// The element on the inner side.
    pub element: u32,
}
