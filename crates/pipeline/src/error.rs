use std::fmt::Display;
use std::io;
use std::path::Path;

use aldini_fault::Fault;

/// The result of anything in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, with which file or key, and what to do about it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct Error(#[from] Fault);

impl Error {
    /// A fault in what the user gave. `subject` is the file or key.
    pub fn input(subject: impl Display, cause: impl Display) -> Self {
        Self(Fault::input(subject, cause))
    }

    /// Any other fault, such as a solve that does not converge.
    pub fn failure(subject: impl Display, cause: impl Display) -> Self {
        Self(Fault::failure(subject, cause))
    }

    /// A fault in reading or writing a file that is not an input.
    pub fn io(path: &Path, error: io::Error) -> Self {
        Self(Fault::io(path, error))
    }

    /// Adds what the user can do about it.
    #[must_use]
    pub fn remedy(self, remedy: impl Display) -> Self {
        Self(self.0.remedy(remedy))
    }

    /// Whether the user's files, settings or arguments are at fault.
    pub fn is_bad_input(&self) -> bool {
        self.0.is_bad_input()
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        error.0
    }
}
