//! After any fault, the next run gives the bytes of a clean one and keeps the work that was finished.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use aldini_tests::{HEAD_RADIUS_MM, Outcome, Run, Study, program, tree};
use serde_json::Value;

use crate::{CACHE, CLEAN, STAGES, cached, finished_study, flip_a_bit, tamper};

fn start(study: &Study, flags: &[&str]) -> Child {
    let mut command = study.command(&[&["run", "study.toml", "--log-format", "json"], flags].concat());
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Runs with no file allowed beyond a size. Passing it is a failed write, or with `fatal` the end of the process.
fn run_on_small_disk(study: &Study, bytes: u64, fatal: bool, flags: &[&str]) -> Outcome {
    on_small_disk(study, bytes, fatal, &[&["run", "study.toml"], flags].concat())
}

fn on_small_disk(study: &Study, bytes: u64, fatal: bool, arguments: &[&str]) -> Outcome {
    let trap = if fatal { "" } else { "trap '' XFSZ;" };
    let script = format!("{trap} ulimit -c 0; ulimit -f {}; exec \"$@\"", bytes / 512);
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, "sh"]).arg(program()).args(arguments);
    Outcome::of(shell.current_dir(study.path("")).env_remove("ALDINI_CACHE"))
}

#[test]
fn a_run_killed_or_interrupted_in_each_stage_in_turn_goes_on_to_the_clean_result() {
    let study = Study::sphere();
    let mut finished = Vec::new();
    for (stage, signal) in STAGES.into_iter().zip(["-KILL", "-INT", "-TERM"].into_iter().cycle()) {
        let mut child = start(&study, &[]);
        for line in BufReader::new(child.stderr.take().unwrap()).lines() {
            let event: Value = serde_json::from_str(&line.unwrap()).unwrap();
            assert!(event["event"] != "error", "{event}");
            if event["event"] == "stage_finished" {
                finished.push(event["stage"].clone());
            } else if event["event"] == "stage_started" {
                assert!(!finished.contains(&event["stage"]), "{event} again");
                if event["stage"] == stage {
                    Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap();
                }
            }
        }
        child.wait().unwrap();
    }
    assert_eq!(study.run(&[]).files(), CLEAN.results);
    assert!(!tree(&study.path(CACHE)).keys().any(|name| name.contains("/scratch/")));
}

#[test]
fn a_full_disk_is_named_and_leaves_the_old_results_whole() {
    let study = finished_study();
    let before = tree(&study.path("out/study"));
    let flags = ["--set", "mesh.resolution_mm=9"];
    let fill = || run_on_small_disk(&study, 20_000, false, &flags).exited(1).says(&["make room"]);
    fill().says(&[".aldini-cache"]);
    assert_eq!(tree(&study.path("out/study")), before);

    let clean = study.run(&[&flags[..], &["--out", "out/other"]].concat()).files();
    fill().says(&["out/study"]);
    assert_eq!(tree(&study.path("out/study")), before);
    run_on_small_disk(&study, 20_000, true, &flags);
    assert_eq!(study.run(&flags).files(), clean);
}

#[test]
fn an_interrupted_solve_goes_on_from_its_finished_batches() {
    const COUNT: usize = 72;
    let study = Study::sphere();
    let row = |index: usize| {
        let (height, turn) = (1.0 - (2 * index + 1) as f64 / COUNT as f64, 2.4 * index as f64);
        let ring = HEAD_RADIUS_MM * (1.0 - height * height).sqrt();
        format!("E{index}\t{:.2}\t{:.2}\t{:.2}\n", ring * turn.cos(), ring * turn.sin(), HEAD_RADIUS_MM * height)
    };
    study.write("cap.tsv", format!("name\tx\ty\tz\n{}", (0..COUNT).map(row).collect::<String>()));
    let flags = ["--until", "resistivity"];
    let digests = |run: &Run| [&run.stages()[3]["outputs"], &run.stages()[3]["cache_only"]].map(Value::clone);
    let clean = digests(&study.run(&flags));

    // Each batch fits on this disk, and all of them together do not.
    let potentials = cached(&study, "resistivity", "potentials.bin");
    let size = potentials.metadata().unwrap().len();
    fs::remove_dir_all(potentials.ancestors().nth(2).unwrap()).unwrap();
    assert_eq!(run_on_small_disk(&study, size - 1024, true, &flags).status, None);
    let checkpoints = || tree(&study.path(CACHE)).into_keys().filter(|name| name.contains("/work/"));
    let batches: Vec<_> = checkpoints().filter_map(|name| Some(name.strip_suffix(".blake3")?.to_owned())).collect();
    assert!(batches.len() >= 2, "{batches:?}");
    flip_a_bit(&study.path(CACHE).join(batches.last().unwrap()));

    let resumed = study.run(&flags);
    assert_eq!(digests(&resumed), clean);
    resumed.outcome.says(&["going on from an earlier run"]);
    assert_eq!(checkpoints().count(), 0);
}

