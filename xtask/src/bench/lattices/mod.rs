//! The lattice searches beside HiGHS and Clarabel, and the time that `optimal` takes.

mod paper;

use std::path::Path;

use aldini_model::montage::{Case, Method, Results};
use aldini_model::{Amperes, AmperesPerSquareMetre, FieldMatrix};
use aldini_optimize::{Aim, Exact, Focus, Limits, Nuisance, Problem, RegionField, Search};
use anyhow::{Result, ensure};
pub use paper::run as paper;
use serde::Deserialize;

use super::{missing, on_threads, scaling};
use crate::measure::{Subject, Table, count, load, save, script, timed};
use crate::python;

const GET_PEERS: &str =
    "It needs PyPI's `highspy` and `clarabel`, which this task installs with `python3 -m venv` and pip.";

/// The program is needed only for the lead field at the sample points and the targets.
const QUICK: &str = "optimize.methods=[\"tls\"]";
/// A peer is stopped after this long.
const PEER_SECONDS: f64 = 60.0;

/// A study's lead field and point targets.
struct Study {
    field: FieldMatrix,
    results: Results,
    /// The lead field at each target.
    targets: Vec<FieldMatrix>,
}

impl Study {
    fn read(out: &Path) -> Result<Self> {
        let results: Results = serde_json::from_slice(&std::fs::read(out.join("optimize/results.json"))?)?;
        let at = |name: &str| {
            let values: Vec<f64> = load(&out.join("optimize/targets"), name)?;
            Ok(FieldMatrix::new(1, values.len() / 3, values)?)
        };
        let targets = results.targets.iter().map(|target| at(&target.name)).collect::<Result<Vec<_>>>()?;
        let (values, electrodes) = (load(&out.join("leadfield"), "current_density")?, targets[0].electrodes());
        let field = FieldMatrix::new(values.len() / 3 / electrodes, electrodes, values)?;
        Ok(Self { field, results, targets })
    }

    fn problem(&self, index: usize) -> Result<Problem> {
        self.problem_on(index, |_| true)
    }

    fn problem_on(&self, index: usize, is_usable: impl Fn(usize) -> bool) -> Result<Problem> {
        let (target, results) = (&self.results.targets[index], &self.results);
        let region = RegionField::new(&self.targets[index], &[1.0])?;
        let focus = Focus::new(region, Aim::Along(target.direction), AmperesPerSquareMetre(target.min_gamma))?;
        let channels =
            (0..self.field.electrodes()).map(|j| Amperes(f64::from(is_usable(j)) * results.max_channel_ma / 1e3));
        let limits = Limits::new(Amperes(results.dose_ma / 1e3), channels)?;
        Ok(Problem::new(vec![focus], Nuisance::sampled(&self.field, &[])?, limits)?)
    }
}

/// What `peers.py` prints.
#[derive(Deserialize)]
struct Peer {
    /// The time of each cell that it solved.
    seconds: Vec<f64>,
    /// The cells that are not empty.
    of: usize,
    /// The most by which its objective beats ours in any cell, as a share of the field at the target.
    shortfall: f64,
}

impl Peer {
    /// How its time for the whole lattice was found, what to put before that time, and the time.
    fn whole(&self, starts_warm: bool) -> (String, &'static str, f64) {
        let (cells, of) = (self.seconds.len(), self.of as f64);
        match self.seconds[..] {
            [] | [_] if starts_warm => ("stopped".into(), "at least ", PEER_SECONDS),
            [] => ("stopped in one cell".into(), "at least ", PEER_SECONDS * of),
            [one] if self.shortfall < -1e-4 => ("from one cell that it gave up on".into(), "at least ", one * of),
            [one] => ("from one cell".into(), "", one * of),
            [cold, ref warm @ ..] => {
                let how = if cells < self.of { format!("from {cells} of {of} cells") } else { format!("{of} cells") };
                (how, "", cold + warm.iter().sum::<f64>() * (of - 1.0) / warm.len() as f64)
            }
        }
    }
}

