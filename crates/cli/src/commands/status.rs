use std::sync::Arc;

use aldini_pipeline::{Result, Study};

use crate::columns::{align, with_remarks};
use crate::log::Log;

/// Say which stages a run would compute, and why
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    run: super::run::Args,
}

pub fn run(args: Args, log: &Arc<Log>) -> Result<()> {
    let prospects = Study::open(&args.run.options(), log.clone())?.status()?;
    let rows = prospects.iter().flat_map(|prospect| {
        with_remarks(
            prospect.stage,
            if prospect.reasons.is_empty() { "cached" } else { "would run" },
            &prospect.reasons,
        )
    });
    crate::print(align(&rows.collect::<Vec<_>>(), &[]))
}
