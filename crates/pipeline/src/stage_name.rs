use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// The links of the chain. They compare by their order in [`Self::ALL`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum StageName {
    /// Images and surfaces to one checked anatomy.
    Import,
    /// The anatomy to tetrahedra.
    Mesh,
    /// The cap to contacts on the scalp.
    Electrodes,
    /// The potential at every node for every electrode.
    Resistivity,
    /// The current density at the sample points.
    Leadfield,
    /// The montages.
    Optimize,
    /// The page that shows it all.
    Report,
    /// A scan to labels, in a study that starts from one. It comes first.
    Segment,
    /// The head's map to MNI space, in a study that needs it. It follows the import.
    Register,
    /// The fields of the fixed montages, in a study that has some. It precedes the report.
    Protocols,
}

impl Ord for StageName {
    fn cmp(&self, other: &Self) -> Ordering {
        let place = |name: &Self| Self::ALL.iter().position(|stage| stage == name);
        place(self).cmp(&place(other))
    }
}

impl PartialOrd for StageName {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl StageName {
    /// Every stage, in order.
    pub const ALL: &[Self] = &[
        Self::Segment,
        Self::Import,
        Self::Register,
        Self::Mesh,
        Self::Electrodes,
        Self::Resistivity,
        Self::Leadfield,
        Self::Optimize,
        Self::Protocols,
        Self::Report,
    ];

    /// The name on the command line, and of the stage's folder of results.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Segment => "segment",
            Self::Import => "import",
            Self::Register => "register",
            Self::Mesh => "mesh",
            Self::Electrodes => "electrodes",
            Self::Resistivity => "resistivity",
            Self::Leadfield => "leadfield",
            Self::Optimize => "optimize",
            Self::Protocols => "protocols",
            Self::Report => "report",
        }
    }
}

impl fmt::Display for StageName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for StageName {
    type Err = String;
    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.iter().copied().find(|stage| stage.as_str().eq_ignore_ascii_case(name)).ok_or_else(|| {
            format!("the stages are {}", Self::ALL.iter().map(|stage| stage.as_str()).collect::<Vec<_>>().join(", "))
        })
    }
}

/// Where a stage's outputs came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum StageStatus {
    /// This run computed them.
    Ran,
    /// They were in the cache.
    Cached,
}
