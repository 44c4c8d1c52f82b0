//! The chain of stages as a whole: its cache, faults, reruns and cohorts.

mod cohort;
#[cfg(unix)]
mod faults;
mod names;
mod reruns;
mod slurm;
mod upkeep;
mod usage;
mod verify;
mod versions;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use aldini_tests::{Study, tree};

const STAGES: [&str; 7] = ["import", "mesh", "electrodes", "resistivity", "leadfield", "optimize", "report"];
const CACHE: &str = "out/.aldini-cache";

/// The folder of one clean run of the sphere, and the digests of its results.
struct Clean {
    folder: Vec<(String, Vec<u8>)>,
    results: BTreeMap<String, String>,
}

static CLEAN: LazyLock<Clean> = LazyLock::new(|| {
    let study = Study::sphere();
    let run = study.run(&["--threads", "2"]);
    assert_eq!(run.ran(), STAGES);
    Clean { folder: contents(&study.path("")), results: run.files() }
});

fn contents(folder: &Path) -> Vec<(String, Vec<u8>)> {
    tree(folder).into_keys().map(|name| (name.clone(), fs::read(folder.join(name)).unwrap())).collect()
}

/// The sphere after a clean run, copied from the folder in which that took place.
fn finished_study() -> Study {
    let study = Study::empty();
    CLEAN.folder.iter().for_each(|(name, bytes)| study.write(name, bytes));
    study
}

/// The one file of this name in a stage's entries in the cache.
#[track_caller]
fn cached(study: &Study, stage: &str, file: &str) -> PathBuf {
    let is_it = |name: &String| name.contains(&format!("/{stage}-")) && name.ends_with(&format!("/{file}"));
    let found: Vec<_> = tree(&study.path(CACHE)).into_keys().filter(is_it).collect();
    assert_eq!(found.len(), 1, "{found:?}");
    study.path(CACHE).join(&found[0])
}

/// Changes a file's bytes in place, and gives it its date back.
fn tamper(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let date = path.metadata().unwrap().modified().unwrap();
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
    fs::File::options().write(true).open(path).unwrap().set_modified(date).unwrap();
}

fn flip_a_bit(path: &Path) {
    tamper(path, |bytes| {
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
    });
}

/// Waits for what another process is about to bring about.
#[track_caller]
fn soon(mut is_so: impl FnMut() -> bool) {
    let pause = || std::thread::sleep(std::time::Duration::from_millis(20));
    assert!(std::iter::repeat_with(pause).take(6000).any(|()| is_so()), "it did not happen in two minutes");
}

/// Text with single spaces, to look for a table's row in.
fn squeezed(text: &str) -> String {
    text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n").collect()
}

#[track_caller]
fn assert_rows(table: &str, rows: &[&str]) {
    for row in rows {
        assert!(squeezed(table).contains(row), "`{row}` is not in:\n{table}");
    }
}
