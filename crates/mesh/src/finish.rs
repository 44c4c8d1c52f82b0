//! From the draft to the mesh: without air, in one piece, and in an order that is kind to the cache.

use std::collections::BTreeMap;

use aldini_model::{Bounds, Components, Millimetres, MortonCurve, Progress, TetMesh, TissueId, WorldPoint};
use rayon::prelude::*;

use crate::draft::{Draft, Label, tetrahedron};
use crate::error::MeshError;
use crate::shape::{LANES, shape_at, shapes};

/// Crumbs that meshing cut off are dropped. More than this share of the volume is no crumb.
const LARGEST_CRUMBS: f64 = 0.01;
/// Flatter elements would stall the solver.
const FLATTEST_DEG: f64 = 0.5;
/// A thread takes so many elements at a time.
const PART: usize = 1 << 14;

pub(crate) fn into_mesh(draft: Draft, resolution: Millimetres, progress: &dyn Progress) -> Result<TetMesh, MeshError> {
    progress.begin("ordering the mesh", 3);
    let Draft { points, mut elements, mut labels, .. } = draft;
    if !labels.iter().any(|label| label.is_tissue()) {
        return Err(MeshError::Empty(resolution));
    }
    let (roots, flat) = rayon::join(|| roots(points.len(), &elements, &labels), || flat(&points, &elements, &labels));
    let largest = largest_piece(&points, &elements, &labels, &roots)?;
    if let Some(nodes) = flat.into_iter().find(|nodes| roots[nodes[0] as usize] == largest) {
        return Err(MeshError::FlatElement { place: tetrahedron(&points, nodes).centroid() });
    }
    progress.advance(1);

    let kept = (0..).zip(&roots).filter(|&(_, &root)| root == largest).map(|(node, _)| node);
    let order = morton_order(&points, kept.collect());
    let mut renumbered = vec![u32::MAX; points.len()];
    for (new, &old) in (0..).zip(&order) {
        renumbered[old as usize] = new;
    }
    elements.par_iter_mut().zip(&mut labels).filter(|(_, label)| label.is_tissue()).for_each(|(nodes, label)| {
        *nodes = lowest_first(nodes.map(|node| renumbered[node as usize]));
        *label = if nodes[0] == u32::MAX { Label::REMOVED } else { *label };
    });
    progress.advance(1);
    let ((elements, tissues), nodes) = rayon::join(
        || in_order(order.len(), &elements, &labels),
        || order.iter().map(|&node| points[node as usize]).collect(),
    );
    progress.advance(1);
    Ok(TetMesh::new(nodes, elements, tissues)?)
}

fn of_tissues(elements: &[[u32; 4]], labels: &[Label]) -> impl Iterator<Item = ([u32; 4], Label)> {
    elements.iter().copied().zip(labels.iter().copied()).filter(|(_, label)| label.is_tissue())
}

/// The tissues' elements that are too flat.
fn flat(points: &[WorldPoint], elements: &[[u32; 4]], labels: &[Label]) -> Vec<[u32; 4]> {
    let flattest = shape_at(FLATTEST_DEG);
    let some = elements.par_chunks(LANES).zip(labels.par_chunks(LANES)).with_min_len(1024);
    let flat =
        some.filter(|(_, labels)| labels.iter().any(|label| label.is_tissue())).flat_map_iter(|(some, labels)| {
            let found = shapes(points, some.iter().copied());
            (0..some.len()).filter(move |&at| found[at] < flattest && labels[at].is_tissue()).map(|at| some[at])
        });
    flat.collect()
}

