//! `[electrodes]`.

use std::collections::BTreeMap;

use aldini_electrodes::standard::System;
use aldini_fault::{Fault, Result};
use aldini_model::cap::{Fiducials, Shape};
use aldini_model::{Millimetres, Ohms};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::anatomy::SpaceName;
use super::layers::LayersSetting;
use crate::path::InputPath;

/// The impedances that the solver's accuracy is good for.
const IMPEDANCES_OHM: std::ops::RangeInclusive<f64> = 0.01..=1e7;

/// That of an electrode with no layers, unless it is given.
pub const BARE_IMPEDANCE: Ohms = Ohms(2000.0);

/// The longest offset or radius of a ring: about half way round a head.
const LONGEST_OFFSET_MM: f64 = 300.0;
const RING_COUNTS: std::ops::RangeInclusive<usize> = 2..=12;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ElectrodeSettings {
    /// A file of names and positions: x, y and z or angles in a table, or a BIDS, SimNIBS, EEGLAB or digitiser file.
    pub file: Option<InputPath>,
    /// In place of a file, a standard cap that is measured out on the scalp from four fiducials.
    pub cap: Option<StandardCap>,
    /// The head's fiducials in mm, as { nasion = [x, y, z], inion = ..., lpa = ..., rpa = ... } or a file of them.
    pub fiducials: Option<FiducialSource>,
    /// Finds the head's fiducials, to fit a file from another head to it. A `cap` with no `fiducials` does so anyway.
    pub find_fiducials: Option<bool>,
    /// "mni" maps the file's positions to the head. "subject" says that they are in its frame, whatever the file declares.
    pub space: Option<SpaceName>,
    /// The unit of the file's positions, when it is not to be worked out.
    pub unit: Option<CapUnit>,
    /// Use only these of the cap, and any that `each` adds. With `cap`, they may be any sites of the 10-05 system.
    pub only: Option<Vec<String>>,
    /// Leave these electrodes off the head.
    pub omit: Option<Vec<String>>,
    /// The radius of a disc, or the outer radius of a ring.
    #[serde(default = "default_radius_mm")]
    pub radius_mm: f64,
    /// The radius of the hole, which makes the discs rings.
    pub inner_radius_mm: Option<f64>,
    /// The [width, height] of rectangular pads, in place of discs.
    pub pad_mm: Option<[f64; 2]>,
    /// How far pads are turned, anticlockwise when seen from outside.
    pub rotation_deg: Option<f64>,
    /// The contact impedance of each electrode. With `layers` it acts on their top face, and is by default negligible.
    #[schemars(extend("default" = BARE_IMPEDANCE.0))]
    pub impedance_ohm: Option<f64>,
    /// "gel", "gel_rubber", "sponge", or a list of { thickness_mm, conductivity } from the skin outwards.
    pub layers: Option<LayersSetting>,
    /// How far an electrode may be from the scalp before projection: by default 15, or 25 after an alignment.
    pub max_distance_mm: Option<f64>,
    /// Single electrodes' own values, by name, as in [electrodes.each.C3].
    pub each: Option<BTreeMap<String, OwnSettings>>,
}

