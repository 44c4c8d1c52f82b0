use std::borrow::Cow;
use std::fmt;
use std::path::{Path, PathBuf};

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

/// A path as the settings give it, relative to the pipeline file.
///
/// Wherever one stands in a value given to a recipe, the recipe takes the file's bytes in its place.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(transparent)]
pub struct InputPath(PathBuf);

/// The key of the object that an [`InputPath`] is serialised as, by which it is found again.
const MARK: &str = "$input";

impl InputPath {
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self(path.into())
    }

    /// The path as written: for its name or extension, not for opening.
    pub fn as_written(&self) -> &Path {
        &self.0
    }

    /// A file in this folder.
    pub fn join(&self, name: impl AsRef<Path>) -> Self {
        Self(self.0.join(name))
    }

    /// A file beside this one.
    pub fn sibling(&self, name: impl AsRef<Path>) -> Self {
        Self(self.0.with_file_name(name.as_ref()))
    }

    /// The path that was serialised as `value`, if one was.
    pub fn marked_by(value: &Value) -> Option<Self> {
        value.get(MARK)?.as_str().map(Self::new)
    }
}

impl Serialize for InputPath {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([(MARK, &self.0)])
    }
}

impl JsonSchema for InputPath {
    fn schema_name() -> Cow<'static, str> {
        "Path".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        schemars::json_schema!({ "type": "string", "format": "path" })
    }
}

impl fmt::Display for InputPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.display().fmt(f)
    }
}
