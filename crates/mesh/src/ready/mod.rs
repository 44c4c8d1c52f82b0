//! Checking a mesh that another program made, so that it can be used as it is.

mod faces;
mod raster;
mod seams;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use aldini_model::{Components, TetMesh, Tetrahedron, TissueId, Vec3, WorldPoint};
use rayon::prelude::*;

use faces::Faces;
pub use raster::rasterise;

/// An element is flat when its volume is under this share of its longest edge cubed. A regular one has 0.118.
const FLAT: f64 = 1e-8;

/// A detached piece with more than this share of the volume is a fault, and not a stray island.
const LARGEST_ISLAND: f64 = 0.01;

/// Why a mesh cannot be used. Each message gives the place, the cause and the remedy.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the variants and their fields")]
pub enum ReadyMeshError {
    #[error("no tetrahedron has a conducting tissue; give a volume mesh, and its tags as the tissues' `labels`")]
    Empty,
    #[error("the mesh measures {0:.3} mm across, where a head measures about 200; convert its coordinates to mm")]
    NotInMillimetres(f64),
    #[error("{count} element(s) are flat, the first at {place}; remesh there, or run the mesher's optimisation")]
    Flat { count: usize, place: WorldPoint },
    #[error("elements overlap or are listed twice at {0}; untangle the mesh, or make it again")]
    Overlap(WorldPoint),
    #[error("elements touch at {0} without sharing their nodes, so no current would cross; mesh all tissues together")]
    Crack(WorldPoint),
    #[error("a piece of {volume_mm3:.0} mm³ at {place} shares no face with the rest; mesh all tissues together")]
    Detached { volume_mm3: f64, place: WorldPoint },
}

/// A mesh in one piece, whose elements are positive and meet face to face.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ReadyMesh {
    /// The mesh, with its nodes and elements in their given order.
    pub mesh: TetMesh,
    /// How many elements were listed inside out.
    pub reoriented: usize,
    /// How many nodes were merged with another at the same place.
    pub welded: usize,
    /// The volume in mm³ and the place of each detached piece that was dropped.
    pub islands: Vec<(f64, WorldPoint)>,
}

/// Keeps the elements that conduct, turns them the right way out, welds them, and refuses what is still wrong.
pub fn prepare(mesh: TetMesh, conducts: impl Fn(TissueId) -> bool) -> Result<ReadyMesh, ReadyMeshError> {
    let kept: Vec<bool> = mesh.tissues().iter().map(|&tissue| conducts(tissue)).collect();
    let mesh = retain(mesh, &kept);
    let bounds = mesh.bounds().ok_or(ReadyMeshError::Empty)?;
    if let Some(size_mm) = bounds.size_in_a_wrong_unit() {
        return Err(ReadyMeshError::NotInMillimetres(size_mm));
    }
    let (mut mesh, reoriented) = orient(mesh)?;
    let mut open = Faces::of(&mesh).open(&mesh)?;
    let twins = seams::twins(&mesh, &open);
    if !twins.is_empty() {
        let (nodes, mut elements, tissues) = mesh.into_parts();
        elements.as_flattened_mut().iter_mut().for_each(|node| *node = *twins.get(node).unwrap_or(node));
        mesh = orient(assemble(nodes, elements, tissues))?.0;
        open = Faces::of(&mesh).open(&mesh)?;
    }
    if let Some(place) = seams::crack(&mesh, &open) {
        return Err(ReadyMeshError::Crack(place));
    }
    let mut pieces = pieces(&mesh);
    let whole_mm3: f64 = pieces.iter().map(|piece| volume_mm3(&mesh, piece)).sum();
    let mut kept = vec![false; mesh.elements().len()];
    pieces.remove(0).into_iter().for_each(|element| kept[element] = true);
    let islands: Vec<_> =
        pieces.iter().map(|piece| (volume_mm3(&mesh, piece), mesh.tetrahedron(piece[0]).centroid())).collect();
    if let Some(&(volume_mm3, place)) = islands.iter().find(|island| island.0 > LARGEST_ISLAND * whole_mm3) {
        return Err(ReadyMeshError::Detached { volume_mm3, place });
    }
    Ok(ReadyMesh { mesh: retain(mesh, &kept), reoriented, welded: twins.len(), islands })
}

