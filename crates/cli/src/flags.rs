//! Flags that several commands share.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use aldini_pipeline::{Bytes, Options, StageName};

/// A run, or one that is only looked at.
#[derive(clap::Args)]
pub struct RunFlags {
    #[command(flatten)]
    study: StudyFlags,

    /// Where results go [default: out/<pipeline name>]
    #[arg(long, value_name = "DIR")]
    #[allow(rustdoc::invalid_html_tags, reason = "this is the command's help")]
    out: Option<PathBuf>,

    /// Stop after this stage: segment, import, register, mesh, electrodes, resistivity, leadfield, optimize, protocols
    /// or report
    #[arg(long, value_name = "STAGE")]
    until: Option<StageName>,
}

impl RunFlags {
    pub fn options(self) -> Options {
        let mut options = self.study.options(self.out);
        options.until = self.until;
        options
    }
}

/// A pipeline file, and what a command may use to work on it.
#[derive(clap::Args)]
pub struct StudyFlags {
    /// The pipeline file
    #[arg(value_name = "PIPELINE")]
    pipeline: PathBuf,

    #[command(flatten)]
    shared: SharedFlags,
}

impl StudyFlags {
    /// The options of a study whose results are in `out`, or in the default folder.
    pub fn options(&self, out: Option<PathBuf>) -> Options {
        self.shared.options(self.pipeline.clone(), out)
    }
}

#[derive(clap::Args)]
pub struct SharedFlags {
    /// Override one key with a TOML value, as in mesh.resolution_mm=3 or tissue.skull.conductivity=0.01; may repeat
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,

    /// The store of finished stages [default: .aldini-cache beside the results folder]
    #[arg(long, value_name = "DIR", env = "ALDINI_CACHE")]
    cache: Option<PathBuf>,

    #[command(flatten)]
    machine: MachineFlags,
}

impl SharedFlags {
    pub fn options(&self, pipeline: PathBuf, out: Option<PathBuf>) -> Options {
        let mut options = Options::new(pipeline);
        options.out = out;
        options.set.clone_from(&self.set);
        options.cache.clone_from(&self.cache);
        options.threads = self.machine.threads;
        options.memory = self.machine.memory;
        options
    }
}

#[derive(clap::Args)]
pub struct MachineFlags {
    /// How many threads to use [default: the cores that this process may use]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,

    /// The limit on peak memory, such as 8GB [default: the machine's memory or the cgroup's limit]
    #[arg(long, value_name = "SIZE")]
    pub memory: Option<Bytes>,
}
