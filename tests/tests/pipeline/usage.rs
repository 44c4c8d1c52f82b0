//! What the program says, and what it refuses before any long work.

use aldini_tests::{Outcome, Study, tree};
use serde_json::Value;

use crate::{CLEAN, STAGES, finished_study, squeezed};

#[test]
fn the_manifest_lists_every_result_and_input_with_its_digest() {
    let study = finished_study();
    let run = study.run(&[]);
    let outputs = run.stages().iter().flat_map(|stage| stage["outputs"].as_object().unwrap());
    assert_eq!(CLEAN.results, outputs.map(|(name, digest)| (name.clone(), digest.as_str().unwrap().into())).collect());
    let (files, inputs) = (tree(&study.path("")), run.manifest["inputs"].as_array().unwrap());
    for name in ["head.nii.gz", "cap.tsv"] {
        assert!(inputs.iter().any(|input| input["path"] == name && input["digest"] == files[name]), "{inputs:?}");
    }
    assert_eq!(run.manifest["settings"]["optimize"]["dose_ma"], 4.0);
    run.outcome.prints(&["motor"]).says(&["out/study"]);
}

#[test]
fn bad_input_of_any_stage_is_refused_before_the_mesh_and_leaves_the_results() {
    let study = finished_study();
    let before = tree(&study.path("out/study"));
    study.write("words.tsv", "this is no table");
    let faults: [(&str, &[&str]); 6] = [
        ("anatomy.volume=gone.nii", &["anatomy.volume", "gone.nii", "no such file"]),
        ("anatomy.volume=out", &["out", "folder"]),
        ("electrodes.file=words.tsv", &["words.tsv"]),
        ("leadfield.tissue=gray", &["gray", "grey"]),
        ("target.motor.position_mm=[0, 0, 300]", &["motor"]),
        ("optimize.dose_ma=-1", &["dose_ma"]),
    ];
    for (fault, words) in faults {
        for command in ["check", "run"] {
            let outcome = study.aldini(&[command, "study.toml", "--set", "mesh.resolution_mm=6", "--set", fault]);
            assert!(!outcome.refused(words).stderr.contains("started"), "{fault}");
        }
    }
    study.try_run(&["--out", "cap.tsv/results"]).refused(&["cap.tsv", "--out"]);
    study.try_run(&["--cache", "cap.tsv"]).refused(&["cap.tsv", "--cache"]);
    study.try_run(&["--until", "solve"]).refused(&["resistivity"]);
    assert_eq!(tree(&study.path("out/study")), before);
}

#[test]
fn check_estimates_every_stage_and_writes_nothing() {
    let study = Study::sphere();
    let outcome = study.aldini(&["check", "study.toml"]).succeeded().prints(&STAGES).prints(&["nodes", "memory"]);
    assert!(!squeezed(&outcome.stdout).contains("resistivity 0.0 s 0 kB"));
    assert!(!study.path("out").exists());
}

#[test]
fn a_resolution_that_cannot_fit_is_refused_with_one_that_can() {
    let study = Study::sphere();
    let flags = |setting| ["study.toml", "--threads", "2", "--memory", "500MB", "--set", setting];
    let refusal = study.aldini(&[&["run"], &flags("mesh.resolution_mm=0.3")[..]].concat());
    let message = refusal.refused(&["mesh.resolution_mm", "500 MB"]).stderr;
    let advice = message.split("--set ").nth(1).unwrap().split(' ').next().unwrap();
    study.aldini(&[&["check"], &flags(advice)[..]].concat()).succeeded();
    study.try_run(&["--memory", "1kB"]).refused(&["--memory", "no coarser mesh"]);
}

#[test]
fn the_cap_on_memory_holds_when_the_solve_is_cached() {
    let study = crate::finished_study();
    let flags = ["--threads", "1", "--memory", "400MB", "--set", "leadfield.points=1000000"];
    study.try_run(&flags).refused(&["leadfield.points", "400 MB"]);
    study
        .aldini(&[&["simulate", "study.toml", "--currents", "C3=1,C4=-1", "--electrodes=all"], &flags[..]].concat())
        .refused(&["400 MB"]);
}

#[test]
fn images_that_cannot_fit_in_memory_are_refused() {
    let pipeline = concat!(env!("CARGO_MANIFEST_DIR"), "/../pipelines/subject01.toml");
    let flags = [
        "--currents=C3=1,Fp2=-1",
        "--set=mesh.resolution_mm=6",
        "--threads=1",
        "--memory=420MB",
        "--out=out",
        "--cache=cache",
    ];
    Study::empty().aldini(&[&["export", pipeline, "nifti"], &flags[..]].concat()).refused(&["voxels", "420 MB"]);
}

#[test]
fn notices_are_given_again_when_their_stage_is_cached() {
    let study = Study::sphere();
    let flags = ["--until", "electrodes"];
    study.run(&flags).outcome.says(&["note: electrodes: "]);
    let again = study.run(&flags);
    assert!(again.ran().is_empty() && again.stages()[2]["notices"][0]["level"] == "note");
    again.outcome.says(&["note: electrodes: "]);
}

#[test]
fn the_json_log_has_one_event_on_every_line() {
    let study = finished_study();
    let events = |outcome: Outcome| -> Vec<Value> {
        outcome.stderr.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
    };
    let log = events(study.try_run(&["--log-format", "json", "--force", "leadfield"]).succeeded());
    let finished: Vec<_> = log.iter().filter(|event| event["event"] == "stage_finished").collect();
    assert_eq!(finished.iter().map(|event| event["stage"].as_str().unwrap()).collect::<Vec<_>>(), STAGES);
    assert_eq!((&finished[3]["status"], &finished[4]["status"]), (&"cached".into(), &"ran".into()));
    let log = events(study.try_run(&["--log-format", "json", "--set", "mesh.x=1"]).exited(2));
    assert_eq!((&log[0]["event"], &log[0]["bad_input"]), (&"error".into(), &true.into()));
}

#[test]
fn the_cache_may_be_named_by_the_environment() {
    let study = Study::sphere();
    Outcome::of(study.command(&["run", "study.toml", "--until", "import"]).env("ALDINI_CACHE", "store")).succeeded();
    assert!(study.path("store").is_dir() && !study.path(crate::CACHE).exists());
}

#[test]
fn the_schema_completions_and_man_pages_know_the_program() {
    let study = Study::empty();
    let schema: Value = serde_json::from_str(&study.aldini(&["schema"]).succeeded().stdout).unwrap();
    assert_eq!(schema["definitions"]["MeshSettings"]["properties"]["resolution_mm"]["default"], 1.0);
    study.aldini(&["completions", "bash"]).succeeded().prints(&["--executor"]);
    study.aldini(&["man", "man1"]).succeeded();
    assert!(study.text("man1/aldini.1").contains("cohort") && study.text("man1/aldini-run.1").contains("until"));
}
