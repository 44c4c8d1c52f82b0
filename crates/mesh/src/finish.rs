//! From the draft to the mesh: without air, in one piece, and in an order that is kind to the cache.

use aldini_model::{Bounds, Components, Millimetres, MortonCurve, Progress, TetMesh, TissueId, WorldPoint};
use rayon::prelude::*;

use crate::draft::{Draft, Label, tetrahedron};
use crate::error::MeshError;
use crate::shape::{LANES, shape_at, shapes};

/// Crumbs that meshing cut off are dropped. More than this share of the volume is no crumb.
const LARGEST_CRUMBS: f64 = 0.01;
/// Flatter elements would stall the solver.
const FLATTEST_DEG: f64 = 0.5;
/// A thread puts the elements of so many nodes in order at a time.
const PART_NODES: usize = 1 << 14;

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
    let flat = elements.par_chunks(LANES).with_min_len(1024).find_map_first(|some| {
        let found = shapes(&points, some.iter().map(|&(nodes, _)| nodes));
        some.iter().zip(found).find_map(|(&(nodes, _), shape)| (shape < flattest).then_some(nodes))
    });
    if let Some(nodes) = flat {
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
    let (elements, tissues) = in_order(order.len(), &elements);
    progress.advance(1);

    let nodes = order.into_iter().map(|node| points[node as usize]).collect();
    Ok(TetMesh::new(nodes, elements, tissues)?)
}

/// The elements in ascending order, and their tissues. They are counted out by their first node, which few share.
fn in_order(nodes: usize, elements: &[([u32; 4], Label)]) -> (Vec<[u32; 4]>, Vec<TissueId>) {
    let mut next = vec![0_u32; nodes + 1];
    elements.iter().for_each(|(corners, _)| next[corners[0] as usize + 1] += 1);
    (1..next.len()).for_each(|node| next[node] += next[node - 1]);
    // Until they are in order, the tissue stands in the place of the first node.
    let mut sorted = vec![[0; 4]; elements.len()];
    for &([a, b, c, d], label) in elements {
        sorted[next[a as usize] as usize] = [u32::from(label.0), b, c, d];
        next[a as usize] += 1;
    }
    let mut tissues = vec![TissueId(0); elements.len()];
    let mut rest = (&mut sorted[..], &mut tissues[..], 0);
    let mut parts = Vec::new();
    for ends in next[..nodes].chunks(PART_NODES) {
        let (start, end) = (rest.2, ends[ends.len() - 1]);
        let (own, more) = (rest.0.split_at_mut((end - start) as usize), rest.1.split_at_mut((end - start) as usize));
        parts.push((own.0, more.0, start, ends));
        rest = (own.1, more.1, end);
    }
    parts.into_par_iter().enumerate().for_each(|(part, (sorted, tissues, start, ends))| {
        let mut from = 0;
        for (node, &end) in ((part * PART_NODES) as u32..).zip(ends) {
            let own = from..(end - start) as usize;
            sorted[own.clone()].sort_unstable_by_key(|&[_, b, c, _]| u64::from(b) << 32 | u64::from(c));
            for (corners, tissue) in sorted[own.clone()].iter_mut().zip(&mut tissues[own.clone()]) {
                *tissue = TissueId(std::mem::replace(&mut corners[0], node) as u8);
            }
            from = own.end;
        }
    });
    (sorted, tissues)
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
