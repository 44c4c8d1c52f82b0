//! Stored files stay readable, and a stage's outputs never change under one key.
//!
//! With `ALDINI_RECORD=1` these tests record what is missing or out of date in `tests/fixtures`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

use aldini_formats::npy;
use aldini_tests::{Run, Study};
use serde_json::{Value, json};

use crate::{contents, finished_study};

pub const RECORD: &str = "ALDINI_RECORD=1 cargo test --workspace --test pipeline -- versions names::";

/// What the fixture's study has beyond the plain one, so that its results hold the optional fields too.
const MORE_SETTINGS: &str = r#"lattice.levels = 4
limits_ma = { Cz = 1.0 }
exclude = ["Oz"]
min_channel_ma = 0.05
step_ma = 0.01

[[optimize.avoid]]
name = "back"
position_mm = [0, -30, 0]
radius_mm = 5
weight = 0.5
max_density_a_m2 = 1.0

[[target]]
name = "right"
group = "both"
position_mm = [16, 3, 26]
radius_mm = 6
direction = [0, 0, -1]

[[target]]
name = "front"
group = "both"
position_mm = [0, 26, 16]
min_field_v_m = 0.2
"#;

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name)
}

pub fn is_recording() -> bool {
    env::var_os("ALDINI_RECORD").is_some()
}

/// A copy of the study that was run when its formats were at version 1.
fn version_1() -> Study {
    let folder = fixture("format-1");
    if is_recording() && !folder.exists() {
        let study = Study::sphere();
        study.edit("study.toml", "resolution_mm = 7.0", "resolution_mm = 12.0");
        study.write("study.toml", study.text("study.toml").replace("methods = [\"tls\"]\n", "") + MORE_SETTINGS);
        let mut manifest = study.run(&["--out", "results", "--cache", "cache"]).manifest;
        manifest["pipeline"]["absolute"] = "/study/study.toml".into();
        study.write("results/manifest.json", format!("{manifest:#}\n"));
        for (name, bytes) in contents(&study.path("")).iter().filter(|(name, _)| !name.starts_with("cache/")) {
            study.write(folder.join(name), bytes);
        }
    }
    let study = Study::empty();
    contents(&folder).iter().for_each(|(name, bytes)| study.write(name, bytes));
    study
}

/// Asserts that nothing of what was stored is lost or changed in what was read.
fn assert_holds(read: &Value, stored: &Value, path: &str) {
    match stored {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, field)| assert_holds(&read[key], field, &format!("{path}.{key}")))
        }
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(at, item)| assert_holds(&read[at], item, &format!("{path}.{at}")))
        }
        _ => assert_eq!(read, stored, "{path}"),
    }
}

#[test]
fn a_pipeline_file_and_results_of_version_1_still_open() {
    let study = version_1();
    // Later code may compute other numbers, but must read every record and be able to recompute every stage.
    let verified = study.aldini(&["verify", "results"]).prints(&["report"]);
    let status = i32::from(verified.stdout.contains("different"));
    let verified = verified.exited(status);
    assert!(!verified.stdout.contains("current_density.npy differs"), "{verified:?}");
    let is_stage = |line: &&str| !line.starts_with(' ');
    assert_eq!(verified.stdout.lines().filter(is_stage).count(), crate::STAGES.len(), "{verified:?}");
    assert!(!["cannot", "missing", "was changed"].iter().any(|word| verified.stdout.contains(word)), "{verified:?}");
    let stored = study.text("results/optimize/results.json");
    let montages: aldini_model::montage::Results = serde_json::from_str(&stored).unwrap();
    assert!(montages.recommended("motor").is_some());
    assert_holds(&serde_json::to_value(montages).unwrap(), &serde_json::from_str(&stored).unwrap(), "results");

    study.write("stored.toml", "format = 1\nleadfield.stored = 'results/leadfield'");
    study.aldini(&["run", "stored.toml", "--until", "leadfield"]).succeeded();
    let replaced = study.run(&["--out", "results", "--until", "import"]);
    assert!(replaced.files().keys().all(|name| name.starts_with("import/")), "{:?}", replaced.files());
}

