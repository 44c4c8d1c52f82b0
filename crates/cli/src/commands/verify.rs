use std::path::PathBuf;
use std::sync::Arc;

use aldini_pipeline::verify::{self, TOLERANCE, Verdict, Verification};
use aldini_pipeline::{Error, Result};

use crate::columns::{align, with_remarks};
use crate::flags::MachineFlags;
use crate::log::Log;

/// Recompute a results folder from its recorded inputs and settings, and compare
#[derive(clap::Args)]
pub struct Args {
    /// A folder that `aldini run` wrote
    results: PathBuf,

    /// The folder that the inputs' paths are relative to [default: that of the pipeline file in the manifest]
    #[arg(long, value_name = "DIR")]
    inputs: Option<PathBuf>,

    /// Where to make the empty cache, which is removed afterwards [default: the system's temporary folder]
    #[arg(long, value_name = "DIR")]
    scratch: Option<PathBuf>,

    #[command(flatten)]
    machine: MachineFlags,
}

pub fn run(args: Args, log: &Arc<Log>) -> Result<()> {
    let Args { results, inputs, scratch, machine: MachineFlags { threads, memory } } = args;
    let mut request = Verification::default();
    (request.results, request.inputs, request.scratch) = (results, inputs, scratch);
    (request.threads, request.memory) = (threads, memory);
    let findings = verify::verify(&request, log.clone())?;
    log.end_task();
    let equal = format!("equal within {TOLERANCE:e}");
    let rows = findings.iter().flat_map(|finding| {
        let verdict = match finding.verdict {
            Verdict::Identical => "identical",
            Verdict::Equal => &equal,
            _ => "different",
        };
        with_remarks(finding.stage, verdict, &finding.details)
    });
    crate::print(align(&rows.collect::<Vec<_>>(), &[]))?;
    match findings.iter().find(|finding| finding.verdict == Verdict::Different) {
        Some(first) => {
            Err(Error::failure(request.results.display(), format!("not verified, from the {} stage on", first.stage)))
        }
        None => Ok(()),
    }
}
