//! Writing a pipeline file for the files that another tool left.
//!
//! A layout turns those files into a draft. The draft's head is then imported as a run would import it, to find a
//! tissue to sample, a first target and, if there is no cap, places for electrodes.
//!
//! This crate serves the other crates of its own release, and may change with the next.

#![allow(missing_docs, reason = "its items are no public API")]

mod census;
mod draft;
mod electrode;
mod folder;
mod layouts;
mod look;
mod scans;
mod sphere;
mod write;

use std::path::{Path, PathBuf};

use aldini_fault::{Fault, Result};
use aldini_store::files;
use draft::Draft;
pub use scans::{Visit, visits};

/// What to write a pipeline file for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Start {
    /// A folder or a file that another tool left.
    Path(PathBuf),
    /// A sphere of five shells, which needs no data.
    Sphere,
}

/// What [`init`] did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Started {
    /// The pipeline file.
    pub pipeline: PathBuf,
    /// The files written beside it, which it refers to.
    pub beside: Vec<PathBuf>,
    /// What the source was taken for.
    pub recognised: String,
    /// What was measured of each label or map, from the outside in.
    pub evidence: Vec<String>,
    /// The choices that the user should check.
    pub guessed: Vec<String>,
    /// What the source lacks, and what was done about it.
    pub missing: Vec<String>,
    /// Whether the file describes a whole head that could be imported.
    pub is_complete: bool,
    /// A folder of several subjects, for all of whom the file can serve.
    pub cohort: Option<PathBuf>,
}

/// Writes a commented pipeline file: at `pipeline`, or else in the working folder under the source's name.
///
/// Nothing is written if one of the files exists already, unless `replace` is set.
pub fn init(source: &Start, pipeline: Option<&Path>, replace: bool) -> Result<Started> {
    let mut draft = match source {
        Start::Path(path) => layouts::recognise(path)?,
        Start::Sphere => sphere::draft()?,
    };
    let pipeline = pipeline.map_or_else(|| format!("{}.toml", draft.name).into(), Path::to_owned);
    if pipeline.is_dir() || pipeline.file_name().is_none() {
        return Err(Fault::input(pipeline.display(), "this is a folder").remedy("name the file to write"));
    }
    let is_complete = matches!(source, Start::Sphere) || draft.is_scan || look::complete(&mut draft)?;
    electrode::choose_size(&mut draft);
    let beside: Vec<_> = draft.own_files.iter().map(|file| file.beside(&pipeline)).collect();
    if let Some(taken) = [&pipeline].into_iter().chain(&beside).find(|path| path.exists() && !replace) {
        return Err(Fault::input(taken.display(), "this file exists already")
            .remedy("choose another name with --out, or replace it with --force"));
    }
    files::create_parent(&pipeline)?;
    let text = write::pipeline_file(&draft, &pipeline)?;
    beside.iter().zip(&draft.own_files).try_for_each(|(path, file)| files::replace(path, &file.bytes))?;
    files::replace(&pipeline, text)?;
    let Draft { recognised, evidence, guessed, missing, cohort, .. } = draft;
    Ok(Started { pipeline, beside, recognised, evidence, guessed, missing, is_complete, cohort })
}
