//! Gzipped NIfTI-1 images.

use std::io::{self, BufWriter, Write};

use aldini_model::{Grid, Vec3};
use flate2::Compression;
use flate2::write::GzEncoder;

use super::unfit;
use crate::Space;

/// The values of an image, with the first axis running fastest.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Voxels<'a> {
    /// A label for each voxel.
    Labels(&'a [u16]),
    /// A number for each voxel.
    Scalars(&'a [f32]),
    /// A vector along the world's axes for each voxel. Its components are the fourth axis, as in SimNIBS and FSL.
    Vectors(&'a [[f32; 3]]),
}

/// As [`write_nifti_in`], in the scanner's space.
pub fn write_nifti(out: impl Write, grid: &Grid, voxels: Voxels, description: &str) -> io::Result<()> {
    write_nifti_in(out, Space::Scanner, grid, voxels, description)
}

/// Writes a `.nii.gz` file in mm. `description` is cut to the header's 79 bytes.
pub fn write_nifti_in(out: impl Write, space: Space, grid: &Grid, voxels: Voxels, description: &str) -> io::Result<()> {
    let header = header(space, grid, voxels, description)?;
    let mut out = BufWriter::with_capacity(1 << 16, GzEncoder::new(out, Compression::fast()));
    out.write_all(&header)?;
    match voxels {
        Voxels::Labels(labels) => labels.iter().try_for_each(|label| out.write_all(&label.to_le_bytes())),
        Voxels::Scalars(values) => values.iter().try_for_each(|value| out.write_all(&value.to_le_bytes())),
        Voxels::Vectors(vectors) => {
            (0..3).try_for_each(|axis| vectors.iter().try_for_each(|vector| out.write_all(&vector[axis].to_le_bytes())))
        }
    }?;
    out.into_inner()?.finish()?.flush()
}

/// The 348 bytes of nifti1.h, and four that say that no extension follows.
fn header(space: Space, grid: &Grid, voxels: Voxels, description: &str) -> io::Result<[u8; 352]> {
    const LABEL_INTENT: i16 = 1002;
    const MILLIMETRES: u8 = 2;
    // The code of an unknown space would void the transforms.
    let code = if space == Space::Unknown { Space::Scanner } else { space }.code();

    let (count, components, datatype, bits, intent) = match voxels {
        Voxels::Labels(labels) => (labels.len(), 1, 512, 16, LABEL_INTENT),
        Voxels::Scalars(values) => (values.len(), 1, 16, 32, 0),
        Voxels::Vectors(vectors) => (vectors.len(), 3, 16, 32, 0),
    };
    if count != grid.voxel_count() {
        return Err(unfit(format!("{count} values do not fill a grid of {} voxels", grid.voxel_count())));
    }
    let [Ok(nx), Ok(ny), Ok(nz)] = grid.shape().map(i16::try_from) else {
        return Err(unfit("NIfTI-1 holds at most 32,767 voxels along an axis"));
    };

    let affine = grid.voxel_to_world();
    let spacing = affine.scales();
    let handedness = affine.determinant().signum();
    let rotation = quaternion([0, 1, 2].map(|axis| affine.column(axis) / spacing[axis]), handedness);

    let shorts = |values: &[i16]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>();
    let floats = |values: &[f64]| values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect::<Vec<u8>>();
    let mut header = [0; 352];
    let mut put = |offset: usize, bytes: &[u8]| header[offset..][..bytes.len()].copy_from_slice(bytes);
    put(0, &348_i32.to_le_bytes());
    put(40, &shorts(&[if components > 1 { 4 } else { 3 }, nx, ny, nz, components, 1, 1, 1]));
    put(68, &shorts(&[intent, datatype, bits]));
    put(76, &floats(&[handedness, spacing[0], spacing[1], spacing[2], 1.0, 1.0, 1.0, 1.0]));
    put(108, &floats(&[352.0, 1.0, 0.0])); // vox_offset, scl_slope, scl_inter
    put(123, &[MILLIMETRES]);
    put(148, &description.as_bytes()[..description.floor_char_boundary(79)]);
    put(252, &shorts(&[if rotation.is_some() { code } else { 0 }, code]));
    put(256, &floats(&rotation.unwrap_or_default()));
    put(268, &floats(&affine.column(3).0));
    put(280, &floats(affine.0.as_flattened()));
    put(344, b"n+1\0");
    Ok(header)
}

/// The qform's (b, c, d) for these unit axes, unless they are sheared, which only the sform can say.
fn quaternion([x, y, z]: [Vec3; 3], handedness: f64) -> Option<[f64; 3]> {
    let z = z * handedness;
    if x.dot(y).abs().max(y.dot(z).abs()).max(z.dot(x).abs()) > 1e-4 {
        return None;
    }
    // Row i is 4 qᵢ (a, b, c, d); the one with the greatest diagonal entry loses least to rounding.
    let products = [
        [1.0 + x[0] + y[1] + z[2], y[2] - z[1], z[0] - x[2], x[1] - y[0]],
        [y[2] - z[1], 1.0 + x[0] - y[1] - z[2], x[1] + y[0], z[0] + x[2]],
        [z[0] - x[2], x[1] + y[0], 1.0 - x[0] + y[1] - z[2], y[2] + z[1]],
        [x[1] - y[0], z[0] + x[2], y[2] + z[1], 1.0 - x[0] - y[1] + z[2]],
    ];
    let best = (0..4).max_by(|&i, &j| products[i][i].total_cmp(&products[j][j]))?;
    let [a, b, c, d] = products[best];
    let scale = (a * a + b * b + c * c + d * d).sqrt().copysign(a);
    Some([b / scale, c / scale, d / scale])
}
