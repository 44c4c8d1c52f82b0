use std::path::PathBuf;
use std::sync::Arc;

use aldini_pipeline::{Result, StageName};

use crate::flags::SharedFlags;
use crate::log::Log;

/// Find one montage for all subjects of a cohort, from its results
#[derive(clap::Args)]
pub struct Args {
    /// The folder that `aldini cohort` wrote, or the results folders of two or more studies. The first subject's
    /// targets and limits hold for all
    #[arg(required = true, value_name = "RESULTS")]
    results: Vec<PathBuf>,

    /// Where results go [default: `common` in the cohort's folder, or beside the first study's]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Stop after this stage
    #[arg(long, value_name = "STAGE")]
    until: Option<StageName>,

    #[command(flatten)]
    shared: SharedFlags,
}

pub fn run(args: Args, log: &Arc<Log>) -> Result<()> {
    let mut asked = args.shared.options(PathBuf::new(), args.out);
    asked.until = args.until;
    super::run::study(&aldini_cohort::common_study(&args.results, asked, log.clone())?, log)
}
