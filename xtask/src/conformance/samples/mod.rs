//! Other tools' files, from reading them to a montage.

mod files;
mod heads;
mod tensors;

use std::path::Path;

use anyhow::Result;

use super::Setup;

pub fn run(setup: &Setup, samples: &Path) -> Result<()> {
    tensors::check(samples)?;
    match (files::check(setup, samples), heads::check(setup, samples)) {
        (Err(files), Err(heads)) => Err(heads.context(format!("{files:#}"))),
        (files, heads) => files.and(heads),
    }
}
