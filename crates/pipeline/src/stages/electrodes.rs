//! The `electrodes` stage: a cap to contacts on the meshed scalp.

use std::sync::Arc;

use aldini_electrodes::{Fit, Scalp};
use aldini_fault::{Notices, Result};
use aldini_formats::electrodes::write_placed;
use aldini_inputs::stored::TABLE;
use aldini_inputs::{CapInput, scalp_of};
use aldini_model::PlacedElectrode;
use serde::{Deserialize, Serialize};

use super::mesh;
use crate::done::Done;
use crate::recipe::Recipe;
use crate::stage::{Cost, Job, Size, Stage};
use crate::stage_name::StageName;

/// All that later stages compute with.
pub(crate) const CONTACTS: &str = "contacts.json";
const FITS: &str = "placement.json";

const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct ElectrodesFile<T> {
    format: u64,
    electrodes: Vec<T>,
}

#[derive(Serialize, Deserialize)]
struct NamedFit {
    name: String,
    #[serde(flatten)]
    fit: Fit,
}

pub(crate) struct ElectrodesStage<'a> {
    pub cap: &'a CapInput,
}

impl Stage for ElectrodesStage<'_> {
    fn version(&self) -> u32 {
        4
    }

    fn cache_only(&self) -> &'static [&'static str] {
        &[CONTACTS]
    }

    fn recipe(&self, recipe: &mut Recipe) -> Result<()> {
        recipe.after(StageName::Mesh);
        if self.cap.needs_map() {
            recipe.after(StageName::Register);
        }
        self.cap.list(&mut recipe.listing)
    }

    fn preflight(&self, done: &Done, notices: &Notices) -> Result<()> {
        let plan = self.cap.plan(notices)?;
        match done.get(StageName::Mesh) {
            Some(_) => plan.place(&*scalp(done)?, &Notices::unheard()).map(drop),
            None => self.cap.rehearse(&plan),
        }
    }

    fn estimate(&self, size: &mut Size) -> Result<Cost> {
        size.electrodes = self.cap.plan(&Notices::unheard())?.names().count() as u64;
        let (nodes, elements) = (size.nodes, size.elements);
        Ok(Cost {
            core_seconds: 0.5 + 9e-8 * elements as f64 + 2e-3 * size.electrodes as f64,
            peak_bytes: 32 * nodes + 40 * elements,
            disk_bytes: 50_000 * size.electrodes,
        })
    }

    fn run(&self, job: &Job) -> Result<()> {
        let placement = self.cap.plan(job.notices)?.place(&*scalp(job.done)?, job.notices)?;
        job.done.forget::<Scalp>(StageName::Mesh);
        job.write_bytes(TABLE, write_placed(&placement.electrodes))?;
        let named = placement.electrodes.iter().zip(placement.fits);
        let fits = named.map(|(electrode, fit)| NamedFit { name: electrode.name.clone(), fit }).collect();
        job.write(FITS, |file| Ok(serde_json::to_writer(file, &ElectrodesFile { format: FORMAT, electrodes: fits })?))?;
        let contacts = ElectrodesFile { format: FORMAT, electrodes: placement.electrodes };
        job.write(CONTACTS, |file| Ok(serde_json::to_writer(file, &contacts)?))
    }
}

/// The electrodes on the scalp, in the order of R's columns.
pub(crate) fn load(done: &Done) -> Result<Arc<Vec<PlacedElectrode>>> {
    let stage = StageName::Electrodes;
    done.shared(stage, || Ok(done.read_json::<ElectrodesFile<_>>(stage, CONTACTS)?.electrodes))
}

/// How each electrode came to its place, in the same order.
pub(crate) fn fits(done: &Done) -> Result<Vec<Fit>> {
    let file =
        done.shared(StageName::Electrodes, || done.read_json::<ElectrodesFile<NamedFit>>(StageName::Electrodes, FITS))?;
    Ok(file.electrodes.iter().map(|named| named.fit.clone()).collect())
}

fn scalp(done: &Done) -> Result<Arc<Scalp>> {
    done.shared(StageName::Mesh, || scalp_of(&*mesh::load(done)?))
}
