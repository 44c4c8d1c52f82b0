//! A cortex in a meshed head, and one montage's field on it.

use std::sync::Arc;

use aldini_cortex::{Cortex, CortexField, CortexFigures};
use aldini_fault::{Blame, Result};
use aldini_leadfield::Site;
use aldini_model::atlas::Atlas;
use aldini_model::{Vec3, WorldPoint};
use rayon::prelude::*;

use crate::EVALUATING;
use crate::head::{CortexSites, MeshedHead, once};
use crate::montage::MontageField;
use crate::points::CORTEX_REACH;
use crate::rim::Rim;
use crate::spot::Spot;

impl MeshedHead {
    /// Where each vertex of a cortex takes its field. One that is far from the sampled tissue has no site.
    pub fn sites_on(&self, cortex: &Arc<Cortex>) -> Result<CortexSites> {
        let locate = || {
            let sites = aldini_leadfield::nearest(&self.mesh, Some(self.tissue), cortex.vertices(), CORTEX_REACH);
            let with_normal = |(site, &normal): (Option<Site>, &Vec3)| site.filter(|_| normal != Vec3::ZERO);
            Arc::new(sites.into_iter().zip(cortex.normals()).map(with_normal).collect::<Vec<_>>())
        };
        let (first, sites) = once(&self.cortex_sites, || Ok((cortex.clone(), locate())))?;
        Ok(if Arc::ptr_eq(first, cortex) { sites.clone() } else { locate() })
    }

    /// The figures of a field on the cortex within a spot: none for a point, or for one that misses the surface.
    pub fn cortex_in_spot(&self, field: &CortexField, spot: &Spot) -> Result<Option<CortexFigures>> {
        let Some(zone) = spot.zone(Some(&self.finder()))? else { return Ok(None) };
        let inside: Vec<bool> = field.cortex().vertices().par_iter().map(|&at| zone.holds_in_tissue(at)).collect();
        Ok(field.figures(|vertex| inside[vertex]))
    }
}

impl MontageField {
    /// The recovered E at the vertices of a cortex.
    pub fn on_cortex(&self, cortex: &Arc<Cortex>) -> Result<CortexField> {
        let sites = self.head.sites_on(cortex)?;
        let mut fields = self.components_at_sites(&Vec::from_iter(sites.iter().copied().flatten()))?.into_iter();
        let vectors = sites.iter().map(|site| site.and_then(|_| fields.next())).collect();
        CortexField::of_components(cortex.clone(), self.waveform, vectors).failed(EVALUATING)
    }
}

/// Each region of an atlas that has some of the surface, the strongest mean field first.
pub fn cortex_in_regions(field: &CortexField, atlas: &Atlas, rim: Option<&Rim>) -> Vec<(String, CortexFigures)> {
    let region_at = |&point: &WorldPoint| atlas.region_at(Rim::place_of(rim, point));
    let owners: Vec<Option<usize>> = field.cortex().vertices().par_iter().map(region_at).collect();
    let figures = |region: usize| {
        Some((atlas.regions()[region].name.clone(), field.figures(|vertex| owners[vertex] == Some(region))?))
    };
    let mut found: Vec<_> = (0..atlas.regions().len()).into_par_iter().filter_map(figures).collect();
    found.sort_by(|a, b| b.1.mean_v_per_m.total_cmp(&a.1.mean_v_per_m));
    found
}
