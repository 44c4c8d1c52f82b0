use std::ops::Range;

use crate::error::{require_finite, require_length, require_nodes};
use crate::{Bounds, ModelError, Tetrahedron, TissueId, WorldPoint};

/// The elements whose nodes are bracketed together.
const RUN: usize = 64;

/// Linear tetrahedra, each of one tissue.
#[derive(Debug, Clone, PartialEq)]
pub struct TetMesh {
    nodes: Vec<WorldPoint>,
    elements: Vec<[u32; 4]>,
    tissues: Vec<TissueId>,
    bounds: Option<Bounds>,
    /// The lowest and the highest node of each [`RUN`] of elements.
    brackets: Vec<[u32; 2]>,
}

impl TetMesh {
    /// A mesh whose nodes are finite and whose elements name only those nodes.
    pub fn new(nodes: Vec<WorldPoint>, elements: Vec<[u32; 4]>, tissues: Vec<TissueId>) -> Result<Self, ModelError> {
        require_length("tissue labels", elements.len(), tissues.len())?;
        require_finite("node", nodes.iter().map(|node| node.is_finite()))?;
        let bracket = |run: &[[u32; 4]]| {
            let mut ends = [u32::MAX, 0];
            for &node in run.as_flattened() {
                ends = [ends[0].min(node), ends[1].max(node)];
            }
            ends
        };
        let brackets: Vec<_> = elements.chunks(RUN).map(bracket).collect();
        if brackets.iter().any(|&[_, highest]| highest as usize >= nodes.len()) {
            require_nodes(&elements, nodes.len())?;
        }
        Ok(Self { bounds: Bounds::around(nodes.iter().copied()), nodes, elements, tissues, brackets })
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

    /// Ascending runs of elements, among which is every element that has a marked node from its lowest to its highest.
    /// They are few if the marks lie close together, and if nodes that are near in space are near in order.
    #[doc(hidden)]
    pub fn runs_at(&self, marked: &[bool]) -> Vec<Range<usize>> {
        const TILE: usize = 32;
        let mut before = vec![0];
        for tile in marked.chunks(TILE) {
            before.push(before[before.len() - 1] + u32::from(tile.iter().fold(false, |any, &mark| any | mark)));
        }
        let has_mark =
            |[lowest, highest]: [u32; 2]| before[lowest as usize / TILE] < before[highest as usize / TILE + 1];
        let runs = self.brackets.iter().enumerate().filter(|&(_, &bracket)| has_mark(bracket));
        runs.map(|(run, _)| run * RUN..self.elements.len().min((run + 1) * RUN)).collect()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_runs_at_a_node_are_few_and_hold_all_its_elements() {
        let elements = Vec::from_iter((0..1000).map(|first| [first + 3, first, first + 1, first + 2]));
        let mesh = TetMesh::new(vec![WorldPoint::ORIGIN; 1003], elements, vec![TissueId(0); 1000]).unwrap();
        for node in 0..1003 {
            let runs = mesh.runs_at(&Vec::from_iter((0..1003).map(|other| other == node)));
            let mut own = (0..1000).filter(|&element| mesh.elements()[element].contains(&node));
            assert!(runs.len() <= 2 && own.all(|element| runs.iter().any(|run| run.contains(&element))), "{node}");
        }
    }
}
