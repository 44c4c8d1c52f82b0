//! The quantity that the colours show, at any place.

use aldini_fault::{Blame, Result};
use aldini_fields::MontageField;
use aldini_leadfield::{Normals, Site};
use aldini_model::{TissueId, Vec3, Waveform};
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

    pub fn label(&self) -> &'static str {
        match (self.field.waveform, self.quantity) {
            (Waveform::Interference, Quantity::Magnitude) => "Greatest envelope of the electric field (V/m)",
            (Waveform::Interference, Quantity::Normal) => "Envelope along the cortex's normal (V/m)",
            (Waveform::Interference, Quantity::Tangential) => "Greatest tangential envelope (V/m)",
            (Waveform::Phased, Quantity::Magnitude) => "Greatest amplitude of the electric field (V/m)",
            (Waveform::Phased, Quantity::Normal) => "Amplitude along the cortex's normal (V/m)",
            (Waveform::Phased, Quantity::Tangential) => "Greatest tangential amplitude (V/m)",
            (_, Quantity::Magnitude) => "Electric field magnitude (V/m)",
            (_, Quantity::Normal) => "Normal electric field, positive into the cortex (V/m)",
            (_, Quantity::Tangential) => "Tangential electric field (V/m)",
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
            .zip(self.field.components_at_sites(sites)?)
            .map(|(site, field)| self.of(field, normal(site)))
            .collect())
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
