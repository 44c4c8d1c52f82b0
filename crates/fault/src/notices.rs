use std::fmt::Display;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// A choice that Aldini made, such as the unit of a cap.
    Note,
    /// Something that may make the result wrong.
    Warning,
}

/// A note or a warning, as the cache and the manifest store it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message {
    pub level: Severity,
    pub message: String,
}

type Echo = dyn Fn(&Message) + Send + Sync;

/// Collects messages. One that is given twice counts once.
pub struct Notices {
    list: Mutex<Vec<Message>>,
    echo: Box<Echo>,
}

impl Notices {
    /// `echo` shows each message at once.
    pub fn new(echo: impl Fn(&Message) + Send + Sync + 'static) -> Self {
        Self { list: Mutex::default(), echo: Box::new(echo) }
    }

    /// For a trial, or for messages that are given later.
    pub fn unheard() -> Self {
        Self::new(|_| {})
    }

    pub fn note(&self, message: impl Display) {
        self.extend(&[Message { level: Severity::Note, message: message.to_string() }]);
    }

    pub fn warn(&self, message: impl Display) {
        self.extend(&[Message { level: Severity::Warning, message: message.to_string() }]);
    }

    pub fn extend(&self, messages: &[Message]) {
        let mut list = self.list.lock().unwrap_or_else(PoisonError::into_inner);
        for message in messages {
            if !list.contains(message) {
                (self.echo)(message);
                list.push(message.clone());
            }
        }
    }

    pub fn to_vec(&self) -> Vec<Message> {
        self.list.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
