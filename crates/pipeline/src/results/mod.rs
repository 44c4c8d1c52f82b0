//! Copying outputs from the cache to the results folder.
//!
//! New files are first copied into a hidden folder inside it, which is the only step that needs time or room. Then the
//! manifest and every old file that changes go, the new files are renamed into place, and the new manifest follows.
//! So the folder never holds old and new together, and it is complete whenever it has a manifest.

mod extras;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

pub(crate) use extras::Extras;

use crate::digest::Digest;
use crate::error::AtPath;
use crate::event::Notices;
use crate::manifest::{self, Manifest};
use crate::study::Study;
use crate::{Error, Result, StageName, files};

const STAGING: &str = ".aldini-staging";
/// Lists the files that are Aldini's while there is no manifest, for the run that follows a kill.
const JOURNAL: &str = ".aldini-journal.json";

/// The digests that Aldini may have left under each name.
type Written = BTreeMap<String, Vec<Digest>>;

pub(crate) struct ResultsFolder {
    path: PathBuf,
}

/// One atomic change to a file of the folder. A run may be killed after any of them.
#[derive(Debug)]
enum Step {
    Remove(String),
    /// Renames a file whose bytes are not Aldini's.
    SetAside(String),
    MoveIn(String),
}

impl ResultsFolder {
    /// Refuses, before any work is done, a place that cannot take results.
    pub fn check(path: PathBuf) -> Result<Self> {
        StageName::ALL.iter().try_for_each(|stage| check_folder(&path.join(stage.as_str())))?;
        Manifest::refuse_newer(&path)?;
        Ok(Self { path })
    }

    /// Fails now, rather than after the work, if the folder cannot be written to. It leaves nothing behind.
    pub fn try_writing(&self) -> Result<()> {
        let nearest = self.path.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new("."));
        tempfile::tempfile_in(nearest).map(drop).map_err(|error| match error.kind() {
            std::io::ErrorKind::StorageFull => Error::io(nearest, error),
            kind => Error::input(self.path.display(), format!("results cannot be written here: {kind}"))
                .remedy("choose another folder with --out"),
        })
    }

    /// Makes the folder hold the outputs of the study's finished stages, and no other file of Aldini's.
    pub fn publish(&self, study: &Study) -> Result<()> {
        fs::create_dir_all(&self.path).at(&self.path)?;
        let manifest = Manifest::of(study, &self.path)?;
        let source = |stage, name: &str| study.output(stage, manifest::within_stage(name));
        let notices = study.notices(None);
        let _turn = wait_for_turn(&self.path);
        let steps = self.prepare(&manifest, source);
        let published = steps.and_then(|steps| steps.iter().try_for_each(|step| self.apply(step, &notices)));
        published.and(files::remove(&self.path.join(STAGING)))
    }

    /// Stages the files that change, and returns the steps that swap them in.
    fn prepare(&self, new: &Manifest, source: impl Fn(StageName, &str) -> Result<PathBuf>) -> Result<Vec<Step>> {
        let staging = self.path.join(STAGING);
        files::remove(&staging)?;
        fs::create_dir(&staging).at(&staging)?;
        let mut changed = BTreeSet::new();
        for stage in &new.stages {
            for (name, digest) in stage.outputs.iter().filter(|(name, digest)| !digest.matches(&self.path.join(name))) {
                copy_checked(&source(stage.name, name)?, &staging.join(name), *digest)?;
                changed.insert(name);
            }
        }
        files::replace(&staging.join(manifest::FILE), files::json(new)?)?;

        let old = Manifest::read(&self.path).ok();
        let mut written = self.journal();
        add_outputs(&mut written, old.iter());
        let wanted: BTreeSet<_> = new.outputs().map(|(name, _)| name).collect();
        let stale = written.keys().filter(|name| !wanted.contains(name));
        let clear = |name: &String| {
            let path = self.path.join(name);
            match written.get(name) {
                Some(digests) if digests.iter().any(|digest| digest.matches(&path)) => Step::Remove(name.clone()),
                _ => Step::SetAside(name.clone()),
            }
        };
        let mut steps: Vec<_> = stale.chain(changed.iter().copied()).map(clear).collect();
        match old {
            Some(_) if steps.is_empty() => {}
            Some(_) => steps.insert(0, Step::Remove(manifest::FILE.into())),
            None => steps.insert(0, Step::SetAside(manifest::FILE.into())),
        }
        steps.extend(changed.into_iter().cloned().map(Step::MoveIn));
        steps.extend([Step::MoveIn(manifest::FILE.into()), Step::Remove(JOURNAL.into())]);

        add_outputs(&mut written, [new]);
        files::replace(&staging.join(JOURNAL), files::json(&written)?)?;
        steps.insert(0, Step::MoveIn(JOURNAL.into()));
        Ok(steps)
    }

    fn journal(&self) -> Written {
        let bytes = fs::read(self.path.join(JOURNAL)).unwrap_or_default();
        let mut written: Written = serde_json::from_slice(&bytes).unwrap_or_default();
        written.retain(|name, _| files::stays_inside(name));
        written
    }

    fn apply(&self, step: &Step, notices: &Notices) -> Result<()> {
        match step {
            Step::Remove(name) => files::remove_below(&self.path, name),
            Step::SetAside(name) => set_aside(&self.path.join(name), notices),
            Step::MoveIn(name) => files::move_to(&self.path.join(STAGING).join(name), &self.path.join(name)),
        }
    }
}

/// Refuses a place for a folder if it, or one above it, is a file.
fn check_folder(path: &Path) -> Result<()> {
    path.ancestors().find(|place| place.is_file()).map_or(Ok(()), |file| {
        Err(Error::input(file.display(), "the results need a folder here, but this is a file")
            .remedy("move it, or choose another folder with --out"))
    })
}

/// Some network file systems cannot lock a folder. Runs that share one must then not end at the same moment.
fn wait_for_turn(folder: &Path) -> Option<File> {
    File::open(folder).ok().filter(|folder| folder.lock().is_ok())
}

fn add_outputs<'a>(written: &mut Written, manifests: impl IntoIterator<Item = &'a Manifest>) {
    for (name, digest) in manifests.into_iter().flat_map(Manifest::outputs) {
        let digests = written.entry(name.clone()).or_default();
        if !digests.contains(digest) {
            digests.push(*digest);
        }
    }
}

/// Moves a file out of the way, if there is one.
fn set_aside(path: &Path, notices: &Notices) -> Result<()> {
    let is_taken = |path: &Path| path.symlink_metadata().is_ok();
    if !is_taken(path) {
        return Ok(());
    }
    let mut aside = path.with_added_extension("kept");
    while is_taken(&aside) {
        aside.add_extension("kept");
    }
    notices.warn(format!("{} is not as Aldini wrote it, and is now {}", path.display(), aside.display()));
    files::move_to(path, &aside)
}

/// A copy rather than a link, so that editing a result cannot alter the cache.
fn copy_checked(from: &Path, to: &Path, digest: Digest) -> Result<()> {
    files::create_parent(to)?;
    fs::copy(from, to).at(to)?;
    // Unlike the cache, results are read without a check, so they must survive a power cut.
    File::open(to).and_then(|copy| copy.sync_all()).at(to)?;
    if digest.matches(to) {
        return Ok(());
    }
    Err(Error::failure(from.display(), "the cached file changed during the run").remedy("run again"))
}
