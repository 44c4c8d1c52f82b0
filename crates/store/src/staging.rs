//! Changing many files of a folder as one.
//!
//! New files are first written into a hidden folder inside it, which is the only step that needs time or room. Then the
//! old ones are renamed away and the new ones into place. If one rename fails, those before it are undone.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use aldini_fault::{AtPath, Fault, Notices, Result};

use crate::files;

const STAGING: &str = ".aldini-staging";

/// One atomic change to a file of the folder. A process may be killed after any of them.
#[derive(Debug)]
pub enum Step {
    Remove(String),
    /// Renames a file whose bytes are not Aldini's.
    SetAside(String),
    MoveIn(String),
}

/// The sole right to change a folder.
pub struct Staging {
    folder: PathBuf,
    _turn: Option<File>,
}

impl Staging {
    /// Waits for any other process that is changing the folder.
    pub fn new(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).at(folder)?;
        // Some network file systems cannot lock a folder. Runs that share one must then not end at the same moment.
        let _turn = File::open(folder).ok().filter(|folder| folder.lock().is_ok());
        files::remove(&folder.join(STAGING))?;
        Ok(Self { folder: folder.to_owned(), _turn })
    }

    /// Where to write the file that [`Step::MoveIn`] will give this name.
    pub fn path(&self, name: &str) -> Result<PathBuf> {
        let path = self.hidden("new", name);
        files::create_parent(&path).map(|()| path)
    }

    fn hidden(&self, age: &str, name: &str) -> PathBuf {
        self.folder.join(STAGING).join(age).join(name)
    }

    /// Takes all of the steps or none. It refuses them if they would touch one of the `inputs`.
    pub fn swap(self, steps: &[Step], inputs: &[PathBuf], notices: &Notices) -> Result<()> {
        let gone = || {
            steps.iter().filter_map(|step| match step {
                Step::Remove(name) | Step::SetAside(name) => Some(name),
                Step::MoveIn(_) => None,
            })
        };
        spare(gone().map(|name| self.folder.join(name)), inputs)?;
        let mut done: Vec<(&Step, PathBuf, PathBuf)> = Vec::new();
        for step in steps {
            let Some((from, to)) = self.rename_for(step) else { continue };
            let moved = files::create_parent(&to).and_then(|()| {
                let (Step::Remove(name) | Step::SetAside(name) | Step::MoveIn(name)) = step;
                fs::rename(&from, &to).at(&self.folder.join(name))
            });
            if moved.is_err() {
                done.iter().rev().for_each(|(_, from, to)| drop(fs::rename(to, from)));
                return moved;
            }
            done.push((step, from, to));
        }
        for (_, from, to) in done.iter().filter(|(step, ..)| matches!(step, Step::SetAside(_))) {
            notices.warn(format!("{} is not as Aldini wrote it, and is now {}", from.display(), to.display()));
        }
        gone().for_each(|name| files::remove_empty_folders(&self.folder, name));
        Ok(())
    }

    /// None if there is nothing to take away.
    fn rename_for(&self, step: &Step) -> Option<(PathBuf, PathBuf)> {
        let is_taken = |path: &PathBuf| path.symlink_metadata().is_ok();
        let present = |name| Some(self.folder.join(name)).filter(is_taken);
        Some(match step {
            Step::MoveIn(name) => (self.hidden("new", name), self.folder.join(name)),
            Step::Remove(name) => (present(name)?, self.hidden("old", name)),
            Step::SetAside(name) => {
                let path = present(name)?;
                let mut names = std::iter::successors(Some(path.clone()), |at| Some(at.with_added_extension("kept")));
                (path, names.find(|aside| !is_taken(aside))?)
            }
        })
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // What a kill leaves, the next call removes.
        let _ = files::remove(&self.folder.join(STAGING));
        let _ = fs::remove_dir(&self.folder);
    }
}

/// Refuses to replace a file that is one of the `inputs`, or lies in one that is a folder.
pub fn spare(replaced: impl IntoIterator<Item = PathBuf>, inputs: &[PathBuf]) -> Result<()> {
    // An input that is a link needs both the link and the file that it leads to.
    let forms = |input: &PathBuf| [files::in_canonical_folder(input).ok(), input.canonicalize().ok()];
    let inputs: Vec<PathBuf> = inputs.iter().flat_map(forms).flatten().collect();
    let is_input = |path: &PathBuf| {
        files::in_canonical_folder(path).is_ok_and(|path| inputs.iter().any(|input| path.starts_with(input)))
    };
    replaced.into_iter().filter(|path| path.symlink_metadata().is_ok()).find(is_input).map_or(Ok(()), |path| {
        Err(Fault::input(path.display(), "this is an input, and the new results would take its place")
            .remedy("choose another folder with --out, or use a copy of it from outside this one"))
    })
}

/// Refuses a place for a folder of results if it, or one above it, is a file.
pub fn check_folder(path: &Path) -> Result<()> {
    path.ancestors().find(|place| place.is_file()).map_or(Ok(()), |file| {
        Err(Fault::input(file.display(), "the results need a folder here, but this is a file")
            .remedy("move it, or choose another folder with --out"))
    })
}
