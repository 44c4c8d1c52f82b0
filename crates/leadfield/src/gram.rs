//! The field of a whole tissue, condensed to a matrix of electrodes × electrodes.

use aldini_model::{TetMesh, TissueId, WorldPoint};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatRef, Par};

use crate::stars::Stars;
use crate::{FieldError, Potentials, average, shares};

/// G = ∫ EᵀE dV over part of a tissue, so that yᵀGy = ∫ |E|² dV for the currents y.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Gram {
    /// The volume of the part.
    pub volume_mm3: f64,
    /// G in (V/m)² mm³, in the shape (columns, columns).
    pub values: Vec<f64>,
}

/// The Gram matrix of the averaged field over the part of a tissue that is `within`, summed over its nodes' shares.
pub fn gram(
    mesh: &TetMesh,
    tissue: TissueId,
    potentials: &dyn Potentials,
    within: Option<&(dyn Fn(WorldPoint) -> bool + Sync)>,
) -> Result<Gram, FieldError> {
    let width = potentials.columns();
    let part_mm3 = within.map(|within| {
        let mut volumes = vec![0.0; mesh.nodes().len()];
        for share in shares(mesh, tissue, |point| within(point).then_some(0)) {
            volumes[share.node as usize] = share.volume_mm3;
        }
        volumes
    });
    let is_wanted = |node: usize| part_mm3.as_ref().is_none_or(|volumes| volumes[node] > 0.0);
    let wanted = Vec::from_iter((0..mesh.nodes().len()).map(is_wanted));
    let (stars, start) = (Stars::new(mesh, tissue, &wanted), || (0.0, Mat::<f64>::zeros(width, width)));
    let parts = average::fold_blocks(&stars, potentials, start, |(volume_mm3, lower), mut block| {
        if let Some(volumes) = &part_mm3 {
            block.volumes_mm3 = block.nodes.iter().map(|&node| volumes[node as usize]).collect();
        }
        for (field, volume) in block.fields.chunks_exact_mut(3 * width).zip(&block.volumes_mm3) {
            let weight = volume.sqrt();
            field.iter_mut().for_each(|value| *value *= weight);
        }
        let rows = MatRef::from_row_major_slice(&block.fields, 3 * block.nodes.len(), width);
        let (half, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        matmul(lower, half, Accum::Add, rows.transpose(), whole, rows, whole, 1.0, Par::Seq);
        *volume_mm3 += block.volumes_mm3.iter().sum::<f64>();
    })?;

    let (mut volume_mm3, mut lower) = start();
    for (volume, part) in parts {
        volume_mm3 += volume;
        lower += part;
    }
    let entry = |index: usize| lower[((index / width).max(index % width), (index / width).min(index % width))];
    Ok(Gram { volume_mm3, values: (0..width * width).map(entry).collect() })
}
