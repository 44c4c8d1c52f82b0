use std::path::PathBuf;

use aldini_pipeline::Result;

/// Print a paper's methods paragraph for a finished run, with its references
#[derive(clap::Args)]
pub struct Args {
    /// The results folder of a run or of a cohort; several give one text, with ranges over them
    #[arg(value_name = "RESULTS", required = true)]
    results: Vec<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    crate::print(aldini_cohort::methods(&args.results)?)
}
