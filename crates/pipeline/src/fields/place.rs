//! Targets and avoided regions as the user describes them.

use std::sync::Arc;

use aldini_model::{Bounds, Millimetres, Volume, WorldPoint};

use super::probe::{Probe, ball_bounds, longest_side};
use super::resolve::in_stored;
use crate::event::Notices;
use crate::input::InputPath;
use crate::recipe::Recipe;
use crate::stages::import::{self, files};
use crate::stages::leadfield;
use crate::study::Study;
use crate::{Error, Result, StageName};

/// A point this far outside the sampled tissue still moves into it.
pub(super) const REACH: Millimetres = Millimetres(10.0);

/// No part of a head is this far from its frame's origin.
const FURTHEST_MM: f64 = 1e6;

/// A part of the sampled tissue.
#[derive(Debug, Clone)]
pub(crate) struct Place {
    /// What messages call it, such as "target visual".
    pub name: String,
    pub shape: Shape,
    /// Whether the direction into the cortex is wanted there.
    pub needs_normal: bool,
    /// Whether it is wanted only to tell a montage from its reverse, for which a rough one will do.
    pub needs_polarity: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum Shape {
    Point(WorldPoint),
    Ball {
        centre: WorldPoint,
        radius: Millimetres,
    },
    /// Regions of the atlas, taken together.
    Region(Vec<String>),
    /// The voxels of an image, on any grid, whose value is at least a half.
    Mask(InputPath),
}

/// A place with a volume.
#[derive(Clone)]
pub(super) struct Region {
    pub bounds: Bounds,
    holds: Arc<dyn Fn(WorldPoint) -> bool + Send + Sync>,
    /// What was doubtful in its file.
    warnings: Vec<String>,
    /// For a region that follows voxels.
    pub source: Option<Arc<super::Source>>,
}

impl Region {
    pub fn warn(&self, place: &Place, notices: &Notices) {
        self.warnings.iter().for_each(|warning| notices.warn(format!("the mask of {}: {warning}", place.name)));
    }

    /// Whether it holds a point that is known to lie in the meshed tissue.
    pub fn holds_in_tissue(&self, point: WorldPoint) -> bool {
        self.holds(self.source.as_ref().map_or(point, |source| source.place_of(point)))
    }

    pub fn holds(&self, point: WorldPoint) -> bool {
        self.bounds.contains(point) && (self.holds)(point)
    }
}

/// Checks the places, and lists what their fields depend on.
pub(crate) fn recipe(study: &Study, recipe: &mut Recipe, places: &[Place]) -> Result<()> {
    recipe.after(StageName::Leadfield);
    for (index, place) in places.iter().enumerate() {
        place.check(study)?;
        if let Shape::Mask(path) = &place.shape {
            files::declare(study, recipe, &format!("masks.{index}"), path)?;
        }
    }
    if places.iter().any(|place| matches!(place.shape, Shape::Region(_))) {
        import::atlas::declare(study, recipe)?;
    }
    Ok(())
}

/// Refuses a place that is unknown, empty or far from the tissue, before there is a mesh.
pub(crate) fn preflight(study: &Study, places: &[Place]) -> Result<()> {
    if let Some(path) = &study.settings().leadfield.stored {
        let stored = leadfield::stored::read(study, path)?;
        let resolve = |place| in_stored(study, &stored.sampled, place, &Notices::unheard()).map(drop);
        return places.iter().try_for_each(resolve);
    }
    let probe = Probe::of(study)?;
    for place in places {
        let is_there = match (&place.shape, place.region(study, Some(&probe))?) {
            (Shape::Point(point), _) => probe.within(&[*point], REACH.0)[0],
            (_, region) => region.is_some_and(|region| probe.meets(region.bounds, |point| region.holds(point))),
        };
        if !is_there {
            return Err(place.misses(study, &probe)?);
        }
    }
    Ok(())
}

impl Place {
    pub(super) fn refuse(&self, cause: impl std::fmt::Display, remedy: impl std::fmt::Display) -> Error {
        Error::input(&self.name, cause).remedy(remedy)
    }

    pub fn check(&self, study: &Study) -> Result<()> {
        let is_position = |point: &WorldPoint| point.0.iter().all(|mm| mm.abs() < FURTHEST_MM);
        let (cause, remedy) = match &self.shape {
            Shape::Point(centre) | Shape::Ball { centre, .. } if !is_position(centre) => {
                ("its position is not one in a head", "give three finite numbers in mm")
            }
            Shape::Ball { radius, .. } if !(0.01..=1000.0).contains(&radius.0) => {
                ("its radius is not from 0.01 to 1000 mm", "give a radius in mm, or none for a point")
            }
            Shape::Region(names) if names.is_empty() => ("it names no region", "name a region of the atlas"),
            Shape::Region(_) if !study.has_head() => ("a stored lead field has no atlas", "give a ball or a mask"),
            _ => return Ok(()),
        };
        Err(self.refuse(cause, remedy))
    }

