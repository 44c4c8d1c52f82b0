use std::path::PathBuf;
use std::sync::Arc;

use aldini_pipeline::{Currents, Result, Study};

use crate::columns::tables;
use crate::flags::StudyFlags;
use crate::log::Log;

/// Compute the field of a given montage
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    study: StudyFlags,

    /// The currents in mA, positive into the head, as in C3=1,Fp2=-1; or a montage's CSV file
    ///
    /// Two interfering circuits are F7=1,F8=-1/P7=1,P8=-1, and phases in degrees are C3=1@0,C4=1@180.
    #[arg(long, value_name = "CURRENTS", allow_hyphen_values = true)]
    currents: String,

    /// Which electrodes are on the head: the active ones, or all of the cap, as when a montage is optimised; sets
    /// simulate.electrodes [default: active]
    #[arg(long, value_name = "WHICH", value_parser = ["active", "all"])]
    electrodes: Option<String>,

    /// The study's results folder, as for `run`; the files go to simulate/NAME in it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// A name for the simulation [default: that of the CSV file, or the electrodes']
    #[arg(long, value_name = "NAME")]
    name: Option<String>,
}

pub fn run(args: Args, log: &Arc<Log>) -> Result<()> {
    let mut options = args.study.options(args.out);
    options.set.extend(args.electrodes.map(|which| format!("simulate.electrodes={which}")));
    let mut study = Study::open(&options, log.clone())?;
    let simulated = study.save_simulation(&Currents::read(&args.currents)?, args.name.as_deref())?;
    log.end_task();
    crate::print(tables(&simulated.tables))?;
    log.say(format_args!("Open {} to see the field", simulated.folder.join("index.html").display()));
    Ok(())
}
