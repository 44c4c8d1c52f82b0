//! Zeffiro's import script.

use std::path::{Path, PathBuf};

use aldini_fault::Blame;
use aldini_fault::Result;
use aldini_formats::{Parsed, zeffiro};
use aldini_inputs::InputFiles;
use aldini_settings::InputPath;

use crate::draft::Draft;
use crate::folder;

pub(super) fn draft(script: &Path) -> Result<Draft> {
    let bytes = InputFiles::new(PathBuf::new()).read(&InputPath::new(script))?;
    let Parsed { value: imports, warnings, .. } = zeffiro::read(&bytes).blame(script.display())?;
    let home = script.parent().unwrap_or(script);
    let mut draft = Draft::new(folder::name(home), format!("the Zeffiro script {}", folder::name(script)));
    draft.missing.extend(warnings.iter().map(|warning| format!("In the script, {warning}.")));
    draft
        .guessed
        .push("The script lists its compartments from the outside in, so each paints over those before it.".into());
    for compartment in imports.compartments {
        let (name, mut found, mut absent) = (compartment.name, Vec::new(), Vec::new());
        for written in &compartment.surfaces {
            locate(home, written).map_or_else(|lost| absent.push(lost), |path| found.push(path));
        }
        if !absent.is_empty() {
            let outcome = if found.is_empty() {
                "is left out, and the tissue around it takes its place"
            } else {
                "is incomplete"
            };
            draft.missing.push(format!("\"{name}\" {outcome}: {} cannot be found.", folder::names(&absent)));
        }
        if found.is_empty() {
            continue;
        }
        super::surfaces::set_conductivity(draft.add_tissue(&name).set("surfaces", found), compartment.conductivity);
        if compartment.conductivity.is_none() {
            draft.missing.push(format!("The script gives \"{name}\" no conductivity."));
        }
        if compartment.is_active {
            draft.sampled.push(name);
        }
    }
    match imports.electrodes.map(|written| locate(home, &written)) {
        Some(Ok(cap)) => _ = draft.electrodes.set("file", cap),
        Some(Err(lost)) => draft.missing.push(format!("The electrodes of {} cannot be found.", folder::name(&lost))),
        None => {}
    }
    Ok(draft)
}

/// A path is relative to Zeffiro's folder, which is above the script unless the project was moved out of it.
fn locate(home: &Path, written: &str) -> Result<PathBuf, PathBuf> {
    let written = PathBuf::from(written.replace('\\', "/"));
    let beside = home.join(written.file_name().unwrap_or_default());
    let mut places =
        home.ancestors().map(|folder| folder.join(&written).components().collect()).chain([beside.clone()]);
    places.find(|place: &PathBuf| place.is_file()).ok_or(beside)
}
