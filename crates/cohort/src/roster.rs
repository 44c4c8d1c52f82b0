//! The subjects of a cohort that has been run.

use std::fs;
use std::path::{Path, PathBuf};

use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_formats::table::TextTable;
use aldini_store::files;

use crate::request::SUMMARY;

/// The results folders of the subjects that did not fail, or none if the folder is not a cohort's.
pub fn subject_folders(cohort: &Path) -> Result<Option<Vec<PathBuf>>> {
    let path = cohort.join(SUMMARY);
    if !path.is_file() {
        return Ok(None);
    }
    let folders = finished(cohort, &Notices::unheard())?;
    if folders.is_empty() {
        return Err(Fault::input(path.display(), "no subject has results").remedy("this table says why"));
    }
    Ok(Some(folders))
}

/// What was done in some results folders, of runs or of cohorts.
pub fn methods(folders: &[PathBuf]) -> Result<aldini_pipeline::Methods> {
    let mut methods = aldini_pipeline::Methods::default();
    for folder in folders {
        subject_folders(folder)?.unwrap_or(vec![folder.clone()]).iter().try_for_each(|results| methods.add(results))?;
    }
    Ok(methods)
}

/// The results folders of a cohort's subjects that did not fail.
pub(crate) fn finished(cohort: &Path, notices: &Notices) -> Result<Vec<PathBuf>> {
    let path = cohort.join(SUMMARY);
    let table = TextTable::read(&fs::read(&path).blame(path.display())?, 0).blame(path.display())?.value;
    let mut folders = Vec::new();
    for row in table.rows().skip(1) {
        match (row.text(0), row.text(1)) {
            (subject, "ok") if files::stays_inside(subject) => folders.push(cohort.join(subject)),
            (subject, "failed") => notices.warn(format!("{subject} failed in the cohort, and is left out")),
            _ => {}
        }
    }
    Ok(folders)
}
