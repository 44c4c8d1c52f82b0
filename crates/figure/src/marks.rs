//! What a figure consists of. Places are in mm from its upper left corner.

use crate::colour::Colour;

pub(crate) type Point = [f64; 2];

pub(crate) enum Mark {
    Polygon {
        corners: Vec<Point>,
        colour: Colour,
    },
    Line {
        ends: [Point; 2],
        width: f64,
        colour: Colour,
    },
    Dot {
        centre: Point,
        radius: f64,
        colour: Colour,
    },
    Ring {
        centre: Point,
        radius: f64,
        width: f64,
        colour: Colour,
    },
    /// `at` is on the baseline.
    Text {
        text: String,
        at: Point,
        size: f64,
        anchor: Anchor,
    },
    Bitmap(Bitmap),
}

#[derive(Clone, Copy)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

impl Anchor {
    /// The share of a text that lies to the left of its place.
    pub fn share(self) -> f64 {
        match self {
            Self::Start => 0.0,
            Self::Middle => 0.5,
            Self::End => 1.0,
        }
    }
}

/// Pixels that lie on those of the figure.
pub(crate) struct Bitmap {
    pub corner: [usize; 2],
    pub shape: [usize; 2],
    /// Red, green, blue and opacity, by rows from the top.
    pub pixels: Vec<[u8; 4]>,
}

impl Mark {
    pub fn rectangle([left, top]: Point, [right, bottom]: Point, colour: Colour) -> Self {
        Self::Polygon { corners: vec![[left, top], [right, top], [right, bottom], [left, bottom]], colour }
    }
}
