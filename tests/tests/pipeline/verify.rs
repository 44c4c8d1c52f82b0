//! `aldini verify`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use aldini_formats::npy;
use aldini_tests::Study;
use serde_json::Value;

use crate::{STAGES, assert_rows, finished_study, flip_a_bit};

#[track_caller]
fn check(study: &Study, status: i32, rows: &[&str]) {
    assert_rows(&study.aldini(&["verify", "out/study"]).exited(status).stdout, rows);
}

fn edit_manifest(study: &Study, edit: impl FnOnce(&mut Value)) {
    let mut manifest = serde_json::from_str(&study.text("out/study/manifest.json")).unwrap();
    edit(&mut manifest);
    study.write("out/study/manifest.json", manifest.to_string());
}

/// Makes it seem that the run itself wrote other bytes.
fn forge(study: &Study, stage: usize, name: &str, bytes: &[u8]) {
    study.write(format!("out/study/{name}"), bytes);
    edit_manifest(study, |manifest| {
        manifest["stages"][stage]["outputs"][name] = blake3::hash(bytes).to_string().into()
    });
}

fn scale(study: &Study, stage: usize, name: &str, factor: f64) {
    let field = npy::read::<f64>(&fs::read(study.path("out/study").join(name)).unwrap()).unwrap();
    let values: Vec<_> = field.values.iter().map(|value| value * factor).collect();
    forge(study, stage, name, &npy::to_bytes(&field.shape, &values));
}

#[test]
fn a_study_is_identical_after_its_folder_has_moved() {
    let study = finished_study();
    // One path is absolute, and so names the old place.
    study.run(&["--set", &format!("electrodes.file={}", study.path("cap.tsv").display())]);
    let moved = Study::empty();
    fs::rename(study.path(""), moved.path("a year later")).unwrap();
    let table =
        moved.aldini(&["verify", "a year later/out/study", "--scratch", "."]).succeeded().says(&["mesh         ran"]);
    assert_eq!(crate::squeezed(&table.stdout), STAGES.map(|stage| format!("{stage} identical\n")).concat());
    assert_eq!(fs::read_dir(moved.path("")).unwrap().count(), 1);
}

#[test]
#[cfg(unix)]
fn a_killed_verification_leaves_no_cache_behind() {
    let study = finished_study();
    fs::create_dir(study.path("scratch")).unwrap();
    let mut command = study.command(&["verify", "out/study", "--scratch", "scratch"]);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().starts_with("mesh")));
    child.kill().unwrap();
    assert_eq!(child.wait().unwrap().code(), None);
    // The log closes only when what clears up has ended too.
    log.for_each(drop);
    assert_eq!(fs::read_dir(study.path("scratch")).unwrap().count(), 0);
}

#[test]
fn results_that_moved_alone_find_their_inputs_or_say_which_is_missing() {
    let study = finished_study();
    study.run(&["--until", "import", "--out", "first"]);
    fs::rename(study.path("first"), study.path("out/archived")).unwrap();
    study.aldini(&["verify", "out/archived"]).succeeded();
    fs::rename(study.path("head.nii.gz"), study.path("out/head.nii.gz")).unwrap();
    study.aldini(&["verify", "out/archived"]).exited(1).prints(&["different", "head.nii.gz", "no such file"]);
    study.aldini(&["verify", "out/archived", "--inputs", "out"]).succeeded();
    study.aldini(&["verify", "out"]).refused(&["manifest.json"]);
    edit_manifest(&study, |manifest| manifest["stages"] = Value::Array(Vec::new()));
    study.aldini(&["verify", "out/study"]).refused(&["no stage"]);
}

#[test]
fn an_edited_result_and_a_changed_input_are_named() {
    let study = finished_study();
    flip_a_bit(&study.path("out/study/mesh/tissue.npy"));
    study.edit("cap.tsv", "Cz\t0.00", "Cz\t3.00");
    let rows = [
        "import identical",
        "mesh different mesh/tissue.npy was changed",
        "electrodes different the bytes of cap.tsv (electrodes.file) changed",
        "leadfield different it follows from electrodes",
    ];
    check(&study, 1, &rows);
}

#[test]
fn a_changed_setting_is_named() {
    let study = finished_study();
    study.run(&["--until", "leadfield"]);
    study.edit("study.toml", "points = 40", "points = 50");
    study.aldini(&["verify", "out/study"]).succeeded().says(&["was edited", "leadfield.points changed from 40 to 50"]);
    edit_manifest(&study, |manifest| manifest["settings"]["leadfield"]["seed"] = 7.into());
    check(&study, 1, &["resistivity identical", "leadfield different leadfield.seed changed from 1 to 7"]);
}

#[test]
fn potentials_may_differ_only_where_the_stage_is_seen_to_round_otherwise() {
    let study = finished_study();
    study.run(&["--until", "resistivity"]);
    let other = blake3::hash(b"other potentials").to_string();
    edit_manifest(&study, |manifest| manifest["stages"][3]["cache_only"]["resistivity/potentials.bin"] = other.into());
    check(&study, 1, &["resistivity different resistivity/potentials.bin has other bytes"]);
    scale(&study, 3, "resistivity/electrode_voltages.npy", 1.0 + 1e-9);
    check(&study, 0, &["resistivity equal"]);
}

#[test]
fn other_last_digits_are_equal_and_other_numbers_are_not() {
    let study = finished_study();
    forge(&study, 6, "report/index.html", b"another page");
    check(&study, 1, &["optimize identical", "report different"]);
    scale(&study, 4, "leadfield/current_density.npy", 1.0 + 1e-7);
    check(&study, 0, &["leadfield equal within 1e-4 the greatest relative difference is 1.0e-7", "report equal"]);
    scale(&study, 4, "leadfield/current_density.npy", 1.001);
    check(&study, 1, &["leadfield different leadfield/current_density.npy differs by 1.0e-3"]);
}
