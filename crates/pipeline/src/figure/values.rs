//! The quantity that the colours show, at any place.

use std::sync::Arc;

use aldini_cortex::Cortex;
use aldini_fault::{Blame, Result};
use aldini_fields::MontageField;
use aldini_leadfield::{Normals, Site};
use aldini_model::{TissueId, Vec3};
use rayon::prelude::*;

use super::request::Quantity;

pub(super) const DRAWING: &str = "drawing the figures";

pub(super) struct Values {
    pub field: MontageField,
    quantity: Quantity,
    normals: Option<Normals>,
}

impl Values {
    pub fn new(field: MontageField, quantity: Quantity) -> Result<Self> {
        let normals = (quantity != Quantity::Magnitude).then(|| Normals::new(&field.head.mesh, field.head.tissue));
        Ok(Self { normals: normals.transpose().failed(DRAWING)?, field, quantity })
    }

    /// A normal has a meaning only in the cortex.
    pub fn are_in(&self, tissue: TissueId) -> bool {
        self.quantity == Quantity::Magnitude || tissue == self.field.head.tissue
    }

    pub fn label(&self, place: &str) -> String {
        match self.quantity {
            Quantity::Magnitude => format!("Electric field magnitude{place} (V/m)"),
            Quantity::Normal => format!("Normal electric field{place}, positive inwards (V/m)"),
            Quantity::Tangential => format!("Tangential electric field{place} (V/m)"),
        }
    }

    /// The 99.9th percentile of |E| in the sampled tissue, as the tables give it.
    pub fn peak_v_per_m(&self) -> Result<f64> {
        Ok(self.field.in_tissue(self.field.head.tissue)?.map_or(0.0, |figures| figures.peak_v_per_m))
    }

    /// NaN where there is no normal.
    pub fn at(&self, sites: &[Site]) -> Result<Vec<f64>> {
        let normal = |site: &Site| Some(self.normals.as_ref()?.at(site.position)?.direction.vector());
        Ok(sites
            .par_iter()
            .zip(self.field.at_sites(sites)?)
            .map(|(site, field)| self.of(field, normal(site)))
            .collect())
    }

    /// At each vertex, with the surface's own normals. NaN where it is far from the meshed tissue.
    pub fn on(&self, cortex: &Arc<Cortex>) -> Result<Vec<f64>> {
        let field = self.field.on_cortex(cortex)?;
        let each = field.vectors().iter().zip(cortex.normals());
        Ok(each.map(|(field, inwards)| field.map_or(f64::NAN, |field| self.of(field, Some(*inwards)))).collect())
    }

    fn of(&self, field: Vec3, inwards: Option<Vec3>) -> f64 {
        match self.quantity {
            Quantity::Magnitude => field.norm(),
            Quantity::Normal => inwards.map_or(f64::NAN, |inwards| field.dot(inwards)),
            Quantity::Tangential => inwards.map_or(f64::NAN, |inwards| field.cross(inwards).norm()),
        }
    }
}
