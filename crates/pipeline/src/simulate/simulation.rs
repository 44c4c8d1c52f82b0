//! A simulated montage, in memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use aldini_cortex::CortexField;
use aldini_fault::Fault;
use aldini_fields::MontageField;
use aldini_leadfield::Statistics;
use aldini_model::target::Place;
use aldini_model::uncertainty::Uncertainty;
use aldini_model::{Direction, Vec3, Waveform, WorldPoint};
use aldini_settings::spec::check_place;
use rayon::ThreadPool;

use super::drive::{Driven, Driver};
use super::{spread, summary};
use crate::chain::Chain;
use crate::currents::Currents;
use crate::dosimetry::places::Places;
use crate::dosimetry::{RegionFigures, RegionKind};
use crate::error::Result;

/// The electric field of one montage throughout the head, from [`Study::simulate`](crate::Study::simulate).
pub struct Simulation {
    field: MontageField,
    chain: Chain,
    driven: Driven,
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
        summary::active_electrodes(&driven, &notices)?;
        Ok(Self { field: driven.field()?, chain: chain.clone(), driven, pool })
    }

    /// The field in V/m at each point, or none outside the head. A call sweeps the mesh, so pass all points at once.
    /// For two circuits or with phases, it is the greatest envelope or amplitude, along the direction that has it.
    pub fn field_at(&self, points: &[WorldPoint]) -> Result<Vec<Option<Vec3>>> {
        Ok(self.pool.install(|| self.field.at(points))?)
    }

    /// How the currents run in time. Unless they are direct, every figure is that of the envelope or the amplitude.
    pub fn waveform(&self) -> Waveform {
        self.field.waveform
    }

    /// The field, the envelope or the amplitude in V/m along a direction at each point, or none outside the head.
    pub fn along(&self, points: &[WorldPoint], direction: Direction) -> Result<Vec<Option<f64>>> {
        let along = |fields: [Vec3; 2]| self.waveform().along(fields.map(|field| field.dot(direction.vector())));
        Ok(self.components_at(points)?.into_iter().map(|fields| fields.map(along)).collect())
    }

    /// Both carriers in V/m at each point, or the real and the imaginary part. A direct current's second field is zero.
    pub fn components_at(&self, points: &[WorldPoint]) -> Result<Vec<Option<[Vec3; 2]>>> {
        let own = |[first, second]: [Vec3; 2]| [first, if self.waveform().is_direct() { Vec3::ZERO } else { second }];
        Ok(self.pool.install(|| self.field.components_at(points))?.into_iter().map(|fields| fields.map(own)).collect())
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

    /// What the field amounts to in each target, named region and region to avoid of the pipeline file.
    pub fn in_named_places(&self) -> Result<Vec<RegionFigures>> {
        let Chain { spec, inputs, reporter, .. } = &self.chain;
        Ok(self.pool.install(|| Places::read(spec, inputs, &reporter.notices(None))?.measure(&self.field))?)
    }

    /// What the field amounts to in each of the [atlas's regions](crate::Study::regions) that has some of the sampled
    /// tissue, the strongest mean field first.
    pub fn in_atlas(&self) -> Result<Vec<RegionFigures>> {
        let head = self.chain.inputs.head()?;
        let found = self.pool.install(|| {
            if head.spec.atlas.is_none() {
                self.chain.clone().map()?;
            }
            let Some(atlas) = head.atlas(true)? else { return Ok(Vec::new()) };
            atlas.warnings.iter().for_each(|warning| self.chain.reporter.notices(None).warn(warning));
            self.field.in_regions(&atlas.value, head.rim()?.as_ref())
        })?;
        Ok(found
            .into_iter()
            .map(|(name, figures)| RegionFigures { name, kind: RegionKind::Atlas, figures, estimated_error: None })
            .collect())
    }

    /// The spread of the field at each of the pipeline file's targets and groups, by name, over the ranges of its
    /// `[uncertainty]` section. Each call solves the head anew.
    pub fn uncertainty(&self) -> Result<BTreeMap<String, Uncertainty>> {
        if !self.chain.inputs.head()?.spec.uncertainty.is_asked {
            let refusal = Fault::input("uncertainty", "the pipeline file has no such section");
            return Err(refusal.remedy("add it, and give some tissues a conductivity_range").into());
        }
        spread::require_room(&self.driven.chain)?;
        Ok(self.pool.install(|| spread::of_driven(&self.driven, &self.chain.reporter.notices(None)))?)
    }

    /// What the field amounts to in a whole tissue.
    pub fn in_tissue(&self, name: &str) -> Result<Statistics> {
        let tissue = self.chain.inputs.head()?.spec.find_tissue(name, "tissue")?;
        let absent = || Fault::input(name, "the mesh has none of this tissue").remedy("ask for one that conducts");
        Ok(self.pool.install(|| self.field.in_tissue(tissue))?.ok_or_else(absent)?)
    }
}