/// The tissues' elements in ascending order, and their tissues. They are counted out by their first node, which few share.
fn in_order(nodes: usize, elements: &[[u32; 4]], labels: &[Label]) -> (Vec<[u32; 4]>, Vec<TissueId>) {
    // Each share of the nodes reads all the elements, so more threads than these would gain little.
    let share = nodes.div_ceil(rayon::current_num_threads().min(4)).max(1);
    let own = |first: usize| {
        let each = of_tissues(elements, labels);
        each.map(move |(corners, label)| ((corners[0] as usize).wrapping_sub(first), corners, label))
            .filter(move |of| of.0 < share)
    };
    let mut next = vec![0_u32; nodes];
    let count = |(index, next): (usize, &mut [u32])| {
        own(index * share).for_each(|(node, ..)| next[node] += 1);
        next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start)) as usize
    };
    let counts: Vec<usize> = next.par_chunks_mut(share).enumerate().map(count).collect();
    let mut sorted = vec![[0; 4]; counts.iter().sum()];
    let mut tissues = vec![TissueId(0); sorted.len()];
    let mut rest = (&mut sorted[..], &mut tissues[..]);
    let shares =
        Vec::from_iter(counts.iter().map(|&count| (rest.0.split_off_mut(..count), rest.1.split_off_mut(..count))));
    shares.into_par_iter().zip(next.par_chunks_mut(share)).enumerate().for_each(|(index, (lists, next))| {
        let (Some(sorted), Some(tissues)) = lists else { return };
        // Until they are in order, the tissue stands in the place of the first node.
        for (node, [_, b, c, d], label) in own(index * share) {
            sorted[next[node] as usize] = [u32::from(label.0), b, c, d];
            next[node] += 1;
        }
        let mut start = 0;
        for (node, &end) in ((index * share) as u32..).zip(&*next) {
            let own = std::mem::replace(&mut start, end as usize)..end as usize;
            sorted[own.clone()].sort_unstable_by_key(|&[_, b, c, _]| u64::from(b) << 32 | u64::from(c));
            for (corners, tissue) in sorted[own.clone()].iter_mut().zip(&mut tissues[own]) {
                *tissue = TissueId(std::mem::replace(&mut corners[0], node) as u8);
            }
        }
    });
    (sorted, tissues)
}

/// For each node, the lowest that tissue joins it to.
fn roots(nodes: usize, elements: &[[u32; 4]], labels: &[Label]) -> Vec<u32> {
    let mut pieces = Components::new(nodes);
    of_tissues(elements, labels).for_each(|(corners, _)| pieces.join_all(corners));
    (0..nodes as u32).map(|node| pieces.root(node)).collect()
}

/// The root of the piece with the greatest volume, if the others are crumbs.
fn largest_piece(
    points: &[WorldPoint],
    elements: &[[u32; 4]],
    labels: &[Label],
    roots: &[u32],
) -> Result<u32, MeshError> {
    // Most heads are in one piece, which needs no measuring.
    let mut joined = (0..).zip(roots).filter(|(node, root)| node != *root).map(|(_, &root)| root);
    if let Some(only) = joined.next().filter(|&first| joined.all(|root| root == first)) {
        return Ok(only);
    }
    let in_part = |(elements, labels)| {
        let mut runs: Vec<(u32, f64)> = Vec::new();
        for (nodes, _) in of_tissues(elements, labels) {
            let (root, volume) = (roots[nodes[0] as usize], tetrahedron(points, nodes).volume_mm3());
            match runs.last_mut() {
                Some(run) if run.0 == root => run.1 += volume,
                _ => runs.push((root, volume)),
            }
        }
        runs
    };
    let parts: Vec<_> = elements.par_chunks(PART).zip(labels.par_chunks(PART)).map(in_part).collect();
    let mut volumes = BTreeMap::new();
    parts.into_iter().flatten().for_each(|(root, volume)| *volumes.entry(root).or_insert(0.0) += volume);
    let mut by_size = Vec::from_iter(volumes);
    by_size.sort_by(|a, b| b.1.total_cmp(&a.1));
    let volume_mm3: f64 = by_size[1..].iter().map(|piece| piece.1).sum();
    match by_size[..] {
        [largest, (next, _), ..] if volume_mm3 > LARGEST_CRUMBS * largest.1 => {
            Err(MeshError::Detached { volume_mm3, place: points[next as usize] })
        }
        _ => Ok(by_size[0].0),
    }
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
#[inline]
fn lowest_first(nodes: [u32; 4]) -> [u32; 4] {
    // Even permutations only. Which one it takes cannot be foreseen, so it is found without a branch.
    let lowest =
        |keys: &[u32]| (0..).zip(keys).map(|(at, &key)| u64::from(key) << 2 | at).fold(u64::MAX, u64::min) as usize & 3;
    let first = lowest(&nodes);
    let [a, b, c, d] = [0, 1, 2, 3].map(|at| nodes[at ^ first]);
    let (ring, second) = ([b, c, d, b, c, d], lowest(&[b, c, d]));
    [a, ring[second], ring[second + 1], ring[second + 2]]
}
