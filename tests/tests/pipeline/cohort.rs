//! `aldini cohort` on this machine.

use std::collections::BTreeMap;
use std::fs;
use std::process::Stdio;

use aldini_tests::{Outcome, Study, tree};

use crate::{CACHE, CLEAN, assert_rows, finished_study, soon};

/// A name that a shell, a page, a spreadsheet or Slurm might take for something else.
pub const ODD_NAME: &str = "=<b>x $(touch oops) 'é' %j #1";

pub fn arguments<'a>(table: &'a str, out: &'a str, flags: &[&'a str]) -> Vec<&'a str> {
    [&["cohort", table, "--pipeline", "study.toml", "--out", out], flags].concat()
}

/// The rows of a cohort's summary, each by column.
pub fn summary(study: &Study, out: &str) -> Vec<BTreeMap<String, String>> {
    let text = study.text(&format!("{out}/summary.tsv"));
    let rows: Vec<Vec<_>> = text.lines().map(|line| line.split('\t').map(str::to_owned).collect()).collect();
    rows[1..].iter().map(|row| rows[0].iter().cloned().zip(row.clone()).collect()).collect()
}

pub fn results(study: &Study, folder: &str) -> BTreeMap<String, String> {
    let mut files = tree(&study.path(folder));
    assert!(files.remove("manifest.json").is_some());
    files
}

fn cohort(study: &Study, table: &str, flags: &[&str]) -> Outcome {
    study.aldini(&arguments(table, "cohort", flags))
}

#[test]
fn a_sweep_shares_one_mesh_and_shows_its_outlier() {
    let study = Study::sphere();
    study.write(
        "sweep.csv",
        format!("Subject;tissue.skull.conductivity\nstudy;\n{ODD_NAME};0,0101\nc;0,0102\nsoft;0,2\n"),
    );
    cohort(&study, "sweep.csv", &[]).succeeded();
    assert_eq!(results(&study, "cohort/study"), CLEAN.results);
    let logs: String =
        crate::contents(&study.path("cohort/logs")).iter().map(|(_, log)| String::from_utf8_lossy(log)).collect();
    let runs = |stage| crate::squeezed(&logs).matches(&format!("{stage} ran in")).count();
    assert_eq!((runs("mesh"), runs("resistivity")), (1, 4));

    let rows = summary(&study, "cohort");
    assert_eq!(rows[1]["subject"], format!("'{ODD_NAME}"));
    assert_eq!(
        rows.iter().map(|row| row["outliers"].contains("motor.gamma")).collect::<Vec<_>>(),
        [false, false, false, true]
    );
    assert!(rows[3]["motor.gamma"].parse::<f64>().unwrap() > rows[0]["motor.gamma"].parse().unwrap());
    let page = study.text("cohort/index.html").replace("&#x2f;", "/");
    assert!(page.contains("./soft/report/index.html") && page.contains("=&lt;b&gt;x") && !page.contains("<b>"));
    assert!(
        page.contains("./%3D%3Cb%3Ex%20%24") && study.path("cohort").join(ODD_NAME).join("report/index.html").exists()
    );
}

#[test]
fn a_bad_subject_stops_no_other_and_a_second_call_redoes_only_it() {
    let study = finished_study();
    study.write("tables/caps/good.tsv", study.text("cap.tsv"));
    study.write("tables/caps/garbled.tsv", "no table");
    let table =
        "subject\telectrodes.file\nlost\tcaps/lost.tsv\ngarbled\tcaps/garbled.tsv\n../up\t\ngood\tcaps/{subject}.tsv\n";
    study.write("tables/all.tsv", table);
    cohort(&study, "tables/all.tsv", &["--cache", CACHE]).refused(&["3 of 4 subjects failed"]);
    let rows = summary(&study, "cohort");
    for (row, reason) in rows.iter().zip(["no such file", "garbled.tsv", "folder"]) {
        assert!(row["status"] == "failed" && row["reason"].contains(reason), "{row:?}");
    }
    assert!(rows[3]["status"] == "ok" && !study.path("up").exists());

    study.write("tables/caps/lost.tsv", study.text("cap.tsv"));
    study.write("tables/all.tsv", "subject\telectrodes.file\nlost\tcaps/lost.tsv\ngood\tcaps/good.tsv\n");
    assert_rows(
        &cohort(&study, "tables/all.tsv", &["--cache", CACHE]).succeeded().stdout,
        &["lost ran", "good up to date"],
    );
    study.aldini(&["verify", "cohort/good"]).succeeded();

    fs::remove_file(study.path("cohort/good/mesh/nodes.npy")).unwrap();
    assert_rows(
        &cohort(&study, "tables/all.tsv", &["--cache", CACHE]).succeeded().stdout,
        &["lost up to date", "good ran"],
    );
    study.edit("tables/caps/lost.tsv", "Cz", "Vertex");
    assert_rows(
        &cohort(&study, "tables/all.tsv", &["--cache", CACHE]).succeeded().stdout,
        &["lost ran", "good up to date"],
    );
}

