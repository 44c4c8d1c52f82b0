//! A place with its files read, and the space that it fills.

use std::fmt::Display;
use std::sync::Arc;

use aldini_fault::{Fault, Result, likeness};
use aldini_model::atlas::Atlas;
use aldini_model::{Bounds, Millimetres, Volume, WorldPoint};

use crate::finder::{TissueFinder, ball_bounds};
use crate::rim::Rim;

/// A point this far outside the sampled tissue still moves into it.
pub(crate) const REACH: Millimetres = Millimetres(10.0);

/// A part of the sampled tissue.
#[derive(Clone)]
pub struct Spot {
    /// What messages call it, such as "target visual".
    pub name: String,
    pub extent: Extent,
    /// For an extent that follows voxels, in a mesh that was made from some.
    pub rim: Option<Arc<Rim>>,
}

#[derive(Clone)]
pub enum Extent {
    Point(WorldPoint),
    Ball { centre: WorldPoint, radius: Millimetres },
    Regions { atlas: Atlas, names: Vec<String> },
    Mask { voxels: Arc<Volume<bool>>, file: String },
}

/// A spot with a volume.
#[derive(Clone)]
pub(crate) struct Zone {
    pub bounds: Bounds,
    holds: Arc<dyn Fn(WorldPoint) -> bool + Send + Sync>,
    rim: Option<Arc<Rim>>,
}

impl Zone {
    pub fn holds(&self, point: WorldPoint) -> bool {
        self.bounds.contains(point) && (self.holds)(point)
    }

    /// The same for a point that is known to lie in the meshed tissue, which may be on its rim.
    pub fn holds_in_tissue(&self, point: WorldPoint) -> bool {
        self.holds(Rim::place_of(self.rim.as_deref(), point))
    }

    pub fn has_rim(&self) -> bool {
        self.rim.is_some()
    }

    pub fn middle(&self) -> WorldPoint {
        self.bounds.middle()
    }
}

impl Spot {
    pub(crate) fn refuse(&self, cause: impl Display, remedy: impl Display) -> Fault {
        Fault::input(&self.name, cause).remedy(remedy)
    }

    /// Refuses an unknown region or an empty mask. It needs no head.
    pub fn require_known(&self) -> Result<()> {
        self.zone(None).map(drop)
    }

    /// Refuses a spot that is unknown, empty or far from the tissue. It needs no mesh.
    pub fn require_in(&self, finder: &TissueFinder) -> Result<()> {
        let is_there = match (&self.extent, self.zone(Some(finder))?) {
            (Extent::Point(point), _) => finder.within(&[*point], REACH.0)[0],
            (_, zone) => zone.is_some_and(|zone| finder.meets(zone.bounds, |point| zone.holds(point))),
        };
        if is_there { Ok(()) } else { Err(self.misses(finder)?) }
    }

    /// A point or a ball's centre, and else the centroid of the tissue in the spot. It needs no mesh.
    pub fn middle(&self, finder: &TissueFinder) -> Result<WorldPoint> {
        self.require_in(finder)?;
        if let Extent::Point(centre) | Extent::Ball { centre, .. } = self.extent {
            return Ok(centre);
        }
        let centroid = self.zone(Some(finder))?.and_then(|zone| finder.centroid(zone.bounds, |at| zone.holds(at)));
        centroid.map_or_else(|| Err(self.misses(finder)?), Ok)
    }

    /// The refusal of a spot that holds none of the tissue.
    pub(crate) fn misses(&self, finder: &TissueFinder) -> Result<Fault> {
        let tissue = finder.name;
        let remedy = "check its frame (position_mm and mask are in the anatomy's frame, as are the figures here, and \
            position_mni and mask_mni in MNI space), or sample its tissue with leadfield.tissue";
        let cause = match &self.extent {
            Extent::Point(point) => {
                let distance = finder.distance_mm(*point)?;
                format!("{point} is {distance:.1} mm from the tissue {tissue}, and may be at most {REACH}")
            }
            Extent::Ball { centre, radius } => format!(
                "the ball is empty: its centre, {centre}, is {:.1} mm from the tissue {tissue}, and its radius is {radius}",
                finder.distance_mm(*centre)?
            ),
            Extent::Regions { names, .. } => {
                let cause =
                    format!("the region {} is empty: none of it lies in the tissue {tissue}", names.join(" + "));
                return Ok(self.refuse(cause, "choose another region, or sample its tissue with leadfield.tissue"));
            }
            Extent::Mask { file, .. } => {
                let distance = finder.distance_mm(self.zone(None)?.map(|zone| zone.middle()).unwrap_or_default())?;
                let cause = format!(
                    "the mask {file} is empty within the tissue {tissue}; its middle is {distance:.1} mm from it"
                );
                return Ok(self.refuse(cause, format!("{remedy}, or widen the mask to take in the cortex around it")));
            }
        };
        Ok(self.refuse(cause, remedy))
    }

    /// The space that it fills: none for a point, or for a region that is nowhere in the head.
    pub(crate) fn zone(&self, finder: Option<&TissueFinder>) -> Result<Option<Zone>> {
        let zone = |bounds, holds| Zone { bounds, holds, rim: self.rim.clone() };
        Ok(match &self.extent {
            Extent::Point(_) => None,
            &Extent::Ball { centre, radius } => Some(zone(
                ball_bounds(centre, radius.0),
                Arc::new(move |point: WorldPoint| point.distance(centre) <= radius.0),
            )),
            Extent::Regions { atlas, names } => {
                let chosen = names.iter().map(|name| self.find(atlas, name)).collect::<Result<Vec<_>>>()?;
                let atlas = atlas.clone();
                let holds = Arc::new(move |point| atlas.region_at(point).is_some_and(|index| chosen.contains(&index)));
                finder.and_then(|finder| finder.bounds_of(&*holds)).map(|bounds| zone(bounds, holds))
            }
            Extent::Mask { voxels, file } => {
                let empty =
                    || self.refuse(format!("the mask {file} is empty"), "mark the region with values of 0.5 or more");
                let (bounds, voxels) = (mask_bounds(voxels).ok_or_else(empty)?, voxels.clone());
                Some(zone(bounds, Arc::new(move |point| voxels.at(point) == Some(&true))))
            }
        })
    }

    fn find(&self, atlas: &Atlas, name: &str) -> Result<usize> {
        atlas.find(name).ok_or_else(|| {
            let mut known: Vec<&str> = atlas.regions().iter().map(|region| region.name.as_str()).collect();
            known.sort_by(|a, b| likeness(name, b).total_cmp(&likeness(name, a)));
            known.truncate(4);
            self.refuse(
                format!("the atlas has no region `{name}`"),
                format!("the nearest names are {}; `aldini regions` lists and searches them", known.join(", ")),
            )
        })
    }
}

fn mask_bounds(mask: &Volume<bool>) -> Option<Bounds> {
    let grid = mask.grid();
    let chosen = mask.values().iter().enumerate().filter(|(_, chosen)| **chosen);
    let centres = Bounds::around(chosen.map(|(offset, _)| grid.centre(offset)))?;
    let corners = (0..8).map(|corner| grid.to_world([0, 1, 2].map(|axis| f64::from(corner >> axis & 1))));
    let margin = Bounds::around(corners).map_or(0.0, Bounds::longest_side_mm) / 2.0;
    Some(ball_bounds(centres.min, margin).union(ball_bounds(centres.max, margin)))
}
