use std::path::PathBuf;
use std::sync::Arc;

use aldini_cohort::{self as cohort, Cohort, Executor, Fate};
use aldini_pipeline::{Error, Result, StageName};

use crate::columns::{align, row};
use crate::flags::{MachineFlags, SharedFlags};
use crate::log::Log;

/// Run one pipeline file for every row of a table of subjects
#[derive(clap::Args)]
pub struct Args {
    /// A table with a `subject` column and a column for each key to override, or a BIDS participants.tsv; or a T1,
    /// a folder of T1s or a BIDS folder
    subjects: PathBuf,

    /// The template; {subject} in its paths stands for each subject's name
    #[arg(long, value_name = "FILE")]
    pipeline: PathBuf,

    /// Where results go, in a folder for each subject
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Stop after this stage
    #[arg(long, value_name = "STAGE")]
    until: Option<StageName>,

    /// Where to run; with Slurm, --threads and --memory are for each subject
    #[arg(long, value_enum, default_value = "local")]
    executor: ExecutorName,

    #[command(flatten)]
    shared: SharedFlags,

    /// Options for sbatch, such as --partition=short --account=lab
    #[arg(last = true)]
    sbatch_options: Vec<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ExecutorName {
    /// On this machine, as many at once as memory and cores allow
    Local,
    /// As a Slurm job array
    Slurm,
}

pub fn run(args: Args, log: &Arc<Log>) -> Result<()> {
    let executor = match args.executor {
        ExecutorName::Local if args.sbatch_options.is_empty() => Executor::Local,
        ExecutorName::Local => {
            return Err(Error::input("--", "these options are for sbatch").remedy("add --executor slurm"));
        }
        ExecutorName::Slurm => Executor::Slurm(args.sbatch_options),
    };
    let mut options = args.shared.options(args.pipeline, Some(args.out.clone()));
    options.until = args.until;
    let program = crate::program().map_err(|error| Error::failure("finding this program", error))?;
    let arguments = vec!["cohort-task".to_owned(), format!("--log-format={}", log.format().name())];
    let fates = cohort::run(&Cohort { table: args.subjects, options, executor, program, arguments }, log.clone())?;
    log.end_task();

    let line = |(subject, fate): &(String, Fate)| match fate {
        Fate::UpToDate => row![subject, "up to date"],
        Fate::Ran => row![subject, "ran"],
        Fate::Failed { reason, .. } => row![subject, "failed", reason],
    };
    crate::print(align(&fates.iter().map(line).collect::<Vec<_>>(), &[]))?;
    let long_table = args.out.join(cohort::DOSIMETRY);
    if long_table.is_file() {
        log.say(format_args!("Each subject's currents and fields are in {}", long_table.display()));
    }
    log.say(format_args!("Open {} for an overview", args.out.join(cohort::OVERVIEW).display()));

    let failed =
        |(_, fate): &(String, Fate)| if let Fate::Failed { bad_input, .. } = fate { Some(*bad_input) } else { None };
    let failures: Vec<bool> = fates.iter().filter_map(failed).collect();
    if failures.is_empty() {
        return Ok(());
    }
    let error = if failures.contains(&false) { Error::failure } else { Error::input };
    let summary = args.out.join(cohort::SUMMARY).display().to_string();
    Err(error(summary, format!("{} of {} subjects failed", failures.len(), fates.len()))
        .remedy("this table says why; a second call redoes only what is missing"))
}

/// Run one subject of a cohort; `aldini cohort` starts this
#[derive(clap::Args)]
pub struct TaskArgs {
    batch: PathBuf,
    task: usize,
    /// End when standard input closes, as it does when the cohort's process is killed
    #[arg(long)]
    attached: bool,
    #[command(flatten)]
    machine: MachineFlags,
}

pub fn run_task(args: TaskArgs, log: &Arc<Log>) -> Result<()> {
    if args.attached {
        std::thread::spawn(|| {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            std::process::exit(1);
        });
    }
    Ok(cohort::run_task(&args.batch, args.task, args.machine.threads, args.machine.memory, log.clone())?)
}
