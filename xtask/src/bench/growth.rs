//! Every stage at ten times its usual size, beside what `aldini check` foresees.

use std::fs;
use std::sync::Arc;

use aldini_model::{Affine, Grid, Volume};
use aldini_pipeline::{Options, StageName, Study, Unobserved};
use aldini_tests::scan::{moved, t1_of, write_image};
use anyhow::{Context, Result};

use super::scaling::{cap_at, spread_over_scalp};
use crate::measure::{Subject, Table};

/// Nodes grow with a little less than the square of the fineness.
const FINER: f64 = 0.3;

pub fn run(resolution_mm: f64) -> Result<()> {
    use StageName::{Electrodes, Import, Leadfield, Mesh, Optimize, Protocols, Register, Report, Resistivity, Segment};
    let mut subject = Subject::new(None)?;
    let sites = spread_over_scalp(&subject.run(resolution_mm, "electrodes", &[])?)?;
    let mut table = Table::new(["ten times the", "stage", "before", "after", "growth", "foreseen, before", "after"]);
    let mut compare =
        |subject: &Subject, what: &str, stages: &[StageName], of: &dyn Fn(usize) -> Result<Vec<String>>| {
            eprintln!("ten times the {what}");
            let (few, many) =
                (seconds(subject, resolution_mm, stages, of(1)?)?, seconds(subject, resolution_mm, stages, of(10)?)?);
            for (index, (stage, (few, many))) in stages.iter().zip(few.into_iter().zip(many)).enumerate() {
                let [before, after, first, second] =
                    [few[0], many[0], few[1], many[1]].map(|time| format!("{time:.2} s"));
                let what = if index == 0 { what } else { "" };
                table.row([
                    what.into(),
                    stage.to_string(),
                    before,
                    after,
                    format!("{:.1}", many[0] / few[0]),
                    first,
                    second,
                ]);
            }
            anyhow::Ok(())
        };
    let set = |all: &[&str]| Vec::from_iter(all.iter().map(|&setting| setting.to_owned()));
    let list = |key: &str, count: usize, each: &dyn Fn(usize) -> String| {
        format!("{key}=[{}]", Vec::from_iter((0..count).map(each)).join(","))
    };
    let targets = |count| {
        list("target", count, &|at| format!("{{name='t{at}',position_mm=[-50,{},25],radius_mm=8}}", 2 * at as i32 - 50))
    };
    let optimal = "optimize.methods=['optimal']";

    let all = [Mesh, Electrodes, Resistivity, Leadfield, Optimize, Report];
    let finer = |times| resolution_mm * if times == 1 { 1.0 } else { FINER };
    compare(&subject, "nodes", &all, &|times| Ok(vec![format!("mesh.resolution_mm={:.2}", finer(times))]))?;
    let cap = |times: usize| cap_at(&subject, &sites[..25 * times]);
    compare(&subject, "electrodes, from 25", &all[1..], &cap)?;
    let pairs = ["optimize.methods=['ti']", "optimize.channels=[4]", "optimize.min_gamma=0.02"];
    compare(&subject, "electrodes, with `ti`", &[Optimize], &|times| Ok([cap(times)?, set(&pairs)].concat()))?;
    let points = |times| Ok(set(&[&format!("leadfield.points={}", 1000 * times), "optimize.methods=['l1l2']"]));
    compare(&subject, "points, with `l1l2`", &[Leadfield, Optimize], &points)?;
    compare(&subject, "targets, from 3", &[Optimize, Report], &|times| Ok(vec![targets(3 * times)]))?;
    let spread = ["tissue=[{name='skull',conductivity_range=[0.004,0.016]}]", "uncertainty={}", optimal];
    compare(&subject, "targets, with a spread", &[Optimize], &|times| {
        Ok([set(&spread), vec![targets(times)]].concat())
    })?;
    let free = |times| Ok(set(&[optimal, "optimize.placement='free'", "optimize.channels=[2]", &targets(times)]));
    compare(&subject, "targets, with free electrodes", &[Optimize], &free)?;
    let protocol = |at| format!("{{name='p{at}',currents_ma={{C3=1.{at},Fp2=-1.{at}}}}}");
    compare(&subject, "protocols, from 1", &[Protocols], &|times| {
        Ok(set(&[optimal, &list("protocol", times, &protocol)]))
    })?;

    subject.pipeline = subject.folder().join("scan.toml");
    fs::write(&subject.pipeline, "format = 1\n[anatomy]\n")?;
    let scan = |times: usize| {
        let path = subject.folder().join(format!("t1-{times}.nii"));
        write_image(&path, &t1_of(&with_more_voxels(&moved("tissues.nii.gz"), times)?));
        Ok(vec![Subject::path_override("anatomy.t1", &path)])
    };
    compare(&subject, "voxels of a T1", &[Segment, Import, Register], &scan)?;
    println!("### At ten times the size\n\nsubject01 at {resolution_mm} mm.\n\n{table}");
    Ok(())
}

/// For each of some stages, the time that it takes and the time that is foreseen.
fn seconds(subject: &Subject, resolution_mm: f64, stages: &[StageName], set: Vec<String>) -> Result<Vec<[f64; 2]>> {
    let mut options = Options::new(subject.pipeline.clone());
    options.set = [vec![format!("mesh.resolution_mm={resolution_mm:?}")], set.clone()].concat();
    options.until = stages.last().copied();
    let forecast = Study::open(&options, Arc::new(Unobserved))?.forecast()?;
    let flags =
        stages.iter().map(|stage| format!("--force={stage}")).chain([format!("--until={}", options.last_stage())]);
    let flags = Vec::from_iter(flags);
    let run = subject.call(
        &Vec::from_iter(["run"].into_iter().chain(flags.iter().map(String::as_str))),
        resolution_mm,
        &set,
    )?;
    let both = |stage: &StageName| {
        let foreseen = forecast.stages.iter().find(|own| own.stage == *stage).context("a stage has no forecast")?;
        Ok([run.seconds_of(stage.as_str())?, foreseen.core_seconds / forecast.threads as f64])
    };
    stages.iter().map(both).collect()
}

fn with_more_voxels(labels: &Volume<f32>, times: usize) -> Result<Volume<f32>> {
    let (old, factor) = (labels.grid(), (times as f64).cbrt());
    let narrower = old.voxel_to_world().0.map(|[x, y, z, shift]| [x / factor, y / factor, z / factor, shift]);
    let grid = Grid::new(old.shape().map(|side| (side as f64 * factor) as usize), Affine(narrower))?;
    let values = (0..grid.voxel_count()).map(|at| labels.at(grid.centre(at)).copied().unwrap_or(0.0));
    Ok(Volume::new(grid, values.collect())?)
}
