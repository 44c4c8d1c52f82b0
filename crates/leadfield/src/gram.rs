//! The field of a whole tissue, condensed to a matrix of electrodes × electrodes.

use aldini_model::{TetMesh, TissueId, WorldPoint};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::traits::RealField;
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
    gram_in(|value| value, (mesh, tissue), potentials, within)
}

/// The same in less time. Each few thousand nodes are summed in single precision, so an entry is off by up to about
/// 1e-6 of the diagonal, as the potentials' own rounding makes it; but the matrix need not be positive semidefinite.
#[doc(hidden)]
pub fn rough_gram(
    mesh: &TetMesh,
    tissue: TissueId,
    potentials: &dyn Potentials,
    within: Option<&(dyn Fn(WorldPoint) -> bool + Sync)>,
) -> Result<Gram, FieldError> {
    gram_in(|value| value as f32, (mesh, tissue), potentials, within)
}

fn gram_in<T: RealField + Copy + Into<f64>>(
    number: impl Fn(f64) -> T + Sync,
    (mesh, tissue): (&TetMesh, TissueId),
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
    let (stars, start) = (Stars::new(mesh, tissue, &wanted), || (0.0, Mat::<T>::zeros(width, width)));
    let parts = average::fold_blocks(&stars, potentials, start, |(volume_mm3, lower), mut block| {
        if let Some(volumes) = &part_mm3 {
            block.volumes_mm3 = block.nodes.iter().map(|&node| volumes[node as usize]).collect();
        }
        let mut rows = Vec::with_capacity(block.fields.len());
        for (field, volume) in block.fields.chunks_exact(3 * width).zip(&block.volumes_mm3) {
            let weight = volume.sqrt();
            rows.extend(field.iter().map(|value| number(value * weight)));
        }
        let rows = MatRef::from_row_major_slice(&rows, 3 * block.nodes.len(), width);
        let (half, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        matmul(lower, half, Accum::Add, rows.transpose(), whole, rows, whole, number(1.0), Par::Seq);
        *volume_mm3 += block.volumes_mm3.iter().sum::<f64>();
    })?;

    let mut gram = Gram { volume_mm3: 0.0, values: vec![0.0; width * width] };
    for (volume_mm3, lower) in parts {
        gram.volume_mm3 += volume_mm3;
        for (column, sums) in gram.values.chunks_mut(width).enumerate() {
            sums.iter_mut().zip(lower.col_as_slice(column)).for_each(|(sum, &part)| *sum += part.into());
        }
    }
    for (row, column) in (0..width).flat_map(|row| (0..row).map(move |column| (row, column))) {
        gram.values[row * width + column] = gram.values[column * width + row];
    }
    Ok(gram)
}
