//! `[[target]]` and `[[optimize.avoid]]`.

use aldini_model::{Millimetres, WorldPoint};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::fields::{Place, Shape};
use crate::input::InputPath;
use crate::{Error, Result};

/// Declares a section that names a place. Flattening a shared struct would let unknown keys through.
macro_rules! place_section {
    ($name:ident, $noun:literal, { $($own:tt)* }) => {
        #[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        pub(crate) struct $name {
            /// Its name in results and messages.
            pub name: String,
            /// A point, or the centre of a ball, in the anatomy's frame.
            pub position_mm: Option<[f64; 3]>,
            /// The radius of a ball.
            pub radius_mm: Option<f64>,
            /// A region of the atlas by name, or a list of them taken together.
            pub region: Option<Names>,
            /// An image whose voxels of 0.5 or more mark the place.
            pub mask: Option<InputPath>,
            $($own)*
        }

        impl $name {
            /// What messages call it.
            pub fn subject(&self) -> String {
                format!("{} {}", $noun, self.name.escape_debug())
            }

            pub fn place(&self, needs_normal: bool) -> Result<Place> {
                let shape = shape(self.position_mm, self.radius_mm, &self.region, &self.mask).ok_or_else(|| {
                    Error::input(self.subject(), "it needs exactly one shape")
                        .remedy("give position_mm (with radius_mm for a ball), region or mask")
                })?;
                Ok(Place { name: self.subject(), shape, needs_normal, needs_polarity: false })
            }
        }
    };
}

place_section!(TargetSettings, "target", {
    /// "normal" (into the cortex), "any" (whichever serves best, with the anodal polarity) or a vector of any length.
    #[serde(default)]
    pub direction: Aim,
    /// Its own threshold in A/m², in place of that in `optimize`.
    pub min_gamma: Option<f64>,
    /// Its own threshold as an electric field.
    pub min_field_v_m: Option<f64>,
    /// Targets with the same group are stimulated at once, by montages that bear the group's name.
    pub group: Option<String>,
});

place_section!(AvoidSettings, "avoided region", {
    /// How much its mean square field counts beside that of the whole tissue.
    pub weight: Option<f64>,
    /// A hard cap on the current density anywhere in it, in A/m².
    pub max_density_a_m2: Option<f64>,
    /// The cap as an electric field.
    pub max_field_v_m: Option<f64>,
});

fn shape(at: Option<[f64; 3]>, radius: Option<f64>, region: &Option<Names>, mask: &Option<InputPath>) -> Option<Shape> {
    Some(match (at.map(WorldPoint::from), radius, region, mask) {
        (Some(point), None, None, None) => Shape::Point(point),
        (Some(centre), Some(radius), None, None) => Shape::Ball { centre, radius: Millimetres(radius) },
        (None, None, Some(Names::One(name)), None) => Shape::Region(vec![name.clone()]),
        (None, None, Some(Names::Several(names)), None) => Shape::Region(names.clone()),
        (None, None, None, Some(mask)) => Shape::Mask(mask.clone()),
        _ => return None,
    })
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Names {
    One(String),
    Several(Vec<String>),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Aim {
    Word(AimWord),
    Vector([f64; 3]),
}

impl Default for Aim {
    fn default() -> Self {
        Self::Word(AimWord::Normal)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum AimWord {
    Normal,
    Any,
}

impl TargetSettings {
    /// The name that its montages bear.
    pub fn goal(&self) -> &str {
        self.group.as_deref().unwrap_or(&self.name)
    }
}
