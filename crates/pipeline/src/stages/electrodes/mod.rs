//! The `electrodes` stage: a cap to contacts on the meshed scalp.

mod names;
mod plan;
mod rehearsal;
mod source;

use std::sync::Arc;

use aldini_electrodes::{Fit, Scalp};
use aldini_formats::electrodes::write_placed;
use aldini_model::{PlacedElectrode, TetMesh};
use serde::{Deserialize, Serialize};

pub(crate) use names::find_name;
pub(crate) use plan::Plan;
pub(crate) use rehearsal::rehearse;

use crate::event::Notices;
use crate::job::Job;
use crate::recipe::Recipe;
use crate::stage::{Cost, Size, Stage};
use crate::stages::mesh;
use crate::study::Study;
use crate::{Error, Result, StageName};

/// All that later stages compute with.
pub(crate) const CONTACTS: &str = "contacts.json";
const FITS: &str = "placement.json";
pub(crate) const TABLE: &str = "electrodes.tsv";

const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    format: u64,
    electrodes: Vec<T>,
}

#[derive(Serialize, Deserialize)]
struct NamedFit {
    name: String,
    #[serde(flatten)]
    fit: Fit,
}

pub(crate) struct ElectrodesStage;

impl Stage for ElectrodesStage {
    fn version(&self) -> u32 {
        2
    }

    fn cache_only(&self) -> &'static [&'static str] {
        &[CONTACTS]
    }

    fn recipe(&self, study: &Study, recipe: &mut Recipe) -> Result<()> {
        recipe.after(StageName::Mesh);
        plan::declare(study, recipe)
    }

    fn preflight(&self, study: &Study, notices: &Notices) -> Result<()> {
        rehearse(study, &Plan::read(study, notices)?)
    }

    fn estimate(&self, study: &Study, size: &mut Size) -> Result<Cost> {
        size.electrodes = Plan::read(study, &Notices::unheard())?.names().count() as u64;
        let (nodes, elements) = (size.nodes, size.elements);
        Ok(Cost {
            core_seconds: 1.5e-7 * elements as f64,
            peak_bytes: 32 * nodes + 40 * elements,
            disk_bytes: 50_000 * size.electrodes,
        })
    }

    fn run(&self, job: &Job) -> Result<()> {
        let placement = Plan::read(job, job.notices)?.place(&*scalp(job)?, job.notices)?;
        job.forget::<Scalp>();
        job.write_bytes(TABLE, write_placed(&placement.electrodes))?;
        let named = placement.electrodes.iter().zip(placement.fits);
        let fits = named.map(|(electrode, fit)| NamedFit { name: electrode.name.clone(), fit }).collect();
        job.write(FITS, |file| Ok(serde_json::to_writer(file, &Stored { format: FORMAT, electrodes: fits })?))?;
        let contacts = Stored { format: FORMAT, electrodes: placement.electrodes };
        job.write(CONTACTS, |file| Ok(serde_json::to_writer(file, &contacts)?))
    }
}

/// The electrodes on the scalp, in the order of R's columns.
pub(crate) fn load(study: &Study) -> Result<Vec<PlacedElectrode>> {
    Ok(study.read_json::<Stored<_>>(StageName::Electrodes, CONTACTS)?.electrodes)
}

/// How each electrode came to its place, in the same order.
pub(crate) fn fits(study: &Study) -> Result<Vec<Fit>> {
    let stored: Stored<NamedFit> = study.read_json(StageName::Electrodes, FITS)?;
    Ok(stored.electrodes.into_iter().map(|named| named.fit).collect())
}

/// The scalp of the finished mesh.
pub(crate) fn scalp(study: &Study) -> Result<Arc<Scalp>> {
    study.shared(|| scalp_of(&*mesh::load(study)?))
}

fn scalp_of(mesh: &TetMesh) -> Result<Scalp> {
    Scalp::new(mesh, &aldini_mesh::outer_surface(mesh))
        .map_err(|error| Error::input("anatomy", &error).remedy(error.remedy()))
}
