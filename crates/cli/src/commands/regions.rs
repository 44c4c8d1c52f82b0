use std::path::PathBuf;
use std::sync::Arc;

use aldini_pipeline::{Error, Options, Result, Study};
use aldini_templates::Parcel;

use crate::columns::{align, row};
use crate::log::Log;

/// List or search the regions that a target may name
#[derive(clap::Args)]
pub struct Args {
    /// Words that a region must have, as in `left DLPFC` or `right insula`
    words: Vec<String>,

    /// Search this study's atlas, rather than the one that Aldini ships
    #[arg(long, value_name = "FILE")]
    pipeline: Option<PathBuf>,
}

pub fn run(args: Args, log: &Arc<Log>) -> Result<()> {
    let words = args.words.join(" ");
    let own = args.pipeline.map(|file| Study::open(&Options::new(file), log.clone())?.regions()).transpose()?;
    let is_shipped = |regions: &Vec<_>| regions == aldini_templates::atlas().regions();
    let (heads, rows): (_, Vec<_>) = match own.filter(|regions| !is_shipped(regions)) {
        Some(regions) => {
            let has_words =
                |name: &str| words.to_lowercase().split_whitespace().all(|word| name.to_lowercase().contains(word));
            let found = regions.iter().filter(|region| has_words(&region.name));
            (row!["region", "label"], found.map(|region| row![region.name, region.id]).collect())
        }
        None => {
            let line = |Parcel { name, description, centre, .. }: &Parcel| {
                row![name, centre[0], centre[1], centre[2], description]
            };
            (
                row!["region", "MNI x", "y", "z", "what it is"],
                aldini_templates::search(&words).into_iter().map(line).collect(),
            )
        }
    };
    if rows.is_empty() {
        return Err(Error::input(words, "no region has these words")
            .remedy("give fewer, or none to list all; the regions that Aldini ships cover only the cortex"));
    }
    crate::print(align(&[vec![heads], rows].concat(), &[1, 2, 3]))
}

/// Prints the sources and licences of the data that is compiled in.
pub fn sources() -> Result<()> {
    let each = aldini_templates::SOURCES
        .iter()
        .map(|data| format!("{}\n{}\nFrom {}.\n\n{}\n", data.name, data.citation, data.origin, data.licence));
    crate::print(each.chain([aldini_figure::FONT_NOTICE.to_owned()]).collect::<Vec<_>>().join("\n"))
}
