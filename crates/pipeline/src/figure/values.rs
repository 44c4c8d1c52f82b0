//! The quantity that the colours show, at any place.

use std::sync::Arc;

use aldini_cortex::Cortex;
use aldini_fault::Result;
use aldini_fields::MontageField;
use aldini_leadfield::Site;
use aldini_model::{TissueId, Vec3, Waveform};
use rayon::prelude::*;

use super::request::Quantity;

pub(super) const DRAWING: &str = "drawing the figures";

pub(super) struct Values {
    pub field: MontageField,
    quantity: Quantity,
}

impl Values {
    pub fn new(field: MontageField, quantity: Quantity) -> Self {
        Self { field, quantity }
    }

    /// A normal has a meaning only in the cortex.
    pub fn are_in(&self, tissue: TissueId) -> bool {
        self.quantity == Quantity::Magnitude || tissue == self.field.head.tissue
    }

    pub fn label(&self, place: &str) -> String {
        let size = if self.field.waveform == Waveform::Phased { "amplitude" } else { "envelope" };
        match (self.field.waveform.is_direct(), self.quantity) {
            (true, Quantity::Magnitude) => format!("Electric field magnitude{place} (V/m)"),
            (true, Quantity::Normal) => format!("Normal electric field{place}, positive inwards (V/m)"),
            (true, Quantity::Tangential) => format!("Tangential electric field{place} (V/m)"),
            (false, Quantity::Magnitude) => format!("Greatest {size} of the field{place} (V/m)"),
            (false, Quantity::Normal) => format!("Normal {size} of the field{place} (V/m)"),
            (false, Quantity::Tangential) => format!("Greatest tangential {size}{place} (V/m)"),
        }
    }

    /// The 99.9th percentile of |E| in the sampled tissue, as the tables give it.
    pub fn peak_v_per_m(&self) -> Result<f64> {
        Ok(self.field.in_tissue(self.field.head.tissue)?.map_or(0.0, |figures| figures.peak_v_per_m))
    }

    /// NaN where there is no normal.
    pub fn at(&self, sites: &[Site]) -> Result<Vec<f64>> {
        let inwards = (self.quantity != Quantity::Magnitude).then(|| self.field.head.inwards()).transpose()?;
        let normal = |site: &Site| Some(inwards.as_ref()?(site.position)?.vector());
        Ok(sites
            .par_iter()
            .zip(self.field.components_at_sites(sites)?)
            .map(|(site, field)| self.of(field, normal(site)))
            .collect())
    }

    /// At each vertex, with the surface's own normals. NaN where it is far from the meshed tissue.
    pub fn on(&self, cortex: &Arc<Cortex>) -> Result<Vec<f64>> {
        let field = self.field.on_cortex(cortex)?;
        Ok(match self.quantity {
            Quantity::Magnitude => field.magnitude(),
            Quantity::Normal => field.normal(),
            Quantity::Tangential => field.tangential(),
        })
    }

    fn of(&self, fields: [Vec3; 2], inwards: Option<Vec3>) -> f64 {
        let waveform = self.field.waveform;
        match (self.quantity, inwards) {
            (Quantity::Magnitude, _) => waveform.strength(fields),
            (Quantity::Normal, Some(inwards)) => waveform.along(fields.map(|field| field.dot(inwards))),
            (Quantity::Tangential, Some(inwards)) => waveform.strength(fields.map(|field| field.cross(inwards))),
            (_, None) => f64::NAN,
        }
    }
}
