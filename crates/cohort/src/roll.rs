//! The subjects and their figures, as the summary and the overview show them.

use crate::outliers::Usual;

/// One subject.
pub(crate) struct Outcome {
    pub subject: String,
    /// Why it has no results.
    pub failure: Option<String>,
    pub warnings: Vec<String>,
    pub has_report: bool,
    pub has_log: bool,
    /// The pictures of its head, by their paths in its results.
    pub overlays: Vec<&'static str>,
    /// The file with its montages' figures, likewise.
    pub dosimetry: Option<&'static str>,
}

/// One figure, for all subjects.
#[derive(Clone)]
pub(crate) struct Measure {
    /// Its column in the table.
    pub key: String,
    /// Its name for people, with its unit.
    pub title: String,
    /// By row.
    pub values: Vec<Option<f64>>,
    pub usual: Option<Usual>,
}

impl Measure {
    pub fn is_outlier(&self, row: usize) -> bool {
        self.values[row].zip(self.usual).is_some_and(|(value, usual)| usual.excludes(value))
    }
}
