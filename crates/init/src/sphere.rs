//! The example that needs no data.

use aldini_fault::Blame;
use aldini_fault::Result;
use aldini_formats::export::{Voxels, write_nifti};
use aldini_model::{Affine, Grid, WorldPoint};

use super::draft::{Draft, Value};

/// The outer radii of scalp, skull, CSF, grey matter and white matter, which are the `paper` preset's labels 1 to 5.
const RADII_MM: [f64; 5] = [92.0, 86.0, 80.0, 77.0, 70.0];

pub(super) fn draft() -> Result<Draft> {
    let mut draft = Draft::new("sphere", "a sphere of five shells");
    let image = draft.add_own_file("nii.gz", image().failed("the sphere's image")?);
    draft.anatomy.set("volume", image).comment("the radii are 92, 86, 80, 77 and 70 mm");
    draft.anatomy.set("preset", "paper").comment("labels 1 to 5 are scalp, skull, CSF, grey and white matter");
    let radius = RADII_MM[0];
    let landmarks =
        [("nasion", [0.0, radius]), ("inion", [0.0, -radius]), ("lpa", [-radius, 0.0]), ("rpa", [radius, 0.0])];
    draft.electrodes.set("cap", "10-10").comment("measured out on the scalp from the fiducials");
    draft
        .electrodes
        .set("fiducials", Value::Table(landmarks.map(|(name, [x, y])| (name, vec![x, y, 0.0].into())).into()));
    draft.target = Some(WorldPoint::new(-44.0, 0.0, 60.0));
    draft.resolution_mm = Some(3.0);
    Ok(draft)
}

fn image() -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    let half = RADII_MM[0] + 2.0;
    let grid =
        Grid::new([2 * half as usize + 1; 3], Affine([[1., 0., 0., -half], [0., 1., 0., -half], [0., 0., 1., -half]]))?;
    let label = |offset| {
        let radius = grid.centre(offset).distance(WorldPoint::ORIGIN);
        RADII_MM.iter().take_while(|&&outer| radius < outer).count() as u16
    };
    let labels: Vec<_> = (0..grid.voxel_count()).map(label).collect();
    let mut bytes = Vec::new();
    write_nifti(&mut bytes, &grid, Voxels::Labels(&labels), "five shells")?;
    Ok(bytes)
}
