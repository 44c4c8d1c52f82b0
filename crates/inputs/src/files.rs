//! A study's input files, by their bytes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fmt, fs, io};

use aldini_fault::{Blame, Fault, Result};
use aldini_formats::limits;
use aldini_settings::InputPath;
use aldini_store::{Digest, files};

/// A file up to this size stays in memory once it is read.
const KEPT_BYTES: usize = 16 << 20;

/// A study's input files. Each must keep the bytes that it first had, for they are in the keys.
#[derive(Debug)]
pub struct InputFiles {
    folder: PathBuf,
    /// Where `folder` was when the paths were written, if it may have moved since.
    earlier_folder: Option<PathBuf>,
    seen: Mutex<BTreeMap<InputPath, Seen>>,
}

#[derive(Debug)]
struct Seen {
    digest: Digest,
    bytes: Option<Vec<u8>>,
}

impl InputFiles {
    /// Inputs whose paths are relative to `folder`.
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, earlier_folder: None, seen: Mutex::default() }
    }

    /// A file that is not at its path is then also sought as having moved with the folder, or stayed behind.
    pub fn moved_from(self, earlier_folder: PathBuf) -> Self {
        Self { earlier_folder: Some(earlier_folder), ..self }
    }

    pub fn locate(&self, input: &InputPath) -> PathBuf {
        let path = self.folder.join(input.as_written());
        let elsewhere = self.earlier_folder.as_ref().filter(|_| !path.exists()).map(|earlier| {
            if input.as_written().is_absolute() {
                self.folder.join(files::relative_path(earlier, input.as_written()))
            } else {
                earlier.join(input.as_written())
            }
        });
        elsewhere.filter(|other| other.exists()).unwrap_or(path)
    }

    pub fn digest(&self, input: &InputPath) -> Result<Digest> {
        let known = self.seen().get(input).map(|seen| seen.digest);
        known.map_or_else(|| self.remember(input, self.open(input, Digest::of_file)?, None), Ok)
    }

    /// The bytes that the file's digest stands for.
    pub fn read(&self, input: &InputPath) -> Result<Vec<u8>> {
        if let Some(bytes) = self.seen().get(input).and_then(|seen| seen.bytes.clone()) {
            return Ok(bytes);
        }
        let bytes = self.open(input, |path| fs::read(path))?;
        self.remember(input, Digest::of(&bytes), (bytes.len() <= KEPT_BYTES).then(|| bytes.clone()))?;
        Ok(bytes)
    }

    /// Whether a file is there, or was when it was first used.
    pub fn exists(&self, input: &InputPath) -> bool {
        self.seen().contains_key(input) || self.locate(input).exists()
    }

    fn seen(&self) -> MutexGuard<'_, BTreeMap<InputPath, Seen>> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn open<T>(&self, input: &InputPath, read: impl FnOnce(&Path) -> io::Result<T>) -> Result<T> {
        let path = self.locate(input);
        let refuse = |cause: &dyn fmt::Display| Fault::input(path.display(), cause);
        let unreadable = |error: io::Error| refuse(&error).remedy("make the file readable");
        match path.metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(refuse(&"there is no such file")
                .remedy("correct the path; a relative one starts from the file that names it")),
            Ok(found) if found.is_dir() => Err(refuse(&"this is a folder").remedy("name a file in it")),
            Ok(found) if !found.is_file() => Err(refuse(&"this is not a regular file").remedy("save it as one")),
            Ok(found) => limits::FILE_BYTES
                .check(found.len())
                .blame(path.display())
                .and_then(|_| read(&path).map_err(unreadable)),
            Err(error) => Err(unreadable(error)),
        }
    }

    fn remember(&self, input: &InputPath, digest: Digest, bytes: Option<Vec<u8>>) -> Result<Digest> {
        let mut all = self.seen();
        let seen = all.entry(input.clone()).or_insert(Seen { digest, bytes: None });
        if seen.digest == digest {
            seen.bytes = bytes;
            return Ok(digest);
        }
        Err(Fault::input(self.locate(input).display(), "the file changed during the run").remedy("run again"))
    }
}
