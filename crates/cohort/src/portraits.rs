//! One subject's figures, which a worker draws, and the record by which a later call skips them.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use aldini_fault::{AtPath, Blame, Fault, Result};
use aldini_pipeline::figure::Figures;
use aldini_pipeline::{MANIFEST, Observer, Options, Study};
use aldini_store::{Digest, files};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::request::FIGURES;

const RECORD: &str = ".aldini-cohort.json";

#[derive(Serialize, Deserialize)]
struct Record {
    /// Of the release, the subject's stages and the requests.
    basis: Digest,
    files: BTreeMap<String, Digest>,
}

fn basis(results: &Path, requests: &[Figures]) -> Result<Digest> {
    let path = results.join(MANIFEST);
    let manifest: Value = serde_json::from_slice(&fs::read(&path).at(&path)?).failed(path.display())?;
    let keys: Vec<&Value> = manifest["stages"].as_array().into_iter().flatten().map(|stage| &stage["key"]).collect();
    Ok(Digest::of_json(&json!([aldini_pipeline::VERSION, keys, requests])))
}

pub(crate) fn are_drawn(results: &Path, requests: &[Figures]) -> Result<bool> {
    let (folder, basis) = (results.join(FIGURES), basis(results, requests)?);
    let record: Option<Record> = serde_json::from_slice(&fs::read(folder.join(RECORD)).unwrap_or_default()).ok();
    let is_there = |(name, digest): (&String, &Digest)| files::stays_inside(name) && digest.matches(&folder.join(name));
    Ok(record.is_some_and(|record| record.basis == basis && record.files.iter().all(is_there)))
}

pub(crate) fn draw(options: &Options, requests: &[Figures], observer: Arc<dyn Observer>) -> Result<()> {
    let (results, mut study) = (options.results_folder(), Study::open(options, observer)?);
    // The figures would otherwise show another field than the tables.
    if !study.is_up_to_date()? {
        return Err(Fault::input(results.display(), "these results do not follow from the pipeline file as it is now")
            .remedy("run `aldini cohort` again"));
    }
    let mut record = Record { basis: basis(&results, requests)?, files: BTreeMap::new() };
    for request in requests {
        for path in study.figure(request)? {
            let name = path.file_name().unwrap_or_default().display().to_string();
            record.files.insert(name, Digest::of_file(&path).at(&path)?);
        }
    }
    files::replace(&results.join(FIGURES).join(RECORD), files::json(&record)?)
}
