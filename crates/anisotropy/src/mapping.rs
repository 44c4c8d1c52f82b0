//! From a diffusion tensor D to K, the conductivity over the tissue's own σ.

use std::sync::Arc;

use aldini_model::{SiemensPerMetre, TetMesh, TissueId, WorldPoint};
use rayon::prelude::*;

use crate::{Tensor, TensorImage};

/// No eigenvalue of a mapped conductivity is above this.
pub const MOST_CONDUCTIVITY: SiemensPerMetre = SiemensPerMetre(2.0);

/// It is fixed, so that sums do not depend on the thread count.
const ELEMENT_CHUNK: usize = 1 << 14;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mapping {
    /// σ D / det(D)^⅓.
    VolumeNormalized,
    /// s D, with one s for all tissues that are not volume-normalised.
    Direct,
    /// s det(D)^⅓, which is isotropic.
    Mean,
}

impl Mapping {
    /// Its name in a pipeline file.
    pub fn name(self) -> &'static str {
        match self {
            Self::VolumeNormalized => "volume_normalized",
            Self::Direct => "direct",
            Self::Mean => "mean",
        }
    }
}

/// A tissue whose conductivity follows an image.
#[derive(Debug, Clone)]
pub struct MappedTissue {
    pub tissue: TissueId,
    pub conductivity: SiemensPerMetre,
    pub image: Arc<TensorImage>,
    pub mapping: Mapping,
}

/// K throughout a head. By default every tissue is uniform and isotropic.
#[derive(Debug, Clone, Default)]
pub struct Anisotropy {
    tissues: Vec<MappedTissue>,
    /// s, in S/m for each mm²/s.
    scale: Option<f64>,
}

impl Anisotropy {
    /// Fits s, so that s times each tissue's mean det(D)^⅓ is nearest to its σ by least squares.
    pub fn new(mesh: &TetMesh, tissues: Vec<MappedTissue>) -> Self {
        let scaled = tissues.iter().filter(|tissue| tissue.mapping != Mapping::VolumeNormalized);
        let means = scaled.filter_map(|tissue| Some((tissue.conductivity.0, mean_diffusivity(mesh, tissue)?)));
        let (product, square) =
            means.fold((0.0, 0.0), |sum, (sigma, mean)| (sum.0 + sigma * mean, sum.1 + mean * mean));
        Self { tissues, scale: (square > 0.0).then(|| product / square) }
    }

    pub fn tissues(&self) -> &[MappedTissue] {
        &self.tissues
    }

    /// s in S/m for each mm²/s, if any tissue's mapping has one.
    pub fn scale(&self) -> Option<f64> {
        self.scale
    }

    #[inline]
    pub fn of(&self, tissue: TissueId) -> Option<&MappedTissue> {
        self.tissues.iter().find(|mapped| mapped.tissue == tissue)
    }

    /// K at a point of a tissue; none where it is the identity for want of a tensor.
    #[inline]
    pub fn at(&self, tissue: TissueId, point: WorldPoint) -> Option<Tensor> {
        let MappedTissue { conductivity, image, mapping, .. } = self.of(tissue)?;
        let (diffusion, most) = (image.at(point)?, MOST_CONDUCTIVITY.0 / conductivity.0);
        let direct = || Some(limited(diffusion.scaled(self.scale? / conductivity.0), most));
        match mapping {
            Mapping::VolumeNormalized => Some(limited(diffusion.scaled(1.0 / diffusion.determinant().cbrt()), most)),
            Mapping::Direct => direct(),
            Mapping::Mean => Some(Tensor::IDENTITY.scaled(direct()?.determinant().cbrt())),
        }
    }

    /// K at an element's centroid.
    #[inline]
    pub fn in_element(&self, mesh: &TetMesh, element: usize) -> Option<Tensor> {
        let tissue = self.of(mesh.tissues()[element])?.tissue;
        self.at(tissue, mesh.tetrahedron(element).centroid())
    }
}

/// Lowers the eigenvalues that are above a value to it.
#[inline]
fn limited(tensor: Tensor, most: f64) -> Tensor {
    if tensor.scaled(-1.0).exceeds(-most) {
        return tensor;
    }
    Tensor::from_axes(tensor.axes().map(|(value, axis)| (value.min(most), axis)))
}

/// The mean of det(D)^⅓ over the part of a tissue's volume that has tensors.
fn mean_diffusivity(mesh: &TetMesh, mapped: &MappedTissue) -> Option<f64> {
    let add = |sum: (f64, f64), next: (f64, f64)| (sum.0 + next.0, sum.1 + next.1);
    let in_element = |element: usize| {
        let shape = mesh.tetrahedron(element);
        let (tensor, volume) = (mapped.image.at(shape.centroid())?, shape.volume_mm3().abs());
        Some((tensor.determinant().cbrt() * volume, volume))
    };
    let in_chunk = |(chunk, tissues): (usize, &[TissueId])| {
        let own = (chunk * ELEMENT_CHUNK..).zip(tissues).filter(|(_, tissue)| **tissue == mapped.tissue);
        own.filter_map(|(element, _)| in_element(element)).fold((0.0, 0.0), add)
    };
    let parts: Vec<_> = mesh.tissues().par_chunks(ELEMENT_CHUNK).enumerate().map(in_chunk).collect();
    let (sum, volume) = parts.into_iter().fold((0.0, 0.0), add);
    (volume > 0.0).then(|| sum / volume)
}
