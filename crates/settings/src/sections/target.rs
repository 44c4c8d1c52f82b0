//! `[[target]]`, `[[region]]` and `[[optimize.avoid]]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::path::InputPath;

/// Declares a section that names a place. Flattening a shared struct would let unknown keys through.
macro_rules! place_section {
    ($name:ident, { $($own:tt)* }) => {
        #[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        pub(crate) struct $name {
            /// Its name in results and messages.
            pub name: String,
            /// A point, or the centre of a ball, in the anatomy's frame.
            pub position_mm: Option<[f64; 3]>,
            /// The same in MNI space.
            pub position_mni: Option<[f64; 3]>,
            /// The radius of a ball.
            pub radius_mm: Option<f64>,
            /// A region of the atlas by name, or a list of them taken together.
            pub region: Option<Names>,
            /// An image whose voxels of 0.5 or more mark the place.
            pub mask: Option<InputPath>,
            /// The same for an image in MNI space.
            pub mask_mni: Option<InputPath>,
            $($own)*
        }

        impl $name {
            pub fn place_keys(&self) -> PlaceKeys {
                PlaceKeys { position_mm: self.position_mm, position_mni: self.position_mni, radius_mm: self.radius_mm, region: self.region.clone(), mask: self.mask.clone(), mask_mni: self.mask_mni.clone() }
            }
        }
    };
}

place_section!(TargetSettings, {
    /// "normal" (into the cortex), "any" (whichever serves best, with the anodal polarity) or a vector of any length.
    #[serde(default)]
    pub direction: DirectionSetting,
    /// A vector along the axes of MNI space, in place of `direction`.
    pub direction_mni: Option<[f64; 3]>,
    /// Its own threshold in A/m², in place of that in `optimize`.
    pub min_gamma: Option<f64>,
    /// Its own threshold as an electric field.
    pub min_field_v_m: Option<f64>,
    /// Targets with the same group are stimulated at once, by montages that bear the group's name.
    pub group: Option<String>,
});

place_section!(AvoidSettings, {
    /// How much its mean square field counts beside that of the whole tissue.
    pub weight: Option<f64>,
    /// A ceiling on the current density anywhere in it, in A/m².
    pub max_density_a_m2: Option<f64>,
    /// The ceiling as an electric field.
    pub max_field_v_m: Option<f64>,
});

place_section!(RegionSettings, {});

/// The keys that these sections share.
pub(crate) struct PlaceKeys {
    pub position_mm: Option<[f64; 3]>,
    pub position_mni: Option<[f64; 3]>,
    pub mask_mni: Option<InputPath>,
    pub radius_mm: Option<f64>,
    pub region: Option<Names>,
    pub mask: Option<InputPath>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Names {
    One(String),
    Several(Vec<String>),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum DirectionSetting {
    Word(DirectionWord),
    Vector([f64; 3]),
}

impl Default for DirectionSetting {
    fn default() -> Self {
        Self::Word(DirectionWord::Normal)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum DirectionWord {
    Normal,
    Any,
}
