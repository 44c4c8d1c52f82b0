//! Images: NIfTI-1 and NIfTI-2, alone or as `.hdr` with `.img`, and MGH. Any of them may be gzipped.
//!
//! Voxels keep the file's storage order, and the grid says where they lie in world mm.

pub(crate) mod mgh;
mod nifti;

use aldini_model::{Affine, Grid, Volume};

use crate::error::{FormatError, Result, damaged, invalid};
use crate::gzip::Stream;
use crate::scalar::{ByteOrder, Scalar};
use crate::{Input, Parsed, Space, limits};

/// Reads an image of one volume, with its scaling applied.
pub fn read(input: &Input) -> Result<Parsed<Volume<f32>>> {
    let (Parsed { value: layout, warnings }, bytes) = open(input)?;
    if layout.frames > 1 {
        let cause = format!("the image holds {} volumes, not one", layout.frames);
        return Err(invalid(cause, "split it into one file for each volume, for instance with fslsplit"));
    }
    Ok(Parsed { value: layout.volumes(bytes)?.remove(0), warnings })
}

/// Reads every volume of an image that may have more than three axes.
pub fn read_frames(input: &Input) -> Result<Parsed<Vec<Volume<f32>>>> {
    let (Parsed { value: layout, warnings }, bytes) = open(input)?;
    Ok(Parsed { value: layout.volumes(bytes)?, warnings })
}

/// Reads only where an image's voxels lie.
pub fn read_grid(input: &Input) -> Result<Parsed<Grid>> {
    let (Parsed { value: layout, warnings }, _) = open(input)?;
    Ok(Parsed { value: layout.grid, warnings })
}

/// Reads only the space that an image's header declares. MGH is always in the scanner's.
pub fn read_space(input: &Input) -> Result<Space> {
    Ok(open(input)?.0.value.space)
}

/// What a header tells of the order in which an image holds the components of tensors.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TensorHint {
    /// NIfTI's intent of a symmetric matrix, whose lower triangle is stored by rows.
    SymmetricMatrix,
    /// Its description is the one that MRtrix writes.
    WrittenByMrtrix,
}

/// Reads only what an image's header tells of its tensors.
pub fn read_tensor_hint(input: &Input) -> Result<Option<TensorHint>> {
    Ok(open(input)?.0.value.tensor_hint)
}

/// The header's content, and the file that holds the voxels.
fn open<'a>(input: &Input<'a>) -> Result<(Parsed<Layout>, &'a [u8])> {
    let start = |bytes| Stream::start(bytes, nifti::LONGEST_HEADER);
    let (mut header, mut other) = (start(input.bytes)?, input.companion);
    // A pair may be named by its `.img`.
    if let Some(companion) = input.companion.filter(|_| !nifti::is_nifti(&header)) {
        (header, other) = (start(companion)?, Some(input.bytes));
    }
    let layout = if nifti::is_nifti(&header) {
        nifti::layout(&header)?
    } else if mgh::is_mgh(&header) && input.companion.is_none() {
        mgh::layout(&header)?.into()
    } else {
        let remedy = "give a .nii, .nii.gz, .hdr with its .img, .mgh or .mgz file";
        return Err(invalid("this is not a NIfTI or MGH image", remedy));
    };
    let voxels = if layout.value.is_pair { other } else { Some(input.bytes) };
    let lone = || invalid("this header's voxels are in an .img file", "name it .hdr, and keep the .img beside it");
    Ok((layout, voxels.ok_or_else(lone)?))
}

/// What any image header says.
struct Layout {
    grid: Grid,
    space: Space,
    frames: usize,
    tensor_hint: Option<TensorHint>,
    scalar: Scalar,
    order: ByteOrder,
    /// Where the voxels start in their file.
    offset: u64,
    is_pair: bool,
    /// A stored value v stands for slope × v + intercept.
    slope: f64,
    intercept: f64,
}

impl Layout {
    fn volumes(&self, bytes: &[u8]) -> Result<Vec<Volume<f32>>> {
        let count = self.grid.voxel_count();
        let size = count as u64 * self.frames as u64 * self.scalar.size() as u64;
        let mut stream = Stream::new(bytes);
        if self.offset.saturating_add(size) > Stream::capacity(bytes) || stream.skip(self.offset)? < self.offset {
            return Err(FormatError::Truncated("voxels"));
        }
        let volumes =
            (0..self.frames).map(|_| Ok(Volume::new(self.grid, self.values(&mut stream)?)?)).collect::<Result<_>>()?;
        stream.finish()?;
        Ok(volumes)
    }

    fn values(&self, stream: &mut Stream) -> Result<Vec<f32>> {
        let count = self.grid.voxel_count();
        let mut values = Vec::new();
        values.try_reserve_exact(count).map_err(|_| {
            invalid(format!("{count} voxels do not fit in memory"), "crop the image, or use a larger machine")
        })?;
        let (is_integer, mut inexact) = (self.scalar.is_integer(), None);
        self.scalar.stream(stream, self.order, count, "voxels", |stored| {
            // Two such labels could become one.
            if is_integer && f64::from(stored as f32) != stored {
                inexact = Some(stored);
            }
            values.push((self.slope * stored + self.intercept) as f32);
        })?;
        match inexact.filter(|_| self.slope == 1.0) {
            Some(label) => {
                Err(invalid(format!("the image holds the label {label}"), "renumber its labels to below 16777216"))
            }
            None => Ok(values),
        }
    }
}

/// The three sides and the number of volumes, from the lengths of a header's axes.
fn shape_and_frames(axes: &[f64]) -> Result<([usize; 3], usize)> {
    const MOST_FRAMES: f64 = 32_767.0;
    if axes.is_empty() || axes.iter().any(|&side| side < 1.0) {
        return Err(damaged(format!("the header gives the image's size as {axes:?}")));
    }
    limits::VOXELS.check(axes.iter().product::<f64>() as u64)?;
    let frames: f64 = axes.iter().skip(3).product();
    if frames > MOST_FRAMES {
        return Err(damaged(format!("the header claims {frames} volumes")));
    }
    Ok(([0, 1, 2].map(|axis| axes.get(axis).map_or(1, |&side| side as usize)), frames as usize))
}

/// A grid whose steps and centre are rounded to 1e-4 mm, which takes off the noise of 32-bit headers.
///
/// The centre is rounded rather than the first voxel, because it is the same point in every storage order.
fn rounded_grid(shape: [usize; 3], voxel_to_world: &Affine) -> Result<Grid> {
    // In steps of 1e-4 mm all the arithmetic is exact. Adding zero turns −0 into 0.
    let steps = |mm: f64| (mm * 1e4).round() + 0.0;
    let middle = shape.map(|side| (side - 1) as f64 / 2.0);
    let centre = voxel_to_world.apply(middle);
    let rounded = Affine(std::array::from_fn(|axis| {
        let [i, j, k, _] = voxel_to_world.0[axis].map(steps);
        [i, j, k, steps(centre[axis]) - (i * middle[0] + j * middle[1] + k * middle[2])].map(|steps| steps / 1e4)
    }));
    Grid::new(shape, rounded).map_err(|_| {
        let remedy = "check the header's voxel size and unit, or copy the orientation from the image that this one was made from";
        invalid("the voxel-to-world transform is flat or not finite", remedy)
    })
}

fn no_orientation(cause: &str) -> FormatError {
    let remedy =
        "left and right cannot be told apart, so copy the orientation from the image that this one was made from";
    invalid(format!("the image has no orientation ({cause})"), remedy)
}
