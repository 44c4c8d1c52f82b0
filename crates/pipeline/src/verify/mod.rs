//! Proving that a results folder follows from its inputs.

mod compare;
mod finding;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use aldini_fault::{Fault, Result};
use aldini_inputs::InputFiles;
use aldini_settings::{Leaves, Settings, leaves};
use aldini_store::{Janitor, files};
pub use compare::TOLERANCE;
pub use finding::{Finding, Verdict};

use crate::chain::Chain;
use crate::error::Error;
use crate::event::Observer;
use crate::manifest::{self, Manifest, StageRecord};
use crate::memory::Bytes;
use crate::options::Options;
use crate::recipe::changes;
use crate::stage_name::StageName;
use crate::study::Study;

/// Outputs that hold optima that need not be unique, residuals or pictures. They can be compared only byte for byte.
const INCOMPARABLE: [&str; 7] = [
    "segment/overlay.png",
    "register/overlay.png",
    "register/mni_to",
    "register/subject_to",
    "optimize/lattices/",
    "optimize/charts/",
    "resistivity/convergence.json",
];

/// Pages and compressed images of the last two stages are such outputs too.
fn is_comparable(stage: StageName, name: &str) -> bool {
    let is_text = [".json", ".tsv", ".csv"].iter().any(|ending| name.ends_with(ending));
    !INCOMPARABLE.iter().any(|start| name.starts_with(start)) && (stage < StageName::Protocols || is_text)
}

/// Which results to verify, and with how much of the machine.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Verification {
    /// The results folder.
    pub results: PathBuf,
    /// The folder that the inputs' paths are relative to, if it cannot be found from the manifest.
    pub inputs: Option<PathBuf>,
    /// Where to make the empty cache; by default the system's temporary folder.
    pub scratch: Option<PathBuf>,
    /// As [`Options::threads`].
    pub threads: Option<NonZeroUsize>,
    /// As [`Options::memory`].
    pub memory: Option<Bytes>,
}

/// Checks the files against the manifest, and recomputes them from the recorded settings in an empty cache.
pub fn verify(request: &Verification, observer: Arc<dyn Observer>) -> Result<Vec<Finding>, Error> {
    let manifest = Manifest::read(&request.results)?;
    let origin = request.results.join(manifest::FILE).display().to_string();
    let settings = Settings::from_document(manifest.settings.clone(), &as_first_released(&manifest), &origin)?;
    let scratch = request.scratch.clone().unwrap_or_else(std::env::temp_dir);
    let cache = tempfile::TempDir::with_prefix_in("aldini-verify-", &scratch).map_err(|error| {
        let cause = if scratch.is_dir() {
            format!("an empty cache cannot be made here: {}", error.kind())
        } else {
            "there is no such folder".into()
        };
        Fault::input(scratch.display(), cause).remedy("name another folder with --scratch")
    })?;
    let _janitor = Janitor::watch(cache.path());

    let pipeline = manifest.pipeline.find(&request.results);
    let folder = request.inputs.clone().unwrap_or_else(|| files::folder_of(&pipeline).to_owned());
    let inputs = InputFiles::new(folder).moved_from(files::folder_of(manifest.pipeline.absolute.as_ref()).to_owned());
    let mut options = Options::new(pipeline);
    options.name = Some(manifest.name.clone());
    (options.cache, options.threads, options.memory) = (Some(cache.path().to_owned()), request.threads, request.memory);
    Study::of(&options, &settings, inputs, observer)?.work(|chain| {
        note_later_edits(chain, &manifest);
        let mut findings = Vec::new();
        let mut earlier = Earlier::default();
        for record in &manifest.stages {
            findings.push(examine(chain, &manifest, record, &request.results, &mut earlier)?);
        }
        Ok(findings)
    })
}

/// A record lists every setting, so one that names no recovery is from a release that had only the average.
fn as_first_released(manifest: &Manifest) -> Vec<String> {
    let is_unnamed = ["recovery", "stored"].iter().all(|key| manifest.settings["leadfield"][key].is_null());
    Vec::from_iter(is_unnamed.then(|| "leadfield.recovery=average".to_owned()))
}

