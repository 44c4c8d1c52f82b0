//! From a cohort's results to the study that finds one montage for all its subjects.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use aldini_fault::{Blame, Fault, Result};
use aldini_pipeline::{MANIFEST, Observer, Options, Reporter};
use aldini_settings::spec::AimsSpec;
use aldini_settings::{Settings, StudySpec};
use aldini_store::files;
use serde::Deserialize;
use serde_json::Value;

use crate::request::SUMMARY;
use crate::roster::finished;

const FOLDER: &str = "common";

/// What is needed of a subject's manifest.
#[derive(Deserialize)]
pub(crate) struct Recorded {
    pub pipeline: Source,
    settings: Value,
}

#[derive(Deserialize)]
pub(crate) struct Source {
    relative: PathBuf,
    absolute: PathBuf,
    pub set: Vec<String>,
}

impl Source {
    /// Where the pipeline file is now.
    pub fn find(&self, results: &Path) -> PathBuf {
        Some(results.join(&self.relative)).filter(|moved| moved.exists()).unwrap_or_else(|| self.absolute.clone())
    }
}

pub(crate) fn recorded(results: &Path) -> Result<Recorded> {
    let path = results.join(MANIFEST);
    let read =
        fs::read(&path).blame(path.display()).and_then(|bytes| serde_json::from_slice(&bytes).blame(path.display()));
    read.map_err(|fault| {
        fault.remedy("give the folder that `aldini cohort` wrote, or two or more that `aldini run` did")
    })
}

/// The first subject's study, with the others as its `common.studies`. `results` is a cohort's folder or some studies',
/// and `asked` has all options but the pipeline file.
pub fn common_study(results: &[PathBuf], mut asked: Options, observer: Arc<dyn Observer>) -> Result<Options> {
    let notices = Reporter::new(observer).notices(None);
    let whole = |folder: &PathBuf| folder.canonicalize().blame(folder.display());
    let (subjects, beside) = match results {
        [cohort] if cohort.join(SUMMARY).is_file() => (finished(cohort, &notices)?, whole(cohort)?),
        _ => (results.to_vec(), results.first().map(whole).transpose()?.unwrap_or_default()),
    };
    let subjects = subjects.iter().map(whole).collect::<Result<Vec<_>>>()?;
    let [first, _, ..] = &subjects[..] else {
        return Err(Fault::input(beside.display(), "there are fewer than two finished subjects")
            .remedy("give the folder that `aldini cohort` wrote, or two or more that `aldini run` did"));
    };
    if let Some(twice) = (1..subjects.len()).find(|&at| subjects[..at].contains(&subjects[at])) {
        return Err(Fault::input(subjects[twice].display(), "this head is listed twice").remedy("list each head once"));
    }
    let out = asked.out.take().unwrap_or_else(|| first.with_file_name(FOLDER));
    let is_common = |earlier: Recorded| earlier.settings.pointer("/common/studies/0").is_some();
    if recorded(&out).is_ok_and(|earlier| !is_common(earlier)) || whole(&out).is_ok_and(|out| out == beside) {
        return Err(Fault::input(out.display(), "this folder holds other results").remedy("name another with --out"));
    }

    let Recorded { pipeline: source, settings } = recorded(first)?;
    asked.pipeline = files::in_canonical_folder(&source.find(first))?;
    if Settings::read(&asked.pipeline, &source.set)?.resolved() != settings {
        notices.warn(format!(
            "{} was edited after these results were written; the first head takes it as it is now, and the others \
             keep their recorded anatomy, electrodes and positions",
            asked.pipeline.display()
        ));
    }
    let from = files::folder_of(&asked.pipeline);
    let others = subjects[1..].iter().map(|other| files::relative_path(from, other).display().to_string());
    let own_name = first.file_name().unwrap_or_default();
    let is_shared = subjects[1..].iter().any(|other| other.file_name() == Some(own_name));
    let name = if is_shared { files::relative_path(from, first) } else { own_name.into() };
    let own = [
        format!("common.studies={}", toml::Value::from(Vec::from_iter(others))),
        format!("common.name={}", toml::Value::from(name.display().to_string())),
    ];
    asked.set = [&source.set[..], &own, &asked.set].concat();

    let before = StudySpec::resolve(&Settings::from_document(settings, &[], MANIFEST)?)?;
    let now = StudySpec::resolve(&Settings::read(&asked.pipeline, &asked.set)?)?;
    require_same_places(before.aims().ok(), &now.design()?.aims)?;

    // The subjects' solves are in the cache beside their results, wherever these go.
    let mut earlier = asked.clone();
    earlier.out = Some(first.clone());
    (asked.cache, asked.out) = (Some(earlier.cache_folder()), Some(out));
    asked.name = Some(format!("One montage for {} heads", subjects.len()));
    Ok(asked)
}

/// The other heads keep the positions, masks and vectors of their own studies, so the first must not get new ones.
fn require_same_places(before: Option<&AimsSpec>, now: &AimsSpec) -> Result<()> {
    let is_same = |kept: AimsSpec| kept.targets == now.targets && kept.places().eq(now.places());
    if now.in_other_study(before).is_ok_and(is_same) {
        return Ok(());
    }
    Err(Fault::input("target", "a position, mask or vector has changed, which holds only in the first head's frame")
        .remedy("give it in MNI space or as a region, or run the cohort again"))
}
