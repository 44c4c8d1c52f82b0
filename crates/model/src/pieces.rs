//! The connected pieces of some triangles, and which of them are closed.

use crate::Components;

/// Triangles that hang together through their vertices. A piece is named by its lowest vertex.
#[derive(Debug, Clone)]
pub struct Pieces {
    roots: Vec<u32>,
    is_open: Vec<bool>,
}

impl Pieces {
    /// The error is a vertex at which two neighbouring triangles disagree about which side is out.
    pub fn new(vertices: usize, triangles: impl Iterator<Item = [u32; 3]>) -> Result<Self, u32> {
        let sides = triangles.flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]]).filter(|[from, to]| from != to);
        let mut sides: Vec<([u32; 2], bool)> = sides.map(|[a, b]| ([a.min(b), a.max(b)], a < b)).collect();
        sides.sort_unstable();
        let roots = Components::roots(vertices, sides.iter().map(|&(edge, _)| edge));

        let mut is_open = vec![false; vertices];
        for shared in sides.chunk_by(|a, b| a.0 == b.0) {
            let ([vertex, _], _) = shared[0];
            let is_balanced = 2 * shared.iter().filter(|(_, ascends)| *ascends).count() == shared.len();
            if shared.len() == 2 && !is_balanced {
                return Err(vertex);
            }
            is_open[roots[vertex as usize] as usize] |= !is_balanced;
        }
        Ok(Self { roots, is_open })
    }

    /// The piece that holds a vertex.
    #[inline]
    pub fn of(&self, vertex: u32) -> usize {
        self.roots[vertex as usize] as usize
    }

    /// Whether a piece has a rim.
    #[inline]
    pub fn is_open(&self, piece: usize) -> bool {
        self.is_open[piece]
    }
}
