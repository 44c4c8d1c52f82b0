//! Input files that may have a companion, such as the two halves of a NIfTI pair.

use std::fs;
use std::path::PathBuf;

use aldini_fault::{Blame, Fault, Result};
use aldini_formats::electrodes::{inherited_sidecars, named_template};
use aldini_formats::{Companion, FormatError, Input, Parsed};
use aldini_settings::InputPath;

use crate::files::InputFiles;
use crate::listing::Listing;

/// A BIDS table lies no further below its data set's top than in `sub-01/ses-1/eeg`.
const BIDS_DEPTH: usize = 3;

/// Puts a file and its companions in a listing.
pub(crate) fn list(files: &InputFiles, listing: &mut Listing, key: &str, path: &InputPath) -> Result<()> {
    let mut others = companions(files, path)?;
    listing.with_files(key, path, files)?;
    listing.setting(&format!("{key}.template"), &named_template(&file_name(path)).map(|space| space.to_string()))?;
    listing.with_files(&format!("{key}.companion"), &others.pop(), files)?;
    listing.with_files(&format!("{key}.inherited"), &Some(others).filter(|others| !others.is_empty()), files)
}

/// Reads a file and its companions. An error names the file; the warnings name nothing.
pub fn parse<T>(
    files: &InputFiles,
    path: &InputPath,
    parser: impl FnOnce(&Input) -> Result<Parsed<T>, FormatError>,
) -> Result<Parsed<T>> {
    let (name, bytes) = (file_name(path), files.read(path)?);
    let mut others = companions(files, path)?.iter().map(|other| files.read(other)).collect::<Result<Vec<_>>>()?;
    let nearest = others.pop();
    let input = Input::new(&name, &bytes).with_companion(nearest.as_deref()).with_inherited(&others);
    parser(&input).blame(files.locate(path).display())
}

pub(crate) fn file_name(path: &InputPath) -> String {
    path.as_written().file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The other half of a pair, or a BIDS table's sidecars with the nearest last.
pub(crate) fn companions(files: &InputFiles, path: &InputPath) -> Result<Vec<InputPath>> {
    let Some(Companion { names, required: true, .. }) = Companion::of(&file_name(path)) else {
        return sidecars(files, path);
    };
    match (names.iter().map(|name| path.sibling(name)).find(|other| files.exists(other)), names.first()) {
        (None, Some(name)) => Err(Fault::input(files.locate(path).display(), "its other half is missing")
            .remedy(format!("put {name} beside it"))),
        (found, _) => Ok(found.into_iter().collect()),
    }
}

/// Follows BIDS's rule of inheritance, from the table's folder up to the top of its data set.
fn sidecars(files: &InputFiles, path: &InputPath) -> Result<Vec<InputPath>> {
    let (name, located) = (file_name(path), files.locate(path));
    let (mut found, mut up) = (Vec::new(), PathBuf::new());
    if matches!(inherited_sidecars(&name, &[]), Ok(None)) {
        return Ok(found);
    }
    for _ in 0..=BIDS_DEPTH {
        let Ok(folder) = located.with_file_name(up.join(".")).canonicalize() else { break };
        let entries = fs::read_dir(&folder).into_iter().flatten().flatten();
        let names: Vec<_> = entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
        let here = inherited_sidecars(&name, &names).blame(located.display())?.unwrap_or_default();
        found.splice(..0, here.into_iter().map(|sidecar| path.sibling(up.join(sidecar))));
        let own = folder.file_name().unwrap_or_default().to_string_lossy();
        let is_inside = ["eeg", "ieeg", "meg"].contains(&&*own) || own.starts_with("sub-") || own.starts_with("ses-");
        if !is_inside || names.iter().any(|name| name == "dataset_description.json") {
            break;
        }
        up.push("..");
    }
    Ok(found)
}
