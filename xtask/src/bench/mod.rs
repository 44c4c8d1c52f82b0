//! `cargo xtask bench`: the tables of `docs/method/speed.md`.

mod growth;
mod interference;
mod kernels;
mod lattices;
mod mesher;
mod scaling;
mod scan;
mod solver;
mod study;

use anyhow::Result;
use clap::ValueEnum;

use crate::measure::hardware;

#[derive(clap::Args)]
pub struct Args {
    /// What to measure [default: everything but the study and the paper]
    parts: Vec<Part>,
    /// The resolution in mm; for scaling, the finest [default: 1 for the study, the paper and scaling, 4 for growth, 3 for interference, or else 2]
    #[arg(long)]
    resolution: Option<f64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// The whole study of subject01 from an empty cache, stage by stage
    Study,
    /// The tables of docs/method/paper.md; it uses the cache in ALDINI_CACHE, if that is set
    Paper,
    /// The solver beside PETSc with hypre and MKL PARDISO, on one matrix
    Solver,
    /// The solver against the memory's bandwidth, and by instruction set, batch width and threads
    Kernels,
    /// The mesher beside Gmsh, on five shells
    Mesher,
    /// Time and memory by the number of nodes and of electrodes
    Scaling,
    /// Every stage at ten times its size, beside what `aldini check` foresees
    Growth,
    /// The lattice searches beside HiGHS and Clarabel, and `optimal`
    Lattices,
    /// The best two pairs for temporal interference, beside trying every choice
    Interference,
    /// Segmenting a T1 and mapping it to MNI space, by threads
    Scan,
}

pub fn run(args: Args) -> Result<()> {
    println!("{}\n", hardware());
    let resolution = |default| args.resolution.unwrap_or(default);
    for part in if args.parts.is_empty() { &Part::value_variants()[2..] } else { &args.parts } {
        match part {
            Part::Study => study::whole(resolution(1.0))?,
            Part::Growth => growth::run(resolution(4.0))?,
            Part::Paper => lattices::paper(resolution(1.0))?,
            Part::Solver => solver::run(resolution(2.0))?,
            Part::Kernels => kernels::run(resolution(2.0))?,
            Part::Mesher => mesher::run(resolution(2.0))?,
            Part::Scaling => scaling::run(resolution(1.0))?,
            Part::Interference => interference::run(resolution(3.0))?,
            Part::Scan => scan::run()?,
            Part::Lattices => lattices::run(resolution(2.0))?,
        }
    }
    Ok(())
}

/// One thread, and then all if there are more.
fn thread_counts() -> Vec<usize> {
    let mut counts = vec![1, crate::measure::cores()];
    counts.dedup();
    counts
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(work)
}

/// Says that a peer is left out, and how to get it.
fn missing(peer: &str, remedy: &str, error: &anyhow::Error) {
    eprintln!("{error:#}");
    println!("{peer} did not run. {remedy}\n");
}
