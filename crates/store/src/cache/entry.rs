use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use serde::{Deserialize, Serialize};
use serde_json::json;

use aldini_fault::{Message, Result};

use crate::{Digest, files};

pub(super) const RECORD: &str = "entry.json";
pub(super) const CONTENT_PREFIX: &str = "files-";

/// The content of `entry.json`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Record {
    pub stage: String,
    pub key: Digest,
    pub files: BTreeMap<String, Digest>,
    pub notices: Vec<Message>,
    /// The processor that computed it, whose instructions and caches decide the last bits of some results.
    cpu: String,
    /// The digest of the other fields.
    seal: Digest,
}

impl Record {
    pub fn new(stage: String, key: Digest, files: BTreeMap<String, Digest>, notices: Vec<Message>) -> Self {
        let mut record = Self { stage, key, files, notices, cpu: cpu(), seal: key };
        record.seal = record.digest();
        record
    }

    fn digest(&self) -> Digest {
        Digest::of_json(&json!([self.stage, self.key, self.files, self.notices, self.cpu]))
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        files::replace(&folder.join(RECORD), files::json(self)?)
    }

    /// The record in an entry's folder, if it is there and whole.
    pub fn read(folder: &Path) -> Option<Self> {
        let record: Self = serde_json::from_slice(&fs::read(folder.join(RECORD)).ok()?).ok()?;
        (record.seal == record.digest() && record.files.keys().all(|name| files::stays_inside(name))).then_some(record)
    }

    /// The record if all its files are whole, and otherwise the name of one that is not.
    pub fn read_checked(folder: &Path) -> Result<Self, String> {
        let record = Self::read(folder).ok_or(RECORD)?;
        let content = record.content_folder(folder);
        match record.files.iter().find(|(name, digest)| !digest.matches(&content.join(name))) {
            Some((name, _)) => Err(name.clone()),
            None => Ok(record),
        }
    }

    pub fn content_folder(&self, folder: &Path) -> PathBuf {
        folder.join(format!("{CONTENT_PREFIX}{}", Digest::of_json(&json!(self.files)).short()))
    }
}

/// A stage's checked outputs, which are not pruned while this lives.
#[derive(Debug)]
pub struct Entry {
    record: Record,
    content: PathBuf,
    _hold: File,
    chore: Option<JoinHandle<()>>,
}

impl Drop for Entry {
    fn drop(&mut self) {
        self.chore.take().map(JoinHandle::join);
    }
}

impl Entry {
    pub(super) fn new(record: Record, folder: &Path, hold: File) -> Self {
        Self { content: record.content_folder(folder), record, _hold: hold, chore: None }
    }

    /// Starts a chore on a thread of its own, which the entry outlives.
    pub(super) fn after(mut self, chore: impl FnOnce() + Send + 'static) -> Self {
        self.chore = thread::Builder::new().spawn(chore).ok();
        self
    }

    pub fn key(&self) -> Digest {
        self.record.key
    }

    /// A digest of the key and the outputs. Another CPU may give other bytes for one key, and later stages must not
    /// take the two for the same.
    pub fn identity(&self) -> Digest {
        Digest::of_json(&json!([self.record.key, self.record.files]))
    }

    pub fn files(&self) -> &BTreeMap<String, Digest> {
        &self.record.files
    }

    pub fn notices(&self) -> &[Message] {
        &self.record.notices
    }

    pub fn cpu(&self) -> &str {
        &self.record.cpu
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.content.join(file)
    }
}

fn cpu() -> String {
    let about = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |key| about.lines().filter_map(|line| line.split_once(':')).find(|(name, _)| name.trim() == key);
    let model = ["model name", "cache size"].into_iter().filter_map(field);
    model.fold(instructions(), |text, (_, value)| format!("{text}, {}", value.trim()))
}

fn instructions() -> String {
    #[cfg(target_arch = "x86_64")]
    for (found, name) in [(is_x86_feature_detected!("avx512f"), "avx512"), (is_x86_feature_detected!("avx2"), "avx2")] {
        if found {
            return format!("x86_64 {name}");
        }
    }
    std::env::consts::ARCH.to_owned()
}
