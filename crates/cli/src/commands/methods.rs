use std::path::PathBuf;

use aldini_pipeline::{Methods, Result};

/// Print a paper's methods paragraph for a finished run, with its references
#[derive(clap::Args)]
pub struct Args {
    /// The results folder of a run or of a cohort; several give one text, with ranges over them
    #[arg(value_name = "RESULTS", required = true)]
    results: Vec<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let mut methods = Methods::default();
    for folder in args.results {
        let subjects = aldini_cohort::subject_folders(&folder)?;
        subjects.unwrap_or(vec![folder]).iter().try_for_each(|results| methods.add(results))?;
    }
    crate::print(methods)
}
