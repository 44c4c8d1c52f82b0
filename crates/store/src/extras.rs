//! Files that no manifest lists: exports, simulations and a cohort's summary.
//!
//! A hidden list beside them has their digests, by which a later call tells them from files that it must keep.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use aldini_fault::{AtPath, Notices, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::staging::{Staging, Step, check_folder};
use crate::{Digest, files};

/// Given a record of what some files follow from, says in words what is otherwise now.
pub type Changes<'a> = &'a dyn Fn(&Value) -> Vec<String>;

const LIST: &str = ".aldini-files.json";
/// Says which files of its folder are out of date.
const STALE: &str = "STALE.txt";
/// The version of the list, and of the files in it.
const FORMAT: u64 = 1;

#[derive(Default, Serialize, Deserialize)]
struct List {
    format: u64,
    files: BTreeMap<String, Digest>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    origins: Vec<Origin>,
}

/// Files that follow from the same settings.
#[derive(Serialize, Deserialize)]
struct Origin {
    files: Vec<String>,
    basis: Value,
}

impl List {
    fn read(folder: &Path) -> Self {
        let mut list: Self =
            serde_json::from_slice(&fs::read(folder.join(LIST)).unwrap_or_default()).unwrap_or_default();
        list.files.retain(|name, _| files::stays_inside(name));
        Self { format: FORMAT, ..list }
    }

    /// The text of [`STALE`], which is empty if every file follows from the study as it is.
    fn staleness(&self, changes: Changes, is_there: impl Fn(&str) -> bool) -> String {
        let known = self.origins.iter().map(|origin| (origin.files.clone(), changes(&origin.basis)));
        let is_unknown = |name: &&String| *name != STALE && self.origins.iter().all(|of| !of.files.contains(name));
        let unknown = self.files.keys().filter(is_unknown).cloned().collect();
        let mut text = String::new();
        for (mut names, changes) in known.chain([(unknown, vec!["the release of Aldini changed".to_owned()])]) {
            names.retain(|name| is_there(name));
            if !names.is_empty() && !changes.is_empty() {
                text += &format!("\n{}\n", names.join(", "));
                text.extend(changes.iter().map(|change| format!("  - {change}\n")));
            }
        }
        if text.is_empty() {
            return text;
        }
        "These files do not follow from the study as it was last used. Make them again before you use them.\n\
         Under each is what has changed since it was written.\n"
            .to_owned()
            + &text
    }
}

/// A folder of such files. Those of one call appear together or not at all.
pub struct Extras {
    folder: PathBuf,
    notices: Notices,
    /// The files that the call reads, and so must not replace.
    inputs: Vec<PathBuf>,
    staging: Option<Staging>,
    /// What each name will hold, if anything.
    staged: BTreeMap<String, Option<Digest>>,
    origins: Vec<Origin>,
}

impl Extras {
    /// Refuses, before any work is done, a place that cannot take the files.
    pub fn check(folder: PathBuf, inputs: Vec<PathBuf>, notices: Notices) -> Result<Self> {
        check_folder(&folder)?;
        files::refuse_newer(&folder.join(LIST), FORMAT)?;
        Ok(Self { folder, notices, inputs, staging: None, staged: BTreeMap::new(), origins: Vec::new() })
    }

    fn staging(&mut self) -> Result<&Staging> {
        let staging = self.staging.take().map_or_else(|| Staging::new(&self.folder), Ok)?;
        Ok(self.staging.insert(staging))
    }

    /// Writes a file out of sight, and says where [`Self::commit`] will put it.
    pub fn write(&mut self, name: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<PathBuf> {
        let (path, hidden) = (self.folder.join(name), self.staging()?.path(name)?);
        let digest = files::stream(&hidden, write).and_then(|()| Digest::of_file(&hidden)).at(&path)?;
        self.staged.insert(name.to_owned(), Some(digest));
        Ok(path)
    }

    /// An empty text takes away the file that an earlier call may have written.
    pub fn write_text(&mut self, name: &str, text: &str) -> Result<()> {
        if text.is_empty() {
            self.staged.insert(name.to_owned(), None);
            return Ok(());
        }
        self.write(name, |file| file.write_all(text.as_bytes())).map(drop)
    }

    /// Whether an earlier call wrote a file of this name.
    pub fn wrote(&self, name: &str) -> bool {
        List::read(&self.folder).files.contains_key(name)
    }

    /// Records what the files follow from that were written since the last such call.
    pub fn follow_from(&mut self, basis: Value) {
        let is_new = |name: &&String| self.origins.iter().all(|origin| !origin.files.contains(name));
        let files = self.staged.keys().filter(is_new).cloned().collect();
        self.origins.push(Origin { files, basis });
    }

    /// Puts the files in place, and marks those beside them that are out of date.
    pub fn commit(mut self, changes: Option<Changes>) -> Result<()> {
        self.staging()?;
        let mut list = List::read(&self.folder);
        let earlier = list.files.clone();
        list.origins.iter_mut().for_each(|origin| origin.files.retain(|name| !self.staged.contains_key(name)));
        list.origins.append(&mut self.origins);
        list.origins.retain(|origin| !origin.files.is_empty());
        if let Some(changes) = changes {
            let is_there = |name: &str| self.staged.get(name).map_or(self.folder.join(name).exists(), Option::is_some);
            let text = list.staleness(changes, is_there);
            if !text.is_empty() || earlier.contains_key(STALE) {
                self.write_text(STALE, &text)?;
            }
            if !text.is_empty() && self.staged[STALE] != earlier.get(STALE).copied() {
                let folder = self.folder.display();
                self.notices.warn(format!("{folder} has files from other settings or inputs; its {STALE} lists them"));
            }
        }

        let (mut steps, mut new) = (Vec::new(), vec![Step::MoveIn(LIST.into())]);
        for (name, &digest) in &self.staged {
            let path = self.folder.join(name);
            list.files.remove(name);
            list.files.extend(digest.map(|digest| (name.clone(), digest)));
            let found = Digest::of_file(&path).ok();
            if found.is_some() && found == digest {
                continue;
            }
            let is_ours = found.is_some() && found == earlier.get(name).copied();
            steps.push(if is_ours { Step::Remove(name.clone()) } else { Step::SetAside(name.clone()) });
            new.extend(digest.map(|_| Step::MoveIn(name.clone())));
        }
        steps.push(Step::Remove(LIST.into()));
        steps.append(&mut new);
        let text = files::json(&list)?;
        fs::write(self.staging()?.path(LIST)?, text).at(&self.folder.join(LIST))?;
        self.staging.map_or(Ok(()), |staging| staging.swap(&steps, &self.inputs, &self.notices))
    }

    /// Marks the files in a folder that are out of date, and clears the mark of the others.
    pub fn review(folder: &Path, changes: Changes, notices: Notices) -> Result<()> {
        let text = List::read(folder).staleness(changes, |name| folder.join(name).exists());
        if !folder.join(LIST).is_file() || text == fs::read_to_string(folder.join(STALE)).unwrap_or_default() {
            return Ok(());
        }
        Self::check(folder.to_owned(), Vec::new(), notices)?.commit(Some(changes))
    }
}
