//! The cortex, with each montage's field on it.

use std::io::Write;

use aldini_fault::{Notices, Result};
use aldini_model::Progress;

use super::folder::ExportFolder;
use super::montages::Exported;
use crate::chain::Chain;
use crate::overlays::{self, Files};

/// A study that names no surface gets the extracted one.
pub(super) fn write(chain: &Chain, montages: &[Exported], folder: &mut ExportFolder) -> Result<()> {
    chain.reporter.begin("writing cortex", 1 + montages.len() as u64);
    let mut write = |files: Files| {
        chain.reporter.advance(1);
        files.iter().try_for_each(|(name, bytes)| folder.write(name, |out| out.write_all(bytes)))
    };
    let cortex = chain.inputs.head()?.cortex(&Notices::unheard())?;
    write(overlays::surfaces(&cortex)?)?;
    for Exported { name, field, .. } in montages {
        write(overlays::of_field(&field.on_cortex(&cortex)?, &format!("{name}."))?)?;
    }
    Ok(())
}
