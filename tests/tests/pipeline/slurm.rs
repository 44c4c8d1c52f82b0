//! `aldini cohort --executor slurm`, against the one-node Slurm that `tests/slurm.sh` starts.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use aldini_tests::{Outcome, Study};

use crate::cohort::{ODD_NAME, arguments, results, summary};
use crate::{assert_rows, soon};

/// The sphere with a table of subjects. It refuses to go near any Slurm but the test's own.
fn study(rows: &str) -> Study {
    assert!(slurm("scontrol", &["show", "config"]).contains("= aldini-test\n"), "run this through tests/slurm.sh");
    let study = Study::sphere();
    study.write("subjects.tsv", format!("subject\ttissue.skull.conductivity\telectrodes.file\n{rows}"));
    study
}

fn slurm(program: &str, arguments: &[&str]) -> String {
    let settings = std::env::var_os("ALDINI_TEST_SLURM_CONF").expect("run this through tests/slurm.sh");
    assert_eq!(std::env::var_os("SLURM_CONF"), Some(settings));
    Outcome::of(Command::new(program).args(arguments)).succeeded().stdout
}

/// The number of the job that a line of the log announces.
fn job_in(line: &str) -> Option<String> {
    Some(line.split_once("submitted Slurm job ")?.1.split(' ').next()?.to_owned())
}

#[test]
#[ignore = "needs Slurm: run tests/slurm.sh"]
fn slurm_gives_the_same_results_as_this_machine() {
    const OUT: &str = "100%j \"slurm\" $HOME";
    let study = study(&format!("a\t0.01\n{ODD_NAME}\t0.02\nbad\t0.01\tstudy.toml\n"));
    study.aldini(&arguments("subjects.tsv", "local", &[])).exited(2);
    let flags = ["--executor", "slurm", "--", "--job-name=site's choice", "--array=%1"];
    let log = study.aldini(&arguments("subjects.tsv", OUT, &flags)).refused(&["1 of 3"]).stderr;
    for subject in ["a", ODD_NAME] {
        assert_eq!(results(&study, &format!("{OUT}/{subject}")), results(&study, &format!("local/{subject}")));
        assert!(study.text(&format!("{OUT}/logs/{subject}.log")).contains("report       ran"));
    }
    assert_eq!(summary(&study, OUT), summary(&study, "local"));
    assert!(!aldini_tests::tree(&study.path("")).keys().any(|name| name.ends_with("oops")));
    let job = slurm("scontrol", &["show", "job", &job_in(&log).unwrap()]);
    assert_rows(
        &job,
        &["JobName=site's choice", "CPUs/Task=1", "TimeLimit=00:11:00", "MinMemoryNode=", "ArrayTaskThrottle=1"],
    );
}

#[test]
#[ignore = "needs Slurm: run tests/slurm.sh"]
fn cancelled_tasks_are_reported_and_alone_redone() {
    // The second subject takes long enough to be cancelled as it runs, and the third is cancelled as it waits.
    let study = study("");
    study.write("subjects.tsv", "subject\tmesh.resolution_mm\na\t7\nb\t0.8\nc\t8\n");
    let mut command = study.command(&arguments("subjects.tsv", "out", &["--executor", "slurm", "--", "--hold"]));
    let mut cohort = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(cohort.stderr.take().unwrap()).lines();
    let job = log.find_map(|line| job_in(&line.unwrap())).unwrap();
    slurm("scancel", &[&format!("{job}_2")]);
    slurm("scontrol", &["release", &format!("{job}_[0-1]")]);
    soon(|| slurm("squeue", &["--noheader", "--array", "--format=%K %T", "--jobs", &job]).contains("1 RUNNING"));
    slurm("scancel", &[&format!("{job}_1")]);
    assert_eq!(cohort.wait().unwrap().code(), Some(1));
    let rows = summary(&study, "out");
    assert_eq!(rows[0]["status"], "ok");
    assert!(rows[1..].iter().all(|row| row["reason"].to_lowercase().contains("cancelled")), "{rows:?}");

    study.edit("subjects.tsv", "0.8", "9");
    let again = study.aldini(&arguments("subjects.tsv", "out", &["--executor", "slurm"])).succeeded();
    assert_rows(&again.says(&["with 2 tasks"]).stdout, &["a up to date", "b ran", "c ran"]);
}

#[test]
#[ignore = "needs Slurm: run tests/slurm.sh"]
fn a_second_call_takes_up_the_jobs_of_one_that_was_killed() {
    let study = study("a\n");
    let start = || {
        let mut command = study.command(&arguments("subjects.tsv", "out", &["--executor", "slurm", "--", "--hold"]));
        let mut call = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(call.stderr.take().unwrap()).lines().map(Result::unwrap);
        (log.find(|line| line.contains("Slurm job")).unwrap(), call)
    };
    let (submitted, mut first) = start();
    let job = job_in(&submitted).unwrap();
    first.kill().unwrap();
    first.wait().unwrap();

    let (waiting, second) = start();
    assert!(waiting.contains(&format!("waiting for Slurm job {job} ")), "{waiting}");
    slurm("scontrol", &["release", &job]);
    assert_rows(&Outcome::from(second.wait_with_output().unwrap()).succeeded().stdout, &["a up to date"]);
    assert_eq!(Vec::from_iter(aldini_tests::tree(&study.path("out/logs")).into_keys()), ["a.log"]);
}

#[test]
#[ignore = "needs Slurm: run tests/slurm.sh"]
fn an_option_that_the_site_refuses_is_bad_input() {
    let study = study("a\n");
    let flags = ["--executor", "slurm", "--", "--partition=nowhere"];
    study.aldini(&arguments("subjects.tsv", "out", &flags)).refused(&["sbatch", "partition"]);
}
