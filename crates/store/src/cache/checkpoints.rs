use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use aldini_fault::{AtPath, Result};

use crate::Digest;
use crate::digest::Hashed;

/// Files that outlive a killed run.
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

    /// Writes a file, and then records that it is complete.
    pub fn commit(&self, name: &str, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let path = self.path(name);
        let mut file = Hashed::new(File::create(&path).at(&path)?);
        write(&mut file).at(&path)?;
        let seal = seal_of(&path);
        fs::write(&seal, file.digest().to_string()).at(&seal)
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
