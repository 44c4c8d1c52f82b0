//! A pipeline file before it is written.

use std::path::{Path, PathBuf};

use aldini_model::WorldPoint;

#[derive(Default)]
pub(super) struct Draft {
    /// The default name of the file, without `.toml`.
    pub name: String,
    pub recognised: String,
    /// What was measured of each label.
    pub evidence: Vec<String>,
    pub guessed: Vec<String>,
    pub missing: Vec<String>,
    pub anatomy: Section,
    pub tissues: Vec<Section>,
    /// Whether the outermost tissue is no place for electrodes.
    pub lacks_scalp: bool,
    /// Whether the head is a scan, which has no tissues to look at yet.
    pub is_scan: bool,
    /// The folder of several subjects that the head is the first of.
    pub cohort: Option<PathBuf>,
    /// Empty until there are electrodes.
    pub electrodes: Section,
    /// The tool's own surfaces of the cortex, for `leadfield.surface`.
    pub cortex: Option<Value>,
    /// Whether the cap fits the head only with small discs.
    pub is_crowded: bool,
    /// Absent for the default.
    pub max_channel_ma: Option<f64>,
    /// The tissues in which targets may lie, the best first. Once the head has been looked at, only the chosen one.
    pub sampled: Vec<String>,
    pub target: Option<WorldPoint>,
    /// Absent for the default.
    pub resolution_mm: Option<f64>,
    pub own_files: Vec<OwnFile>,
}

impl Draft {
    pub fn new(name: impl Into<String>, recognised: impl Into<String>) -> Self {
        Self { name: name.into(), recognised: recognised.into(), ..Self::default() }
    }

    pub fn add_tissue(&mut self, name: &str) -> &mut Section {
        self.tissues.push_mut(Section::default()).set("name", name)
    }

    /// Adds a file to write beside the pipeline file, and gives the value that refers to it.
    pub fn add_own_file(&mut self, ending: &'static str, bytes: Vec<u8>) -> Value {
        self.own_files.push(OwnFile { ending, bytes });
        Value::OwnFile(self.own_files.len() - 1)
    }
}

/// A file that is named after the pipeline file.
pub(super) struct OwnFile {
    ending: &'static str,
    pub bytes: Vec<u8>,
}

impl OwnFile {
    pub fn beside(&self, pipeline: &Path) -> PathBuf {
        pipeline.with_extension(self.ending)
    }
}

/// The lines of one table.
#[derive(Default)]
pub(super) struct Section(pub Vec<Line>);

pub(super) struct Line {
    pub key: &'static str,
    pub value: Value,
    pub comment: &'static str,
    /// A line that is not in use is written as a comment.
    pub is_used: bool,
}

impl Section {
    pub fn set(&mut self, key: &'static str, value: impl Into<Value>) -> &mut Self {
        self.0.push(Line { key, value: value.into(), comment: "", is_used: true });
        self
    }

    /// Shows a key that the user may want, commented out.
    pub fn offer(&mut self, key: &'static str, value: impl Into<Value>) -> &mut Self {
        self.0.push(Line { key, value: value.into(), comment: "", is_used: false });
        self
    }

    /// Explains the latest line.
    pub fn comment(&mut self, comment: &'static str) -> &mut Self {
        self.0.last_mut().into_iter().for_each(|line| line.comment = comment);
        self
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.iter().any(|line| line.is_used && line.key == key)
    }
}

#[derive(Clone)]
pub(super) enum Value {
    /// TOML as it is to be written.
    Literal(String),
    Text(String),
    /// An absolute path, to be written relative to the pipeline file.
    Path(PathBuf),
    /// One of [`Draft::own_files`].
    OwnFile(usize),
    List(Vec<Value>),
    Table(Vec<(&'static str, Value)>),
}

impl Value {
    pub fn literal(toml: impl ToString) -> Self {
        Self::Literal(toml.to_string())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Literal(format!("{number:?}"))
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::literal(number)
    }
}

impl From<PathBuf> for Value {
    fn from(path: PathBuf) -> Self {
        Self::Path(path)
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}
