//! Removing a temporary folder however this process ends.

use std::path::Path;
use std::process::{Child, Command, Stdio};

/// Waits for its input to close, which the system does when this process dies, even of SIGKILL.
const SCRIPT: &str = r#"trap '' HUP INT TERM; read -r _; exec rm -rf -- "$1""#;

/// A small process that removes a folder if this one dies first. Dropping it leaves the folder to its owner.
pub struct Janitor(Option<Child>);

impl Janitor {
    /// The folder must be one that Aldini made for itself. Where there is no shell, nothing watches it.
    pub fn watch(folder: &Path) -> Self {
        let mut shell = Command::new("sh");
        shell.args(["-c", SCRIPT, "aldini-janitor"]).arg(folder).stdin(Stdio::piped()).stdout(Stdio::null());
        // Ctrl-C goes to the terminal's whole group.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut shell, 0);
        Self(shell.spawn().ok())
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        if let Some(shell) = &mut self.0 {
            let _ = shell.kill().and_then(|()| shell.wait());
        }
    }
}
