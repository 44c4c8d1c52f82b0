//! The subcommands, one a module.

mod cache;
mod check;
mod cohort;
mod common;
mod export;
mod figure;
mod init;
mod manual;
mod methods;
mod regions;
mod run;
mod simulate;
mod status;
mod verify;

use std::sync::Arc;

use aldini_pipeline::Result;

use crate::log::Log;

#[derive(clap::Subcommand)]
pub enum Command {
    Init(init::Args),
    Check(check::Args),
    Run(run::Args),
    Status(status::Args),
    Simulate(simulate::Args),
    Export(export::Args),
    Figure(figure::Args),
    Methods(methods::Args),
    Regions(regions::Args),
    Verify(verify::Args),
    Cohort(cohort::Args),
    #[command(hide = true)]
    CohortTask(cohort::TaskArgs),
    Common(common::Args),
    Cache(cache::Args),
    /// Print the JSON Schema of a pipeline file, for editors
    Schema,
    /// Print the sources and licences of the MNI template, the regions and the font that Aldini ships
    Sources,
    Completions(manual::CompletionArgs),
    Man(manual::ManArgs),
}

impl Command {
    pub fn run(self, log: &Arc<Log>) -> Result<()> {
        match self {
            Self::Init(args) => init::run(args, log),
            Self::Check(args) => check::run(args, log),
            Self::Run(args) => run::run(args, log),
            Self::Status(args) => status::run(args, log),
            Self::Simulate(args) => simulate::run(args, log),
            Self::Export(args) => export::run(args, log),
            Self::Figure(args) => figure::run(args, log),
            Self::Methods(args) => methods::run(args),
            Self::Regions(args) => regions::run(args, log),
            Self::Sources => regions::sources(),
            Self::Verify(args) => verify::run(args, log),
            Self::Cohort(args) => cohort::run(args, log),
            Self::CohortTask(args) => cohort::run_task(args, log),
            Self::Common(args) => common::run(args, log),
            Self::Cache(args) => cache::run(args, log),
            Self::Completions(args) => manual::completions(args),
            Self::Man(args) => manual::man(args),
            Self::Schema => crate::print(format_args!("{:#}\n", aldini_settings::schema())),
        }
    }
}
