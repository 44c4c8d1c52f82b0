//! A study that works on another thread, while Python's own waits without the GIL, hears of its progress and watches
//! for Ctrl-C.

use std::panic;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use aldini_pipeline::{Error, Event, Observer, Options, Result, Study};
use pyo3::prelude::*;

use crate::errors::raised;

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(50);
const STACK_BYTES: usize = 16 << 20;

pub struct Session {
    study: Mutex<Study>,
    relay: Arc<Relay>,
    /// A forked process has none of the study's threads.
    process: u32,
}

/// Passes events, as lines of the JSON log, to the caller whose turn it is.
#[derive(Default)]
struct Relay(Mutex<Option<Sender<String>>>);

/// What unwinds the work of a caller who has left. The cache and the results folder stay as after a killed run.
struct Abandoned;

impl Relay {
    fn connect(&self, caller: Option<Sender<String>>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = caller;
    }
}

impl Observer for Relay {
    fn event(&self, event: Event<'_>) {
        let caller = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let has_left = caller.zip(serde_json::to_string(&event).ok()).is_some_and(|(to, line)| to.send(line).is_err());
        let is_between_steps =
            matches!(event, Event::StageStarted { .. } | Event::TaskStarted { .. } | Event::Advanced { .. });
        if has_left && is_between_steps && !std::thread::panicking() {
            panic::resume_unwind(Box::new(Abandoned));
        }
    }
}

impl Session {
    pub fn open(options: &Options) -> Result<Arc<Self>> {
        let relay = Arc::new(Relay::default());
        let study = Mutex::new(Study::open(options, relay.clone())?);
        Ok(Arc::new(Self { study, relay, process: std::process::id() }))
    }

    /// Does some work when the study is free, and calls `listener` with each of its events. An exception from the
    /// listener or from a signal returns at once, and ends the work at its next step.
    pub fn work<T: Send + 'static>(
        self: &Arc<Self>,
        listener: &Bound<'_, PyAny>,
        work: impl FnOnce(&mut Study) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        if self.process != std::process::id() {
            let error = Error::input("the study", "it was opened in another process");
            return Err(raised(error.remedy("open it in the process that uses it")));
        }
        let ((sender, mut events), session) = (mpsc::channel(), self.clone());
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            // A stage counts as done only once it is whole, so abandoned work leaves the study sound.
            let mut study = session.study.lock().unwrap_or_else(PoisonError::into_inner);
            session.relay.connect(Some(sender));
            let outcome = panic::catch_unwind(panic::AssertUnwindSafe(|| work(&mut study)));
            session.relay.connect(None);
            outcome
        })?;

        let py = listener.py();
        loop {
            let waiting: &mut Receiver<String> = &mut events;
            match py.detach(move || waiting.recv_timeout(BETWEEN_SIGNAL_CHECKS)) {
                Ok(line) => drop(listener.call1((line,))?),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            py.check_signals()?;
        }
        let outcome = py.detach(|| worker.join()).and_then(|outcome| outcome);
        outcome.unwrap_or_else(|_| Err(Error::failure("Aldini", "an internal error ended the work"))).map_err(raised)
    }
}
