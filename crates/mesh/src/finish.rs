//! From the draft to the mesh: without air, in one piece, and in an order that is kind to the cache.

use aldini_model::{Bounds, Components, Millimetres, MortonCurve, Progress, TetMesh, TissueId, WorldPoint};
use rayon::prelude::*;

use crate::draft::{Draft, Label, tetrahedron};
use crate::error::MeshError;
use crate::shape::{shape, shape_at};

/// Crumbs that meshing cut off are dropped. More than this share of the volume is no crumb.
const LARGEST_CRUMBS: f64 = 0.01;
/// Flatter elements would stall the solver.
const FLATTEST_DEG: f64 = 0.5;

pub(crate) fn into_mesh(draft: Draft, resolution: Millimetres, progress: &dyn Progress) -> Result<TetMesh, MeshError> {
    progress.begin("ordering the mesh", 3);
    let Draft { points, elements, labels, .. } = draft;
    let mut elements: Vec<([u32; 4], Label)> =
        elements.into_iter().zip(labels).filter(|(_, label)| label.is_tissue()).collect();
    if elements.is_empty() {
        return Err(MeshError::Empty(resolution));
    }
    let kept = keep_largest_piece(&points, &mut elements)?;
    let flattest = shape_at(FLATTEST_DEG);
    if let Some(&(nodes, _)) =
        elements.par_iter().find_first(|(nodes, _)| shape(tetrahedron(&points, *nodes)) < flattest)
    {
        return Err(MeshError::FlatElement { place: tetrahedron(&points, nodes).centroid() });
    }
    progress.advance(1);

    let order = morton_order(&points, kept);
    let mut renumbered = vec![0; points.len()];
    for (new, &old) in (0..).zip(&order) {
        renumbered[old as usize] = new;
    }
    elements.par_iter_mut().for_each(|(nodes, _)| *nodes = lowest_first(nodes.map(|node| renumbered[node as usize])));
    progress.advance(1);
    elements.par_sort_unstable_by_key(|&([a, b, c, _], _)| (u64::from(a) << 32 | u64::from(b), c));
    progress.advance(1);

    let nodes = order.into_iter().map(|node| points[node as usize]).collect();
    let tissues = elements.iter().map(|(_, label)| TissueId(label.0)).collect();
    Ok(TetMesh::new(nodes, elements.iter().map(|&(nodes, _)| nodes).collect(), tissues)?)
}

/// Drops the elements of all other pieces, and returns the nodes of the largest.
fn keep_largest_piece(points: &[WorldPoint], elements: &mut Vec<([u32; 4], Label)>) -> Result<Vec<u32>, MeshError> {
    let mut pieces = Components::new(points.len());
    let mut volumes = vec![0.0; points.len()];
    for &(nodes, _) in elements.iter() {
        for &other in &nodes[1..] {
            pieces.join(nodes[0], other);
        }
        volumes[nodes[0] as usize] += tetrahedron(points, nodes).volume_mm3();
    }
    let roots: Vec<u32> = (0..points.len() as u32).map(|node| pieces.root(node)).collect();
    for (node, &root) in roots.iter().enumerate() {
        let volume = std::mem::take(&mut volumes[node]);
        volumes[root as usize] += volume;
    }
    let mut by_size: Vec<usize> = (0..points.len()).filter(|&root| volumes[root] > 0.0).collect();
    by_size.sort_by(|&a, &b| volumes[b].total_cmp(&volumes[a]));
    let largest = by_size.first().map_or(0, |&root| root as u32);
    let volume_mm3: f64 = by_size.iter().skip(1).map(|&root| volumes[root]).sum();
    if volume_mm3 > LARGEST_CRUMBS * volumes[largest as usize] {
        return Err(MeshError::Detached { volume_mm3, place: points[by_size[1]] });
    }
    elements.retain(|(nodes, _)| roots[nodes[0] as usize] == largest);
    Ok((0..).zip(roots).filter(|&(_, root)| root == largest).map(|(node, _)| node).collect())
}

/// Some nodes in the order of a Z-shaped space-filling curve.
fn morton_order(points: &[WorldPoint], nodes: Vec<u32>) -> Vec<u32> {
    let Some(bounds) = Bounds::around(nodes.iter().map(|&node| points[node as usize])) else { return nodes };
    let curve = MortonCurve::<16>::through(bounds);
    let mut keyed: Vec<(u64, u32)> =
        nodes.into_par_iter().map(|node| (curve.key(points[node as usize]), node)).collect();
    keyed.par_sort_unstable();
    keyed.into_iter().map(|(_, node)| node).collect()
}

/// The same oriented element, beginning with its lowest node and then the next lowest.
fn lowest_first([a, b, c, d]: [u32; 4]) -> [u32; 4] {
    let [a, b, c, d] = [[a, b, c, d], [b, a, d, c], [c, d, a, b], [d, c, b, a]].into_iter().min().unwrap_or_default();
    [[a, b, c, d], [a, c, d, b], [a, d, b, c]].into_iter().min().unwrap_or_default()
}
