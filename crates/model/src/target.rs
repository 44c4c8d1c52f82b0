//! Where to stimulate, in a study's own terms.

use std::fmt;
use std::path::PathBuf;

use crate::geometry::{Direction, WorldPoint};
use crate::units::{AmperesPerSquareMetre, Millimetres, VoltsPerMetre};

/// A part of the sampled tissue.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Place {
    /// One position.
    Point(WorldPoint),
    /// All within a distance of a position.
    Ball {
        /// The position.
        centre: WorldPoint,
        /// The distance.
        radius: Millimetres,
    },
    /// Regions of the atlas by name, taken together.
    Regions(Vec<String>),
    /// The voxels of an image, on any grid, whose value is at least a half. Its path starts from the pipeline file.
    Mask(PathBuf),
    /// A point, a ball or a mask that is given in MNI space. A ball keeps its radius, around the mapped centre.
    Mni(Box<Place>),
}

impl Place {
    /// The place, whichever frame it is given in.
    pub fn in_its_frame(&self) -> &Self {
        if let Self::Mni(place) = self { place.in_its_frame() } else { self }
    }
}

/// Which way the field should point at a target.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Orientation {
    /// Into the cortex.
    #[default]
    Normal,
    /// Whichever way serves best.
    Any,
    /// One direction throughout.
    Along(Direction),
    /// One direction throughout, along the axes of MNI space.
    AlongMni(Direction),
}

/// How strong a field is, in either of its units.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Strength {
    /// As a current density.
    Density(AmperesPerSquareMetre),
    /// As an electric field, which needs the tissue's conductivity.
    Field(VoltsPerMetre),
}

/// A place to stimulate, as it is asked for.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TargetSpec {
    /// Its name in results and messages.
    pub name: String,
    /// Where it is.
    pub place: Place,
    /// Which way the field should point.
    pub orientation: Orientation,
    /// The intensity that a focal montage must reach, in place of the study's.
    pub threshold: Option<Strength>,
    /// Targets with the same group are stimulated at once, by montages that bear the group's name.
    pub group: Option<String>,
}

impl TargetSpec {
    /// A target on its own, with the field normal to the cortex and the study's threshold.
    pub fn new(name: impl Into<String>, place: Place) -> Self {
        Self { name: name.into(), place, orientation: Orientation::Normal, threshold: None, group: None }
    }

    /// The name that its montages bear.
    pub fn goal(&self) -> &str {
        self.group.as_deref().unwrap_or(&self.name)
    }
}

impl fmt::Display for TargetSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "target {}", self.name.escape_debug())
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Point(_) => f.write_str("a point"),
            Self::Ball { radius, .. } => write!(f, "a ball of radius {radius}"),
            Self::Regions(names) => write!(f, "the region {}", names.join(" + ")),
            Self::Mask(_) => f.write_str("a mask"),
            Self::Mni(place) => write!(f, "{place} from MNI space"),
        }
    }
}

impl fmt::Display for Orientation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Normal => "normal to the cortex",
            Self::Any => "in any direction",
            Self::Along(_) => "in a given direction",
            Self::AlongMni(_) => "in a direction from MNI space",
        })
    }
}