/// The area in mm² and a place of each connected patch of faces between two sets of tissues: first the patches
/// outside a region, and then those within it.
pub fn contacts(
    mesh: &TetMesh,
    touch: impl Fn(TissueId, TissueId) -> bool,
    is_within: impl Fn(WorldPoint) -> bool,
) -> [Vec<(f64, WorldPoint)>; 2] {
    let tissue = |element: u32| mesh.tissues()[element as usize];
    let faces = Faces::of(mesh);
    let between = faces.shared().filter(|&(_, [a, b])| touch(tissue(a), tissue(b)) || touch(tissue(b), tissue(a)));
    let (within, outside) =
        between.map(|(nodes, _)| nodes).partition(|&face| is_within(faces::triangle(mesh, face).centroid()));
    [outside, within].map(|faces| patches(mesh, faces))
}

fn patches(mesh: &TetMesh, faces: Vec<[u32; 3]>) -> Vec<(f64, WorldPoint)> {
    let mut joined = Components::new(mesh.nodes().len());
    for &[a, b, c] in &faces {
        joined.join(a, b);
        joined.join(a, c);
    }
    let mut patches = BTreeMap::new();
    for face in faces {
        let triangle = faces::triangle(mesh, face);
        patches.entry(joined.root(face[0])).or_insert((0.0, triangle.centroid())).0 +=
            triangle.area_vector_mm2().norm();
    }
    patches.into_values().collect()
}

/// The mesh with every element positive, and how many were not.
fn orient(mesh: TetMesh) -> Result<(TetMesh, usize), ReadyMeshError> {
    let shape = |element| {
        let tetrahedron = mesh.tetrahedron(element);
        let edges = Tetrahedron::EDGES.map(|[from, to]| tetrahedron.0[to] - tetrahedron.0[from]);
        let longest = edges.into_iter().map(Vec3::norm).fold(f64::MIN_POSITIVE, f64::max);
        tetrahedron.volume_mm3() / longest / longest / longest
    };
    let shapes: Vec<f64> = (0..mesh.elements().len()).into_par_iter().map(shape).collect();
    let mut flat = (0..shapes.len()).filter(|&element| shapes[element].abs() < FLAT);
    if let Some(first) = flat.next() {
        return Err(ReadyMeshError::Flat { count: 1 + flat.count(), place: mesh.tetrahedron(first).centroid() });
    }
    let (nodes, mut elements, tissues) = mesh.into_parts();
    let mut inverted = 0;
    for (corners, _) in elements.iter_mut().zip(shapes).filter(|&(_, shape)| shape < 0.0) {
        corners.swap(2, 3);
        inverted += 1;
    }
    Ok((assemble(nodes, elements, tissues), inverted))
}

/// The elements of each piece that hangs together by faces, from the largest piece down.
fn pieces(mesh: &TetMesh) -> Vec<Vec<usize>> {
    let mut joined = Components::new(mesh.elements().len());
    Faces::of(mesh).shared().for_each(|(_, [a, b])| {
        joined.join(a, b);
    });
    let mut pieces = BTreeMap::<u32, Vec<usize>>::new();
    (0..mesh.elements().len()).for_each(|element| pieces.entry(joined.root(element as u32)).or_default().push(element));
    let mut pieces: Vec<_> = pieces.into_values().collect();
    // The bits of positive floats sort as the floats do.
    pieces.sort_by_cached_key(|piece| Reverse(volume_mm3(mesh, piece).to_bits()));
    pieces
}

fn volume_mm3(mesh: &TetMesh, elements: &[usize]) -> f64 {
    elements.iter().map(|&element| mesh.tetrahedron(element).volume_mm3()).sum()
}

/// The chosen elements and the nodes that they use.
fn retain(mesh: TetMesh, chosen: &[bool]) -> TetMesh {
    fn select<T>(items: Vec<T>, chosen: &[bool]) -> Vec<T> {
        items.into_iter().zip(chosen).filter_map(|(item, &chosen)| chosen.then_some(item)).collect()
    }
    let (nodes, elements, tissues) = mesh.into_parts();
    let mut elements = select(elements, chosen);
    let mut used = vec![false; nodes.len()];
    elements.as_flattened().iter().for_each(|&node| used[node as usize] = true);
    let numbers: Vec<u32> =
        used.iter().scan(0, |next, &used| Some(std::mem::replace(next, *next + u32::from(used)))).collect();
    elements.as_flattened_mut().iter_mut().for_each(|node| *node = numbers[*node as usize]);
    assemble(select(nodes, &used), elements, select(tissues, chosen))
}

fn assemble(nodes: Vec<WorldPoint>, elements: Vec<[u32; 4]>, tissues: Vec<TissueId>) -> TetMesh {
    TetMesh::new(nodes, elements, tissues).expect("the parts come from a valid mesh")
}
