//! The store of stages' outputs, which any number of processes may share.
//!
//! ```text
//! v1/<stage>-<key>/
//!     entry.json        the outputs' digests and the notices; written last, so that an entry appears at once
//!     files-<digest>/   the outputs; named by their content, so that a rebuild never changes what another run reads
//!     use.lock          held shared by every run that uses the entry, and alone to prune it
//!     build.lock        held alone by the run that computes it
//!     scratch/, work/   the outputs being written, and checkpoints
//! ```
//!
//! Nothing is synced to the disk: every file's digest is checked before it is used.

mod checkpoints;
mod entry;
mod lock;
pub mod upkeep;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

pub use checkpoints::Checkpoints;
pub use entry::Entry;
use entry::{RECORD, Record};

use aldini_fault::{AtPath, Fault, Message, Result};

use crate::{Digest, files};

const LAYOUT: &str = "v1";
const USE_LOCK: &str = "use.lock";
const BUILD_LOCK: &str = "build.lock";
const SCRATCH: &str = "scratch";
const WORK: &str = "work";

pub struct Cache {
    root: PathBuf,
}

/// What the cache has for a key.
pub enum Lookup {
    Found(Entry),
    Missing,
    /// The named file is gone or has other bytes.
    Damaged(String),
}

impl Cache {
    pub fn new(root: PathBuf) -> Self {
        Self { root }
    }

    /// Refuses, before any work is done, a place that cannot be a folder.
    pub fn check(&self) -> Result<()> {
        self.root.ancestors().find(|place| place.is_file()).map_or(Ok(()), |file| {
            Err(Fault::input(file.display(), "the cache needs a folder here, but this is a file")
                .remedy("choose another folder with --cache"))
        })
    }

    fn folder(&self, stage: &str, key: Digest) -> PathBuf {
        self.root.join(LAYOUT).join(format!("{stage}-{}", key.short()))
    }

    /// Finds an entry and checks every byte of it.
    pub fn look_up(&self, stage: &str, key: Digest) -> Result<Lookup> {
        let folder = self.folder(stage, key);
        if !folder.join(RECORD).exists() {
            return Ok(Lookup::Missing);
        }
        let hold = lock::shared(&folder.join(USE_LOCK))?;
        Ok(match Record::read_checked(&folder) {
            Ok(record) if record.key == key => {
                // The lock file's date is the entry's last use. Another user's file may refuse the change.
                let _ = hold.set_modified(SystemTime::now());
                Lookup::Found(Entry::new(record, &folder, hold))
            }
            Ok(_) => Lookup::Damaged(RECORD.to_owned()),
            Err(_) if !folder.join(RECORD).exists() => Lookup::Missing,
            Err(file) => Lookup::Damaged(file),
        })
    }

    /// Takes the right to compute an entry, calling `on_wait` if another process has it.
    pub fn build(&self, stage: &str, key: Digest, on_wait: impl FnOnce()) -> Result<Build> {
        let folder = self.folder(stage, key);
        let hold = lock::shared(&folder.join(USE_LOCK))?;
        let _ = hold.set_modified(SystemTime::now());
        let _right = lock::exclusive(&folder.join(BUILD_LOCK), on_wait)?;
        let build = Build { stage: stage.to_owned(), key, folder, outputs: Mutex::default(), hold, _right };
        files::remove(&build.scratch())?;
        Ok(build)
    }
}

/// The sole right to compute one entry, and the scratch folder whose files become its outputs.
pub struct Build {
    stage: String,
    key: Digest,
    folder: PathBuf,
    outputs: Mutex<BTreeSet<String>>,
    hold: File,
    _right: File,
}

impl Build {
    fn scratch(&self) -> PathBuf {
        self.folder.join(SCRATCH)
    }

    /// Declares an output, such as `nodes.npy` or `targets/visual.npy`, and says where to write it.
    pub fn path(&self, name: &str) -> Result<PathBuf> {
        if !files::stays_inside(name) {
            return Err(Fault::failure(name, "this cannot be the name of an output"));
        }
        self.outputs.lock().unwrap_or_else(PoisonError::into_inner).insert(name.to_owned());
        let path = self.scratch().join(name);
        files::create_parent(&path)?;
        Ok(path)
    }

    /// Writes an output as a stream.
    pub fn write(&self, name: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        let path = self.path(name)?;
        files::stream(&path, write).at(&path)
    }

    pub fn write_bytes(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write(name, |file| file.write_all(bytes.as_ref()))
    }

    pub fn write_json(&self, name: &str, value: &(impl serde::Serialize + ?Sized)) -> Result<()> {
        self.write_bytes(name, files::json(value)?)
    }

    /// The folder for partial work that a later run with the same key can take up. It goes when the stage succeeds.
    pub fn checkpoints(&self) -> Result<Checkpoints> {
        Checkpoints::new(self.folder.join(WORK))
    }

    /// Makes an entry of the outputs.
    pub fn commit(mut self, notices: Vec<Message>) -> Result<Entry> {
        let outputs = std::mem::take(self.outputs.get_mut().unwrap_or_else(PoisonError::into_inner));
        let digest = |name: String| {
            let path = self.scratch().join(&name);
            Ok((name, Digest::of_file(&path).at(&path)?))
        };
        let record =
            Record::new(self.stage.clone(), self.key, outputs.into_iter().map(digest).collect::<Result<_>>()?, notices);
        let content = record.content_folder(&self.folder);
        fs::create_dir_all(&content).at(&content)?;
        for name in record.files.keys() {
            files::move_to(&self.scratch().join(name), &content.join(name))?;
        }
        record.write(&self.folder)?;
        let entry = Entry::new(record, &self.folder, self.hold.try_clone().at(&self.folder)?);
        // Removing gigabytes may wait a second for the disk, which the next stage need not. The right is held till then.
        let work = self.folder.join(WORK);
        Ok(if work.exists() { entry.after(move || drop((files::remove(&work), self))) } else { entry })
    }
}

impl Drop for Build {
    fn drop(&mut self) {
        // On a full disk this gives the room back. What a kill leaves, the next build removes.
        let _ = files::remove(&self.scratch());
    }
}
