//! Running a cohort's tasks on this machine.

use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;

use aldini_fault::{Blame, Result};
use aldini_pipeline::forecast::Forecast;
use aldini_store::Janitor;

use crate::request::{Cohort, Fate};
use crate::task::Batch;

/// Forecasts are approximate, so each process is given this much more than its own.
const MEMORY_MARGIN: f64 = 1.15;

/// How the machine is divided.
#[derive(Debug, PartialEq)]
struct Allotment {
    processes: usize,
    threads: usize,
    memory_bytes: u64,
}

impl Allotment {
    fn of(threads: usize, memory_bytes: u64, tasks: usize, peak_bytes: u64) -> Self {
        let fitting = (memory_bytes as f64 / (peak_bytes as f64 * MEMORY_MARGIN)) as usize;
        let processes = fitting.min(threads).min(tasks).max(1);
        Self { processes, threads: threads / processes, memory_bytes: memory_bytes / processes as u64 }
    }
}

pub(crate) fn run(cohort: &Cohort, batch: &Batch, forecasts: &[Forecast], finish: &mut dyn FnMut(usize, Fate)) {
    let peak = forecasts.iter().map(Forecast::peak).max().unwrap_or_default();
    let share =
        Allotment::of(cohort.options.thread_count(), cohort.options.memory_limit().0, batch.task_count(), peak.0);
    let _janitor = Janitor::watch(batch.folder());
    let next = AtomicUsize::new(0);
    let (sender, fates) = mpsc::channel();
    std::thread::scope(|scope| {
        for sender in std::iter::repeat_n(sender, share.processes) {
            let tasks = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            let share = &share;
            scope.spawn(move || {
                for task in tasks.take_while(|task| *task < batch.task_count()) {
                    let fate = run_one(cohort, batch, task, share).unwrap_or_else(|error| Fate::of(Err(error)));
                    let _ = sender.send((task, fate));
                }
            });
        }
        fates.into_iter().for_each(|(task, fate)| finish(task, fate));
    });
}

fn run_one(cohort: &Cohort, batch: &Batch, task: usize, share: &Allotment) -> Result<Fate> {
    let mut worker = Command::new(&cohort.program);
    worker.args(&cohort.arguments).arg(batch.folder()).arg(task.to_string());
    worker.args([format!("--threads={}", share.threads), format!("--memory={}B", share.memory_bytes)]);
    worker.arg("--attached").stdin(Stdio::piped()).stdout(Stdio::null()).stderr(batch.log(task)?);
    let mut worker = worker.spawn().failed(cohort.program.display())?;
    // Waiting would close the pipe, and the worker would take this process for dead.
    let _lifeline = worker.stdin.take();
    let status = worker.wait().failed(cohort.program.display())?;
    Ok(batch.fate(task).unwrap_or_else(|| Fate::interrupted(format!("its process ended early ({status})"))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_cores_and_the_number_of_tasks_each_limit_how_many_run_at_once() {
        assert_eq!(Allotment::of(16, 2400, 100, 500), Allotment { processes: 4, threads: 4, memory_bytes: 600 });
        assert_eq!(Allotment::of(2, 2400, 100, 500), Allotment { processes: 2, threads: 1, memory_bytes: 1200 });
        assert_eq!(Allotment::of(16, 2400, 1, 500), Allotment { processes: 1, threads: 16, memory_bytes: 2400 });
        assert_eq!(Allotment::of(16, 2400, 100, 2400), Allotment { processes: 1, threads: 16, memory_bytes: 2400 });
    }
}
