//! One head's diffusion tensors, acquired straight, pitched and yawed, which must agree in the world frame.

use std::fs;
use std::path::Path;

use aldini_anisotropy::{Convention, TensorError, TensorImage};
use aldini_formats::{Input, image};
use aldini_model::{Vec3, WorldPoint};
use anyhow::{Result, ensure};

/// Noise and the head's movement leave this much between two scans. They are turned by 16° and 19°.
const MOST_ANGLE_DEG: f64 = 6.0;
/// Main axes are compared where the fractional anisotropy is above this.
const LEAST_ANISOTROPY: f64 = 0.5;

pub fn check(samples: &Path) -> Result<()> {
    let straight = read(samples, "ortho")?;
    let lattice =
        (0..64_000_u32).map(|index| [index % 40, index / 40 % 40, index / 1600].map(|at| 4.0 * f64::from(at) - 80.0));
    let points: Vec<WorldPoint> = lattice.map(WorldPoint).collect();
    let axis = |image: &TensorImage, point| -> Option<Vec3> {
        image
            .at(point)
            .filter(|tensor| tensor.fractional_anisotropy() > LEAST_ANISOTROPY)
            .map(|tensor| tensor.fibre().0)
    };
    for name in ["pitch", "yaw"] {
        let turned = read(samples, name)?;
        let angle =
            |&point| Some(axis(&straight, point)?.dot(axis(&turned, point)?).abs().min(1.0).acos().to_degrees());
        let mut angles: Vec<f64> = points.iter().filter_map(angle).collect();
        ensure!(angles.len() > 300, "{name}: only {} places have fibres in both scans", angles.len());
        angles.sort_by(f64::total_cmp);
        let median = angles[angles.len() / 2];
        ensure!(median <= MOST_ANGLE_DEG, "{name}: its main axes are a median {median:.1}° from the straight scan's");
        println!("samples: tensors: {name}: a median {median:.1}° from the straight scan at {} places", angles.len());
    }
    Ok(())
}

/// Reads a scan, which must pass as it is, and be refused in another order or with any axis reversed.
fn read(samples: &Path, name: &str) -> Result<TensorImage> {
    let file = format!("{name}_tensor.nii.gz");
    let volumes = image::read_frames(&Input::new(&file, &fs::read(samples.join("tensors").join(&file))?))?.value;
    for order in [Convention::Mrtrix, Convention::Itk] {
        let found = TensorImage::new(&volumes, order, false);
        ensure!(matches!(found, Err(TensorError::Order { better: Convention::Fsl, .. })), "{name} passes in {order}");
    }
    for (axis, negated) in [[1, 2], [1, 4], [2, 4]].into_iter().enumerate() {
        let mut reversed = volumes.clone();
        negated.into_iter().for_each(|part| reversed[part] = reversed[part].map(|value| -value));
        let found = TensorImage::new(&reversed, Convention::Fsl, false);
        ensure!(matches!(found, Err(TensorError::Frame { .. })), "{name} passes with axis {axis} reversed");
    }
    let image = TensorImage::new(&volumes, Convention::Fsl, false)?;
    ensure!(image.doubt.is_none(), "{name} is doubted: {:?}", image.doubt);
    Ok(image)
}