#[test]
fn files_of_a_newer_version_get_a_clear_message_and_stay() {
    let study = finished_study();
    study.edit("out/study/manifest.json", "\"format\": 1", "\"format\": 2");
    for command in [["verify", "out/study"], ["run", "study.toml"], ["status", "study.toml"]] {
        study.aldini(&command).refused(&["manifest.json", "format 2", "newer Aldini"]);
    }
    study.write("stored.toml", "format = 1\nleadfield.stored = 'out/study/leadfield'");
    study.aldini(&["run", "stored.toml", "--until", "leadfield"]).refused(&["manifest.json", "newer Aldini"]);
    study.write("all.tsv", "subject\na\n");
    study.write("all/.aldini-files.json", r#"{"format": 2}"#);
    study.aldini(&crate::cohort::arguments("all.tsv", "all", &[])).refused(&["format 2", "newer Aldini"]);
    study.edit("study.toml", "format = 1", "format = 2");
    study.try_run(&[]).refused(&["study.toml", "format 2", "newer Aldini"]);
    fs::rename(study.path("out/.aldini-cache/v1"), study.path("out/.aldini-cache/v2")).unwrap();
    study.aldini(&["cache", "list"]).refused(&["newer Aldini"]);
}

/// What decides the last bits: the processor's instructions and caches, and the system's mathematical functions.
fn machine() -> String {
    let cpu = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let traits = ["model name", "flags", "cache size"].map(|key| cpu.lines().find(|line| line.starts_with(key)));
    let functions =
        [f64::sin, f64::cos, f64::acos, f64::exp, f64::ln, f64::cbrt, |x| 10_f64.powf(x), |x: f64| x.atan2(0.3)];
    let values = functions.map(|function| (1..2000).map(|step| function(f64::from(step) / 2000.0)).collect::<Vec<_>>());
    let identity = format!("{} {} {traits:?} {values:?}", env::consts::OS, env::consts::ARCH);
    blake3::hash(identity.as_bytes()).to_hex()[..16].to_owned()
}

/// A file's count of numbers and two sums of them, which rounding hardly moves and any other change does.
fn sketch(name: &str, bytes: &[u8]) -> Value {
    // Raw solutions may differ where an optimum is not unique, and the rest holds residuals or pictures.
    if ["optimize/lattices/", "resistivity/convergence.json", "report/"].iter().any(|start| name.starts_with(start)) {
        return Value::Null;
    }
    let numbers: Vec<f64> = match npy::read::<f64>(bytes) {
        Ok(array) => array.values,
        Err(_) => {
            let text = String::from_utf8_lossy(bytes);
            let lines = text.lines().filter(|line| !line.contains("\"nodes\"") && !line.contains("\"fallbacks\""));
            lines.flat_map(|line| line.split([' ', '\t', ','])).filter_map(|word| word.parse().ok()).collect()
        }
    };
    let finite = || numbers.iter().enumerate().filter(|(_, number)| number.is_finite());
    let size: f64 = finite().map(|(_, number)| number.abs()).sum();
    let moment: f64 = finite().map(|(at, number)| number * (at % 7) as f64).sum();
    json!([numbers.len(), size, moment])
}

fn record_of(run: &Run) -> Value {
    let stage = |stage: &Value| {
        let names = stage["outputs"].as_object().unwrap().keys();
        let sketches: BTreeMap<_, _> = names.map(|name| (name, sketch(name, &run.bytes(name)))).collect();
        let digests = blake3::hash(json!([stage["outputs"], stage["cache_only"]]).to_string().as_bytes()).to_string();
        let version = &stage["ingredients"]["version"];
        json!({ "name": stage["name"], "version": version, "key": stage["key"], "outputs": digests, "sketches": sketches })
    };
    json!({ "machine": machine(), "stages": run.stages().iter().map(stage).collect::<Value>() })
}

fn are_alike(old: &Value, new: &Value) -> bool {
    let (old, new) = (old.as_object().unwrap(), new.as_object().unwrap());
    let near = |a: &Value, b: &Value| {
        let number = |sketch: &Value, at: usize| sketch[at].as_f64().unwrap_or(0.0);
        a[0] == b[0] && (1..3).all(|at| (number(a, at) - number(b, at)).abs() <= 1e-4 * number(a, 1))
    };
    old.keys().eq(new.keys()) && old.values().zip(new.values()).all(|(a, b)| near(a, b))
}

/// The first stage whose outputs changed under its key, and whether the record is out of date.
fn judge<'a>(old: &Value, new: &'a Value) -> (Option<&'a str>, bool) {
    let mut is_stale = false;
    // Once a stage has rounded otherwise, later keys differ too, and only versions can be compared.
    let mut has_rounded = false;
    for (before, now) in old["stages"].as_array().unwrap().iter().zip(new["stages"].as_array().unwrap()) {
        let same_recipe =
            if has_rounded { !is_stale && before["version"] == now["version"] } else { before["key"] == now["key"] };
        is_stale |= !same_recipe;
        if same_recipe && before["outputs"] != now["outputs"] {
            if old["machine"] == new["machine"] || !are_alike(&before["sketches"], &now["sketches"]) {
                return (now["name"].as_str(), is_stale);
            }
            has_rounded = true;
        }
    }
    (None, is_stale)
}

#[test]
fn a_stage_whose_outputs_change_has_a_new_version() {
    let methods = "optimize.methods=['l1l1', 'l1l2', 'tls', 'optimal']";
    let new = record_of(&finished_study().run(&["--set", methods]));
    let path = fixture("stage-outputs.json");
    let old = fs::read(&path).ok().map(|bytes| serde_json::from_slice(&bytes).unwrap());
    let (changed, is_stale) = old.map_or((None, true), |old| judge(&old, &new));
    if let Some(stage) = changed {
        panic!("the {stage} stage gives other outputs for the same key: raise its version, then run `{RECORD}`");
    }
    if is_recording() {
        fs::create_dir_all(fixture("")).unwrap();
        fs::write(path, format!("{new:#}\n")).unwrap();
    } else {
        assert!(!is_stale, "a stage has a new key: record its outputs with `{RECORD}`");
    }
}

#[test]
fn the_guard_tells_a_change_from_another_machines_rounding() {
    let record = |machine: &str, version: u32, value: f64| {
        let sketches = json!({ "x.npy": sketch("x.npy", &npy::to_bytes(&[2], &[1.0, value])) });
        let stage =
            json!({ "name": "mesh", "version": version, "key": version, "outputs": value, "sketches": sketches });
        json!({ "machine": machine, "stages": [stage] })
    };
    let old = record("here", 1, 2.0);
    assert_eq!(judge(&old, &record("here", 1, 2.0)), (None, false));
    assert_eq!(judge(&old, &record("here", 1, 2.000_000_1)), (Some("mesh"), false));
    assert_eq!(judge(&old, &record("there", 1, 2.000_000_1)), (None, false));
    assert_eq!(judge(&old, &record("there", 1, 2.01)), (Some("mesh"), false));
    assert_eq!(judge(&old, &record("here", 2, 2.01)), (None, true));
}
