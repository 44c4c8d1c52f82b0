//! subject01's system, solved for every electrode by Aldini and by its peers.

use std::path::Path;
use std::process::Command;

use aldini_fem::{ColumnSolver, LinearSystem, Options};
use anyhow::Result;
use serde::Deserialize;

use super::{missing, on_threads, thread_counts};
use crate::measure::{CONDUCTIVITIES, Subject, Table, count, save, script, timed};
use crate::python;

const GET_HYPRE: &str = "On Debian: `apt-get install --no-install-recommends python3-petsc4py python3-scipy`.";
const GET_PARDISO: &str =
    "It needs x86-64 and PyPI's `pypardiso`, which this task installs with `python3 -m venv` and pip.";

/// One solver's time for some of the columns.
#[derive(Deserialize)]
struct Timing {
    name: String,
    setup_s: f64,
    solve_s: f64,
    columns: usize,
    iterations: Option<f64>,
    /// The largest true relative residual.
    residual: f64,
}

impl Timing {
    fn total_s(&self, columns: usize) -> f64 {
        self.setup_s + self.solve_s * columns as f64 / self.columns as f64
    }
}

pub fn run(resolution_mm: f64) -> Result<()> {
    let subject = Subject::new(None)?;
    let results = subject.run(resolution_mm, "electrodes", &[])?;
    let mesh = results.mesh()?;
    let system = LinearSystem::assemble(&mesh, &CONDUCTIVITIES, &results.electrodes(&mesh)?)?;
    pose(subject.folder(), &system)?;
    let (a, columns) = (system.matrix(), system.right_hand_sides().len());
    let (nodes, entries) = (count(a.rows()), a.nnz() as f64 / a.rows() as f64);
    println!("### Beside other solvers\n\nsubject01 at {resolution_mm} mm: {nodes} rows of {entries:.1} entries.\n");

    let total = format!("{columns} columns with set-up");
    let mut table = Table::new(["solver", "threads", "iterations", "residual", "set-up", "a column", &total, "ratio"]);
    for threads in thread_counts() {
        eprintln!("solvers on {threads} thread(s)");
        let mut timings = vec![on_threads(threads, || ours(&system))?];
        let mut peer = |name: &str, python: Result<Command>, remedy: &str| {
            let run = |mut python: Command| {
                python
                    .env("PEER", name)
                    .envs(["OMP", "MKL", "OPENBLAS"].map(|of| (format!("{of}_NUM_THREADS"), threads.to_string())));
                script::<Vec<Timing>>(&mut python, "bench/solvers.py", subject.folder())
            };
            python.and_then(run).map_or_else(|error| missing(name, remedy, &error), |found| timings.extend(found));
        };
        // Debian builds PETSc for its own Python, and to use more cores only through MPI.
        if threads == 1 {
            peer("hypre", Ok(Command::new("/usr/bin/python3")), GET_HYPRE);
        }
        peer("PARDISO", python::bench_command(), GET_PARDISO);
        for timing in &timings {
            let scaled = if timing.columns < columns { format!(" (from {})", timing.columns) } else { String::new() };
            table.row([
                timing.name.clone(),
                threads.to_string(),
                timing.iterations.map_or(String::new(), |iterations| format!("{iterations:.0}")),
                format!("{:.0e}", timing.residual),
                format!("{:.1} s", timing.setup_s),
                format!("{:.3} s", timing.solve_s / timing.columns as f64),
                format!("{:.1} s{scaled}", timing.total_s(columns)),
                format!("{:.1}", timing.total_s(columns) / timings[0].total_s(columns)),
            ]);
        }
    }
    println!("{table}");
    Ok(())
}

fn ours(system: &LinearSystem) -> Result<Timing> {
    let (solver, setup_s) = timed(|| ColumnSolver::new(system, &Options::default()));
    let (mut solver, mut responses) = (solver?, Vec::new());
    let (solved, solve_s) = timed(|| -> Result<()> {
        while let Some(batch) = solver.solve_from(responses.len())? {
            responses.extend_from_slice(batch.responses());
        }
        Ok(())
    });
    solved?;
    let columns = responses.len();
    let iterations =
        Some(responses.iter().map(|response| f64::from(response.iterations)).sum::<f64>() / columns as f64);
    let residual = responses.iter().map(|response| response.residual).fold(0.0, f64::max);
    Ok(Timing { name: "Aldini".to_owned(), setup_s, solve_s, columns, iterations, residual })
}

/// Writes A and Bᵀ in compressed rows.
fn pose(folder: &Path, system: &LinearSystem) -> Result<()> {
    let (a, b) = (system.matrix(), system.right_hand_sides());
    let a_rows: Vec<_> = a.outer_iterator().collect();
    for (name, rows) in [("a", a_rows), ("b", b.iter().map(|column| column.view()).collect())] {
        save(folder, &format!("{name}_lengths"), &rows.iter().map(|row| row.nnz() as u32).collect::<Vec<_>>())?;
        save(
            folder,
            &format!("{name}_columns"),
            &rows.iter().flat_map(|row| row.indices()).copied().collect::<Vec<_>>(),
        )?;
        save(folder, &format!("{name}_values"), &rows.iter().flat_map(|row| row.data()).copied().collect::<Vec<_>>())?;
    }
    Ok(())
}
