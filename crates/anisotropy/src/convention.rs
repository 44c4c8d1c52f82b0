//! How tools store a tensor: the order of its components, and the axes along which they lie.

use std::fmt;

use aldini_model::{Grid, Vec3};

use crate::Tensor;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Convention {
    /// xx, xy, xz, yy, yz, zz along the voxel axes, the first of them reversed in a right-handed image.
    Fsl,
    /// xx, yy, zz, xy, xz, yz along the world's axes.
    Mrtrix,
    /// NIfTI's symmetric matrix as ITK and ANTs use it: xx, xy, yy, xz, yz, zz along the voxel axes.
    Itk,
}

impl Convention {
    pub const ALL: [Self; 3] = [Self::Fsl, Self::Mrtrix, Self::Itk];

    /// Its name in a pipeline file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fsl => "fsl",
            Self::Mrtrix => "mrtrix",
            Self::Itk => "itk",
        }
    }

    /// The tensor in a voxel's six values, along the stored axes.
    #[inline]
    pub(crate) fn unpack(self, stored: [f32; 6]) -> Tensor {
        let volumes = match self {
            Self::Fsl => [0, 1, 2, 3, 4, 5],
            Self::Mrtrix => [0, 3, 4, 1, 5, 2],
            Self::Itk => [0, 1, 3, 2, 4, 5],
        };
        Tensor(volumes.map(|volume| f64::from(stored[volume])))
    }

    /// The stored axes in the world.
    pub(crate) fn axes(self, grid: &Grid) -> [Vec3; 3] {
        let affine = grid.voxel_to_world();
        let [i, j, k] = [0, 1, 2].map(|axis| affine.column(axis) / affine.column(axis).norm());
        match self {
            Self::Mrtrix => Tensor::IDENTITY.rows(),
            Self::Fsl if affine.determinant() > 0.0 => [-i, j, k],
            Self::Fsl | Self::Itk => [i, j, k],
        }
    }
}

impl fmt::Display for Convention {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Fsl => "FSL's order",
            Self::Mrtrix => "MRtrix's order",
            Self::Itk => "ITK's order",
        })
    }
}