fn default_radius_mm() -> f64 {
    5.0
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
pub(crate) enum StandardCap {
    #[serde(rename = "10-20")]
    TenTwenty,
    #[serde(rename = "10-10")]
    TenTen,
    #[serde(rename = "10-05")]
    TenFive,
    #[serde(rename = "10-05/128")]
    TenFive128,
}

impl From<StandardCap> for System {
    fn from(cap: StandardCap) -> Self {
        match cap {
            StandardCap::TenTwenty => Self::TenTwenty,
            StandardCap::TenTen => Self::TenTen,
            StandardCap::TenFive => Self::TenFive,
            StandardCap::TenFive128 => Self::TenFive128,
        }
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum CapUnit {
    M,
    Cm,
    Mm,
    Sphere,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum FiducialSource {
    File(InputPath),
    Points(FiducialSettings),
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FiducialSettings {
    /// The bridge of the nose.
    pub nasion: Option<[f64; 3]>,
    /// The bump at the back of the skull.
    pub inion: Option<[f64; 3]>,
    /// The left pre-auricular point.
    pub lpa: Option<[f64; 3]>,
    /// The right pre-auricular point.
    pub rpa: Option<[f64; 3]>,
}

impl From<FiducialSettings> for Fiducials {
    fn from(FiducialSettings { nasion, inion, lpa, rpa }: FiducialSettings) -> Self {
        Self::new([nasion, lpa, rpa, inion])
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OwnSettings {
    /// A place near the scalp, in the anatomy's frame. It moves the electrode, or adds one of this name.
    pub position_mm: Option<[f64; 3]>,
    /// The same in MNI space.
    pub position_mni: Option<[f64; 3]>,
    /// In place of a position: that of another electrode, or of any 10-05 site if the fiducials are known.
    pub from: Option<String>,
    /// In place of a position: the name of a target, over which the electrode goes.
    pub over: Option<String>,
    /// In place of a position: a return on the shoulder, which becomes a contact over the neck's cut.
    pub shoulder: Option<bool>,
    /// Moves it along the scalp by [right, front]: the directions of an unturned pad's width and height.
    pub offset_mm: Option<[f64; 2]>,
    /// Surrounds it with electrodes like itself, named NAME_1, NAME_2 and so on: { radius_mm = 50 } is a 4 × 1 ring.
    pub ring: Option<RingSettings>,
    /// The radius of a disc, or the outer radius of a ring.
    pub radius_mm: Option<f64>,
    /// The radius of the hole, which makes a disc a ring.
    pub inner_radius_mm: Option<f64>,
    /// The [width, height] of a rectangular pad.
    pub pad_mm: Option<[f64; 2]>,
    /// How far a pad is turned, anticlockwise when seen from outside.
    pub rotation_deg: Option<f64>,
    /// The contact impedance.
    pub impedance_ohm: Option<f64>,
    /// Its own layers, or "none".
    pub layers: Option<LayersSetting>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RingSettings {
    /// The distance along the scalp from the centre to each electrode of the ring.
    pub radius_mm: f64,
    /// How many there are, from 2 to 12.
    #[serde(default = "default_ring_count")]
    pub count: usize,
    /// How far the ring is turned, anticlockwise when seen from outside. Unturned, its first electrode is in front.
    #[serde(default)]
    pub rotation_deg: f64,
}

fn default_ring_count() -> usize {
    4
}

impl ElectrodeSettings {
    /// Writes the default impedance in, unless there are layers, on which a given one means something else.
    pub fn fill_in(&mut self) {
        let own = self.each.iter().flat_map(BTreeMap::values).any(|own| own.layers.is_some());
        if self.layers.is_none() && !own {
            self.impedance_ohm.get_or_insert(BARE_IMPEDANCE.0);
        }
    }

    /// The shape of an electrode that has none of its own.
    pub fn shape(&self) -> Result<Shape> {
        let Self { inner_radius_mm, pad_mm, rotation_deg, .. } = *self;
        let changes = OwnSettings { inner_radius_mm, pad_mm, rotation_deg, ..OwnSettings::default() };
        changes.reshape(Shape::Disc { radius: Millimetres(self.radius_mm) }, "electrodes")
    }

    pub fn impedance(&self) -> Result<Option<Ohms>> {
        self.impedance_ohm.map(|ohms| impedance(ohms, "electrodes.impedance_ohm")).transpose()
    }
}

pub fn impedance(ohms: f64, subject: &str) -> Result<Ohms> {
    if IMPEDANCES_OHM.contains(&ohms) {
        return Ok(Ohms(ohms));
    }
    let (least, most) = IMPEDANCES_OHM.into_inner();
    Err(Fault::input(subject, format!("{ohms} Ω is not a contact impedance"))
        .remedy(format!("give {least} to {most} Ω")))
}

impl OwnSettings {
    /// Refuses keys that contradict each other or are out of range. `section` names them in errors.
    pub(crate) fn check(&self, section: &str) -> Result<()> {
        let refuse =
            |key: &str, cause: &str, remedy: &str| Err(Fault::input(format!("{section}{key}"), cause).remedy(remedy));
        let is_on_shoulder = self.shoulder == Some(true);
        let places = [
            ("position_mm", self.position_mm.is_some()),
            ("position_mni", self.position_mni.is_some()),
            ("from", self.from.is_some()),
            ("over", self.over.is_some()),
            ("shoulder", is_on_shoulder),
        ];
        if let [(one, _), (other, _), ..] = Vec::from_iter(places.into_iter().filter(|place| place.1))[..] {
            return refuse("", &format!("the electrode has both {one} and {other}"), "keep one of them");
        }
        let sizes = self.radius_mm.or(self.inner_radius_mm).or(self.rotation_deg).or(self.impedance_ohm);
        let has_more = self.pad_mm.or(self.offset_mm).is_some() || self.ring.is_some() || self.layers.is_some();
        if is_on_shoulder && (sizes.is_some() || has_more) {
            let cause = "a return on the shoulder is the neck's whole cut, with no size, layers, impedance or offset";
            return refuse(".shoulder", cause, "remove the electrode's other keys");
        }
        let lengths = format!("give mm along the scalp, up to {LONGEST_OFFSET_MM}");
        if self.offset_mm.is_some_and(|[right, front]| !(0.0..=LONGEST_OFFSET_MM).contains(&right.hypot(front))) {
            return refuse(".offset_mm", "this is no offset on a head", &lengths);
        }
        match self.ring {
            Some(ring) if !(1.0..=LONGEST_OFFSET_MM).contains(&ring.radius_mm) => {
                refuse(".ring.radius_mm", "this is no radius on a head", &lengths)
            }
            Some(ring) if !RING_COUNTS.contains(&ring.count) => {
                refuse(".ring.count", "a ring cannot have so many electrodes", "give from 2 to 12")
            }
            Some(ring) if !ring.rotation_deg.is_finite() => {
                refuse(".ring.rotation_deg", "this is no angle", "give degrees")
            }
            _ => self.layers.iter().try_for_each(|layers| layers.resolve(section).map(drop)),
        }
    }

    /// The name and the offset of each electrode in the ring around a centre of this name.
    pub fn ring_around(&self, centre: &str) -> Vec<(String, [f64; 2])> {
        let member = |ring: RingSettings, index: usize| {
            let (sin, cos) = (ring.rotation_deg + 360.0 * index as f64 / ring.count as f64).to_radians().sin_cos();
            (format!("{}_{}", centre.trim(), index + 1), [-sin * ring.radius_mm, cos * ring.radius_mm])
        };
        self.ring.into_iter().flat_map(|ring| (0..ring.count).map(move |index| member(ring, index))).collect()
    }

    /// A shape with these keys applied. `section` names them in errors.
    pub fn reshape(&self, shape: Shape, section: &str) -> Result<Shape> {
        let refuse =
            |key: &str, cause: &str, remedy: &str| Err(Fault::input(format!("{section}{key}"), cause).remedy(remedy));
        let (radius, hole) = (self.radius_mm.map(Millimetres), self.inner_radius_mm.map(Millimetres));
        let mut shape = match (self.pad_mm, radius, hole, shape) {
            (Some([width, height]), None, None, _) => {
                Shape::Rectangle { width: Millimetres(width), height: Millimetres(height), rotation_deg: 0.0 }
            }
            (Some(_), ..) => return refuse(".pad_mm", "a pad has no radius", "give pad_mm or radii, not both"),
            (None, None, None, same) => same,
            (None, Some(radius), None, _) => Shape::Disc { radius },
            (None, Some(outer_radius), Some(inner_radius), _)
            | (
                None,
                None,
                Some(inner_radius),
                Shape::Disc { radius: outer_radius } | Shape::Ring { outer_radius, .. },
            ) => {
                if inner_radius.0 == 0.0 {
                    Shape::Disc { radius: outer_radius }
                } else {
                    Shape::Ring { inner_radius, outer_radius }
                }
            }
            (None, None, Some(_), _) => return refuse(".inner_radius_mm", "a pad has no hole", "give radius_mm too"),
        };
        match (self.rotation_deg, &mut shape) {
            (Some(degrees), Shape::Rectangle { rotation_deg, .. }) => *rotation_deg = degrees,
            (Some(_), _) => {
                return refuse(".rotation_deg", "only a pad can be turned", "give pad_mm, or remove this key");
            }
            (None, _) => {}
        }
        let key = match shape {
            Shape::Disc { .. } => ".radius_mm",
            Shape::Ring { .. } => ".inner_radius_mm",
            Shape::Rectangle { .. } => ".pad_mm",
            _ => "",
        };
        aldini_electrodes::check_shape(shape)
            .map_or_else(|cause| refuse(key, &cause, "give sizes in mm"), |()| Ok(shape))
    }
}
