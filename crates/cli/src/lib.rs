//! From a scan of a head to an optimised montage for transcranial electrical stimulation.

mod columns;
mod commands;
mod flags;
mod heads;
mod log;
mod montages;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Arc, OnceLock};

use clap::Parser;

use crate::commands::Command;
use crate::log::{Log, LogFormat};

/// From a scan of a head to an optimised montage for transcranial electrical stimulation.
#[derive(Parser)]
#[command(name = "aldini", version, after_help = "Aldini is research software, not a medical device.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,

    /// How progress, warnings and errors are written to standard error
    #[arg(long, global = true, value_enum, default_value_t, value_name = "FORMAT", display_order = 100)]
    log_format: LogFormat,
}

/// The script through which the program was started, if it is not an executable of its own.
static SCRIPT: OnceLock<PathBuf> = OnceLock::new();

/// The whole program. It is in a library so that the whole-program tests are always built with it.
#[doc(hidden)]
pub fn main() -> ExitCode {
    run(Arguments::parse()).into()
}

/// The program inside an interpreter, whose script's path is the first argument. Gives the exit status.
#[doc(hidden)]
pub fn as_script(arguments: Vec<OsString>) -> u8 {
    if let Some(script) = arguments.first().and_then(|path| std::path::absolute(path).ok()) {
        SCRIPT.get_or_init(|| script);
    }
    run(Arguments::parse_from(arguments))
}

fn run(arguments: Arguments) -> u8 {
    let log = Arc::new(Log::new(arguments.log_format));
    let Err(error) = arguments.command.run(&log) else { return 0 };
    log.error(&error);
    if error.is_bad_input() { 2 } else { 1 }
}

/// What starts this program again.
fn program() -> std::io::Result<PathBuf> {
    SCRIPT.get().cloned().map_or_else(std::env::current_exe, Ok)
}

/// Writes results to standard output. Unlike `print!`, it does not panic when a pipe closes early.
fn print(text: impl std::fmt::Display) -> aldini_pipeline::Result<()> {
    use std::io::{ErrorKind, Write};
    let mut stdout = std::io::stdout().lock();
    match write!(stdout, "{text}").and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(aldini_pipeline::Error::failure("standard output", error))
        }
        _ => Ok(()),
    }
}
