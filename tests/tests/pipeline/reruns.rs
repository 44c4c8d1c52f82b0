//! A change reruns exactly the stages that it touches, and `aldini status` says so beforehand.

use aldini_tests::Study;

use crate::{CLEAN, STAGES, assert_rows, finished_study, tamper};

/// `reason` is what `status` must give for the first stage that runs.
#[track_caller]
fn check(study: &Study, flags: &[&str], stages: &[&str], reason: &str) {
    let status = study.aldini(&[&["status", "study.toml"], flags].concat()).succeeded().stdout;
    for stage in STAGES.iter().take_while(|stage| !stages.contains(stage)) {
        assert_rows(&status, &[&format!("{stage} cached")]);
    }
    stages.iter().for_each(|stage| assert_rows(&status, &[&format!("{stage} would run")]));
    assert_rows(&status, &[reason]);
    assert_eq!(study.run(flags).ran(), stages);
}

#[test]
fn results_are_the_same_bytes_in_another_folder_on_one_thread_in_less_memory() {
    assert_eq!(Study::sphere().run(&["--threads", "1", "--memory", "1GB"]).files(), CLEAN.results);
}

#[test]
fn neither_a_comment_nor_a_path_nor_the_machine_is_in_a_key() {
    let study = finished_study();
    study.edit("study.toml", "resolution_mm = 7.0", "# coarse\nresolution_mm = 7");
    check(&study, &["--threads", "1", "--memory", "2GB"], &[], "");
    assert_eq!(study.run(&["--out", "out/other"]).files(), CLEAN.results);
    std::fs::rename(study.path("head.nii.gz"), study.path("tête 2.0.nii.gz")).unwrap();
    check(&study, &["--set", "anatomy.volume=tête 2.0.nii.gz"], &["report"], "a path");
}

#[test]
fn a_setting_reruns_the_stage_that_reads_it_and_those_that_follow() {
    let study = finished_study();
    study.edit("study.toml", "channels = [4]", "channels = [3]");
    check(&study, &[], &STAGES[5..], "channels changed from [4] to [3]");
    study.edit("study.toml", "[-16, 3, 26]", "[-14, 3, 27]");
    check(&study, &[], &STAGES[5..], "position_mm changed");
    study.edit("study.toml", "points = 40", "points = 41");
    check(&study, &[], &STAGES[4..], "leadfield.points changed from 40 to 41");
    study.edit("study.toml", "conductivity = 0.01", "conductivity = 0.02");
    check(&study, &[], &STAGES[3..], "0.02");
    check(&study, &["--set", "electrodes.radius_mm=6"], &STAGES[2..], "radius_mm changed");
    check(&study, &["--set", "mesh.resolution_mm=8"], &STAGES[1..], "mesh.resolution_mm changed from 7.0 to 8.0");
}

#[test]
fn new_bytes_under_the_same_name_size_and_date_rerun() {
    let study = finished_study();
    let moved = study.text("cap.tsv").replace("Cz\t0.00", "Cz\t3.00");
    tamper(&study.path("cap.tsv"), |bytes| bytes.copy_from_slice(moved.as_bytes()));
    check(&study, &[], &STAGES[2..], "the bytes of electrodes.file changed");
}

#[test]
fn a_comment_in_the_cap_needs_no_new_solve() {
    let study = finished_study();
    study.write("cap.tsv", format!("# digitised in May\n{}", study.text("cap.tsv")));
    let run = study.run(&[]);
    assert!(run.ran().contains(&"electrodes") && !run.ran().contains(&"resistivity"), "{:?}", run.ran());
}

#[test]
fn a_forced_stage_runs_alone_and_gives_the_same_bytes() {
    let study = finished_study();
    for stage in STAGES {
        check(&study, &["--force", stage], &[stage], "--force");
    }
    assert_eq!(study.run(&[]).files(), CLEAN.results);
}

#[test]
fn stopping_early_leaves_no_later_results_and_keeps_them_cached() {
    let study = finished_study();
    let run = study.run(&["--until", "mesh"]);
    assert_eq!(run.stages().len(), 2);
    assert!(run.out.join("mesh/nodes.npy").exists() && !run.out.join("optimize").exists());
    check(&study, &[], &[], "");
}

#[test]
fn a_stored_lead_field_skips_the_first_four_stages() {
    let study = finished_study();
    let targets = study.text("study.toml").split_once("[[target]]").unwrap().1.replace("\"normal\"", "[0, 0, 1]");
    study.write("study.toml", format!("format = 1\nleadfield.stored = 'out/study/leadfield'\n[[target]]{targets}"));
    let points = std::fs::read(study.path("out/study/leadfield/points.npy")).unwrap();
    let point = aldini_formats::npy::read::<f64>(&points).unwrap().values[..3].to_vec();
    study.edit("study.toml", "[-16, 3, 26]", &format!("{point:?}"));
    let run = study.run(&["--out", "stored"]);
    assert_eq!((run.ran(), run.stages().len()), (STAGES[4..].to_vec(), 3));
    study.aldini(&["verify", "stored"]).succeeded();
    study.try_run(&["--until", "mesh", "--out", "stored"]).refused(&["leadfield.stored", "no mesh stage"]);
}
