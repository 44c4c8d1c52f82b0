//! Running a cohort's tasks as Slurm job arrays.

use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use aldini_fault::{Fault, Notices, Result};
use aldini_pipeline::Bytes;
use aldini_pipeline::forecast::Forecast;
use aldini_store::files;
use serde::{Deserialize, Serialize};

use crate::request::{Cohort, Fate};
use crate::task::Batch;

/// The file of a batch that lists its arrays.
const ARRAYS: &str = "arrays.json";
/// Slurm's default `MaxArraySize` allows no more.
const ARRAY_SIZE: usize = 1000;
/// A task asks for one core for each so many seconds of work, up to [`MOST_CORES`].
const SECONDS_FOR_A_CORE: f64 = 150.0;
pub(crate) const MOST_CORES: usize = 8;
/// The states in which a task will not run again.
const ENDED: [&str; 9] =
    ["BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"];
/// How long the controller may stay silent before the tasks are left to themselves.
const PATIENCE: Duration = Duration::from_secs(900);

/// What each task asks for: enough for the largest subject, on a slower node than ours.
#[derive(Debug, PartialEq)]
struct Resources {
    cores: usize,
    memory_mib: u64,
    minutes: u64,
}

impl Resources {
    fn of(core_seconds: f64, peak: Bytes, threads: Option<usize>, memory: Option<Bytes>) -> Self {
        let cores = ((core_seconds / SECONDS_FOR_A_CORE).ceil() as usize).clamp(1, MOST_CORES);
        let bytes = memory.map_or(peak.0 + peak.0 / 4 + (256 << 20), |memory| memory.0);
        let minutes = 10 + (3.0 * core_seconds / 60.0).ceil() as u64;
        Self { cores: threads.unwrap_or(cores), memory_mib: bytes.div_ceil(1 << 20), minutes }
    }
}

/// What the cluster adds to a submission.
pub(crate) struct Cluster<'a> {
    options: Vec<&'a str>,
    /// `%N` to run at most N tasks of an array at once, or nothing.
    throttle: &'a str,
}

impl<'a> Cluster<'a> {
    /// Refuses the options that would keep tasks from their subjects or their logs.
    pub fn of(given: &'a [String]) -> Result<Self> {
        let mut cluster = Self { options: Vec::new(), throttle: "" };
        let mut awaits_value = false;
        for option in given {
            let is_option = option.starts_with('-') && option != "--";
            match option.strip_prefix("--array=") {
                Some(throttle) if throttle.starts_with('%') => cluster.throttle = throttle,
                // sbatch would take a word that is no option's value for the script.
                _ if is_reserved(option) || option == ":" || !(is_option || awaits_value) => {
                    return Err(Fault::input(
                        option,
                        "Aldini must choose the array, its script and where its output goes",
                    )
                    .remedy("leave this out; --array=%10 runs at most 10 subjects at once"));
                }
                _ => cluster.options.push(option),
            }
            awaits_value =
                is_option && if option.starts_with("--") { !option.contains('=') } else { !short(option).is_empty() };
        }
        Ok(cluster)
    }
}

/// A group of short options from the first that takes a value: sbatch reads `-vo log` as `-v -o log`.
fn short(option: &str) -> &str {
    option.strip_prefix('-').unwrap_or_default().trim_start_matches(['H', 'O', 'Q', 's', 'v', 'W'])
}

/// Whether an option moves the tasks' output, changes what they run, or submits nothing. Any start of a long one counts.
fn is_reserved(option: &str) -> bool {
    const LONG: [&str; 8] = ["array", "output", "error", "wrap", "test-only", "help", "usage", "version"];
    match option.strip_prefix("--") {
        Some(long) => LONG.iter().any(|reserved| reserved.starts_with(long.split('=').next().unwrap_or_default())),
        None => short(option).starts_with(['a', 'o', 'e', 'h', 'V']),
    }
}

/// A submitted array.
#[derive(Serialize, Deserialize)]
struct JobArray {
    job: String,
    cluster: Option<String>,
    /// The task that is the array's element 0.
    first: usize,
    /// The tasks that have not ended.
    waiting: Vec<usize>,
}