#[test]
fn a_damaged_cache_entry_is_computed_again() {
    let study = finished_study();
    flip_a_bit(&cached(&study, "resistivity", "potentials.bin"));
    flip_a_bit(&cached(&study, "optimize", "entry.json"));
    tamper(&cached(&study, "mesh", "nodes.npy"), |bytes| bytes.truncate(200));
    fs::remove_file(cached(&study, "leadfield", "points.npy")).unwrap();
    study.aldini(&["status", "study.toml"]).succeeded().prints(&["nodes.npy is damaged"]);
    let run = study.run(&[]);
    assert_eq!(run.ran(), ["mesh", "resistivity", "leadfield", "optimize"]);
    assert_eq!(run.files(), CLEAN.results);
    run.outcome.says(&["potentials.bin is damaged"]);
}

#[test]
fn runs_at_once_share_the_work_and_even_a_results_folder() {
    let study = Study::sphere();
    let children = ["out/a", "out/b", "out/b"].map(|out| start(&study, &["--out", out]));
    let outcomes = children.map(|child| Outcome::from(child.wait_with_output().unwrap()).succeeded());
    let started = outcomes.iter().map(|outcome| outcome.stderr.matches("stage_started").count());
    assert_eq!(started.sum::<usize>(), STAGES.len());
    for (out, outcome) in ["out/a", "out/b"].into_iter().zip(outcomes) {
        assert_eq!(Run::read(study.path(out), outcome).files(), CLEAN.results);
    }
}

#[test]
fn an_edited_result_is_restored_from_a_cache_that_it_did_not_touch() {
    let study = finished_study();
    study.run(&["--out", "out/fresh"]);
    study.write("out/fresh/mesh/nodes.npy", "my nodes");
    fs::remove_file(study.path("out/fresh/optimize/results.json")).unwrap();
    let run = study.run(&["--out", "out/fresh"]);
    assert_eq!(study.text("out/fresh/mesh/nodes.npy.kept"), "my nodes");
    fs::remove_file(study.path("out/fresh/mesh/nodes.npy.kept")).unwrap();
    assert_eq!((run.ran().len(), run.files()), (0, CLEAN.results.clone()));
    run.outcome.says(&["nodes.npy.kept"]);
}

#[test]
fn an_export_a_simulation_and_a_summary_replace_only_what_aldini_wrote() {
    let study = finished_study();
    study.write("all.tsv", "subject\na\n");
    let simulate = |currents| vec!["simulate", "study.toml", "--name", "s", "--currents", currents];
    let cohort = |until| crate::cohort::arguments("all.tsv", "all", &["--cache", CACHE, "--until", until]);
    let export = |set| vec!["export", "study.toml", "bids", "--set", set];
    for (first, second, file) in [
        (simulate("Cz=1,C3=-1"), simulate("Cz=2,C3=-2"), "out/study/simulate/s/tissues.tsv"),
        (cohort("import"), cohort("optimize"), "all/summary.tsv"),
        (
            export("electrodes.impedance_ohm=1e3"),
            export("electrodes.impedance_ohm=2e3"),
            "out/study/export/space-Other_electrodes.tsv",
        ),
    ] {
        let kept = format!("{file}.kept");
        study.aldini(&first).succeeded();
        let earlier = study.text(file);
        study.aldini(&second).succeeded();
        assert!(study.text(file) != earlier && !study.path(&kept).exists(), "{file}");
        study.write(file, study.text(file) + "my remark");
        study.aldini(&first).succeeded().says(&[".tsv.kept"]);
        assert!(study.text(file) == earlier && study.text(&kept).ends_with("my remark"), "{file}");
    }
}

