//! A cap that has been brought to a head.

use aldini_model::WorldPoint;
use aldini_model::cap::{Cap, CapPoint};

use crate::{Remark, Scalp, median};

/// A cap's sites in the anatomy's frame.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Aligned {
    /// One position for each site, near the scalp if the cap fits.
    pub positions: Vec<WorldPoint>,
    /// For each site, the point towards which a pad's height runs, if the cap gives one.
    pub towards: Vec<Option<WorldPoint>>,
    /// Whether fiducials brought the cap there. It may then be another head's, and fit less closely.
    pub by_fiducials: bool,
    /// The unit taken and the alignment made.
    pub remarks: Vec<Remark>,
}

impl Aligned {
    /// Positions are rounded to a nanometre, so that a cap gives the same bits in any unit.
    pub(crate) fn new(
        sites: impl Iterator<Item = (WorldPoint, Option<WorldPoint>)>,
        by_fiducials: bool,
        remarks: Vec<Remark>,
    ) -> Self {
        let rounded = |point: WorldPoint| WorldPoint(point.0.map(|mm| (mm * 1e6).round() / 1e6));
        let (positions, towards) = sites.map(|(position, towards)| (rounded(position), towards.map(rounded))).unzip();
        Self { positions, towards, by_fiducials, remarks }
    }

    pub(crate) fn through(
        cap: &Cap,
        map: impl Fn(CapPoint) -> WorldPoint,
        by_fiducials: bool,
        remarks: Vec<Remark>,
    ) -> Self {
        Self::new(cap.sites.iter().map(|site| (map(site.position), site.towards.map(&map))), by_fiducials, remarks)
    }

    pub(crate) fn moved(self, map: impl Fn(WorldPoint) -> WorldPoint) -> Self {
        let sites = self.positions.into_iter().zip(self.towards);
        Self::new(sites.map(|(position, towards)| (map(position), towards.map(&map))), self.by_fiducials, self.remarks)
    }

    /// The median distance from the scalp.
    pub(crate) fn misfit_mm(&self, scalp: &Scalp) -> f64 {
        median(self.positions.iter().map(|&point| scalp.distance_mm(point)))
    }
}
