//! The open faces of a mesh, or of some of its tissues.

use aldini_model::{BoundaryFace, Components, TetMesh, Tetrahedron, TissueId, WorldPoint};
use rayon::prelude::*;

use crate::incidence::Incidence;

/// The faces between the chosen tissues and everything else, the air included.
pub fn tissue_boundary(mesh: &TetMesh, chosen: impl Fn(TissueId) -> bool + Sync) -> Vec<BoundaryFace> {
    let elements = mesh.elements();
    // Each face is looked at once, from its lowest node.
    let incidence = Incidence::of(mesh.nodes().len(), elements, |element| chosen(mesh.tissues()[element]));
    (0..mesh.nodes().len() as u32)
        .into_par_iter()
        .fold(
            || (Vec::new(), Vec::new()),
            |(mut open, mut faces), node| {
                faces.clear();
                for &element in incidence.around(node) {
                    let corners = elements[element as usize];
                    for face in Tetrahedron::FACES {
                        let nodes = face.map(|corner| corners[corner]);
                        if nodes[0].min(nodes[1]).min(nodes[2]) == node {
                            let highest = nodes[0].max(nodes[1]).max(nodes[2]);
                            let middle = nodes[0] ^ nodes[1] ^ nodes[2] ^ node ^ highest;
                            faces.push((u64::from(middle) << 32 | u64::from(highest), BoundaryFace { nodes, element }));
                        }
                    }
                }
                faces.sort_unstable_by_key(|&(key, _)| key);
                open.extend(faces.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == 1).map(|alone| alone[0].1));
                (open, faces)
            },
        )
        .flat_map_iter(|(open, _)| open)
        .collect()
}

/// The boundary that faces the room, without the walls of enclosed air pockets.
pub fn outer_surface(mesh: &TetMesh) -> Vec<BoundaryFace> {
    let mut faces = tissue_boundary(mesh, |_| true);

    // Faces join across edges that exactly two of them share, so that a pocket which touches
    // the outside at a node or along an edge stays a pocket.
    let mut edges: Vec<([u32; 2], u32)> = (0..)
        .zip(&faces)
        .flat_map(|(index, face)| {
            let [a, b, c] = face.nodes;
            [[a, b], [b, c], [c, a]].map(|[from, to]| ([from.min(to), from.max(to)], index))
        })
        .collect();
    edges.par_sort_unstable();
    let mut sheets = Components::new(faces.len());
    for shared in edges.chunk_by(|a, b| a.0 == b.0) {
        if let [(_, first), (_, second)] = shared {
            sheets.join(*first, *second);
        }
    }

    // Seen from the tissue, the outer sheet encloses a positive volume and a pocket a negative one.
    let centre = faces.first().map_or(WorldPoint::ORIGIN, |face| mesh.nodes()[face.nodes[0] as usize]);
    let mut enclosed = vec![0.0; faces.len()];
    for (index, face) in (0..).zip(&faces) {
        let [a, b, c] = face.nodes.map(|node| mesh.nodes()[node as usize]);
        enclosed[sheets.root(index) as usize] += Tetrahedron([centre, a, b, c]).volume_mm3();
    }
    let outer = (0..faces.len()).max_by(|&a, &b| enclosed[a].total_cmp(&enclosed[b]));
    let mut indices = 0..;
    faces.retain(|_| indices.next().map(|index| sheets.root(index) as usize) == outer);
    faces
}
