//! A layered ball, small enough to take through every stage in a second.

use std::fs::File;
use std::path::Path;

use aldini_formats::export::{Voxels, write_nifti};
use aldini_model::{Affine, Grid, Vec3, WorldPoint};

/// The radius of the scalp.
pub const HEAD_RADIUS_MM: f64 = 50.0;

/// Each tissue's name and outer radius in mm. The labels count from 1 in this order.
pub const SHELLS: [(&str, f64); 4] = [("scalp", HEAD_RADIUS_MM), ("skull", 43.0), ("grey", 36.0), ("white", 22.0)];

/// Each electrode's name, and its direction from the centre.
pub const ELECTRODES: [(&str, [f64; 3]); 9] = [
    ("Cz", [0., 0., 1.]),
    ("C3", [-1., 0., 1.]),
    ("C4", [1., 0., 1.]),
    ("Fz", [0., 1., 1.]),
    ("Pz", [0., -1., 1.]),
    ("T7", [-1., 0., 0.]),
    ("T8", [1., 0., 0.]),
    ("Fpz", [0., 1., 0.]),
    ("Oz", [0., -1., 0.]),
];

/// A pipeline file for `head.nii.gz` and `cap.tsv`.
pub const PIPELINE: &str = r#"format = 1

[anatomy]
volume = "head.nii.gz"

[[tissue]]
name = "scalp"
labels = [1]
conductivity = 0.33

[[tissue]]
name = "skull"
labels = [2]
conductivity = 0.01

[[tissue]]
name = "grey"
labels = [3]
conductivity = 0.33

[[tissue]]
name = "white"
labels = [4]
conductivity = 0.14

[mesh]
resolution_mm = 7.0

[electrodes]
file = "cap.tsv"

[leadfield]
points = 40

[[target]]
name = "motor"
position_mm = [-16, 3, 26]
direction = "normal"

[optimize]
methods = ["tls"]
channels = [4]
"#;

/// Writes [`SHELLS`] as a label image of 2 mm voxels, centred on the origin.
pub fn write_head(path: &Path) {
    let affine = Affine([[2., 0., 0., -55.], [0., 2., 0., -55.], [0., 0., 2., -55.]]);
    let grid = Grid::new([56; 3], affine).unwrap();
    let label = |offset| {
        let radius = grid.centre(offset).distance(WorldPoint::ORIGIN);
        SHELLS.iter().filter(|(_, outer)| radius < *outer).count() as _
    };
    let labels: Vec<_> = (0..grid.voxel_count()).map(label).collect();
    write_nifti(File::create(path).unwrap(), &grid, Voxels::Labels(&labels), "").unwrap();
}

/// [`ELECTRODES`] on the scalp, as a TSV file.
pub fn electrode_table() -> String {
    let row = |(name, direction): &(&str, [f64; 3])| {
        let Vec3([x, y, z]) = Vec3(*direction).direction().unwrap().vector() * HEAD_RADIUS_MM;
        format!("{name}\t{x:.2}\t{y:.2}\t{z:.2}\n")
    };
    ELECTRODES.iter().map(row).fold("name\tx\ty\tz\n".to_owned(), |table, row| table + &row)
}
