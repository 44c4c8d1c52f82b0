//! The report, driven in a browser.

use std::fs;
use std::process::Command;

use anyhow::Result;
use serde_json::json;

use super::Setup;
use super::exports::on_subject01;
use crate::{python, workspace};

/// Names that would run or break something if they were ever taken for more than text.
const TARGET: &str = "</script><img src=x onerror=alert(1)> & \"y\"";
const ELECTRODE_PREFIX: &str = "=<b>";

pub fn run(setup: &Setup) -> Result<()> {
    let (head, stored) = (setup.folder.join("head"), setup.folder.join("stored"));
    workspace::output(&mut on_subject01(setup, "run", &head))?;
    workspace::output(on_subject01(setup, "simulate", &head).args(["--currents", "C3=1,Fp2=-1", "--name", "given"]))?;

    let lead_field = setup.folder.join("leadfield");
    fs::create_dir(&lead_field)?;
    for file in ["current_density.npy", "points.npy"] {
        fs::copy(head.join("leadfield").join(file), lead_field.join(file))?;
    }
    let electrodes = fs::read_to_string(head.join("leadfield/electrodes.tsv"))?;
    fs::write(
        lead_field.join("electrodes.tsv"),
        electrodes.trim_end().replace('\n', &format!("\n{ELECTRODE_PREFIX}")),
    )?;
    let pipeline = setup.folder.join("stored.toml");
    let target = format!("[[target]]\nname = {}\nposition_mm = [-44, -28, 58]\ndirection = [1, 0, -1]", json!(TARGET));
    let optimize = "[optimize]\nmethods = [\"tls\"]\nchannels = [4]\nmin_gamma = 5.0";
    fs::write(&pipeline, format!("format = 1\n[leadfield]\nstored = \"leadfield\"\n{target}\n{optimize}\n"))?;
    let mut run = Command::new(&setup.aldini);
    workspace::output(run.arg("run").arg(&pipeline).arg("--cache").arg(&setup.cache).arg("--out").arg(stored))?;

    // Enough subjects for their table to have a filter.
    let subjects = setup.folder.join("subjects.tsv");
    let rows = (1..=14).map(|subject| format!("s{subject}\t{:.1}\n", 1.0 + 0.2 * f64::from(subject * 5 % 14)));
    fs::write(&subjects, format!("subject\toptimize.dose_ma\n{}", rows.collect::<String>()))?;
    let mut cohort = Command::new(&setup.aldini);
    cohort.arg("cohort").arg(subjects).arg("--pipeline").arg(pipeline).args(["--until", "optimize", "--cache"]);
    workspace::output(cohort.arg(&setup.cache).arg("--out").arg(setup.folder.join("cohort")))?;

    let script = workspace::root().join("xtask/src/conformance/browser/drive.py");
    workspace::run(python::command()?.arg(script).arg(&setup.folder).args([TARGET, ELECTRODE_PREFIX]))
}
