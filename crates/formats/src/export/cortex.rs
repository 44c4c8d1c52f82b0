//! The direction into the cortex on the triangles of a surface lead field.
//!
//! SimNIBS winds its surfaces outwards, and takes the opposite of their normals. A closed piece shows its own outside.

use aldini_model::{Direction, Pieces, Vec3, WorldPoint};

/// Triangles with their inward normals.
pub(super) struct Cortex<'a> {
    nodes: usize,
    triangles: &'a [[usize; 3]],
    /// Twice each triangle's area long.
    inward: Vec<Vec3>,
    /// Whether a closed piece was wound inwards.
    pub(super) was_turned: bool,
}

impl<'a> Cortex<'a> {
    /// `None` if neighbouring triangles disagree about which side is out.
    pub(super) fn new(nodes: &[WorldPoint], triangles: &'a [[usize; 3]]) -> Option<Self> {
        let pieces = Pieces::new(nodes.len(), triangles.iter().map(|corners| corners.map(|node| node as u32))).ok()?;
        let piece = |node: usize| pieces.of(node as u32);

        let area = |&[a, b, c]: &[usize; 3]| (nodes[b] - nodes[a]).cross(nodes[c] - nodes[a]);
        let mut volumes = vec![0.0; nodes.len()];
        for triangle @ &[first, ..] in triangles {
            volumes[piece(first)] += area(triangle).dot(nodes[first] - nodes[piece(first)]);
        }
        let faces_in = |&[first, ..]: &[usize; 3]| !pieces.is_open(piece(first)) && volumes[piece(first)] < 0.0;
        let inward = triangles.iter().map(|triangle| if faces_in(triangle) { area(triangle) } else { -area(triangle) });
        let was_turned = triangles.iter().any(faces_in);
        Some(Self { nodes: nodes.len(), triangles, inward: inward.collect(), was_turned })
    }

    /// At each triangle, unless it has no area.
    pub(super) fn at_triangles(&self) -> Vec<Option<Direction>> {
        self.inward.iter().map(|normal| normal.direction()).collect()
    }

    /// At each node, the mean by area over the triangles around it, if it has any.
    pub(super) fn at_nodes(&self) -> Vec<Option<Direction>> {
        let mut sums = vec![Vec3::ZERO; self.nodes];
        for (triangle, &normal) in self.triangles.iter().zip(&self.inward) {
            triangle.iter().for_each(|&node| sums[node] += normal);
        }
        sums.into_iter().map(Vec3::direction).collect()
    }
}
