//! `[electrodes]`.

use std::collections::BTreeMap;

use aldini_electrodes::standard::System;
use aldini_fault::{Fault, Result};
use aldini_model::cap::{Fiducials, Shape};
use aldini_model::{Millimetres, Ohms};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::anatomy::SpaceName;
use crate::path::InputPath;

/// The impedances that the solver's accuracy is good for.
const IMPEDANCES_OHM: std::ops::RangeInclusive<f64> = 0.01..=1e7;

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
    /// The contact impedance of each electrode.
    #[serde(default = "default_impedance_ohm")]
    pub impedance_ohm: f64,
    /// How far an electrode may be from the scalp before projection: by default 15, or 25 after an alignment.
    pub max_distance_mm: Option<f64>,
    /// Single electrodes' own values, by name, as in [electrodes.each.C3].
    pub each: Option<BTreeMap<String, OwnSettings>>,
}

fn default_radius_mm() -> f64 {
    5.0
}

fn default_impedance_ohm() -> f64 {
    2000.0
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

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OwnSettings {
    /// A place near the scalp, in the anatomy's frame. It moves the electrode, or adds one of this name.
    pub position_mm: Option<[f64; 3]>,
    /// The same in MNI space.
    pub position_mni: Option<[f64; 3]>,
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
}

impl ElectrodeSettings {
    /// The shape of an electrode that has none of its own.
    pub fn shape(&self) -> Result<Shape> {
        let Self { inner_radius_mm, pad_mm, rotation_deg, .. } = *self;
        let changes = OwnSettings { inner_radius_mm, pad_mm, rotation_deg, ..OwnSettings::default() };
        changes.reshape(Shape::Disc { radius: Millimetres(self.radius_mm) }, "electrodes")
    }

    pub fn impedance(&self) -> Result<Ohms> {
        impedance(self.impedance_ohm, "electrodes.impedance_ohm")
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
