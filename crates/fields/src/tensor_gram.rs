//! The Gram matrix of J in a tissue with tensors, where it is no multiple of that of E.

use aldini_fault::Result;
use aldini_leadfield::Site;
use aldini_model::{FieldMatrix, TetMesh, TissueId, WorldPoint};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;

/// The entries of the lead field that are held at once.
const VALUES_AT_ONCE: usize = 1 << 23;
/// The nodes that a thread takes at a time. It is fixed, so that sums do not depend on the thread count.
const NODE_BLOCK: usize = 1024;

/// The volume of the part of a tissue that is `within`, and ∫ JᵀJ dV over it, summed over its nodes' shares.
pub(crate) fn gram(
    (mesh, tissue): (&TetMesh, TissueId),
    columns: usize,
    density: impl Fn(&[Site]) -> Result<FieldMatrix>,
    within: Option<&(dyn Fn(WorldPoint) -> bool + Sync)>,
) -> Result<(f64, Vec<f64>)> {
    let shares = aldini_leadfield::shares(mesh, tissue, |point| within.is_none_or(|within| within(point)).then_some(0));
    let mut element_at = vec![0; mesh.nodes().len()];
    for (element, (corners, _)) in
        (0..).zip(mesh.elements().iter().zip(mesh.tissues())).filter(|(_, of)| *of.1 == tissue)
    {
        corners.iter().for_each(|&node| element_at[node as usize] = element);
    }
    let site = |node: u32| Site { element: element_at[node as usize], position: mesh.nodes()[node as usize] };
    let mut sum = Mat::<f64>::zeros(columns, columns);
    for shares in shares.chunks(VALUES_AT_ONCE.div_ceil(3 * columns)) {
        let field = density(&Vec::from_iter(shares.iter().map(|share| site(share.node))))?;
        let blocks = field.values().par_chunks(3 * columns * NODE_BLOCK).zip(shares.par_chunks(NODE_BLOCK));
        let parts = blocks.map(|(values, shares)| {
            let weighted = values.chunks(3 * columns).zip(shares).flat_map(|(rows, share)| {
                let weight = share.volume_mm3.sqrt();
                rows.iter().map(move |value| value * weight)
            });
            let (weighted, mut part) = (Vec::from_iter(weighted), Mat::zeros(columns, columns));
            let rows = MatRef::from_row_major_slice(&weighted, 3 * shares.len(), columns);
            matmul(&mut part, Accum::Replace, rows.transpose(), rows, 1.0, Par::Seq);
            part
        });
        parts.collect::<Vec<_>>().into_iter().for_each(|part| sum += part);
    }
    let entry = |index: usize| sum[((index / columns).max(index % columns), (index / columns).min(index % columns))];
    Ok((shares.iter().map(|share| share.volume_mm3).sum(), (0..columns * columns).map(entry).collect()))
}
