//! FreeSurfer's MGH header, which is big-endian. MGZ is the same, gzipped.

use aldini_model::{Affine, Grid, Vec3};

use super::{Layout, no_orientation, rounded_grid, shape_and_frames};
use crate::Space;
use crate::cursor::Cursor;
use crate::error::{Result, invalid};
use crate::scalar::{ByteOrder, Scalar};
use crate::words::array_of;

const HEADER_BYTES: u64 = 284;

/// The version is 1. Newer writers keep the image's intent in the two bytes above it.
pub(super) fn is_mgh(start: &[u8]) -> bool {
    matches!(start, [0, _, _, 1, ..])
}

pub(super) fn layout(start: &[u8]) -> Result<Layout> {
    let mut header = Cursor::new(start, ByteOrder::Big);
    let [_version, axes @ .., voxel_type, _degrees_of_freedom] = header.values::<7>(Scalar::I32)?;
    let (shape, frames) = shape_and_frames(&axes)?;
    let scalar = match voxel_type as i32 {
        0 => Scalar::U8,
        1 => Scalar::I32,
        3 => Scalar::F32,
        4 => Scalar::I16,
        10 => Scalar::U16,
        _ => {
            return Err(invalid(
                format!("the voxels have MGH's type {voxel_type}"),
                "convert it with mri_convert -odt int",
            ));
        }
    };
    if header.value(Scalar::I16)? <= 0.0 {
        return Err(no_orientation("its goodRASflag is not set"));
    }
    let [voxel_mm, i, j, k, centre] = array_of(|| header.values(Scalar::F32))?;
    let geometry = Geometry { shape: shape.map(|side| side as f64), voxel_mm, directions: [i, j, k], centre };
    let grid = rounded_grid(shape, &geometry.voxel_to_world())?;
    Ok(Layout {
        grid,
        space: Space::Scanner,
        frames,
        tensor_hint: None,
        scalar,
        order: ByteOrder::Big,
        offset: HEADER_BYTES,
        is_pair: false,
        slope: 1.0,
        intercept: 0.0,
    })
}

/// How FreeSurfer states where a volume lies, in images and in the surfaces made from them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Geometry {
    pub(crate) shape: [f64; 3],
    pub(crate) voxel_mm: [f64; 3],
    /// The direction of each voxel axis in the world.
    pub(crate) directions: [[f64; 3]; 3],
    /// c_ras: where the voxel at half the shape lies.
    pub(crate) centre: [f64; 3],
}

impl Geometry {
    pub(crate) fn of(grid: &Grid) -> Self {
        let (shape, steps) =
            (grid.shape().map(|side| side as f64), [0, 1, 2].map(|axis| grid.voxel_to_world().column(axis)));
        Self {
            shape,
            voxel_mm: steps.map(Vec3::norm),
            directions: steps.map(|step| (step / step.norm()).0),
            centre: grid.to_world(shape.map(|side| side / 2.0)).0,
        }
    }

    /// From FreeSurfer's surface frame, whose origin is c_ras and whose x, y and z run along −i, k and −j.
    pub(crate) fn surface_to_world(&self) -> Affine {
        let [i, j, k] = self.directions;
        Affine(std::array::from_fn(|axis| [-i[axis], k[axis], -j[axis], self.centre[axis]]))
    }

    fn voxel_to_world(&self) -> Affine {
        Affine(std::array::from_fn(|axis| {
            let [i, j, k] = [0, 1, 2].map(|along| self.directions[along][axis] * self.voxel_mm[along]);
            [i, j, k, self.centre[axis] - (i * self.shape[0] + j * self.shape[1] + k * self.shape[2]) / 2.0]
        }))
    }
}
