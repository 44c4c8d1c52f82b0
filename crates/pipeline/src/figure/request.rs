//! What to draw, and how.

use std::str::FromStr;

use aldini_fault::{Blame, Fault, Result};
use aldini_figure::{Scale, Size, View};
use aldini_model::WorldPoint;
use serde::{Deserialize, Serialize};

use crate::currents::Currents;

const MOST_VIEWS: usize = 16;

/// A figure of one montage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// The field on the cortex.
    Cortex,
    /// The field in the brain, in three planes through a point.
    Slices,
    /// The electrodes on the scalp, with their currents.
    Head,
}

/// What the colours show of the electric field.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Quantity {
    /// Its length.
    #[default]
    Magnitude,
    /// Its component into the cortex, which is positive under an anode.
    Normal,
    /// The length of its part along the cortex.
    Tangential,
}

/// The point that the slices pass through.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Through {
    /// The montage's target, or with none the strongest field in the cortex.
    #[default]
    Focus,
    /// In the head's frame.
    Point(WorldPoint),
    /// In MNI space. The planes are still those of the head's frame.
    Mni([f64; 3]),
}

/// What [`Study::figure`](crate::Study::figure) draws.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// With none, every kind.
    pub kinds: Vec<Kind>,
    /// Protocols, targets or optimised montages, by name. With none, every protocol and each target's recommended montage.
    pub montages: Vec<String>,
    /// Any currents, in place of `montages`.
    #[serde(skip)]
    pub currents: Option<Currents>,
    /// What the colours show.
    pub quantity: Quantity,
    /// The colours' limits in V/m. By default they cover the 99.9th percentile of |E| in the sampled tissue.
    pub limits_v_per_m: Option<[f64; 2]>,
    /// Such as `left`, `top`, `right-medial` or `-45:30`. With none, the sides and the top.
    pub views: Vec<String>,
    /// Where the slices lie.
    pub through: Through,
    /// The heading, by default the study's name and the montage's. An empty one is left out.
    pub title: Option<String>,
    /// The width in print.
    pub width_mm: f64,
    /// The resolution of the PNG file, and of the pictures within the SVG file.
    pub dpi: u32,
}

/// The parts of a request that had to be checked.
pub(super) struct Style {
    pub size: Size,
    pub views: Vec<View>,
    pub scale: Option<Scale>,
}

impl Default for Figures {
    fn default() -> Self {
        Self {
            kinds: Vec::new(),
            montages: Vec::new(),
            currents: None,
            quantity: Quantity::default(),
            limits_v_per_m: None,
            views: Vec::new(),
            through: Through::default(),
            title: None,
            width_mm: 180.0,
            dpi: 300,
        }
    }
}

impl Figures {
    /// Refuses what could be drawn of no head.
    pub fn check(&self) -> crate::error::Result<()> {
        Ok(self.style().map(drop)?)
    }

    pub(super) fn style(&self) -> Result<Style> {
        let views: Vec<View> = self.views.iter().map(|view| view.parse().blame("--views")).collect::<Result<_>>()?;
        if views.len() > MOST_VIEWS {
            return Err(Fault::input("--views", format!("a figure has room for {MOST_VIEWS}")).remedy("give fewer"));
        }
        if self.currents.is_some() && !self.montages.is_empty() {
            return Err(Fault::input("--currents", "a montage is named too").remedy("draw one after the other"));
        }
        if let Through::Point(WorldPoint(mm)) | Through::Mni(mm) = self.through
            && !mm.iter().all(|mm| mm.abs() < 1e6)
        {
            return Err(Fault::input("--through", "this is no place in a head").remedy("give x, y and z in mm"));
        }
        let scale = self.limits_v_per_m.map(|limits| Scale::new(limits, self.quantity.is_signed()).blame("--limits"));
        Ok(Style {
            size: (Size::new(self.width_mm, self.dpi).blame("--width-mm and --dpi"))
                .map_err(|fault| fault.remedy("a page is about 180 mm wide, and journals ask for 300 to 600 dpi"))?,
            scale: scale
                .transpose()
                .map_err(|fault| fault.remedy("give the lower and the upper in V/m, as in 0,0.4"))?,
            views,
        })
    }
}

impl Kind {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Cortex, Self::Slices, Self::Head];

    /// Its name on the command line and in files' names.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cortex => "cortex",
            Self::Slices => "slices",
            Self::Head => "head",
        }
    }
}

impl Quantity {
    /// Every quantity.
    pub const ALL: &[Self] = &[Self::Magnitude, Self::Normal, Self::Tangential];

    /// Its name on the command line and in files' names.
    pub fn name(self) -> &'static str {
        match self {
            Self::Magnitude => "magnitude",
            Self::Normal => "normal",
            Self::Tangential => "tangential",
        }
    }

    /// Whether it can be negative.
    pub fn is_signed(self) -> bool {
        self == Self::Normal
    }
}

impl FromStr for Kind {
    type Err = String;
    fn from_str(name: &str) -> Result<Self, String> {
        named(Self::ALL, Self::name, name)
    }
}

impl FromStr for Quantity {
    type Err = String;
    fn from_str(name: &str) -> Result<Self, String> {
        named(Self::ALL, Self::name, name)
    }
}

fn named<T: Copy>(all: &[T], name_of: fn(T) -> &'static str, name: &str) -> Result<T, String> {
    let names = || all.iter().copied().map(name_of).collect::<Vec<_>>().join(", ");
    all.iter()
        .copied()
        .find(|one| name_of(*one).eq_ignore_ascii_case(name))
        .ok_or_else(|| format!("choose from {}", names()))
}
