//! Standard error: progress bars on a terminal, plain lines in a log, or one JSON event a line.

use std::io::{IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use aldini_pipeline::{Error, Event, Level, Observer, StageName, StageStatus};
use indicatif::{ProgressBar, ProgressState, ProgressStyle};
use serde_json::{Value, json};

/// The version of the JSON events.
const FORMAT: u32 = 1;
/// The least time between two lines of progress in a log.
const LINE_INTERVAL: Duration = Duration::from_secs(5);
const BAR: &str = "{prefix:<12} {msg:<33!} {wide_bar} {percent:>3}% {left:>11}";
/// For work whose length is not known.
const SPINNER: &str = "{prefix:<12} {spinner} {elapsed}";

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum LogFormat {
    /// Progress bars on a terminal, and plain lines elsewhere
    #[default]
    Text,
    /// One event a line
    Json,
}

impl LogFormat {
    pub fn name(self) -> &'static str {
        if self == Self::Json { "json" } else { "text" }
    }
}

pub struct Log {
    format: LogFormat,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    stage: Option<StageName>,
    task: Option<Task>,
}

struct Task {
    name: String,
    done: u64,
    steps: u64,
    started: Instant,
    last_line: Instant,
    bar: Option<ProgressBar>,
}

impl Drop for Task {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

impl Log {
    pub fn new(format: LogFormat) -> Self {
        Self { format, state: Mutex::default() }
    }

    pub fn format(&self) -> LogFormat {
        self.format
    }

    pub fn error(&self, error: &Error) {
        self.end_task();
        let event = json!({ "event": "error", "bad_input": error.is_bad_input(), "message": error.to_string() });
        self.write(&self.state(), event, Some(format!("error: {error}")));
    }

    /// Takes any bar off the terminal, so that results can be printed.
    pub fn end_task(&self) {
        self.state().task = None;
    }

    /// A remark of the command itself, such as where its results are.
    pub fn say(&self, message: impl std::fmt::Display) {
        let message = message.to_string();
        self.write(&self.state(), json!({ "event": "message", "message": message }), Some(message));
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self, state: &State, mut event: Value, text: Option<String>) {
        let line = match (self.format, text) {
            (LogFormat::Json, _) => {
                event["format"] = FORMAT.into();
                event["time"] = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64().into();
                event.to_string()
            }
            // Names from users' files must not be able to steer the terminal.
            (LogFormat::Text, Some(text)) => text.replace(|letter: char| letter.is_control() && letter != '\n', " "),
            (LogFormat::Text, None) => return,
        };
        // A log that cannot be written is no reason to lose the run.
        let write = || drop(std::io::stderr().write_all((line + "\n").as_bytes()));
        match state.task.as_ref().and_then(|task| task.bar.as_ref()) {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    fn begin(&self, state: &mut State, name: &str, steps: u64) {
        state.task = None;
        let bar = (self.format == LogFormat::Text && std::io::stderr().is_terminal()).then(|| {
            let template = if name.is_empty() { SPINNER } else { BAR };
            let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::new(steps).with_style(style.with_key("left", time_left));
            let bar = bar.with_prefix(state.stage_name()).with_message(name.to_owned());
            bar.enable_steady_tick(Duration::from_millis(250));
            bar
        });
        let now = Instant::now();
        state.task = Some(Task { name: name.to_owned(), done: 0, steps, started: now, last_line: now, bar });
    }

    fn advance(&self, state: &mut State, steps: u64) {
        let (stage, stage_name) = (state.stage, state.stage_name());
        let Some(task) = &mut state.task else { return };
        task.done = task.done.saturating_add(steps).min(task.steps);
        if let Some(bar) = &task.bar {
            return bar.set_position(task.done);
        }
        if task.done == 0 || task.done == task.steps || task.last_line.elapsed() < LINE_INTERVAL {
            return;
        }
        task.last_line = Instant::now();
        let Task { name, done, steps, started, .. } = &*task;
        let (share, left) = (*done as f64 / *steps as f64, seconds_left(started.elapsed(), *done, *steps));
        let text = format!("{stage_name:<12} {name}: {}%, about {} left", (100.0 * share).floor(), duration(left));
        let text = text.trim_start().to_owned();
        let event = json!({ "event": "progress", "stage": stage, "task": name, "done": done, "steps": steps, "seconds_left": left });
        self.write(state, event, Some(text));
    }
}

impl State {
    fn stage_name(&self) -> &'static str {
        self.stage.map_or("", StageName::as_str)
    }
}

impl Observer for Log {
    fn event(&self, event: Event<'_>) {
        let state = &mut *self.state();
        let text = match event {
            Event::Advanced { steps, .. } => return self.advance(state, steps),
            Event::TaskStarted { task, steps, .. } => {
                self.begin(state, task, steps);
                None
            }
            Event::StageStarted { stage, .. } => {
                *state = State { stage: Some(stage), task: None };
                self.begin(state, "", 0);
                (!std::io::stderr().is_terminal()).then(|| format!("{stage:<12} started"))
            }
            Event::Waiting { stage, .. } => Some(format!("{stage:<12} waiting for another run that is computing it")),
            Event::StageFinished { stage, status, seconds, .. } => {
                *state = State::default();
                Some(match status {
                    StageStatus::Cached => format!("{stage:<12} cached"),
                    _ => format!("{stage:<12} ran in {}", duration(seconds)),
                })
            }
            Event::Notice { stage, notice, .. } => {
                let level = if notice.level == Level::Warning { "warning" } else { "note" };
                let stage = stage.map(|stage| format!("{stage}: ")).unwrap_or_default();
                Some(format!("{level}: {stage}{}", notice.message))
            }
            Event::SubjectFinished { subject, status, reason, .. } => {
                let reason = reason.map(|reason| format!(": {reason}")).unwrap_or_default();
                Some(format!("{subject:<12} {}{reason}", status.replace('_', " ")))
            }
            _ => None,
        };
        self.write(state, json!(event), text);
    }
}

/// At the pace so far, once a step is done.
fn seconds_left(spent: Duration, done: u64, steps: u64) -> f64 {
    spent.as_secs_f64() * (steps - done) as f64 / done as f64
}

fn time_left(bar: &ProgressState, out: &mut dyn std::fmt::Write) {
    if let Some(steps) = bar.len().filter(|steps| (1..*steps).contains(&bar.pos())) {
        let _ = write!(out, "{} left", duration(seconds_left(bar.elapsed(), bar.pos(), steps)));
    }
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..9.95 => format!("{seconds:.1} s"),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        ..172_800.0 => format!("{:.1} h", seconds / 3600.0),
        _ => format!("{:.0} d", seconds / 86_400.0),
    }
}
