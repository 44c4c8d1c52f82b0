//! The subjects of a cohort that has been run.

use std::fs;
use std::path::{Path, PathBuf};

use aldini_fault::{Blame, Fault, Result};
use aldini_formats::table::TextTable;
use aldini_store::files;

use crate::request::SUMMARY;

/// The results folders of the subjects that did not fail, or none if the folder is not a cohort's.
pub fn subject_folders(cohort: &Path) -> Result<Option<Vec<PathBuf>>> {
    let path = cohort.join(SUMMARY);
    if !path.is_file() {
        return Ok(None);
    }
    let table = TextTable::read(&fs::read(&path).blame(path.display())?, 0).blame(path.display())?.value;
    let finished = table.rows().skip(1).filter(|row| row.text(1) == "ok" && files::stays_inside(row.text(0)));
    let folders: Vec<PathBuf> = finished.map(|row| cohort.join(row.text(0))).collect();
    if folders.is_empty() {
        return Err(Fault::input(path.display(), "no subject has results").remedy("this table says why"));
    }
    Ok(Some(folders))
}
