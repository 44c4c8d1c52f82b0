//! A list of the settings and files that a result depends on.

use std::path::PathBuf;

use aldini_fault::{Blame, Result};
use aldini_settings::{InputPath, Leaves, leaves};
use aldini_store::Digest;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::files::InputFiles;

/// What a value that stands for an input file starts with.
pub const DIGEST_PREFIX: &str = "blake3:";

/// A file that a study depends on.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct InputRecord {
    /// The setting that names it.
    pub key: String,
    /// Its path as written.
    pub path: PathBuf,
    pub digest: Digest,
}

#[derive(Debug, Clone, Default)]
pub struct Listing {
    pub settings: Leaves,
    pub inputs: Vec<InputRecord>,
}

impl Listing {
    /// Adds a value that names no file, and that the user knows by the dotted `key`. It may be a whole section.
    pub fn setting(&mut self, key: &str, value: &(impl Serialize + ?Sized)) -> Result<()> {
        self.add(key, value, None)
    }

    /// The same for a value with paths in it, which count by their files' bytes and never by their names.
    pub fn with_files(&mut self, key: &str, value: &(impl Serialize + ?Sized), files: &InputFiles) -> Result<()> {
        self.add(key, value, Some(files))
    }

    fn add(&mut self, key: &str, value: &(impl Serialize + ?Sized), files: Option<&InputFiles>) -> Result<()> {
        for (key, mut leaf) in leaves(key.to_owned(), serde_json::to_value(value).blame(key)?) {
            if let Some(input) = InputPath::marked_by(&leaf) {
                let files = files.ok_or("a file was listed as a plain setting").failed(&key)?;
                let digest = files.digest(&input).map_err(|error| error.within(&key))?;
                self.inputs.push(InputRecord { key: key.clone(), path: input.as_written().to_owned(), digest });
                leaf = format!("{DIGEST_PREFIX}{digest}").into();
            }
            // A key that is given twice keeps both values.
            self.settings.entry(key).and_modify(|earlier| *earlier = json!([earlier, leaf])).or_insert(leaf);
        }
        Ok(())
    }
}
