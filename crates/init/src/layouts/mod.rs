//! How other tools lay out a head. Each module turns one layout into a draft.

mod freesurfer;
mod labels;
mod scan;
mod simnibs;
mod spm;
mod surfaces;
mod zeffiro;

use std::path::{Path, PathBuf};

use aldini_fault::{Fault, Result};

use super::draft::Draft;
use super::folder::{self, ends_with, files_in, is_image, is_mesh, is_surface};

const KNOWN: &str = "give a T1, a BIDS folder, a SimNIBS m2m_ folder, a FreeSurfer subject, a folder of SPM's maps or of surfaces, a Zeffiro \
    import script, a label image or a tetrahedral mesh; `aldini init --example sphere` needs no data";

pub(super) fn recognise(given: &Path) -> Result<Draft> {
    let path = resolved(given).map_err(|error| Fault::input(given.display(), error).remedy(KNOWN))?;
    let parent = path.parent().unwrap_or(&path);
    let (mut draft, home) = match &*path {
        path if path.is_dir() => (of_folder(path)?, path),
        path if ends_with(path, &[".zef"]) => (zeffiro::draft(path)?, parent),
        path if spm::is_map(path) => (spm::draft(path)?, parent),
        path if is_image(path) || is_mesh(path) => (of_file(path)?, parent),
        path if is_surface(path) => {
            return Err(Fault::input(given.display(), "this is one surface")
                .remedy("give the folder that holds all the head's surfaces"));
        }
        _ => return Err(Fault::input(given.display(), "this is not a kind of head that is known").remedy(KNOWN)),
    };
    if !draft.electrodes.has("file") && !draft.is_scan {
        add_cap(&mut draft, home);
    }
    Ok(draft)
}

/// The absolute path. A file keeps its own name even if it is a link, as in a DataLad dataset.
fn resolved(path: &Path) -> std::io::Result<PathBuf> {
    let absolute = std::path::absolute(path)?;
    match (absolute.metadata()?.is_dir(), absolute.parent(), absolute.file_name()) {
        (false, Some(parent), Some(name)) => Ok(parent.canonicalize()?.join(name)),
        _ => absolute.canonicalize(),
    }
}

fn of_folder(path: &Path) -> Result<Draft> {
    if let Some(draft) = simnibs::draft(path)?.or_else(|| freesurfer::draft(path)) {
        return Ok(draft);
    }
    if let Some(draft) = scan::of_bids(path)? {
        return Ok(draft);
    }
    let files = files_in(path);
    let only = |what: &str, is_wanted: &dyn Fn(&Path) -> bool| {
        let found: Vec<_> =
            files.iter().filter(|file| is_wanted(file) && !folder::is_second_half(file)).cloned().collect();
        match &found[..] {
            [] | [_] => Ok(found.into_iter().next()),
            _ => Err(Fault::input(path.display(), format!("there are several {what}: {}", folder::names(&found)))
                .remedy("give the one to use")),
        }
    };
    if let Some(script) = only("import scripts", &|file| ends_with(file, &[".zef"]))? {
        return zeffiro::draft(&script);
    }
    // ROAST leaves SPM's maps beside its own, better, masks.
    if let Some(masks) = only("sets of masks", &|file| labels::is_from_roast(file))? {
        return labels::draft(&masks);
    }
    if let Some(grey) = only("sets of SPM's maps", &|file| spm::is_map(file) && folder::name(file).starts_with("c1"))? {
        return spm::draft(&grey);
    }
    if files.iter().any(|file| is_surface(file)) {
        return surfaces::draft(path);
    }
    match only("images or meshes", &|file| (is_image(file) || is_mesh(file)) && !is_atlas(file))? {
        Some(head) => of_file(&head),
        None => Err(Fault::input(path.display(), "no head was found in this folder").remedy(KNOWN)),
    }
}

/// An image or a mesh.
fn of_file(path: &Path) -> Result<Draft> {
    let is_scan = is_image(path) && crate::scans::is_scan(path, &folder::parse(path, aldini_formats::image::read)?);
    if is_scan { scan::draft(path) } else { labels::draft(path) }
}

fn is_atlas(path: &Path) -> bool {
    ["atlas", "aparc"].iter().any(|word| folder::plain_name(path).contains(word))
}

/// Takes the folder's electrode file, if it has just one.
fn add_cap(draft: &mut Draft, home: &Path) {
    let is_cap = |file: &PathBuf| {
        let is_table =
            ends_with(file, &[".tsv", ".csv", ".txt", ".dat"]) && folder::plain_name(file).contains("electrodes");
        // What an earlier `aldini init` made up is not the user's cap.
        let is_ours = ends_with(file, &[".electrodes.tsv"]);
        !is_ours && (is_table || ends_with(file, &[".elc", ".sfp", ".hpts", ".bvct", ".locs", ".ced"]))
    };
    let caps: Vec<_> = files_in(home).into_iter().filter(is_cap).collect();
    match &caps[..] {
        [] => {}
        [cap] => {
            draft.guessed.push(format!("The electrodes are those of {}.", folder::name(cap)));
            draft.electrodes.set("file", cap.clone());
        }
        _ => draft.missing.push(format!("It is not clear which of {} is the cap.", folder::names(&caps))),
    }
}