#[test]
fn no_file_that_aldini_did_not_write_is_deleted() {
    let study = finished_study();
    let theirs = ["notes.txt", "manifest.json", "mesh/nodes.npy", "optimize/montages/mine.csv"];
    theirs.iter().for_each(|name| study.write(format!("out/used/{name}"), format!("my {name}")));
    study.run(&["--out", "out/used"]).outcome.says(&["nodes.npy.kept"]);
    study.write("out/used/leadfield/electrodes.tsv", "my corrections");
    study.run(&["--out", "out/used", "--until", "import"]);
    let left = crate::contents(&study.path("out/used"));
    for text in theirs.map(|name| format!("my {name}")).into_iter().chain(["my corrections".to_owned()]) {
        assert!(left.iter().any(|(_, bytes)| *bytes == text.as_bytes()), "{text} is lost");
    }
}

#[test]
fn a_simulation_or_an_export_that_cannot_be_written_leaves_the_earlier_one_whole() {
    let study = finished_study();
    for command in [&["simulate", "study.toml", "--name", "s"][..], &["export", "study.toml", "nifti,vtu"]] {
        let call = |currents| [command, &["--set", "simulate.electrodes=all", "--currents", currents]].concat();
        study.aldini(&call("C3=1,Cz=-1")).succeeded();
        let before = tree(&study.path("out/study"));
        on_small_disk(&study, 30_000, false, &call("C3=-2,Cz=2")).exited(1).says(&["make room"]);
        assert_eq!(tree(&study.path("out/study")), before);
    }
}

#[test]
fn no_command_replaces_a_file_that_it_reads() {
    let study = finished_study();
    study.aldini(&["export", "study.toml", "simnibs"]).succeeded();
    std::os::unix::fs::symlink("out/study/leadfield/points.npy", study.path("link.npy")).unwrap();
    let stored = |path| format!("format = 1\nleadfield = {{ stored = 'out/study/{path}', stored_points = 10 }}");
    study.write("folder.toml", stored("leadfield"));
    study.write("file.toml", stored("export/leadfield.hdf5"));
    let before = tree(&study.path("out/study"));
    for call in [
        &["run", "folder.toml", "--until", "leadfield"][..],
        &["export", "file.toml", "simnibs"],
        &["run", "study.toml", "--until", "mesh", "--set", "leadfield.points=link.npy"],
        &["run", "study.toml", "--set", "electrodes.file=out/../out/study/electrodes/electrodes.tsv"],
    ] {
        study.aldini(&[call, &["--out", "out/study"]].concat()).refused(&["this is an input", "--out"]);
        assert_eq!(tree(&study.path("out/study")), before);
    }
}

#[test]
fn exports_and_simulations_are_marked_while_they_do_not_follow_from_the_study() {
    let study = finished_study();
    let simulate = ["simulate", "study.toml", "--name", "s", "--currents", "C3=1,Cz=-1"];
    study.aldini(&simulate).succeeded();
    study.aldini(&["export", "study.toml", "bids,zeffiro,vtu"]).succeeded();
    let marks =
        || ["export", "simulate/s"].map(|at| fs::read_to_string(study.path(format!("out/study/{at}/STALE.txt"))).ok());
    study.run(&["--until", "mesh"]);
    assert_eq!(marks(), [None, None]);

    study.run(&["--set", "optimize.channels=[3]"]).outcome.says(&["export has files from other settings"]);
    let [Some(exports), None] = marks() else { panic!("{:?}", marks()) };
    assert!(
        exports.contains(".vtu") && exports.contains("optimize.channels") && !exports.contains(".mat"),
        "{exports}"
    );
    study.run(&[]);
    assert_eq!(marks(), [None, None]);

    study.edit("cap.tsv", "Oz", "O1");
    study.run(&["--until", "import"]);
    assert!(marks().iter().all(|mark| mark.as_ref().unwrap().contains("the bytes of electrodes.file changed")));
    study.aldini(&simulate).succeeded();
    study.aldini(&["export", "study.toml", "zeffiro"]).succeeded();
    let [Some(exports), None] = marks() else { panic!("{:?}", marks()) };
    assert!(exports.contains("electrodes.tsv") && !exports.contains(".mat"), "{exports}");
}
