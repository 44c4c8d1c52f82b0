use serde::Serialize;

/// A tissue that is told apart, with its label in SimNIBS's numbering. Air is 0, inside the head too.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Tissue {
    /// White matter.
    White = 1,
    /// Grey matter, with the deep nuclei.
    Grey = 2,
    /// Cerebrospinal fluid, with the dura and the veins.
    Csf = 3,
    /// Compact and spongy bone.
    Skull = 4,
    /// Skin, fat and muscle.
    Scalp = 5,
    /// The eyeballs.
    Eyes = 6,
}

impl Tissue {
    /// Every tissue, in the order of the labels.
    pub const ALL: &[Self] = &[Self::White, Self::Grey, Self::Csf, Self::Skull, Self::Scalp, Self::Eyes];

    /// Its value in an image of labels.
    pub const fn label(self) -> u8 {
        self as u8
    }
}

impl std::fmt::Display for Tissue {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::White => "white matter",
            Self::Grey => "grey matter",
            Self::Csf => "CSF",
            Self::Skull => "skull",
            Self::Scalp => "scalp",
            Self::Eyes => "eyes",
        })
    }
}
