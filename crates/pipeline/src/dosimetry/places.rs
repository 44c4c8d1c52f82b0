//! The places that a pipeline file names, in which every montage is measured.

use aldini_fault::{Notices, Result};
use aldini_fields::{MontageField, Spot};
use aldini_inputs::Inputs;
use aldini_leadfield::Statistics;
use aldini_settings::StudySpec;

use super::record::{RegionFigures, RegionKind};

/// The targets, then the named regions, then those to avoid.
pub(crate) struct Places {
    names: Vec<(String, RegionKind)>,
    pub spots: Vec<Spot>,
}

impl Places {
    pub fn read(spec: &StudySpec, inputs: &Inputs, notices: &Notices) -> Result<Self> {
        let aims = spec.aims()?;
        let targets = aims.targets.iter().map(|of| (&of.name, RegionKind::Target, of.to_string(), &of.place));
        let regions = spec.regions.iter().map(|of| (&of.name, RegionKind::Region, of.to_string(), &of.place));
        let avoided = aims.avoided.iter().map(|of| (&of.name, RegionKind::Avoided, of.to_string(), &of.place));
        let mut places = Self { names: Vec::new(), spots: Vec::new() };
        for (name, kind, subject, place) in targets.chain(regions).chain(avoided) {
            places.names.push((name.clone(), kind));
            places.spots.push(inputs.spot(subject, place, notices)?);
        }
        Ok(places)
    }

    /// The first of this name alone.
    pub fn spot(&self, name: &str) -> Option<&Spot> {
        self.names.iter().zip(&self.spots).find(|((known, _), _)| known == name).map(|(_, spot)| spot)
    }

    /// Gives the figures of each spot its name.
    pub fn name(&self, figures: Vec<Statistics>) -> Vec<RegionFigures> {
        let each = self.names.iter().cloned().zip(figures);
        each.map(|((name, kind), figures)| RegionFigures { name, kind, figures }).collect()
    }

    pub fn measure(&self, field: &MontageField) -> Result<Vec<RegionFigures>> {
        Ok(self.name(field.in_spots(&self.spots)?))
    }
}
