//! From a scan of a head to an optimised montage for transcranial electrical stimulation.

mod columns;
mod commands;
mod flags;
mod heads;
mod log;
mod montages;

use std::process::ExitCode;
use std::sync::Arc;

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

/// The whole program. It is in a library so that the whole-program tests are always built with it.
#[doc(hidden)]
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let log = Arc::new(Log::new(arguments.log_format));
    match arguments.command.run(&log) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            log.error(&error);
            ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
        }
    }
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
