use crate::stage_name::StageName;

/// How a stage's recorded results compare with those recomputed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Verdict {
    /// The same bytes.
    Identical,
    /// The same numbers within [`TOLERANCE`](super::TOLERANCE).
    Equal,
    /// Anything else.
    Different,
}

/// The verdict on one stage.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Finding {
    /// The stage.
    pub stage: StageName,
    /// The worst that was found.
    pub verdict: Verdict,
    /// What was found, in words.
    pub details: Vec<String>,
}

impl Finding {
    pub(super) fn add(&mut self, verdict: Verdict, detail: String) {
        self.verdict = self.verdict.max(verdict);
        self.details.push(detail);
    }
}
