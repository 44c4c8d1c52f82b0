//! The open faces of a mesh, or of some of its tissues.

use aldini_model::{BoundaryFace, Components, TetMesh, Tetrahedron, TissueId, WorldPoint};
use rayon::prelude::*;

/// The elements that a thread takes at a time.
const CHUNK: usize = 1 << 14;

/// The faces between the chosen tissues and everything else, the air included.
pub fn tissue_boundary(mesh: &TetMesh, chosen: impl Fn(TissueId) -> bool + Sync) -> Vec<BoundaryFace> {
    let is_chosen: [bool; 256] = {
        let mut present = [false; 256];
        mesh.tissues().iter().for_each(|tissue| present[tissue.index()] = true);
        std::array::from_fn(|tissue| present[tissue] && chosen(TissueId(tissue as u8)))
    };
    open_faces(mesh, &is_chosen)
}

fn open_faces(mesh: &TetMesh, is_chosen: &[bool; 256]) -> Vec<BoundaryFace> {
    let is_open = open_nodes(mesh, is_chosen);
    let elements = mesh.elements().par_chunks(CHUNK).zip(mesh.tissues().par_chunks(CHUNK)).enumerate();
    let candidates = elements.flat_map_iter(|(chunk, (elements, tissues))| {
        let mut faces = Vec::new();
        for ((element, corners), tissue) in ((chunk * CHUNK) as u32..).zip(elements).zip(tissues) {
            if is_chosen[tissue.index()] && corners.iter().filter(|&&node| is_open[node as usize]).count() >= 3 {
                let own = Tetrahedron::FACES.map(|face| BoundaryFace { nodes: face.map(|at| corners[at]), element });
                faces.extend(own.into_iter().filter(|face| face.nodes.iter().all(|&node| is_open[node as usize])));
            }
        }
        faces
    });
    let keyed = |face: BoundaryFace| {
        let [a, b, c] = face.nodes;
        let (lowest, highest) = (a.min(b).min(c), a.max(b).max(c));
        ((u64::from(lowest) << 32 | u64::from(a ^ b ^ c ^ lowest ^ highest), highest), face)
    };
    let mut faces: Vec<_> = candidates.map(keyed).collect();
    faces.par_sort_unstable_by_key(|&(key, _)| key);
    faces.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == 1).map(|alone| alone[0].1).collect()
}

/// Whether a node has an open face. Each face has a 64-bit hash, and those that two elements share cancel.
fn open_nodes(mesh: &TetMesh, is_chosen: &[bool; 256]) -> Vec<bool> {
    let hash = |node: u32| {
        let mixed = (u64::from(node) + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93).rotate_left(32) | 1
    };
    // Each thread has sums of its own, so more than these would gain little.
    let share = mesh.elements().len().div_ceil(rayon::current_num_threads().min(4)).max(1);
    let sums_of = |(elements, tissues): (&[[u32; 4]], &[TissueId])| {
        let mut sums = vec![0_u64; mesh.nodes().len()];
        for (corners, _) in elements.iter().zip(tissues).filter(|(_, tissue)| is_chosen[tissue.index()]) {
            let [a, b, c, d] = corners.map(hash);
            let (ab, cd) = (a.wrapping_mul(b), c.wrapping_mul(d));
            let opposite = [b.wrapping_mul(cd), a.wrapping_mul(cd), ab.wrapping_mul(d), ab.wrapping_mul(c)];
            let all = opposite[0] ^ opposite[1] ^ opposite[2] ^ opposite[3];
            corners.iter().zip(opposite).for_each(|(&node, opposite)| sums[node as usize] ^= all ^ opposite);
        }
        sums
    };
    let sums: Vec<_> = mesh.elements().par_chunks(share).zip(mesh.tissues().par_chunks(share)).map(sums_of).collect();
    (0..mesh.nodes().len()).into_par_iter().map(|node| sums.iter().fold(0, |all, own| all ^ own[node]) != 0).collect()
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
