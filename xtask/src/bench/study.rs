//! What a user waits for: a whole study, a simulation, and the next question.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use aldini_model::WorldPoint;
use aldini_model::target::{Place, TargetSpec};
use aldini_pipeline::{Currents, Options, Study, Unobserved};
use anyhow::Result;

use crate::measure::{Subject, Table, count, timed};

pub fn whole(resolution_mm: f64) -> Result<()> {
    let subject = Subject::new(None)?;
    let (first, again) = (subject.run(resolution_mm, "report", &[])?, subject.run(resolution_mm, "report", &[])?);
    let cache = bytes_in(&subject.cache)? as f64 / 1e9;
    let simulation = Subject::new(None)?.call(&["simulate", "--currents=C3=1,Fp2=-1"], resolution_mm, &[])?;
    let totals =
        [("the whole run", first.seconds), ("a second run", again.seconds), ("one simulation", simulation.seconds)];
    let totals = totals.into_iter().chain(next_questions(&subject, resolution_mm)?);
    let mut table = Table::new(["step", "time"]);
    for (step, seconds) in first.stages()?.into_iter().chain(totals.map(|(step, seconds)| (step.into(), seconds))) {
        table.row([step, format!("{seconds:.2} s")]);
    }
    let (nodes, peak) = (count(first.nodes()?), first.peak_bytes / 1e9);
    println!("### By stage\n\nsubject01 at {resolution_mm} mm: {nodes} nodes, {peak:.1} GB at the peak, and");
    println!("{cache:.2} GB of cache. The simulation takes {:.1} GB.\n\n{table}", simulation.peak_bytes / 1e9);
    Ok(())
}

fn bytes_in(path: &Path) -> Result<u64> {
    if path.is_dir() {
        fs::read_dir(path)?.map(|entry| bytes_in(&entry?.path())).sum()
    } else {
        Ok(path.metadata()?.len())
    }
}

/// Each is timed once the open study has answered another of its kind.
fn next_questions(subject: &Subject, resolution_mm: f64) -> Result<[(&'static str, f64); 2]> {
    let mut options = Options::new(subject.pipeline.clone());
    options.cache = Some(subject.cache.clone());
    let set = ["simulate.electrodes='all'", "optimize.methods=['optimal']"].map(String::from);
    options.set = set.into_iter().chain([format!("mesh.resolution_mm={resolution_mm:?}")]).collect();
    let mut study = Study::open(&options, Arc::new(Unobserved))?;
    let mut seconds = [0.0; 2];
    for (anode, place) in
        [("C3", [-64.0, -16.0, 32.0]), ("C4", [-22.0, -97.0, 10.0])].map(|(a, at)| (a, WorldPoint(at)))
    {
        let simulate = || {
            Ok::<_, anyhow::Error>(study.simulate(&Currents::new([(anode, 1.0), ("Fp2", -1.0)])?)?.field_at(&[place])?)
        };
        let (field, simulating) = timed(simulate);
        let (montages, optimising) = timed(|| study.optimize(&[TargetSpec::new("next", Place::Point(place))]));
        (_, _, seconds) = (field?, montages?, [simulating, optimising]);
    }
    Ok([("an open study's next field", seconds[0]), ("its next optimal montages", seconds[1])])
}