    /// The refusal of a place that holds none of the tissue.
    pub(super) fn misses(&self, study: &Study, probe: &Probe) -> Result<Error> {
        let tissue = &study.settings().leadfield.tissue;
        let remedy = "give it in mm in the anatomy's frame, or sample its tissue with leadfield.tissue";
        let cause = match &self.shape {
            Shape::Point(point) => {
                format!(
                    "{point} is {:.1} mm from the tissue {tissue}, and may be at most {REACH}",
                    probe.distance_mm(*point)?
                )
            }
            Shape::Ball { centre, radius } => format!(
                "the ball is empty: its centre, {centre}, is {:.1} mm from the tissue {tissue}, and its radius is {radius}",
                probe.distance_mm(*centre)?
            ),
            Shape::Region(names) => {
                let cause =
                    format!("the region {} is empty: none of it lies in the tissue {tissue}", names.join(" + "));
                return Ok(self.refuse(cause, "choose another region, or sample its tissue with leadfield.tissue"));
            }
            Shape::Mask(path) => {
                let centre =
                    self.region(study, Some(probe))?.map(|region| region.bounds.min.lerp(region.bounds.max, 0.5));
                let distance = probe.distance_mm(centre.unwrap_or_default())?;
                format!("the mask {path} is empty within the tissue {tissue}; its middle is {distance:.1} mm from it")
            }
        };
        Ok(self.refuse(cause, remedy))
    }

    /// The space that it fills: none for a point, or for a region that is nowhere in the head.
    pub(super) fn region(&self, study: &Study, probe: Option<&Probe>) -> Result<Option<Region>> {
        match &self.shape {
            Shape::Point(_) => Ok(None),
            &Shape::Ball { centre, radius } => {
                let holds = Arc::new(move |point: WorldPoint| point.distance(centre) <= radius.0);
                Ok(Some(Region { bounds: ball_bounds(centre, radius.0), holds, warnings: Vec::new(), source: None }))
            }
            Shape::Region(names) => probe.map_or(Ok(None), |probe| self.in_atlas(study, names, probe)),
            Shape::Mask(path) => self.in_mask(study, path).map(Some),
        }
    }

    fn in_atlas(&self, study: &Study, names: &[String], probe: &Probe) -> Result<Option<Region>> {
        let atlas =
            import::atlas::load(study)?.ok_or_else(|| self.refuse("there is no atlas", "give one as anatomy.atlas"))?;
        let atlas = atlas.value.clone();
        let unknown = |name: &String| {
            let likeness = |known: &str| strsim::jaro_winkler(&name.to_lowercase(), &known.to_lowercase());
            let mut known: Vec<&str> = atlas.regions().iter().map(|region| region.name.as_str()).collect();
            known.sort_by(|a, b| likeness(b).total_cmp(&likeness(a)));
            known.truncate(4);
            self.refuse(
                format!("the atlas has no region `{name}`"),
                format!("the nearest names are {}", known.join(", ")),
            )
        };
        let chosen =
            names.iter().map(|name| atlas.find(name).ok_or_else(|| unknown(name))).collect::<Result<Vec<_>>>()?;
        let holds = Arc::new(move |point| atlas.region_at(point).is_some_and(|index| chosen.contains(&index)));
        Ok(probe.bounds_of(&*holds).map(|bounds| Region { bounds, holds, warnings: Vec::new(), source: None }))
    }

    fn in_mask(&self, study: &Study, path: &InputPath) -> Result<Region> {
        let image = import::atlas::space::read_mask(study, path)?;
        let mask: Volume<bool> = image.value.map(|&value| value >= 0.5);
        let grid = *mask.grid();
        let chosen = mask.values().iter().enumerate().filter(|(_, chosen)| **chosen);
        let centres =
            Bounds::around(chosen.map(|(offset, _)| grid.to_world(grid.voxel(offset).map(|index| index as f64))))
                .ok_or_else(|| {
                    self.refuse(format!("the mask {path} is empty"), "mark the region with values of 0.5 or more")
                })?;
        let corners = (0..8).map(|corner| grid.to_world([0, 1, 2].map(|axis| f64::from(corner >> axis & 1))));
        let margin = Bounds::around(corners).map_or(0.0, longest_side) / 2.0;
        let bounds = ball_bounds(centres.min, margin).union(ball_bounds(centres.max, margin));
        Ok(Region {
            bounds,
            holds: Arc::new(move |point| mask.at(point) == Some(&true)),
            warnings: image.warnings,
            source: None,
        })
    }
}
