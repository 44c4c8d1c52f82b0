//! From the numbers in a label image to tissues.

use std::collections::BTreeMap;

use aldini_model::Volume;

use super::crop::Crop;
use crate::claims::{claims, require_claimed};
use crate::sources::{BARE, Paint};
use crate::{ImportError, Named, Tissue};

/// How far a value may lie from a whole number: 16-bit storage with a slope errs by about 1e-4.
const TOLERANCE: f32 = 0.01;

/// No segmentation has this many labels with hardly a gap between them, and every scan has.
const SCAN_LEVELS: usize = 100;

/// Paints each voxel with the tissue that claims its label, in the canonical frame.
pub(crate) fn paint_labels(
    image: &Named<Volume<f32>>,
    tissues: &[Tissue],
    ignored: &[i64],
) -> Result<Volume<Paint>, ImportError> {
    let claims = claims(tissues, ignored)?;
    let (file, values) = (image.name.clone(), image.content.values());
    let mut unclaimed = BTreeMap::<i64, usize>::new();
    let mut paints = Vec::with_capacity(values.len());
    for_each_run(image, |label, voxels| {
        let paint = claims.get(&label).copied().unwrap_or_else(|| {
            *unclaimed.entry(label).or_default() += voxels;
            BARE
        });
        paints.resize(paints.len() + voxels, paint);
    })?;
    if unclaimed.len() >= SCAN_LEVELS / 2 && is_scan(values) {
        return Err(ImportError::Unsegmented { file, distinct: unclaimed.len() });
    }
    require_claimed(file, &unclaimed, "voxels")?;
    let paints = Volume::new(*image.content.grid(), paints).expect("there is a paint for each voxel");
    Ok(Crop::around(&paints, |&paint| paint != BARE).cut(&paints))
}

impl Named<Volume<f32>> {
    /// Whether some voxel has this label.
    pub fn has_label(&self, label: i64) -> bool {
        self.content.values().chunk_by(|a, b| a == b).any(|run| whole(run[0]) == Some(label))
    }
}

/// Visits each run of equal labels in storage order, with its length.
pub(crate) fn for_each_run(image: &Named<Volume<f32>>, mut visit: impl FnMut(i64, usize)) -> Result<(), ImportError> {
    let (grid, values) = (image.content.grid(), image.content.values());
    let mut offset = 0;
    for run in values.chunk_by(|a, b| a == b) {
        let Some(label) = whole(run[0]) else {
            let (file, place) = (image.name.clone(), grid.to_world(grid.voxel(offset).map(|index| index as f64)));
            return Err(ImportError::NotALabel { file, value: run[0], place, looks_like_a_scan: is_scan(values) });
        };
        visit(label, run.len());
        offset += run.len();
    }
    Ok(())
}

fn whole(value: f32) -> Option<i64> {
    ((value - value.round()).abs() <= TOLERANCE).then(|| value.round() as i64)
}

/// Whether the values look like intensities: many levels, and neighbours that seldom agree.
fn is_scan(values: &[f32]) -> bool {
    let mut levels: Vec<i64> =
        values.iter().step_by(values.len() / 100_000 + 1).map(|value| value.round() as i64).collect();
    levels.sort_unstable();
    levels.dedup();
    let filled = values.iter().filter(|&&value| value != 0.0).count();
    levels.len() >= SCAN_LEVELS && 2 * values.chunk_by(|a, b| a == b).count() > filled
}
