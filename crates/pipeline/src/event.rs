use std::sync::Arc;

use aldini_fault::{Message, Notices, Severity};
use aldini_model::Progress;
use serde::{Deserialize, Serialize};

use crate::stage_name::{StageName, StageStatus};

/// How much a [`Notice`] matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Level {
    /// A choice that Aldini made, such as the unit of a cap.
    Note,
    /// Something that may make the result wrong.
    Warning,
}

/// Something that the user should know, which does not stop the run.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notice {
    /// How much it matters.
    pub level: Level,
    /// What it is.
    pub message: String,
}

/// What a run tells its [`Observer`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's line covers its fields")]
pub enum Event<'a> {
    /// A stage starts to compute.
    #[non_exhaustive]
    StageStarted { stage: StageName },
    /// Another process is computing this stage in the same cache, and this one waits for it.
    #[non_exhaustive]
    Waiting { stage: StageName },
    /// A task of `steps` roughly equal steps starts, and the last one is over.
    #[non_exhaustive]
    TaskStarted { task: &'a str, steps: u64 },
    /// `steps` more steps of the current task are done.
    #[non_exhaustive]
    Advanced { steps: u64 },
    /// A note or warning, of one stage or of the whole run.
    #[non_exhaustive]
    Notice {
        stage: Option<StageName>,
        #[serde(flatten)]
        notice: &'a Notice,
    },
    /// A stage's outputs are in the cache.
    #[non_exhaustive]
    StageFinished { stage: StageName, status: StageStatus, seconds: f64 },
    /// A subject of a cohort is `up_to_date`, `ran` or `failed`.
    #[non_exhaustive]
    SubjectFinished { subject: &'a str, status: &'a str, reason: Option<&'a str> },
}

/// Where a run says what it is doing. Any thread may call it.
pub trait Observer: Send + Sync {
    /// Something happened.
    fn event(&self, event: Event<'_>);
}

/// An observer that ignores everything.
#[derive(Debug, Clone, Copy, Default)]
pub struct Unobserved;

impl Observer for Unobserved {
    fn event(&self, _event: Event<'_>) {}
}

/// An observer as the crates that do the work see it. Only this crate can make an [`Event`], so `aldini-cohort` needs it.
#[doc(hidden)]
#[derive(Clone)]
pub struct Reporter(Arc<dyn Observer>);

impl Reporter {
    pub fn new(observer: Arc<dyn Observer>) -> Self {
        Self(observer)
    }

    pub(crate) fn event(&self, event: Event<'_>) {
        self.0.event(event);
    }

    /// A new, empty list whose messages are shown at once.
    pub fn notices(&self, stage: Option<StageName>) -> Notices {
        let reporter = self.clone();
        Notices::new(move |Message { level, message }| {
            let level = if *level == Severity::Warning { Level::Warning } else { Level::Note };
            reporter.event(Event::Notice { stage, notice: &Notice { level, message: message.clone() } });
        })
    }

    /// For a chain that runs inside a stage, of which only the progress shows.
    pub(crate) fn within_stage(&self) -> Self {
        struct OnlyProgress(Reporter);
        impl Observer for OnlyProgress {
            fn event(&self, event: Event<'_>) {
                if matches!(event, Event::TaskStarted { .. } | Event::Advanced { .. } | Event::Waiting { .. }) {
                    self.0.event(event);
                }
            }
        }
        Self(Arc::new(OnlyProgress(self.clone())))
    }

    pub fn subject_finished(&self, subject: &str, status: &str, reason: Option<&str>) {
        self.event(Event::SubjectFinished { subject, status, reason });
    }
}

impl Progress for Reporter {
    fn begin(&self, task: &str, steps: u64) {
        self.event(Event::TaskStarted { task, steps });
    }

    fn advance(&self, steps: u64) {
        self.event(Event::Advanced { steps });
    }
}
