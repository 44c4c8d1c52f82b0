use std::fmt::{self, Display};
use std::io;
use std::path::Path;

pub type Result<T, E = Fault> = std::result::Result<T, E>;

/// What went wrong, with which file or key, and what to do about it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct Fault {
    bad_input: bool,
    subject: String,
    cause: String,
    remedy: Option<String>,
}

impl Fault {
    /// A fault in what the user gave. `subject` is the file or key.
    pub fn input(subject: impl Display, cause: impl Display) -> Self {
        Self { bad_input: true, ..Self::failure(subject, cause) }
    }

    /// Any other fault, such as a solve that does not converge.
    pub fn failure(subject: impl Display, cause: impl Display) -> Self {
        Self { bad_input: false, subject: subject.to_string(), cause: cause.to_string(), remedy: None }
    }

    /// A fault in reading or writing a file that is not an input.
    pub fn io(path: &Path, error: io::Error) -> Self {
        use io::ErrorKind::*;
        let failure = Self::failure(path.display(), &error);
        match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => {
                failure.remedy("make room, for example with `aldini cache prune`, and run again; finished work is kept")
            }
            PermissionDenied | ReadOnlyFilesystem => failure.remedy("use a folder that you may write to"),
            _ => failure,
        }
    }

    /// A stored file is of a later format than this release knows.
    pub fn newer_format(subject: impl Display, found: u64, known: u64) -> Self {
        let version = env!("CARGO_PKG_VERSION");
        Self::input(
            subject,
            format!("this is format {found}, from a newer Aldini; {version} reads up to format {known}"),
        )
        .remedy("install a newer release")
    }

    /// Adds what the user can do about it.
    #[must_use]
    pub fn remedy(self, remedy: impl Display) -> Self {
        Self { remedy: Some(remedy.to_string()), ..self }
    }

    /// Says which file or key the subject belongs to.
    pub fn within(self, outer: impl Display) -> Self {
        Self { subject: format!("{outer}: {}", self.subject), ..self }
    }

    /// The message for a cell of a table.
    pub fn in_one_line(&self) -> String {
        self.to_string().replace("\n  help: ", "; ").replace(char::is_control, " ")
    }

    /// Whether the user's files, settings or arguments are at fault.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.subject, self.cause)?;
        self.remedy.iter().try_for_each(|remedy| write!(f, "\n  help: {remedy}"))
    }
}

/// Turns another crate's error into a [`Fault`].
pub trait Blame<T> {
    /// The file or key `subject` is bad input.
    fn blame(self, subject: impl Display) -> Result<T>;

    /// The work named by `subject` failed through no fault of the input.
    fn failed(self, subject: impl Display) -> Result<T>;
}

impl<T, E: Display> Blame<T> for Result<T, E> {
    fn blame(self, subject: impl Display) -> Result<T> {
        self.map_err(|cause| Fault::input(subject, cause))
    }

    fn failed(self, subject: impl Display) -> Result<T> {
        self.map_err(|cause| Fault::failure(subject, cause))
    }
}

/// Names the file in an I/O error.
pub trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| Fault::io(path, error))
    }
}
