//! The direction into the cortex on the triangles of a surface lead field.
//!
//! SimNIBS winds its surfaces outwards, and takes the opposite of their normals. A closed piece shows its own outside.

use aldini_model::{Direction, Vec3, WorldPoint};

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
        let sides = triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).filter(|[from, to]| from != to);
        let mut sides: Vec<([usize; 2], bool)> =
            sides.map(|[from, to]| ([from.min(to), from.max(to)], from < to)).collect();
        sides.sort_unstable();
        let piece = pieces(nodes.len(), sides.iter().map(|&(edge, _)| edge));

        let mut is_open = vec![false; nodes.len()];
        for shared in sides.chunk_by(|a, b| a.0 == b.0) {
            let is_balanced = 2 * shared.iter().filter(|(_, ascends)| *ascends).count() == shared.len();
            if shared.len() == 2 && !is_balanced {
                return None;
            }
            is_open[piece[shared[0].0[0]]] |= !is_balanced;
        }

        let area = |&[a, b, c]: &[usize; 3]| (nodes[b] - nodes[a]).cross(nodes[c] - nodes[a]);
        let mut volumes = vec![0.0; nodes.len()];
        for triangle @ &[first, ..] in triangles {
            volumes[piece[first]] += area(triangle).dot(nodes[first] - nodes[piece[first]]);
        }
        let faces_in = |&[first, ..]: &[usize; 3]| !is_open[piece[first]] && volumes[piece[first]] < 0.0;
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

/// For each node, the lowest one that edges join it to.
fn pieces(nodes: usize, edges: impl Iterator<Item = [usize; 2]>) -> Vec<usize> {
    let mut lower: Vec<usize> = (0..nodes).collect();
    for ends in edges {
        let [a, b] = ends.map(|mut node| {
            while lower[node] != node {
                lower[node] = lower[lower[node]];
                node = lower[node];
            }
            node
        });
        lower[a.max(b)] = a.min(b);
    }
    (0..nodes).for_each(|node| lower[node] = lower[lower[node]]);
    lower
}
