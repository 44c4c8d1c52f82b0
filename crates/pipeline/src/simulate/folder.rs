//! Where a simulation's files go.

use std::fs::File;
use std::io::{self, BufWriter};

use aldini_fault::Result;
use aldini_store::Extras;

/// A folder beside the results, or one among a stage's outputs.
pub(crate) trait Folder {
    fn write(&mut self, name: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()>;

    /// An empty text leaves no file.
    fn write_text(&mut self, name: &str, text: &str) -> Result<()>;
}

impl Folder for Extras {
    fn write(&mut self, name: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        Extras::write(self, name, write).map(drop)
    }

    fn write_text(&mut self, name: &str, text: &str) -> Result<()> {
        Extras::write_text(self, name, text)
    }
}