pub(crate) fn run(
    cohort: &Cohort,
    cluster: &Cluster,
    batch: &Batch,
    forecasts: &[Forecast],
    notices: &Notices,
    finish: &mut dyn FnMut(usize, Fate),
) -> Result<()> {
    let core_seconds = forecasts.iter().map(Forecast::core_seconds).fold(0.0, f64::max);
    let peak = forecasts.iter().map(Forecast::peak).max().unwrap_or_default();
    let resources = Resources::of(core_seconds, peak, cohort.options.threads.map(usize::from), cohort.options.memory);
    let mut arrays: Vec<JobArray> = Vec::new();
    for first in (0..batch.task_count()).step_by(ARRAY_SIZE) {
        let tasks = first..batch.task_count().min(first + ARRAY_SIZE);
        match submit(cohort, cluster, batch, tasks.clone(), &resources) {
            Ok(array) => {
                let job = array.job.clone();
                arrays.push(array);
                files::replace(&batch.folder().join(ARRAYS), files::json(&arrays)?)?;
                notices.note(format!("submitted Slurm job {job} with {} tasks; `scancel {job}` stops it", tasks.len()));
            }
            Err(error) if arrays.is_empty() => return files::remove(batch.folder()).and(Err(error)),
            Err(error) => tasks.for_each(|task| finish(task, Fate::of(Err(error.clone())))),
        }
    }
    wait(arrays, batch, notices, finish)
}

/// Waits for the jobs of interrupted calls, so that no subject is in the queue twice, and collects their logs.
pub(crate) fn await_earlier(out: &Path, notices: &Notices) -> Result<()> {
    for batch in Batch::abandoned(out) {
        let listed = fs::read(batch.folder().join(ARRAYS)).unwrap_or_default();
        let Ok(arrays) = serde_json::from_slice::<Vec<JobArray>>(&listed) else { continue };
        for JobArray { job, .. } in &arrays {
            notices.note(format!("waiting for Slurm job {job} of an earlier call; `scancel {job}` stops it"));
        }
        wait(arrays, &batch, notices, &mut |_, _| {})?;
        batch.remove()?;
    }
    Ok(())
}

fn wait(
    mut arrays: Vec<JobArray>,
    batch: &Batch,
    notices: &Notices,
    finish: &mut dyn FnMut(usize, Fate),
) -> Result<()> {
    let (started, mut last_answer) = (Instant::now(), Instant::now());
    while !arrays.is_empty() {
        // Ask less often as the wait grows, to spare the controller.
        thread::sleep((started.elapsed() / 20).clamp(Duration::from_millis(500), Duration::from_secs(30)));
        for array in &mut arrays {
            match array.states() {
                Ok(states) => {
                    last_answer = Instant::now();
                    array.collect(&states, batch, finish);
                }
                Err(error) if last_answer.elapsed() < PATIENCE => notices.warn(error.in_one_line()),
                Err(error) => return Err(error.remedy("the jobs go on; call again later to collect their results")),
            }
        }
        arrays.retain(|array| !array.waiting.is_empty());
    }
    Ok(())
}

fn submit(
    cohort: &Cohort,
    cluster: &Cluster,
    batch: &Batch,
    tasks: Range<usize>,
    resources: &Resources,
) -> Result<JobArray> {
    let script = batch.folder().join(format!("job-{}.sh", tasks.start));
    files::replace(&script, SCRIPT)?;
    let mut sbatch = Command::new("sbatch");
    sbatch.env_remove("SBATCH_ERROR");
    sbatch.current_dir(batch.folder()).args(["--parsable", "--job-name=aldini", "--nodes=1", "--ntasks=1"]);
    sbatch.args([
        format!("--array=0-{}{}", tasks.len() - 1, cluster.throttle),
        format!("--cpus-per-task={}", resources.cores),
        format!("--time={}", resources.minutes),
        format!("--output={}", output_pattern(batch)),
    ]);
    // Slurm refuses two ways of asking for memory, rather than taking the later.
    if !cluster.options.iter().any(|option| option.starts_with("--mem-per-")) {
        sbatch.arg(format!("--mem={}M", resources.memory_mib));
    }
    sbatch.args(&cluster.options).arg(script).arg(tasks.start.to_string());
    sbatch.arg(&cohort.program).args(&cohort.arguments).arg(batch.folder());
    let answer = ask(&mut sbatch).map_err(|cause| {
        Fault::input("sbatch", cause).remedy("run this where sbatch works, with the cluster's options after --")
    })?;
    let mut parts = answer.lines().last().unwrap_or_default().trim().split(';').map(str::to_owned);
    let job = parts.next().filter(|job| job.parse::<u64>().is_ok());
    let job = job.ok_or_else(|| Fault::failure("sbatch", format!("it gave no job's number, but `{answer}`")))?;
    Ok(JobArray { job, cluster: parts.next(), first: tasks.start, waiting: tasks.collect() })
}

