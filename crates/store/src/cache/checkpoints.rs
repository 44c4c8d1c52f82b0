use std::fs;
use std::path::{Path, PathBuf};

use aldini_fault::{AtPath, Result};

use crate::Digest;

/// Files that outlive a killed run: write to [`Self::path`], then [`Self::commit`].
pub struct Checkpoints {
    folder: PathBuf,
}

impl Checkpoints {
    pub(super) fn new(folder: PathBuf) -> Result<Self> {
        fs::create_dir_all(&folder).at(&folder)?;
        Ok(Self { folder })
    }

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
