use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// Where the program under test is.
pub fn program() -> PathBuf {
    let test = env::current_exe().unwrap();
    // How deep a test lies in its profile's folder is Cargo's own affair.
    let beside = |folder: &Path| folder.join("aldini-under-test").with_extension(env::consts::EXE_EXTENSION);
    test.ancestors().map(beside).find(|program| program.is_file()).expect("Cargo builds it with the tests")
}

/// The program with these arguments, to be started in `folder`.
pub fn aldini(folder: &Path, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
    let mut command = Command::new(program());
    command.args(arguments).current_dir(folder).env_remove("ALDINI_CACHE");
    command
}

/// How a call of the program ended.
#[derive(Debug)]
pub struct Outcome {
    /// The exit status; none after a signal.
    pub status: Option<i32>,
    /// Its results.
    pub stdout: String,
    /// Its progress, warnings and errors.
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

impl Outcome {
    /// Runs a command to its end.
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    /// Asserts the exit status 0.
    #[track_caller]
    pub fn succeeded(self) -> Self {
        self.exited(0)
    }

    /// Asserts the exit status 2, with each of `words` in the message.
    #[track_caller]
    pub fn refused(self, words: &[&str]) -> Self {
        self.exited(2).says(words)
    }

    /// Asserts an exit status.
    #[track_caller]
    pub fn exited(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that standard error has each of `words`.
    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        assert_has(&self.stderr, words);
        self
    }

    /// Asserts that standard output has each of `words`.
    #[track_caller]
    pub fn prints(self, words: &[&str]) -> Self {
        assert_has(&self.stdout, words);
        self
    }
}

#[track_caller]
fn assert_has(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "`{word}` is not in:\n{text}");
    }
}
