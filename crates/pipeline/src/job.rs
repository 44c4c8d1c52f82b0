use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use serde::Serialize;

use crate::cache::Build;
use crate::digest::Digest;
use crate::error::AtPath;
use crate::event::Notices;
use crate::files;
use crate::study::Study;
use crate::{Error, Result};

/// A stage at work: the study, and a scratch folder whose files become the stage's outputs if it succeeds.
pub(crate) struct Job<'a> {
    /// These are cached with the outputs, so they name settings and never paths.
    pub notices: &'a Notices,
    study: &'a Study,
    build: &'a Build,
    outputs: Mutex<BTreeSet<String>>,
}

impl<'a> Job<'a> {
    pub fn new(study: &'a Study, build: &'a Build, notices: &'a Notices) -> Self {
        Self { notices, study, build, outputs: Mutex::default() }
    }

    /// Declares an output, such as `nodes.npy` or `targets/visual.npy`, and says where to write it.
    pub fn path(&self, name: &str) -> Result<PathBuf> {
        if !files::stays_inside(name) {
            return Err(Error::failure(name, "this cannot be the name of an output"));
        }
        self.outputs.lock().unwrap_or_else(PoisonError::into_inner).insert(name.to_owned());
        let path = self.build.scratch().join(name);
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

    pub fn write_json(&self, name: &str, value: &(impl Serialize + ?Sized)) -> Result<()> {
        self.write_bytes(name, files::json(value)?)
    }

    /// The folder for partial work that a later run with the same key can take up. It goes when the stage succeeds.
    pub fn checkpoints(&self) -> Result<Checkpoints> {
        let folder = self.build.work();
        fs::create_dir_all(&folder).at(&folder)?;
        Ok(Checkpoints { folder })
    }

    pub fn into_outputs(self) -> BTreeSet<String> {
        self.outputs.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Deref for Job<'_> {
    type Target = Study;
    fn deref(&self) -> &Study {
        self.study
    }
}

/// Files that outlive a killed run: write to [`Self::path`], then [`Self::commit`].
pub(crate) struct Checkpoints {
    folder: PathBuf,
}

impl Checkpoints {
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Records that a file is complete.
    pub fn commit(&self, name: &str) -> Result<()> {
        let path = self.path(name);
        let seal = seal_of(&path);
        fs::write(&seal, Digest::of_file(&path).at(&path)?.to_string()).at(&seal)
    }

    /// Whether a file was committed and still has the same bytes.
    pub fn is_committed(&self, name: &str) -> bool {
        let path = self.path(name);
        let sealed = fs::read_to_string(seal_of(&path)).ok().and_then(|hex| Digest::try_from(hex).ok());
        sealed.is_some_and(|digest| digest.matches(&path))
    }
}

fn seal_of(path: &Path) -> PathBuf {
    path.with_added_extension("blake3")
}
