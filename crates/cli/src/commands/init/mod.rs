use std::path::{Path, PathBuf};
use std::sync::Arc;

use aldini_init::{Start, Started, init};
use aldini_pipeline::Result;

use crate::log::Log;

/// Write a pipeline file for a head
#[derive(clap::Args)]
pub struct Args {
    /// A T1, a BIDS folder, a SimNIBS m2m_ folder, a FreeSurfer subject, a folder of SPM's maps or of surfaces, a Zeffiro import script, a
    /// label image or a tetrahedral mesh
    #[arg(required_unless_present = "example", conflicts_with = "example")]
    path: Option<PathBuf>,

    /// Write an example that needs no data
    #[arg(long, value_enum, value_name = "NAME")]
    example: Option<Example>,

    /// The pipeline file to write [default: the head's name with .toml, in this folder]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,

    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Example {
    /// Five shells with a 10-10 cap
    Sphere,
}

pub fn run(args: Args, _log: &Arc<Log>) -> Result<()> {
    let source = match (args.path, args.example) {
        (Some(path), _) => Start::Path(path),
        (None, Some(Example::Sphere) | None) => Start::Sphere,
    };
    crate::print(account(&init(&source, args.out.as_deref(), args.force)?))
}

fn account(started: &Started) -> String {
    let mut lines = vec![format!("Wrote {} for {}.", started.pipeline.display(), started.recognised)];
    lines.extend(started.beside.iter().map(|path| format!("Wrote {}, which it uses.", path.display())));
    for (heading, remarks) in
        [("Measured:", &started.evidence), ("Guessed:", &started.guessed), ("Missing:", &started.missing)]
    {
        if !remarks.is_empty() {
            lines.extend([String::new(), heading.into()]);
            lines.extend(remarks.iter().map(|remark| format!("  - {remark}")));
        }
    }
    let next = if started.is_complete { "Put in your own target, then:" } else { "Fill in what is missing, then:" };
    lines.extend([String::new(), next.into()]);
    lines.extend(["check", "run"].map(|command| format!("  aldini {command} {}", shell_word(&started.pipeline))));
    if let Some(folder) = &started.cohort {
        let [folder, pipeline] = [folder, &started.pipeline].map(|path| shell_word(path));
        lines.push(format!("  aldini cohort {folder} --pipeline {pipeline} --out cohort"));
    }
    lines.iter().map(|line| line.replace(char::is_control, " ") + "\n").collect()
}

/// A path as it can be pasted into a shell.
fn shell_word(path: &Path) -> String {
    let text = path.display().to_string();
    let text = if text.starts_with('-') { format!("./{text}") } else { text };
    let is_plain = text.chars().all(|letter| letter.is_alphanumeric() || "._-/+".contains(letter));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
