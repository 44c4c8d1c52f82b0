//! A simulated montage, in memory.

use std::sync::Arc;

use aldini_cortex::CortexField;
use aldini_fault::Fault;
use aldini_fields::MontageField;
use aldini_leadfield::Statistics;
use aldini_model::target::Place;
use aldini_model::{Vec3, WorldPoint};
use aldini_settings::spec::check_place;
use rayon::ThreadPool;

use super::drive::Driver;
use super::summary;
use crate::chain::Chain;
use crate::currents::Currents;
use crate::error::Result;

/// The electric field of one montage throughout the head, from [`Study::simulate`](crate::Study::simulate).
pub struct Simulation {
    field: MontageField,
    chain: Chain,
    pool: Arc<ThreadPool>,
}

impl Simulation {
    pub(crate) fn new(
        chain: &mut Chain,
        driver: &mut Driver,
        currents: &Currents,
        pool: Arc<ThreadPool>,
    ) -> Result<Self, Fault> {
        let notices = chain.reporter.notices(None);
        notices.extend(&currents.warnings);
        let driven = driver.drive(chain, currents, |chain| {
            chain.inputs.head()?.chosen_cortex(&notices)?;
            chain.inputs.head()?.spec.sampled().map(drop)
        })?;
        driven.chain.hold_potentials()?;
        summary::active_electrodes(&driven, &notices)?;
        Ok(Self { field: driven.field()?, chain: chain.clone(), pool })
    }

    /// The field in V/m at each point, or none outside the head. A call sweeps the mesh, so pass all points at once.
    pub fn field_at(&self, points: &[WorldPoint]) -> Result<Vec<Option<Vec3>>> {
        Ok(self.pool.install(|| self.field.at(points))?)
    }

    /// The field at the vertices of the study's [cortex](crate::Study::cortex).
    pub fn on_cortex(&self) -> Result<CortexField> {
        let notices = self.chain.reporter.notices(None);
        Ok(self.pool.install(|| self.field.on_cortex(&self.chain.inputs.head()?.cortex(&notices)?))?)
    }

    /// What the field amounts to in a ball, a mask or some regions of the atlas, within the sampled tissue.
    pub fn in_place(&self, place: &Place) -> Result<Statistics> {
        check_place(place, place, true)?;
        if self.chain.inputs.head()?.spec.needs_map_for(place) {
            self.pool.install(|| self.chain.clone().map())?;
        }
        let notices = self.chain.reporter.notices(None);
        Ok(self.pool.install(|| self.field.in_spot(&self.chain.inputs.spot(place.to_string(), place, &notices)?))?)
    }

    /// What the field amounts to in a whole tissue.
    pub fn in_tissue(&self, name: &str) -> Result<Statistics> {
        let tissue = self.chain.inputs.head()?.spec.find_tissue(name, "tissue")?;
        let absent = || Fault::input(name, "the mesh has none of this tissue").remedy("ask for one that conducts");
        Ok(self.pool.install(|| self.field.in_tissue(tissue))?.ok_or_else(absent)?)
    }
}
