//! subject01 as a scanner would give it: tilted, off centre, and as labels or as a T1.

use std::fs::{self, File};
use std::path::Path;

use aldini_formats::Input;
use aldini_formats::export::{Voxels, write_nifti};
use aldini_model::{Affine, Grid, Volume};

/// From subject01's frame, which is near MNI space, to the scanner's: 16° about x, and 47 mm aside.
pub const TO_SCANNER: Affine = Affine([[1.0, 0.0, 0.0, 12.0], [0.0, 0.96, -0.28, 35.0], [0.0, 0.28, 0.96, -29.0]]);

/// Of air, scalp, skull, CSF, grey matter, white matter and sinuses.
const INTENSITIES: [f32; 7] = [0.0, 1.1, 0.12, 0.35, 1.0, 1.4, 0.0];

/// One of subject01's images, in the scanner's frame.
pub fn moved(file: &str) -> Volume<f32> {
    let bytes = fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("../data/subject01").join(file)).unwrap();
    let image = aldini_formats::image::read(&Input::new(file, &bytes)).unwrap().value;
    let grid = Grid::new(image.grid().shape(), TO_SCANNER.after(image.grid().voxel_to_world())).unwrap();
    Volume::new(grid, image.values().to_vec()).unwrap()
}

/// Writes an image, and the folders above it.
pub fn write_image(path: &Path, image: &Volume<f32>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    write_nifti(File::create(path).unwrap(), image.grid(), Voxels::Scalars(image.values()), "").unwrap();
}

/// A T1 of subject01's labels, with partial volumes, a bias of about two to one, and noise.
pub fn t1_of(labels: &Volume<f32>) -> Volume<f32> {
    let ([x, y, _], last) = (labels.grid().shape(), labels.values().len() - 1);
    let ideal = |at: usize| INTENSITIES[labels.values()[at.min(last)] as usize];
    let mut state = 13_u64;
    let mut noise = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        0.15 * ((state >> 40) as f32 / (1 << 24) as f32 - 0.5)
    };
    let values = (0..=last).map(|at| {
        let around: f32 = [1, x, x * y].iter().map(|&step| ideal(at + step) + ideal(at.saturating_sub(step))).sum();
        let [i, j, _] = labels.grid().voxel(at).map(|index| index as f32);
        let bias = (0.002 * i + 0.2 * (j / 60.0).sin()).exp();
        (300.0 * ((0.4 * ideal(at) + 0.1 * around) * bias + noise()).hypot(noise())).round()
    });
    Volume::new(*labels.grid(), values.collect()).unwrap()
}
