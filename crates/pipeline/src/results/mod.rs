//! Copying outputs from the cache to the results folder.
//!
//! The manifest and every old file that changes go first, then the new files come, and the new manifest follows. So the
//! folder never holds old and new together, and it is complete whenever it has a manifest.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use aldini_fault::{AtPath, Fault, Result};
use aldini_store::{Digest, Staging, Step, check_folder, files, spare};
use rayon::prelude::*;

use crate::chain::Chain;
use crate::manifest::{self, Manifest};
use crate::recipe::is_upstream;
use crate::stage_name::StageName;

/// Lists the files that are Aldini's while there is no manifest, for the run that follows a kill.
const JOURNAL: &str = ".aldini-journal.json";

/// The digests that Aldini may have left under each name.
type Written = BTreeMap<String, Vec<Digest>>;

pub(crate) struct ResultsFolder {
    path: PathBuf,
    /// The files that the run reads, and so must not replace.
    inputs: Vec<PathBuf>,
}

impl ResultsFolder {
    /// Refuses, before any work is done, a place that cannot take results.
    pub fn check(path: PathBuf, inputs: Vec<PathBuf>) -> Result<Self> {
        StageName::ALL.iter().try_for_each(|stage| check_folder(&path.join(stage.as_str())))?;
        Manifest::refuse_newer(&path)?;
        let earlier = Manifest::read(&path).ok();
        spare(earlier.iter().flat_map(Manifest::outputs).map(|(name, _)| path.join(name)), &inputs)?;
        Ok(Self { path, inputs })
    }

    /// Fails now, rather than after the work, if the folder cannot be written to. It leaves nothing behind.
    pub fn try_writing(&self) -> Result<()> {
        let nearest = self.path.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new("."));
        tempfile::tempfile_in(nearest).map(drop).map_err(|error| match error.kind() {
            std::io::ErrorKind::StorageFull => Fault::io(nearest, error),
            kind => Fault::input(self.path.display(), format!("results cannot be written here: {kind}"))
                .remedy("choose another folder with --out"),
        })
    }

    /// Makes the folder hold the outputs of the study's finished stages, and no other file of Aldini's.
    pub fn publish(&self, chain: &Chain) -> Result<()> {
        let staging = Staging::new(&self.path)?;
        let source = |stage, name: &str| chain.done.path(stage, manifest::within_stage(name));
        let manifest = Manifest::of(&chain.done, &chain.spec.written, &chain.options, &self.path)?;
        let steps = self.prepare(&staging, &manifest, source)?;
        staging.swap(&steps, &self.inputs, &chain.reporter.notices(None))
    }

    /// Stages the files that change, and returns the steps that swap them in.
    fn prepare(
        &self,
        staging: &Staging,
        new: &Manifest,
        source: impl Fn(StageName, &str) -> Result<PathBuf>,
    ) -> Result<Vec<Step>> {
        let (mut changed, mut copies) = (BTreeSet::new(), Vec::new());
        for stage in &new.stages {
            for (name, digest) in stage.outputs.iter().filter(|(name, digest)| !digest.matches(&self.path.join(name))) {
                copies.push((source(stage.name, name)?, staging.path(name)?, *digest));
                changed.insert(name);
            }
        }
        let copy = |(from, to, digest): &(PathBuf, PathBuf, Digest)| copy_checked(from, to, *digest);
        copies.par_iter().with_max_len(1).map(copy).collect::<Vec<_>>().into_iter().collect::<Result<()>>()?;
        files::replace(&staging.path(manifest::FILE)?, files::json(new)?)?;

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
        files::replace(&staging.path(JOURNAL)?, files::json(&written)?)?;
        steps.insert(0, Step::MoveIn(JOURNAL.into()));
        Ok(steps)
    }

    fn journal(&self) -> Written {
        let bytes = fs::read(self.path.join(JOURNAL)).unwrap_or_default();
        let mut written: Written = serde_json::from_slice(&bytes).unwrap_or_default();
        written.retain(|name, _| files::stays_inside(name));
        written
    }
}

/// Whether the results are whole and follow from the present inputs and settings, whatever the cache holds.
pub(crate) fn are_current(chain: &Chain) -> Result<bool> {
    let unstarted = Chain { done: Default::default(), ..chain.clone() };
    let (recipes, results) = (unstarted.recipes(chain.options.last_stage())?, chain.options.results_folder());
    let Ok(manifest) = Manifest::read(&results) else { return Ok(false) };
    let follows = recipes.iter().all(|recipe| {
        manifest.stage(recipe.stage).is_some_and(|record| {
            record.ingredients.iter().filter(|(name, _)| !is_upstream(name)).eq(&recipe.listing.settings)
        })
    });
    Ok(follows
        && manifest.settings == chain.spec.written
        && manifest.stages.len() == recipes.len()
        && manifest.outputs().all(|(name, digest)| digest.matches(&results.join(name))))
}

fn add_outputs<'a>(written: &mut Written, manifests: impl IntoIterator<Item = &'a Manifest>) {
    for (name, digest) in manifests.into_iter().flat_map(Manifest::outputs) {
        let digests = written.entry(name.clone()).or_default();
        if !digests.contains(digest) {
            digests.push(*digest);
        }
    }
}

/// A copy rather than a link, so that editing a result cannot alter the cache.
fn copy_checked(from: &Path, to: &Path, digest: Digest) -> Result<()> {
    fs::copy(from, to).at(to)?;
    // Unlike the cache, results are read without a check, so they must survive a power cut.
    let (synced, matches) = rayon::join(|| File::open(to).and_then(|copy| copy.sync_all()), || digest.matches(to));
    synced.at(to)?;
    if matches {
        return Ok(());
    }
    Err(Fault::failure(from.display(), "the cached file changed during the run").remedy("run again"))
}
