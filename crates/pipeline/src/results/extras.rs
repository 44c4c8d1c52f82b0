//! Files that no manifest lists: exports, simulations and a cohort's summary.
//!
//! A hidden list beside them has their digests, by which a later call tells them from files that it must keep.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{check_folder, set_aside, wait_for_turn};
use crate::digest::Digest;
use crate::error::AtPath;
use crate::event::Notices;
use crate::{Result, files};

const LIST: &str = ".aldini-files.json";
/// The version of the list, and of the files in it.
const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct List {
    format: u64,
    files: BTreeMap<String, Digest>,
}

/// A folder of such files.
pub(crate) struct Extras {
    folder: PathBuf,
    notices: Notices,
}

impl Extras {
    /// Refuses, before any work is done, a place that cannot take the files.
    pub fn check(folder: PathBuf, notices: Notices) -> Result<Self> {
        check_folder(&folder)?;
        files::refuse_newer(&folder.join(LIST), FORMAT)?;
        Ok(Self { folder, notices })
    }

    /// Writes a file, which appears whole or not at all, and says where.
    pub fn write(&self, name: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<PathBuf> {
        let path = self.folder.join(name);
        files::create_parent(&path)?;
        let _turn = wait_for_turn(&self.folder);
        let partial = files::partial(&path);
        let written = files::stream(&partial, write).and_then(|()| Digest::of_file(&partial)).at(&path);
        let outcome =
            written.and_then(|new| self.clear(name, Some(new))).and_then(|()| files::move_to(&partial, &path));
        if outcome.is_err() {
            let _ = fs::remove_file(&partial);
        }
        outcome.map(|()| path)
    }

    pub fn write_text(&self, name: &str, text: &str) -> Result<()> {
        self.write(name, |file| file.write_all(text.as_bytes())).map(drop)
    }

    /// Takes away a file that an earlier call may have written.
    pub fn remove(&self, name: &str) -> Result<()> {
        let _turn = wait_for_turn(&self.folder);
        self.clear(name, None)
    }

    /// Frees a name, and lists the digest of the file that will have it.
    fn clear(&self, name: &str, next: Option<Digest>) -> Result<()> {
        let (path, list) = (self.folder.join(name), self.folder.join(LIST));
        let known = serde_json::from_slice::<List>(&fs::read(&list).unwrap_or_default());
        let mut files = known.map(|list| list.files).unwrap_or_default();
        let ours = [files.remove(name), next];
        if path.is_file() && Digest::of_file(&path).is_ok_and(|found| ours.contains(&Some(found))) {
            files::remove(&path)?;
        } else {
            set_aside(&path, &self.notices)?;
        }
        files.extend(next.map(|digest| (name.to_owned(), digest)));
        files::create_parent(&list)?;
        files::replace(&list, files::json(&List { format: FORMAT, files })?)
    }
}
