//! The sample points: drawn from a seed, or supplied.

use std::sync::Arc;

use aldini_fault::{Blame, Fault, Result};
use aldini_fields::SamplePoints;
use aldini_formats::npy;
use aldini_model::{Millimetres, WorldPoint};
use aldini_settings::InputPath;
use aldini_settings::spec::{PointsSpec, check_count};

use crate::files::InputFiles;
use crate::listing::Listing;

pub struct PointsInput {
    spec: PointsSpec,
    resolution: Millimetres,
    files: Arc<InputFiles>,
}

impl PointsInput {
    pub(crate) fn new(spec: PointsSpec, resolution: Millimetres, files: Arc<InputFiles>) -> Self {
        Self { spec, resolution, files }
    }

    pub fn list(&self, listing: &mut Listing) -> Result<()> {
        match &self.spec {
            PointsSpec::Drawn { count, seed } => {
                listing.setting("leadfield.points", count).and(listing.setting("leadfield.seed", seed))
            }
            PointsSpec::Given { file, drop_outside } => {
                listing.with_files("leadfield.points", file, &self.files)?;
                listing.setting("leadfield.drop_outside", drop_outside)?;
                listing.setting("mesh.resolution_mm", &self.resolution)
            }
        }
    }

    /// How many are drawn at random, unless the user gave them.
    pub fn drawn(&self) -> Option<usize> {
        if let PointsSpec::Drawn { count, .. } = self.spec { Some(count) } else { None }
    }

    pub fn read(&self) -> Result<SamplePoints> {
        Ok(match &self.spec {
            &PointsSpec::Drawn { count, seed } => SamplePoints::Drawn { count, seed },
            PointsSpec::Given { file, drop_outside } => SamplePoints::Given {
                points: read(&self.files, file)?,
                file: self.files.locate(file),
                reach: self.resolution,
                drop_outside: *drop_outside == Some(true),
            },
        })
    }
}

/// An .npy file of finite positions.
pub(crate) fn read(files: &InputFiles, path: &InputPath) -> Result<Vec<WorldPoint>> {
    let file = files.locate(path);
    let array = npy::read::<f64>(&files.read(path)?).blame(file.display())?;
    let &[count, 3] = &array.shape[..] else {
        let cause = format!("the array has the shape {:?}", array.shape);
        return Err(Fault::input(file.display(), cause).remedy("save positions in mm with the shape (n, 3)"));
    };
    check_count(count, file.display())?;
    let points = positions(&array.values);
    match points.iter().position(|point| !point.is_finite()) {
        Some(row) => Err(Fault::input(file.display(), format!("row {row} is not finite")).remedy("remove that row")),
        None => Ok(points),
    }
}

pub fn positions(coordinates: &[f64]) -> Vec<WorldPoint> {
    coordinates.as_chunks().0.iter().copied().map(WorldPoint).collect()
}
