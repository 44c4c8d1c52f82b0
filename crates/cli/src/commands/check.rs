use std::sync::Arc;

use aldini_pipeline::{Bytes, Result, Study};

use crate::columns::{align, row};
use crate::flags::RunFlags;
use crate::log::{Log, duration};

/// Check a pipeline file and its inputs in seconds, and estimate time and memory
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    run: RunFlags,
}

pub fn run(args: Args, log: &Arc<Log>) -> Result<()> {
    let forecast = Study::open(&args.run.options(), log.clone())?.check()?;
    let time = |core_seconds: f64| duration(core_seconds / forecast.threads as f64);
    let mut rows = vec![row!["stage", "time", "memory", "disk"]];
    rows.extend(
        forecast.stages.iter().map(|stage| row![stage.stage, time(stage.core_seconds), stage.peak, stage.disk]),
    );
    let disk = Bytes(forecast.stages.iter().map(|stage| stage.disk.0).sum());
    rows.push(row!["all", time(forecast.core_seconds()), forecast.peak(), disk]);

    let mut text = "The settings and input files are in order.\n".to_owned();
    if forecast.nodes > 0 {
        text += &format!(
            "The mesh will have about {} nodes and {} elements.\n",
            count(forecast.nodes),
            count(forecast.elements)
        );
    }
    let threads = if forecast.threads == 1 { "1 thread".to_owned() } else { format!("{} threads", forecast.threads) };
    text += &format!("Estimates for an empty cache, {threads} and at most {} of memory:\n\n", forecast.memory);
    crate::print(text + &align(&rows, &[1, 2, 3]))
}

fn count(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        1000..999_500 => format!("{:.0} thousand", number as f64 / 1e3),
        _ => format!("{:.1} million", number as f64 / 1e6),
    }
}