pub fn run(resolution_mm: f64) -> Result<()> {
    let subject = Subject::new(None)?;
    let quick = || [QUICK.to_owned()].into_iter();
    let sites = scaling::spread_over_scalp(&subject.run(resolution_mm, "electrodes", &[])?)?;
    let many = scaling::cap_at(&subject, &sites)?.into_iter().chain(["leadfield.points=10000".into()]);
    let mut searches = Table::new(["method", "electrodes", "points", "Aldini", "peer", "its time", "ratio"]);
    let mut proofs = Table::new(["target", "electrodes", "channels", "nodes", "gap", "time"]);
    for overrides in [Vec::from_iter(quick()), Vec::from_iter(quick().chain(many))] {
        let study = Study::read(&subject.run(resolution_mm, "optimize", &overrides)?.out)?;
        on_threads(1, || compare(&study, subject.folder(), &mut searches))?;
        on_threads(1, || prove(&study, &mut proofs))?;
    }
    println!(
        "### The lattice searches\n\nsubject01 at {resolution_mm} mm, its first target, on one thread. Aldini's time is \
         for both runs of case A with 8 channels, and a peer's for the first run's cells that are not \
         empty. A peer is stopped after {PEER_SECONDS} s, and its time scaled up from the cells that it solved.\n\n{searches}"
    );
    println!("### `optimal`\n\nBoth cases, on one thread; the nodes and the gap are case A's.\n\n{proofs}");
    Ok(())
}

/// Adds a row, and shows it at once as progress.
fn report(table: &mut Table, row: Vec<String>) {
    eprintln!("  {}", row.join(" | "));
    table.row(row);
}

fn compare(study: &Study, folder: &Path, table: &mut Table) -> Result<()> {
    let (wanted, rows) = (study.results.targets[0].direction.vector(), study.targets[0].values());
    let width = study.field.electrodes();
    let focus = (0..width).map(|j| (0..3).map(|axis| wanted[axis] * rows[axis * width + j]).sum::<f64>());
    save(folder, "focus", &Vec::from_iter(focus))?;
    save(folder, "nuisance", study.field.values())?;
    for (method, peer) in [(Method::L1L1, Some("HiGHS")), (Method::L1L2, Some("Clarabel")), (Method::Tls, None)] {
        let search = Search::paper(method)?;
        let (found, ours) = timed(|| Ok::<_, anyhow::Error>(search.run(&study.problem(0)?, &[Case::A], &[8])?));
        let mut row = vec![method.to_string(), width.to_string(), count(study.field.places()), format!("{ours:.2} s")];
        save(folder, "cells", &found?.cells_a)?;
        save(folder, "levels_db", search.grid().alpha_db())?;
        if let Some((name, timed)) = peer.and_then(|name| Some((name, time_peer(name, method, folder)?))) {
            ensure!(timed.shortfall < 1e-5, "{name} found a cell better than Aldini's by {:e}", timed.shortfall);
            let (how, least, theirs) = timed.whole(method == Method::L1L1);
            let [theirs, ratio] = [theirs, theirs / ours].map(|figure| format!("{least}{}", count(figure as usize)));
            row.extend([format!("{name}, {how}"), format!("{theirs} s"), ratio]);
        }
        row.resize(7, String::new());
        report(table, row);
    }
    Ok(())
}

fn time_peer(name: &str, method: Method, folder: &Path) -> Option<Peer> {
    eprintln!("{name}, for up to {PEER_SECONDS} s");
    let run = |mut python: std::process::Command| {
        python.env("OPENBLAS_NUM_THREADS", "1").env("SECONDS_ALLOWED", PEER_SECONDS.to_string());
        script(python.env("METHOD", method.name()), "bench/lattices/peers.py", folder)
    };
    python::command().and_then(run).inspect_err(|error| missing(name, GET_PEERS, error)).ok()
}

fn prove(study: &Study, table: &mut Table) -> Result<()> {
    for (index, target) in study.results.targets.iter().enumerate() {
        let problem = study.problem(index)?;
        for channels in [8, 20] {
            let (optima, seconds) = timed(|| Exact::default().solve(&problem, &[Case::A, Case::B], channels, &[]));
            let focal = optima?.remove(0);
            let gap = focal.theta_bound.map(|bound| bound / problem.figures(&focal.currents_a).theta - 1.0);
            let row = vec![
                target.name.clone(),
                problem.electrodes().to_string(),
                channels.to_string(),
                count(focal.nodes as usize),
                gap.map_or("out of reach".into(), |gap| format!("{gap:.0e}")),
                format!("{seconds:.2} s"),
            ];
            report(table, row);
        }
    }
    Ok(())
}
