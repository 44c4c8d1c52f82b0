//! Development tasks: `cargo xtask --help`.

#[cfg(feature = "full")]
mod bench;
#[cfg(feature = "full")]
mod conformance;
#[cfg(feature = "full")]
mod dist;
#[cfg(feature = "full")]
mod measure;
mod pipeline;
mod python;
mod templates;
#[cfg(feature = "full")]
mod validate;
mod workspace;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
#[cfg(not(feature = "full"))]
use forward::{self as bench, self as conformance, self as dist, self as validate};

/// Development tasks
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build in release mode, and run pipelines/NAME.toml into out/NAME
    Pipeline(pipeline::Args),
    /// Time Aldini beside other programs
    Bench(bench::Args),
    /// Measure the error against exact solutions and another FEM code
    Validate(validate::Args),
    /// Read other tools' files, and open Aldini's exports with other tools
    Conformance(conformance::Args),
    /// Pack the program with its manual, completions and subject01 into target/dist
    Dist(dist::Args),
    /// Derive the data of crates/templates from its published sources
    Templates,
    /// Run Python with the packages of xtask/requirements.txt, as in `python -m ruff check`
    Python(python::Args),
}

fn main() -> Result<ExitCode> {
    let succeeded = |()| ExitCode::SUCCESS;
    match Task::parse() {
        Task::Pipeline(args) => pipeline::run(args),
        Task::Templates => templates::run().map(succeeded),
        Task::Python(args) => python::run(args).map(succeeded),
        #[cfg(feature = "full")]
        Task::Dist(args) => dist::run(args).map(succeeded),
        #[cfg(feature = "full")]
        Task::Bench(args) => bench::run(args).map(succeeded),
        #[cfg(feature = "full")]
        Task::Validate(args) => validate::run(args).map(succeeded),
        #[cfg(feature = "full")]
        Task::Conformance(args) => conformance::run(args).map(succeeded),
        #[cfg(not(feature = "full"))]
        Task::Bench(_) | Task::Validate(_) | Task::Dist(_) => forward::run(workspace::Profile::Release).map(succeeded),
        #[cfg(not(feature = "full"))]
        Task::Conformance(_) => forward::run(workspace::Profile::Dev).map(succeeded),
    }
}

/// Hands a task that needs the computing crates to a build of this program that has them.
#[cfg(not(feature = "full"))]
mod forward {
    use std::ffi::OsString;
    use std::process::Command;

    use crate::workspace::{self, Profile};

    #[derive(clap::Args)]
    #[command(disable_help_flag = true)]
    pub struct Args {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        _arguments: Vec<OsString>,
    }

    pub fn run(profile: Profile) -> anyhow::Result<()> {
        workspace::run(Command::new(workspace::build("xtask", profile)?).args(std::env::args_os().skip(1)))
    }
}
