//! Looking through another tool's files.

use std::fs;
use std::path::{Path, PathBuf};

use aldini_fault::Result;
use aldini_formats::{FormatError, Input, Parsed};
use aldini_inputs::InputFiles;
use aldini_settings::InputPath;

const IMAGE_ENDINGS: [&str; 5] = [".nii", ".hdr", ".img", ".mgz", ".mgh"];
const MESH_ENDINGS: [&str; 3] = [".msh", ".node", ".ele"];
const SURFACE_ENDINGS: [&str; 10] =
    [".stl", ".surf", ".gii", ".asc", ".tri", ".obj", ".ply", ".off", ".pial", ".white"];

/// Some of a folder's entries, by name. A folder that cannot be listed has none.
pub(super) fn entries_in(folder: &Path, is_wanted: impl Fn(&Path) -> bool) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut entries: Vec<_> = paths.filter(|path| is_wanted(path)).collect();
    entries.sort();
    entries
}

/// The files in a folder that are not hidden, by name.
pub(super) fn files_in(folder: &Path) -> Vec<PathBuf> {
    entries_in(folder, |path| path.is_file() && !name(path).starts_with('.'))
}

/// The first of these files that exists below a folder.
pub(super) fn first_in(folder: &Path, names: impl IntoIterator<Item = impl AsRef<Path>>) -> Option<PathBuf> {
    names.into_iter().map(|name| folder.join(name)).find(|path| path.is_file())
}

pub(super) fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The name in lower case, without `.gz`.
pub(super) fn plain_name(path: &Path) -> String {
    name(path).to_lowercase().trim_end_matches(".gz").to_owned()
}

/// The name without `.gz` and without its last ending.
pub(super) fn stem(path: &Path) -> String {
    Path::new(name(path).trim_end_matches(".gz")).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub(super) fn names(paths: &[PathBuf]) -> String {
    paths.iter().map(|path| name(path)).collect::<Vec<_>>().join(", ")
}

pub(super) fn ends_with(path: &Path, endings: &[&str]) -> bool {
    endings.iter().any(|ending| plain_name(path).ends_with(ending))
}

pub(super) fn is_image(path: &Path) -> bool {
    ends_with(path, &IMAGE_ENDINGS)
}

pub(super) fn is_mesh(path: &Path) -> bool {
    ends_with(path, &MESH_ENDINGS)
}

/// FreeSurfer's watershed ends its files in `_surface`.
pub(super) fn is_surface(path: &Path) -> bool {
    let holds_values = ends_with(path, &[".label.gii", ".shape.gii", ".func.gii"]);
    !holds_values && (ends_with(path, &SURFACE_ENDINGS) || ends_with(path, &["_surface"]))
}

/// The second file of a pair, which the first stands for.
pub(super) fn is_second_half(path: &Path) -> bool {
    ends_with(path, &[".img", ".ele"])
}

/// Reads a file with its companion, as a run does.
pub(super) fn parse<T>(path: &Path, parser: impl FnOnce(&Input) -> Result<Parsed<T>, FormatError>) -> Result<T> {
    Ok(aldini_inputs::parse(&InputFiles::new(PathBuf::new()), &InputPath::new(path), parser)?.value)
}
