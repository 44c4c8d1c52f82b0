//! Takes each sample head from `aldini init` to a montage, without editing the file that it writes.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::Setup;
use crate::workspace;

struct Head {
    name: &'static str,
    /// Its place among the samples.
    path: &'static str,
    /// What `aldini init` must say of it.
    remarks: &'static [&'static str],
}

const HEADS: [Head; 6] = [
    Head {
        name: "ernie",
        path: "simnibs_ernie",
        remarks: &["SimNIBS", "\"simnibs\" preset", "LUT.txt names the labels", "EEG10-10_UI_Jurak_2007.csv", "atlas"],
    },
    Head { name: "spm", path: "spm_maps", remarks: &["are in SPM's order", "no cap"] },
    Head { name: "freesurfer", path: "freesurfer/sample", remarks: &["FreeSurfer", "no pial and white surfaces"] },
    Head { name: "stl", path: "stl", remarks: &["\"brain\" fills inner_skull.stl"] },
    Head {
        name: "zeffiro",
        path: "zeffiro",
        remarks: &["\"Grey matter\" is left out", "lh.pial.asc", "Cerebellum cortex"],
    },
    Head { name: "gmsh", path: "gmsh/sphere3.msh", remarks: &["\"simnibs\" preset", "sampled in \"csf\""] },
];

pub fn check(setup: &Setup, samples: &Path) -> Result<()> {
    let mut failed = Vec::new();
    for head in &HEADS {
        match to_montage(setup, samples, head) {
            Ok(montage) => println!("samples: {}: {montage}", head.name),
            Err(error) => {
                eprintln!("samples: {}: {error:#}", head.name);
                failed.push(head.name);
            }
        }
    }
    ensure!(failed.is_empty(), "these heads reached no montage: {}", failed.join(", "));
    Ok(())
}

fn to_montage(setup: &Setup, samples: &Path, head: &Head) -> Result<String> {
    let aldini = |command: &str| {
        let mut aldini = Command::new(&setup.aldini);
        aldini.current_dir(&setup.folder).arg(command);
        aldini
    };
    let pipeline = format!("{}.toml", head.name);
    let said = workspace::output(aldini("init").arg(samples.join(head.path)).args(["--out", &pipeline]))?;
    for remark in head.remarks {
        ensure!(said.contains(remark), "`aldini init` did not say {remark}:\n{said}");
    }
    let resolution = format!("mesh.resolution_mm={:?}", setup.resolution_mm);
    workspace::output(
        aldini("run").args([&pipeline, "--out", head.name, "--set", &resolution, "--cache"]).arg(&setup.cache),
    )?;

    let results: Value =
        serde_json::from_slice(&fs::read(setup.folder.join(head.name).join("optimize/results.json"))?)?;
    let montages = results["montages"].as_array().context("the results list no montages")?;
    let gamma = |montage: &Value| montage["gamma"].as_f64().unwrap_or(0.0);
    let reached = montages.iter().filter(|montage| montage["status"] == "ok");
    let strongest = reached.max_by(|a, b| gamma(a).total_cmp(&gamma(b))).context("no montage has the status ok")?;
    let currents_ma: Vec<f64> = strongest["currents_ma"]
        .as_object()
        .into_iter()
        .flatten()
        .filter_map(|(_, current)| current.as_f64())
        .collect();
    let (sum_ma, dose_ma) =
        (currents_ma.iter().sum::<f64>(), currents_ma.iter().map(|current| current.abs()).sum::<f64>());
    ensure!(sum_ma.abs() < 1e-6 && dose_ma <= 4.0 + 1e-6, "the currents {currents_ma:?} mA break the limits");
    // 2 mA gives about 0.1 A/m² in a brain. A wrong unit, a skull left out or a target outside it gives far more or less.
    ensure!((0.01..3.0).contains(&gamma(strongest)), "the target gets {} A/m²", gamma(strongest));
    Ok(format!("{} montages, the strongest with {:.3} A/m² at the target", montages.len(), gamma(strongest)))
}
