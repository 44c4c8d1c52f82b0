use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use aldini_pipeline::{Bytes, Error, Result};
use aldini_store::cache::upkeep::{self, Item, Pruning};

use crate::columns::{align, row};
use crate::log::{Log, duration};

/// List, verify or prune the store of finished stages
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,

    /// The store
    #[arg(long, global = true, value_name = "DIR", env = "ALDINI_CACHE", default_value = "out/.aldini-cache")]
    cache: PathBuf,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the entries, the least recently used first (the default)
    List,
    /// Check every byte of every entry
    Verify,
    /// Remove entries, but none that a running job uses
    Prune {
        #[command(flatten)]
        which: Which,

        /// Say what would go, and remove nothing
        #[arg(long)]
        dry_run: bool,
    },
}

#[derive(clap::Args)]
#[group(required = true)]
struct Which {
    /// Those that no run has used for this long, such as 30d, 12h or 2w
    #[arg(long, value_name = "AGE", value_parser = age)]
    older_than: Option<Duration>,

    /// The least recently used, until the rest take at most this, such as 50GB
    #[arg(long, value_name = "SIZE")]
    max_size: Option<Bytes>,

    /// Those that are damaged
    #[arg(long)]
    damaged: bool,
}

fn age(text: &str) -> Result<Duration, String> {
    let units = [("s", 1.0), ("min", 60.0), ("h", 3600.0), ("d", 86_400.0), ("w", 604_800.0)];
    let seconds = |(unit, scale): (&str, f64)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale);
    let age = units.into_iter().find_map(seconds).and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    age.ok_or_else(|| "give a number with one of the units s, min, h, d and w".to_owned())
}

pub fn run(args: Args, log: &Arc<Log>) -> Result<()> {
    match args.action.unwrap_or(Action::List) {
        Action::List => {
            let items = upkeep::list(&args.cache)?;
            crate::print(format_args!("{}{} in {}\n", table(&items), amount(&items), args.cache.display()))
        }
        Action::Verify => verify(&args.cache),
        Action::Prune { which: Which { older_than, max_size, damaged }, dry_run } => {
            let max_bytes = max_size.map(|size| size.0);
            let pruned = upkeep::prune(&args.cache, &Pruning { older_than, max_bytes, damaged, dry_run })?;
            if !pruned.in_use.is_empty() {
                log.say(format_args!("Kept {} that running jobs use", amount(&pruned.in_use)));
            }
            let verb = if dry_run { "Would remove" } else { "Removed" };
            let (table, amount) = (table(&pruned.removed), amount(&pruned.removed));
            crate::print(format_args!("{table}{verb} {amount}, leaving {}\n", Bytes(pruned.left_bytes)))
        }
    }
}

fn verify(cache: &Path) -> Result<()> {
    let items = upkeep::list(cache)?;
    let damage = |item: &Item| Some(row![item.stage, item.key, format!("{} is damaged", item.damage()?)]);
    let damaged: Vec<_> = items.iter().filter_map(damage).collect();
    crate::print(format_args!("{}Checked {}: {} damaged\n", align(&damaged, &[]), amount(&items), damaged.len()))?;
    if damaged.is_empty() {
        return Ok(());
    }
    Err(Error::failure(cache.display(), "the cache has damaged entries")
        .remedy("a run recomputes those that it needs; `aldini cache prune --damaged` removes them"))
}

fn table(items: &[Item]) -> String {
    let line = |item: &Item| {
        let state = if item.finished { "" } else { "unfinished" };
        row![item.stage, item.key, Bytes(item.bytes), duration(item.idle.as_secs_f64()), state]
    };
    let header = items.first().map(|_| row!["stage", "key", "size", "unused for"]);
    align(&header.into_iter().chain(items.iter().map(line)).collect::<Vec<_>>(), &[2, 3])
}

fn amount(items: &[Item]) -> String {
    let size = Bytes(items.iter().map(|item| item.bytes).sum());
    format!("{} {} ({size})", items.len(), if items.len() == 1 { "entry" } else { "entries" })
}