/// The verdict is on the recorded settings, but the user may believe that it is on the pipeline file as it now is.
fn note_later_edits(chain: &Chain, manifest: &Manifest) {
    let path = &chain.options.pipeline;
    let Ok(now) = Settings::read(path, &[as_first_released(manifest), manifest.pipeline.set.clone()].concat()) else {
        return;
    };
    let [before, now] =
        [chain.spec.written.clone(), now.resolved()].map(|all| Leaves::from_iter(leaves(String::new(), all)));
    let changes = changes(&before, &now);
    if !changes.is_empty() {
        let changes = changes.join("; ");
        chain
            .reporter
            .notices(None)
            .warn(format!("{} was edited after these results were written: {changes}", path.display()));
    }
}

/// What the stages so far explain about a later one.
#[derive(Default)]
struct Earlier {
    /// The first stage that could not be recomputed.
    failed: Option<StageName>,
    /// The first stage whose inputs or recomputed outputs are not the recorded ones.
    changed: Option<StageName>,
    /// Whether some outputs differed in their last digits.
    rounded: bool,
}

fn examine(
    chain: &mut Chain,
    manifest: &Manifest,
    old: &StageRecord,
    results: &Path,
    earlier: &mut Earlier,
) -> Result<Finding> {
    let stage = old.name;
    let mut finding = Finding { stage, verdict: Verdict::Identical, details: Vec::new() };
    let mut intact = Vec::new();
    for (name, digest) in &old.outputs {
        match results.join(name) {
            path if digest.matches(&path) => intact.push(name),
            path if path.exists() => {
                finding.add(Verdict::Different, format!("{name} was changed after it was written"))
            }
            _ => finding.add(Verdict::Different, format!("{name} is missing")),
        }
    }
    if let Some(failed) = earlier.failed {
        finding.add(Verdict::Different, format!("it cannot be recomputed without {failed}"));
        return Ok(finding);
    }
    match chain.advance(stage) {
        Err(error) if error.is_bad_input() => {
            earlier.failed = Some(stage);
            finding.add(Verdict::Different, format!("it cannot be recomputed: {}", error.in_one_line()));
            return Ok(finding);
        }
        outcome => outcome?,
    }
    let Some(done) = chain.done.get(stage) else { return Ok(finding) };
    let new = StageRecord::of(done);

    // Another version of a stage may name its settings otherwise, so then only its outputs can speak for it.
    let same_code = old.version() == new.version();
    let mut causes = changes(&old.ingredients, &new.ingredients);
    let mut changed = same_code && !causes.is_empty();
    if !same_code {
        causes = vec![format!("its code changed between Aldini {} and {}", manifest.version, crate::VERSION)];
    }
    for input in &done.inputs {
        let recorded = manifest.inputs.iter().find(|recorded| recorded.key == input.key);
        if recorded.is_some_and(|recorded| recorded.digest != input.digest) {
            causes.retain(|cause| !cause.contains(&input.key));
            causes.push(format!("the bytes of {} ({}) changed", input.path.display(), input.key));
            changed = true;
        }
    }

    let mut outputs = Finding { stage, verdict: Verdict::Identical, details: Vec::new() };
    let mut comparison = compare::Tally::default();
    for (name, digest) in old.outputs.iter().chain(&old.cache_only) {
        let comparable = old.outputs.contains_key(name) && is_comparable(stage, name);
        match new.outputs.get(name).or(new.cache_only.get(name)) {
            Some(found) if found == digest => {}
            None if old.outputs.contains_key(name) => comparison.differing.push(format!("{name} is not written now")),
            Some(_) if comparable && intact.contains(&name) => {
                comparison.add(name, &results.join(name), &done.entry.path(manifest::within_stage(name)))?;
            }
            _ if !comparable => comparison.uncompared.push(name.clone()),
            _ => comparison.differing.push(format!("{name} has other bytes")),
        }
    }
    let unlisted = new.outputs.keys().filter(|name| same_code && !old.outputs.contains_key(*name));
    comparison.differing.extend(unlisted.map(|name| format!("{name} is not in the manifest")));
    let same_release = same_code && manifest.version == crate::VERSION;
    comparison.conclude(&mut outputs, earlier.rounded || old.cpu != new.cpu || !same_release);

    changed |= outputs.verdict == Verdict::Different || outputs.verdict == Verdict::Equal && earlier.changed.is_some();
    if changed {
        causes.extend(earlier.changed.map(|first| format!("it follows from {first}")));
        causes.into_iter().for_each(|cause| finding.add(Verdict::Different, cause));
        earlier.changed.get_or_insert(stage);
    }
    earlier.rounded |= outputs.verdict == Verdict::Equal;
    outputs.details.into_iter().for_each(|detail| finding.add(outputs.verdict, detail));
    Ok(finding)
}
