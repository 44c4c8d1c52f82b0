//! Electrode sites as a file gives them, before they are scaled, aligned and put on a scalp.

use serde::{Deserialize, Serialize};

use crate::{Millimetres, Ohms};

/// Coordinates in a cap's own unit and frame. The axes are right-handed.
pub type CapPoint = [f64; 3];

/// A set of electrode sites.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cap {
    /// The sites, in the file's order. Names and places may repeat: nothing is checked yet.
    pub sites: Vec<CapSite>,
    /// The landmarks that came with the sites, in the same unit and frame.
    pub fiducials: Fiducials,
    /// The unit of the coordinates, if the file or its format states one.
    pub unit: Option<LengthUnit>,
    /// What the file or its format says of the frame.
    pub frame: Frame,
    /// Whether files of this format that state no frame are often in one built on the head's landmarks.
    #[serde(default)]
    pub may_be_in_head_frame: bool,
}

impl Cap {
    /// Sites with no landmarks and nothing stated.
    pub fn new(sites: Vec<CapSite>) -> Self {
        Self { sites, ..Self::default() }
    }
}

/// One electrode of a cap.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CapSite {
    /// The user's name for it.
    pub name: String,
    /// Its centre.
    pub position: CapPoint,
    /// Its outline, if it has one of its own.
    pub shape: Option<Shape>,
    /// Its contact impedance, if it has one of its own.
    pub impedance: Option<Ohms>,
    /// A second point, towards which the height of a pad runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub towards: Option<CapPoint>,
}

/// The earlier name of [`CapSite`].
#[deprecated(note = "renamed to `CapSite`")]
pub type Site = CapSite;

impl CapSite {
    /// A site that takes its outline and impedance from the settings.
    pub fn new(name: impl Into<String>, position: CapPoint) -> Self {
        Self { name: name.into(), position, shape: None, impedance: None, towards: None }
    }
}

/// An electrode's outline. Sizes are in mm, whatever the unit of the cap's coordinates.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Shape {
    /// A full circle.
    Disc {
        /// Its radius.
        radius: Millimetres,
    },
    /// The area between two circles about one centre.
    Ring {
        /// The radius of the hole.
        inner_radius: Millimetres,
        /// The radius of the outer edge.
        outer_radius: Millimetres,
    },
    /// A rectangular pad.
    Rectangle {
        /// One side.
        width: Millimetres,
        /// The other side.
        height: Millimetres,
        /// How far the pad is turned about the scalp's normal, anticlockwise when seen from outside.
        rotation_deg: f64,
    },
}

/// Landmarks on the head, in a cap's unit and frame.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fiducials {
    /// The bridge of the nose.
    pub nasion: Option<CapPoint>,
    /// The left pre-auricular point.
    pub lpa: Option<CapPoint>,
    /// The right pre-auricular point.
    pub rpa: Option<CapPoint>,
    /// The bump at the back of the skull.
    pub inion: Option<CapPoint>,
}

impl Fiducials {
    /// The nasion, the left and the right pre-auricular points and the inion, as far as they are known.
    pub const fn new([nasion, lpa, rpa, inion]: [Option<CapPoint>; 4]) -> Self {
        Self { nasion, lpa, rpa, inion }
    }
}

/// A unit that coordinates come in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum LengthUnit {
    /// Metres.
    #[serde(rename = "m")]
    Metre,
    /// Centimetres.
    #[serde(rename = "cm")]
    Centimetre,
    /// Millimetres.
    #[serde(rename = "mm")]
    Millimetre,
}

impl LengthUnit {
    /// The length of one unit.
    pub fn in_mm(self) -> f64 {
        match self {
            Self::Metre => 1000.0,
            Self::Centimetre => 10.0,
            Self::Millimetre => 1.0,
        }
    }

    /// `m`, `cm` or `mm`.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Metre => "m",
            Self::Centimetre => "cm",
            Self::Millimetre => "mm",
        }
    }
}

/// What is known of the frame of a cap's coordinates.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Frame {
    /// Nothing is stated: it may be the anatomy's frame, a template's or a digitiser's.
    #[default]
    Unstated,
    /// The anatomy's own world frame, as in SimNIBS's and Zeffiro's files.
    Anatomy,
    /// A frame built on the head's landmarks, never the anatomy's: the origin lies between the ears, x points to the
    /// right ear, y to the nasion and z upwards. Readers turn other conventions (CTF, EEGLAB) to these axes.
    Head,
    /// Directions from the head's centre, of length 1: x to the right, y to the front and z through Cz.
    UnitSphere,
    /// MNI space. It is the anatomy's frame only if the head is in that space too.
    Mni,
    /// Another template's frame, or a device's own. Only fiducials can bring it to the anatomy's.
    Foreign,
}
