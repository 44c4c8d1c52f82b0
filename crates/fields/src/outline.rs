//! The places at which a field is read to sum it up over a spot.

use aldini_fault::Result;
use aldini_leadfield::{Reading, RegionSample, Share, Site, Statistics};
use aldini_model::WorldPoint;

use crate::head::MeshedHead;
use crate::spot::{Extent, REACH, Spot};
use crate::spot_field;

/// Fewer nodes outline a place too roughly, and it is sampled as a target is.
const FEWEST_NODES: usize = 1000;

/// What stands for a spot that has a volume. It is never empty.
pub(crate) enum Outline {
    Nodes(Vec<Share>),
    Samples(RegionSample),
}

impl Outline {
    pub fn of(head: &MeshedHead, spot: &Spot) -> Result<Self> {
        let finder = head.finder();
        let Some(zone) = spot.zone(Some(&finder))? else { return Err(spot.misses(&finder)?) };
        let shares =
            aldini_leadfield::shares(&head.mesh, head.tissue, |point| zone.holds_in_tissue(point).then_some(0));
        // A region is always summed up as in the table of regions.
        let found = if shares.len() >= FEWEST_NODES || matches!(spot.extent, Extent::Regions { .. }) {
            (!shares.is_empty()).then_some(Self::Nodes(shares))
        } else {
            Some(spot_field::sample(head, &zone)).filter(|sample| !sample.sites.is_empty()).map(Self::Samples)
        };
        found.map_or_else(|| Err(spot.misses(&finder)?), Ok)
    }
}

/// The nearest place in the sampled tissue for each spot that is a point, in one sweep of the mesh.
pub(crate) fn sites_of_points(head: &MeshedHead, spots: &[Spot]) -> Result<Vec<Option<Site>>> {
    let point = |spot: &Spot| if let Extent::Point(point) = spot.extent { Some(point) } else { None };
    let points: Vec<WorldPoint> = spots.iter().filter_map(point).collect();
    if points.is_empty() {
        return Ok(vec![None; spots.len()]);
    }
    let mut found = aldini_leadfield::nearest(&head.mesh, Some(head.tissue), &points, REACH).into_iter();
    let site = |spot: &Spot| match point(spot).and_then(|_| found.next()) {
        Some(None) => Err(spot.misses(&head.finder())?),
        site => Ok(site.flatten()),
    };
    spots.iter().map(site).collect()
}

/// Every figure of a point is its own field, and it has no volume.
pub(crate) fn at_point(reading: Reading) -> Option<Statistics> {
    let mut figures = Statistics::of(vec![Reading::new(1.0, reading.strength, reading.normal)])?;
    (figures.volume_mm3, figures.focality_50_mm3, figures.focality_75_mm3) = (0.0, 0.0, 0.0);
    Some(figures)
}