/// The same for every cohort: paths reach it as arguments, and names through the plan.
const SCRIPT: &str = r#"#!/bin/sh
task=$(($1 + SLURM_ARRAY_TASK_ID))
shift
[ "${SLURM_MEM_PER_NODE:-0}" -eq 0 ] || set -- "$@" --memory="${SLURM_MEM_PER_NODE}MiB"
exec "$@" "$task" --threads="${SLURM_CPUS_PER_TASK:-1}"
"#;

/// Slurm expands `%` in the whole path of the output, even in the part that is the working folder.
fn output_pattern(batch: &Batch) -> String {
    format!("{}/%A_%a.log", batch.folder().display().to_string().replace('%', "%%"))
}

impl JobArray {
    /// The state of each element that the controller still remembers.
    fn states(&self) -> Result<BTreeMap<usize, String>> {
        let mut squeue = Command::new("squeue");
        // These would filter or reshape the answer.
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_")) {
            squeue.env_remove(name);
        }
        squeue.args(["--noheader", "--all", "--array", "--states=all", "--format=%K %T", "--jobs", &self.job]);
        squeue.args(self.cluster.iter().map(|cluster| format!("--clusters={cluster}")));
        let answer = match ask(&mut squeue) {
            Err(cause) if cause.contains("Invalid job id") => String::new(),
            answer => answer.map_err(|cause| Fault::failure("squeue", cause))?,
        };
        let state =
            |line: &str| line.split_once(' ').and_then(|(index, state)| Some((index.parse().ok()?, state.into())));
        Ok(answer.lines().filter_map(state).collect())
    }

    fn collect(&mut self, states: &BTreeMap<usize, String>, batch: &Batch, finish: &mut dyn FnMut(usize, Fate)) {
        self.waiting.retain(|&task| {
            let element = task - self.first;
            let state = states.get(&element).map(String::as_str);
            if state.is_some_and(|state| !ENDED.contains(&state)) {
                return true;
            }
            // Listing the folder makes NFS forget that the task's files were not there.
            let _ = fs::read_dir(batch.folder()).map(Iterator::count);
            // A task that never started has no log.
            let name = format!("{}_{element}", self.job);
            if let Ok(said) = fs::read(batch.folder().join(format!("{name}.log"))) {
                let _ = batch.log(task).map(|mut log| log.write_all(&said));
            }
            let reason = match state {
                Some(state) => format!("Slurm task {name} ended as {state}"),
                None => format!("Slurm task {name} left the queue without finishing, as a cancelled one does"),
            };
            finish(task, batch.fate(task).unwrap_or_else(|| Fate::interrupted(reason)));
            false
        });
    }
}

/// A command's standard output, or its complaint.
fn ask(command: &mut Command) -> Result<String, String> {
    let done = command.stdin(Stdio::null()).output().map_err(|error| format!("it cannot be started: {error}"))?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if done.status.success() { Ok(text(&done.stdout)) } else { Err(text(&done.stderr)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_option_that_takes_the_logs_or_the_script_is_refused_however_it_is_spelt() {
        let passes = |line: &str| Cluster::of(&line.split(' ').map(str::to_owned).collect::<Vec<_>>()).is_ok();
        for line in
            ["--error=e", "--err e", "-e e", "-vQo o", "--out=o", "--arr=1-2", "--wr=x", "--test", "-p a b.sh", "--"]
        {
            assert!(!passes(line), "{line}");
        }
        for line in ["-p short --account lab", "--array=%10 --exclusive --export=ALL", "--wait --overcommit -Aeeg -t5"]
        {
            assert!(passes(line), "{line}");
        }
    }

    #[test]
    fn a_request_exceeds_the_forecast_unless_the_user_says_otherwise() {
        let peak = Bytes(4096 << 20);
        assert_eq!(Resources::of(280.0, peak, None, None), Resources { cores: 2, memory_mib: 5376, minutes: 24 });
        let given = Resources::of(280.0, peak, Some(16), Some(Bytes(4500 << 20)));
        assert_eq!(given, Resources { cores: 16, memory_mib: 4500, minutes: 24 });
    }
}
