use std::path::PathBuf;

use aldini_pipeline::{Error, Result, VERSION};
use clap::CommandFactory;

use crate::Arguments;

/// Print the completions for a shell
#[derive(clap::Args)]
pub struct CompletionArgs {
    shell: clap_complete::Shell,
}

pub fn completions(args: CompletionArgs) -> Result<()> {
    let mut script = Vec::new();
    // The generator would offer hidden commands too.
    let all = Arguments::command();
    let shown = all.get_subcommands().filter(|command| !command.is_hide_set());
    let mut command = clap::Command::new("aldini").version(VERSION).args(all.get_arguments()).subcommands(shown);
    clap_complete::generate(args.shell, &mut command, "aldini", &mut script);
    crate::print(String::from_utf8_lossy(&script))
}

/// Write the man pages into a folder
#[derive(clap::Args)]
pub struct ManArgs {
    /// The folder, such as ~/.local/share/man/man1
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn man(args: ManArgs) -> Result<()> {
    std::fs::create_dir_all(&args.folder)
        .and_then(|()| clap_mangen::generate_to(Arguments::command(), &args.folder))
        .map_err(|error| Error::io(&args.folder, error))
}
