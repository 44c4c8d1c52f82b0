use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::event::Notices;
use crate::job::Job;
use crate::recipe::Recipe;
use crate::study::Study;

/// The links of the chain, in order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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
}

impl StageName {
    /// Every stage, in order.
    pub const ALL: &[Self] =
        &[Self::Import, Self::Mesh, Self::Electrodes, Self::Resistivity, Self::Leadfield, Self::Optimize, Self::Report];

    /// The name on the command line, and of the stage's folder of results.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Import => "import",
            Self::Mesh => "mesh",
            Self::Electrodes => "electrodes",
            Self::Resistivity => "resistivity",
            Self::Leadfield => "leadfield",
            Self::Optimize => "optimize",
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

/// One link of the chain.
///
/// A run asks every stage for its recipe, then preflights those that are not cached, and only then runs them.
pub(crate) trait Stage: Sync {
    /// The version of the stage's code. It goes up whenever the same recipe gives other bytes.
    fn version(&self) -> u32;

    /// The outputs that are not copied to the results folder. A name that ends in `/` covers a folder.
    fn cache_only(&self) -> &'static [&'static str] {
        &[]
    }

    /// Checks the settings and lists everything that the outputs depend on. It is called on every run, so it must
    /// be instant. Its notices are never cached, and so may speak of settings that are not in the recipe.
    fn recipe(&self, study: &Study, recipe: &mut Recipe) -> Result<()>;

    /// Parses and checks the input files, in seconds and without the outputs of earlier stages.
    /// It always precedes `run`, and its notices are cached with those of `run`.
    fn preflight(&self, _study: &Study, _notices: &Notices) -> Result<()> {
        Ok(())
    }

    /// Fills in the parts of `size` that this stage decides, and foresees what `run` costs, without the outputs of
    /// earlier stages. It is also asked about other values of `mesh.resolution_mm`.
    fn estimate(&self, _study: &Study, _size: &mut Size) -> Result<Cost> {
        Ok(Cost::default())
    }

    /// Computes and writes the outputs.
    fn run(&self, job: &Job) -> Result<()>;
}

/// How large a study is, as far as the stages so far have said.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Size {
    pub nodes: u64,
    pub elements: u64,
    pub electrodes: u64,
    pub points: u64,
    /// The peak memory of reading the anatomy or smoothing it, whatever the resolution.
    pub anatomy_bytes: u64,
}

/// What running one stage takes.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Cost {
    /// Time on one core.
    pub core_seconds: f64,
    /// The peak of the data in memory, within [`Study::memory_bytes`], or the least that would do if that is more.
    pub peak_bytes: u64,
    /// The size of the outputs.
    pub disk_bytes: u64,
}
