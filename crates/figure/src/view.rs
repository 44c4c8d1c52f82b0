//! The side from which a head is seen.

use std::fmt;
use std::str::FromStr;

use aldini_model::{Vec3, WorldPoint};

/// A name, a caption and the view.
const NAMED: [(&str, &str, View); 8] = [
    ("left", "Left", View::at(-90.0, 0.0)),
    ("right", "Right", View::at(90.0, 0.0)),
    ("front", "Front", View::at(0.0, 0.0)),
    ("back", "Back", View::at(180.0, 0.0)),
    ("top", "Top", View::at(180.0, 90.0)),
    ("bottom", "Bottom", View::at(0.0, -90.0)),
    ("left-medial", "Left, medial", View { shows_left: Some(true), ..View::at(90.0, 0.0) }),
    ("right-medial", "Right, medial", View { shows_left: Some(false), ..View::at(-90.0, 0.0) }),
];

/// A parallel projection, with the top of the head upwards; from above or below, the nose.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct View {
    /// From the front towards the head's right.
    azimuth_deg: f64,
    elevation_deg: f64,
    /// Which hemisphere a medial view shows.
    pub(crate) shows_left: Option<bool>,
}

/// The directions in the head of the paper's axes, and of the reader.
#[derive(Clone, Copy)]
pub(crate) struct Camera {
    pub right: Vec3,
    pub up: Vec3,
    pub towards: Vec3,
}

impl View {
    pub const LEFT: Self = NAMED[0].2;
    pub const RIGHT: Self = NAMED[1].2;
    pub const TOP: Self = NAMED[4].2;
    pub(crate) const FRONT: Self = NAMED[2].2;
    pub(crate) const BACK: Self = NAMED[3].2;
    pub(crate) const BOTTOM: Self = NAMED[5].2;

    const fn at(azimuth_deg: f64, elevation_deg: f64) -> Self {
        Self { azimuth_deg, elevation_deg, shows_left: None }
    }

    pub fn is_medial(&self) -> bool {
        self.shows_left.is_some()
    }

    pub(crate) fn caption(&self) -> String {
        let angles = || format!("{}°, {}° up", self.azimuth_deg, self.elevation_deg).replace('-', "−");
        NAMED.iter().find(|named| named.2 == *self).map_or_else(angles, |named| named.1.to_owned())
    }

    pub(crate) fn camera(&self) -> Camera {
        let [(sin, cos), (rise, level)] = [self.azimuth_deg, self.elevation_deg].map(|deg| deg.to_radians().sin_cos());
        let (towards, right) = (Vec3::new(sin * level, cos * level, rise), Vec3::new(-cos, sin, 0.0));
        Camera { right, up: towards.cross(right), towards }
    }
}

impl Camera {
    pub fn flatten(&self, point: WorldPoint) -> [f64; 2] {
        [self.right.dot(Vec3(point.0)), self.up.dot(Vec3(point.0))]
    }

    /// The letters for the picture's left and right side.
    pub fn sides(&self) -> [&'static str; 2] {
        let is_across = self.right[0].abs() >= 0.5;
        let (letters, along) = if is_across { (["L", "R"], self.right[0]) } else { (["P", "A"], self.right[1]) };
        if along > 0.0 { letters } else { [letters[1], letters[0]] }
    }
}

impl FromStr for View {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let named = NAMED.iter().find(|named| named.0.eq_ignore_ascii_case(text.trim())).map(|named| named.2);
        let angle = |text: &str, most: f64| text.trim().parse::<f64>().ok().filter(|deg| deg.abs() <= most);
        let angles =
            || text.split_once(':').and_then(|(turn, up)| Some(Self::at(angle(turn, 360.0)?, angle(up, 90.0)?)));
        named.or_else(angles).ok_or_else(|| {
            let names = NAMED.map(|named| named.0).join(", ");
            format!(
                "`{text}` is no view; they are {names}, or degrees to the right of the nose and upwards, as in -45:30"
            )
        })
    }
}

impl fmt::Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match NAMED.iter().find(|named| named.2 == *self) {
            Some(named) => f.pad(named.0),
            None => write!(f, "{}:{}", self.azimuth_deg, self.elevation_deg),
        }
    }
}
