//! All that an optimiser may ask about the field.

use std::sync::Arc;

use aldini_fault::{Fault, Notices, Result};
use aldini_formats::electrodes::PlacedRow;
use aldini_model::target::Strength;
use aldini_model::{AmperesPerSquareMetre, Direction, LeadField, VoltsPerMetre, WorldPoint};
use aldini_register::MniMap;

use crate::cover::Cover;
use crate::head::{Purpose, SolvedHead};
use crate::points::SampledField;
use crate::spot::Spot;
use crate::spot_field::{Inwards, SpotField};

pub struct Fields {
    pub sampled: Arc<SampledField>,
    /// A stored lead field has none.
    pub head: Option<Arc<SolvedHead>>,
    /// The voltage at each electrode for each ampere through each, of the shape (electrodes, electrodes).
    pub voltages: Option<Arc<Vec<f64>>>,
    /// The head's map to MNI space, if the study has one.
    pub map: Option<MniMap>,
}

impl Fields {
    /// The field at the sample points.
    pub fn lead_field(&self) -> &LeadField {
        &self.sampled.lead_field
    }

    /// The electrodes, in the order of the columns.
    pub fn electrodes(&self) -> &[PlacedRow] {
        &self.sampled.electrodes
    }

    /// A strength in the sampled tissue, as a current density.
    pub fn density(&self, strength: Strength) -> Result<AmperesPerSquareMetre> {
        match (strength, &self.head) {
            (Strength::Density(density), _) => Ok(density),
            (Strength::Field(field), Some(head)) => Ok(head.meshed.conduction.density(head.meshed.tissue, field)),
            (Strength::Field(field), None) => Err(Fault::input(field, "a stored lead field has no conductivity")),
        }
    }

    /// The electric field of a current density in the sampled tissue, which neither a stored lead field tells nor
    /// a tissue with tensors.
    pub fn field(&self, density: AmperesPerSquareMetre) -> Option<VoltsPerMetre> {
        let head = self.head.as_ref().filter(|_| !self.has_tensors())?;
        Some(head.meshed.conduction.field(head.meshed.tissue, density))
    }

    /// Whether the sampled tissue has tensors.
    pub fn has_tensors(&self) -> bool {
        self.head.as_ref().is_some_and(|head| head.meshed.has_tensors())
    }

    pub fn in_mni(&self, point: WorldPoint) -> Option<[f64; 3]> {
        self.map.as_ref().map(|map| map.to_mni(point).0)
    }

    /// A direction along the axes of MNI space, as it lies at a point of the head.
    pub fn direction_from_mni(&self, point: WorldPoint, direction: Direction) -> Option<Direction> {
        self.map.as_ref().and_then(|map| map.vector_to_subject(map.to_mni(point), direction.vector()).direction())
    }

    pub fn at(&self, spot: &Spot, wanted: Inwards, notices: &Notices) -> Result<SpotField> {
        match &self.head {
            Some(head) => SpotField::in_head(head, self.lead_field().points(), spot, wanted, notices),
            None => SpotField::in_stored(&self.sampled, spot, wanted, notices),
        }
    }

    /// The places at which the field in a spot is strongest, whatever the currents.
    pub fn cover(&self, spot: &SpotField) -> Cover<'_> {
        Cover::new(self.head.as_deref(), spot)
    }

    /// G, of the shape (electrodes, electrodes), such that yᵀGy is the mean of |J|² over the volume of the sampled
    /// tissue outside some spots. A stored lead field has none.
    pub fn volume_gram(&self, left_out: &[&SpotField]) -> Result<Option<Vec<f64>>> {
        self.gram(Purpose::Search, None, left_out)
    }

    /// That mean for some montages in A. `by_gram` takes it from a matrix of all the electrodes, which the head keeps,
    /// and not from the montages' own fields.
    pub fn volume_squares(
        &self,
        montages: &[Vec<f64>],
        left_out: &[&SpotField],
        by_gram: bool,
    ) -> Result<Option<Vec<f64>>> {
        let Some(gram) = self.gram(Purpose::Figures, (!by_gram).then_some(montages), left_out)? else {
            return Ok(None);
        };
        let square = |(at, own): (usize, &Vec<f64>)| match by_gram {
            true => gram
                .chunks(own.len())
                .zip(own)
                .flat_map(|(row, a)| row.iter().zip(own).map(move |(g, b)| a * g * b))
                .sum(),
            false => gram[at * (montages.len() + 1)],
        };
        Ok(Some(montages.iter().enumerate().map(square).collect()))
    }

    fn gram(
        &self,
        purpose: Purpose,
        montages: Option<&[Vec<f64>]>,
        left_out: &[&SpotField],
    ) -> Result<Option<Vec<f64>>> {
        let zones: Vec<_> = left_out.iter().filter_map(|spot| spot.zone.as_ref()).collect();
        let holds = |point| zones.iter().any(|zone| zone.holds_in_tissue(point));
        self.head
            .as_ref()
            .map(|head| head.mean_gram(purpose, montages, if zones.is_empty() { None } else { Some(&holds) }))
            .transpose()
    }
}
