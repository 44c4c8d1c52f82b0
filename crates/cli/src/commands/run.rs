use std::sync::Arc;

use aldini_pipeline::{Options, Result, StageName, Study, dosimetry};

use crate::flags::RunFlags;
use crate::log::Log;

/// Run a pipeline file's stages, and print the montages
#[derive(clap::Args)]
#[group(id = "run")]
pub struct Args {
    #[command(flatten)]
    run: RunFlags,

    /// Run this stage even if it is cached; may repeat
    #[arg(long, value_name = "STAGE")]
    force: Vec<StageName>,
}

impl Args {
    pub fn options(self) -> Options {
        let mut options = self.run.options();
        options.force = self.force;
        options
    }
}

pub fn run(args: Args, log: &Arc<Log>) -> Result<()> {
    study(&args.options(), log)
}

/// Runs a study, and prints what it found.
pub fn study(options: &Options, log: &Arc<Log>) -> Result<()> {
    let mut study = Study::open(options, log.clone())?;
    study.run()?;
    let results = options.results_folder();
    let until = options.last_stage();
    let stages = study.stages();
    let ran = |stage| stage <= until && stages.contains(&stage);
    let mut parts = Vec::new();
    if ran(StageName::Optimize) {
        parts.push(crate::montages::table(&*study.montages()?) + &crate::heads::tables(&*study.montages()?));
    }
    if ran(StageName::Protocols) {
        parts.push(crate::columns::tables(&dosimetry::tables(&study.protocols()?)));
    }
    crate::print(parts.join("\n"))?;
    log.say(format_args!("The results are in {}", results.display()));
    if until == StageName::Report {
        log.say(format_args!("Open {} to see them", results.join("report/index.html").display()));
    }
    Ok(())
}