#[test]
#[cfg(unix)]
fn a_killed_cohort_leaves_nothing_running_and_the_next_call_finishes_it() {
    let study = finished_study();
    study.write("all.tsv", "subject\nstudy\n");
    // The subject stands still for as long as another job seems to be computing its mesh.
    let [lock, record] = ["build.lock", "entry.json"].map(|file| crate::cached(&study, "mesh", file));
    let other_job = fs::File::open(&lock).unwrap();
    other_job.lock().unwrap();
    fs::remove_file(record).unwrap();
    let mut call =
        study.command(&arguments("all.tsv", "cohort", &["--cache", CACHE])).stderr(Stdio::piped()).spawn().unwrap();
    soon(|| fs::read_to_string(study.path("cohort/logs/study.log")).is_ok_and(|log| log.contains("waiting")));
    call.kill().unwrap();
    call.wait_with_output().unwrap();
    soon(|| fs::File::open(lock.with_file_name("use.lock")).unwrap().try_lock().is_ok());
    assert_eq!(Vec::from_iter(tree(&study.path("cohort")).into_keys()), ["logs/study.log"]);

    other_job.unlock().unwrap();
    cohort(&study, "all.tsv", &["--cache", CACHE]).succeeded();
    assert_eq!(results(&study, "cohort/study"), CLEAN.results);
    assert_rows(&study.text("cohort/logs/study.log"), &["mesh waiting", "mesh ran"]);
}

#[test]
fn a_bids_table_fills_in_the_templates_paths() {
    let study = Study::sphere();
    study.edit("study.toml", "head.nii.gz", "{subject}/anat/{subject}_dseg.nii.gz");
    study.write("sub-01/anat/sub-01_dseg.nii.gz", fs::read(study.path("head.nii.gz")).unwrap());
    study.write("participants.tsv", "participant_id\tage\tsex\nsub-01\t34\tn/a\nsub-02\t61\tF\n");
    cohort(&study, "participants.tsv", &["--until", "import"]).refused(&["sub-02/anat/sub-02_dseg.nii.gz"]);
    let rows = summary(&study, "cohort");
    let white_ml = 4.0 / 3.0 * std::f64::consts::PI * 2.2_f64.powi(3);
    assert!((rows[0]["white.volume_ml"].parse::<f64>().unwrap() / white_ml - 1.0).abs() < 0.02);
}

#[test]
fn a_fault_of_the_whole_table_is_refused_at_once() {
    let study = Study::sphere();
    let faults: [(&str, &[&str]); 4] = [
        ("name\tmesh.resolution_mm\na\t7\n", &["`subject`"]),
        ("subject\tmesh.resolution\na\t7\n", &["mesh.resolution", "`resolution_mm`"]),
        ("subject\na\nb\nA\n", &["lines 2 and 4"]),
        ("subject\n", &["no subject"]),
    ];
    for (table, words) in faults {
        study.write("table.tsv", table);
        cohort(&study, "table.tsv", &[]).refused(words).says(&["table.tsv"]);
    }
    for option in ["--array=0-5", "-a3", "--output", "--wrap=true"] {
        cohort(&study, "table.tsv", &["--executor", "slurm", "--", option]).refused(&[option, "--array=%10"]);
    }
    assert!(!study.path("cohort").exists());
}

#[test]
fn a_table_whose_encoding_is_guessed_gets_a_warning() {
    let study = Study::sphere();
    study.write("old.csv", b"subject\nRen\xe9\n");
    let outcome = cohort(&study, "old.csv", &["--until", "import"]).succeeded();
    assert!(outcome.stderr.contains("warning: old.csv") && outcome.stderr.contains("1252"), "{}", outcome.stderr);
    assert_eq!(summary(&study, "cohort")[0]["subject"], "René");
}

#[test]
fn what_dresses_or_sums_up_a_table_is_no_subject() {
    let study = finished_study();
    let markdown = "```\n| subject | mesh.resolution_mm |\n|---|--:|\n| ada | 7 |\n| ben | 7 |\n| Total | 14 |\n```\n";
    for table in [markdown, "```tsv\nsubject\nada\nben\nTOTAL: 2\n```\n"] {
        study.write("subjects.txt", table);
        cohort(&study, "subjects.txt", &["--until", "import"]).succeeded().says(&["is no subject"]);
        assert_eq!(summary(&study, "cohort").iter().map(|row| &*row["subject"]).collect::<Vec<_>>(), ["ada", "ben"]);
    }
}
