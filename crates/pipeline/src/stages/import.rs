//! The `import` stage. Its one output is the summary: the anatomy is quicker to rebuild than to store.

use std::sync::Arc;

use aldini_fault::{Notices, Result};
use aldini_import::Summary;
use aldini_inputs::{Form, HeadInput};

use crate::done::Done;
use crate::recipe::Recipe;
use crate::stage::{Cost, Job, Size, Stage};
use crate::stage_name::StageName;

const SUMMARY: &str = "summary.json";

/// The summary that the finished stage wrote.
pub(crate) fn summary(done: &Done) -> Result<Arc<Summary>> {
    done.shared(StageName::Import, || done.read_json(StageName::Import, SUMMARY))
}

pub(crate) struct ImportStage<'a> {
    pub head: &'a HeadInput,
}

impl Stage for ImportStage<'_> {
    fn version(&self) -> u32 {
        5
    }

    fn recipe(&self, recipe: &mut Recipe) -> Result<()> {
        recipe.after(StageName::Segment);
        recipe.notices.extend(&self.head.spec.messages);
        self.head.list(&mut recipe.listing)
    }

    fn preflight(&self, _done: &Done, notices: &Notices) -> Result<()> {
        if self.head.has_labels() {
            self.head.imported()?.tell(notices);
        }
        // A fault in the atlas should not wait for the solve. Its warnings belong to the stages that ask it.
        self.head.atlas(false).map(drop)
    }

    fn estimate(&self, size: &mut Size) -> Result<Cost> {
        if !self.head.has_labels() {
            // That of an adult's head and neck at 1 mm.
            size.anatomy_bytes = 250_000_000;
            return Ok(Cost { core_seconds: 1.5, peak_bytes: size.anatomy_bytes, disk_bytes: 10_000 });
        }
        let images =
            self.head.spec.tissues.iter().map(|tissue| tissue.source.probabilities.len() as u64).sum::<u64>().max(1);
        let imported = self.head.imported()?;
        // A voxel is held as it was read, as a float, and as a byte in a few images.
        let (items, bytes_each, seconds_each, grid) = match &imported.form {
            Form::Anatomy(checked) => {
                let voxels = checked.grid().map_or(8_000_000, |grid| grid.voxel_count());
                (voxels, 8 + 5 * images, 1e-7 * images as f64, checked.grid())
            }
            Form::Mesh(mesh) => (mesh.elements().len(), 170, 2e-6, None),
        };
        // Smoothing needs memory for each voxel on an interface: at 1 mm, about 50 bytes for each mm³ of a real head.
        let head_mm3: f64 = imported.summary.tissues.iter().filter(|t| t.conducts).map(|t| t.volume_mm3).sum();
        let smoothing_bytes = grid.map_or(0, |grid| (50.0 * head_mm3 / grid.voxel_volume_mm3().cbrt().powi(2)) as u64);
        let peak_bytes = items as u64 * bytes_each;
        size.anatomy_bytes = peak_bytes.max(smoothing_bytes);
        Ok(Cost { core_seconds: items as f64 * seconds_each, peak_bytes, disk_bytes: 10_000 })
    }

    fn run(&self, job: &Job) -> Result<()> {
        job.write_json(SUMMARY, &self.head.imported()?.summary)
    }
}
