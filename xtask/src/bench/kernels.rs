//! How near the solver comes to the memory's bandwidth, and what each instruction set and batch width gives.

use std::hint::black_box;

use aldini_fem::{LinearSystem, TOLERANCE};
use aldini_solver::{BATCH_WIDTHS, Column, InstructionSet, Solver};
use anyhow::Result;
use rayon::prelude::*;

use super::{on_threads, thread_counts};
use crate::measure::{CONDUCTIVITIES, Subject, Table, cores, count, timed};

const FRESH_BYTES: usize = 1 << 29;

pub fn run(resolution_mm: f64) -> Result<()> {
    let subject = Subject::new(None)?;
    let results = subject.run(resolution_mm, "electrodes", &[])?;
    let mesh = results.mesh()?;
    let electrodes = results.electrodes(&mesh)?;
    let assemble = || LinearSystem::assemble(&mesh, &CONDUCTIVITIES, &electrodes);
    let (best, widest) = (InstructionSet::best(), BATCH_WIDTHS[BATCH_WIDTHS.len() - 1]);

    let mut phases = Table::new(["phase", "threads", "time", "least traffic", "rate", "share of the bandwidth"]);
    for threads in thread_counts() {
        on_threads(threads, || {
            let bandwidth = bandwidth();
            let mut add = |phase: &str, seconds: f64, bytes: f64| {
                phases.row([
                    phase.to_owned(),
                    threads.to_string(),
                    format!("{seconds:.3} s"),
                    format!("{:.2} GB", bytes / 1e9),
                    format!("{:.1} GB/s", bytes / seconds / 1e9),
                    format!("{:.0}%", 100.0 * bytes / seconds / bandwidth),
                ]);
            };
            add("x ← x + a y, the bandwidth", 1e9 / bandwidth, 1e9);
            add("the first write to fresh memory", first_write_seconds(), FRESH_BYTES as f64);
            let (system, seconds) = fastest(assemble);
            let system = system?;
            let matrix_bytes = system.matrix().nnz() * (size_of::<f64>() + size_of::<u32>());
            add("assembly", seconds, (size_of_val(mesh.nodes()) + size_of_val(mesh.elements()) + matrix_bytes) as f64);
            let (solver, seconds) = fastest(|| Solver::new(system.matrix(), best));
            let mut solver = solver?;
            add("multigrid set-up", seconds, (matrix_bytes + solver.iteration_bytes(0)) as f64);
            let (seconds, iterations) = time_batch(&mut solver, &system.right_hand_sides()[..widest])?;
            add(
                &format!("an iteration on {widest} columns"),
                seconds / iterations,
                solver.iteration_bytes(widest) as f64,
            );
            Ok(())
        })?;
    }
    let nodes = count(mesh.nodes().len());
    println!("### Against the memory's bandwidth\n\nsubject01 at {resolution_mm} mm, {nodes} nodes.\n\n{phases}");

    let system = assemble()?;
    let mut cases: Vec<_> = InstructionSet::available().into_iter().map(|set| (set, widest, 1)).collect();
    cases.extend(BATCH_WIDTHS.into_iter().rev().skip(1).map(|width| (best, width, 1)));
    cases.extend([(best, 2, 1), (best, 2, cores())]);
    let mut batches = Table::new(["instruction set", "columns", "threads", "the batch", "a column"]);
    for (set, columns, threads) in cases {
        let mut solver = Solver::new(system.matrix(), set)?;
        let (seconds, _) = on_threads(threads, || time_batch(&mut solver, &system.right_hand_sides()[..columns]))?;
        let times = [seconds, seconds / columns as f64].map(|seconds| format!("{seconds:.3} s"));
        batches.row([set.name().to_owned(), columns.to_string(), threads.to_string()].into_iter().chain(times));
    }
    println!("### One batch\n\n{batches}");
    Ok(())
}

/// The last result of three runs, and the least of their seconds.
fn fastest<T>(mut work: impl FnMut() -> T) -> (T, f64) {
    let earlier = timed(&mut work).1.min(timed(&mut work).1);
    let (result, seconds) = timed(work);
    (result, seconds.min(earlier))
}

/// The seconds and iterations of a batch.
fn time_batch(solver: &mut Solver, columns: &[Column]) -> Result<(f64, f64)> {
    let (solution, seconds) =
        fastest(|| solver.solve(columns, TOLERANCE).map(|solution| solution.convergence().to_vec()));
    Ok((seconds, solution?.iter().map(|column| f64::from(column.iterations)).fold(0.0, f64::max)))
}

/// Bytes a second that x ← x + a y reads and writes, on vectors far larger than any cache: the best of five.
fn bandwidth() -> f64 {
    const CHUNK: usize = 1 << 20;
    let (mut x, y) = (vec![1.0_f32; 1 << 27], vec![1.0_f32; 1 << 27]);
    let bytes = 3.0 * size_of_val(&*y) as f64;
    let mut pass = || {
        x.par_chunks_mut(CHUNK).zip(y.par_chunks(CHUNK)).for_each(|(x, y)| {
            InstructionSet::best().run(
                #[inline(always)]
                || x.iter_mut().zip(y).for_each(|(x, y)| *x += 0.5 * y),
            );
            black_box(x);
        });
    };
    (0..5).map(|_| bytes / timed(&mut pass).1).fold(0.0, f64::max)
}

/// The time to fill memory that the system has yet to provide, as any phase that builds new arrays must.
fn first_write_seconds() -> f64 {
    let fill = || {
        let mut fresh = vec![0_u8; FRESH_BYTES];
        fresh.par_chunks_mut(1 << 21).for_each(|part| black_box(part).fill(1));
        fresh
    };
    fastest(fill).1
}
