//! The lead field's estimated error, which the `leadfield` stage writes for `mesh.estimate_error`.

use std::sync::Arc;

use aldini_fault::{Notices, Result};
use aldini_fields::SampledField;
use aldini_fields::estimate::{Change, coarser};
use aldini_inputs::HeadInput;
use aldini_model::{Millimetres, median};
use aldini_report::{Table, significant};
use serde::{Deserialize, Serialize};

use super::{mesh, resistivity};
use crate::companion::{self, Companion};
use crate::done::Done;
use crate::stage::{Cost, Job, Size};
use crate::stage_name::StageName;

const FILE: &str = "accuracy.json";

/// The share of a mesh's nodes that its companion has.
const COMPANION_SHARE: f64 = 0.5;

/// Every error is relative, in the L2 norm.
#[derive(Serialize, Deserialize)]
pub(crate) struct Accuracy {
    format: u32,
    /// That of the median electrode over the sample points.
    pub relative_error: f64,
    /// That of the median sample point over the electrodes.
    pub median_point_error: f64,
    pub resolution_mm: Millimetres,
    pub companion_resolution_mm: Millimetres,
    pub companion_nodes: usize,
    electrodes: Vec<ElectrodeError>,
}

#[derive(Serialize, Deserialize)]
struct ElectrodeError {
    name: String,
    relative_error: f64,
}

impl Companion {
    /// Its lead field at the points of the real one.
    pub fn sample(&self, own: &SampledField) -> Result<Arc<SampledField>> {
        Ok(Arc::new(own.on(&*resistivity::solved(self.inputs.head()?, &self.done)?)?))
    }
}

/// Writes the estimate, if the study asks for one.
pub(crate) fn write(job: &Job, head: &HeadInput, own: &SampledField) -> Result<()> {
    let Some(companion) = Companion::of(head, job.done)? else { return Ok(()) };
    let resolution_mm = head.spec.resolution;
    let coarse = companion.sample(own).map_err(|fault| companion::blame(fault, resolution_mm))?;
    let change = Change { own: own.lead_field.field(), coarse: coarse.lead_field.field() };
    let errors = change.by_column();
    let named = own.electrodes.iter().zip(&errors);
    let accuracy = Accuracy {
        format: 1,
        relative_error: median(errors.iter().copied()),
        median_point_error: change.at_median_place(),
        resolution_mm,
        companion_resolution_mm: coarser(resolution_mm),
        companion_nodes: mesh::load(&companion.done)?.nodes().len(),
        electrodes: named
            .map(|(row, &relative_error)| ElectrodeError { name: row.name.clone(), relative_error })
            .collect(),
    };
    accuracy.tell(job.notices);
    job.write_json(FILE, &accuracy)
}

/// A stage's cost with that of meshing and solving the companion, and of its lead field.
pub(crate) fn with_companion(own: Cost, size: &Size) -> Cost {
    let (nodes, electrodes) = (COMPANION_SHARE * size.nodes as f64, size.electrodes as f64);
    Cost {
        core_seconds: 2.0 * own.core_seconds + nodes * (2.1e-5 + 1e-7 * electrodes),
        // The solve can make do with what the mesher needs.
        peak_bytes: own.peak_bytes + own.disk_bytes + (600.0 * nodes) as u64,
        disk_bytes: own.disk_bytes + (nodes * (125.0 + 8.0 * electrodes)) as u64,
    }
}

fn percent(share: f64) -> String {
    significant(100.0 * share, 2)
}

impl Accuracy {
    /// That of a finished `leadfield` stage, if it has one.
    pub fn load(done: &Done) -> Result<Option<Self>> {
        done.has(StageName::Leadfield, FILE).then(|| done.read_json(StageName::Leadfield, FILE)).transpose()
    }

    fn tell(&self, notices: &Notices) {
        notices.note(format!(
            "the mesh's error in the lead field is about {}% for the median electrode and {}% at the median point, \
             by comparison with a mesh of {}",
            percent(self.relative_error),
            percent(self.median_point_error),
            self.companion_resolution_mm
        ));
    }

    pub fn table(&self) -> Table {
        let worst = self.electrodes.iter().max_by(|a, b| a.relative_error.total_cmp(&b.relative_error));
        let worst = worst.map(|of| (format!("The worst electrode, {}, over all points", of.name), of.relative_error));
        let rows = [
            ("The median electrode, over all points".to_owned(), self.relative_error),
            ("The median point, over all electrodes".to_owned(), self.median_point_error),
        ];
        let rows = rows.into_iter().chain(worst).map(|(what, error)| vec![what, percent(error)]);
        Table::new("Estimated error of the lead field", &["Of"], &["Relative error, %"], rows).with_caption(format!(
            "What the mesh of {} leaves, told from a second one of {}. Errors in the anatomy and in the conductivities \
             come on top, and are usually larger.",
            self.resolution_mm, self.companion_resolution_mm
        ))
    }
}
