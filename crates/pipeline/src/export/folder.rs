use std::fs::File;
use std::io::{self, BufWriter};
use std::path::PathBuf;

use aldini_fault::Result;
use aldini_settings::spec::HeadSpec;
use aldini_store::Extras;

/// Where the files go.
pub(super) struct ExportFolder {
    pub extras: Extras,
    pub written: Vec<PathBuf>,
}

impl ExportFolder {
    pub fn write(&mut self, name: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        self.written.push(self.extras.write(name, write)?);
        Ok(())
    }
}

/// The SimNIBS tag of each of a head's tissues.
pub(super) fn tags(head: &HeadSpec) -> Vec<u16> {
    aldini_formats::export::simnibs_tags(head.tissues.iter().map(|tissue| tissue.name.as_str()))
}
