//! Small steps on the file system that everything which writes shares.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf};

use serde::Serialize;

use aldini_fault::{AtPath, Blame, Fault, Result};

/// Whether a name, joined to a folder, is a path below that folder.
pub fn stays_inside(name: &str) -> bool {
    !name.is_empty() && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}

pub fn create_parent(path: &Path) -> Result<()> {
    path.parent().map_or(Ok(()), |parent| fs::create_dir_all(parent).at(parent))
}

pub fn json(value: &(impl Serialize + ?Sized)) -> Result<String> {
    serde_json::to_string_pretty(value).map(|text| text + "\n").failed("writing JSON")
}

/// Fails if the file is JSON whose `format` is later than `known`.
pub fn refuse_newer(path: &Path, known: u64) -> Result<()> {
    let found = fs::read(path).ok().and_then(|bytes| serde_json::from_slice::<serde_json::Value>(&bytes).ok());
    match found.and_then(|document| document.get("format")?.as_u64()) {
        Some(format) if format > known => Err(Fault::newer_format(path.display(), format, known)),
        _ => Ok(()),
    }
}

/// Writes a file that need not fit in memory.
pub fn stream(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> io::Result<()> {
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path)?);
    write(&mut file).and_then(|()| file.flush())
}

/// Readers see the old file or the new, never a part. The caller keeps other writers away.
pub fn replace(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    let partial = partial(path);
    let written = fs::write(&partial, bytes).and_then(|()| fs::rename(&partial, path));
    if written.is_err() {
        let _ = fs::remove_file(&partial);
    }
    written.at(path)
}

/// Where [`replace`] writes first.
pub fn partial(path: &Path) -> PathBuf {
    path.with_added_extension("aldini-partial")
}

pub fn move_to(from: &Path, to: &Path) -> Result<()> {
    create_parent(to)?;
    fs::rename(from, to).at(to)
}

/// Removes a file, or a folder with all that it holds, if it is there.
pub fn remove(path: &Path) -> Result<()> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        outcome => outcome.at(path),
    }
}

/// Removes the file `name` below `folder`, and the folders between them that this leaves empty.
pub fn remove_below(folder: &Path, name: &str) -> Result<()> {
    let path = folder.join(name);
    if !path.is_dir() {
        remove(&path)?;
    }
    remove_empty_folders(folder, name);
    Ok(())
}

/// Removes the folders between `folder` and the file `name` below it, as far as they are empty.
pub fn remove_empty_folders(folder: &Path, name: &str) {
    for parent in folder.join(name).ancestors().skip(1).take_while(|parent| *parent != folder) {
        if fs::remove_dir(parent).is_err() {
            break;
        }
    }
}

/// The folder that the paths in a file are relative to.
pub fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// The way from one canonical path to another.
pub fn relative_path(from: &Path, to: &Path) -> PathBuf {
    let common = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    from.components().skip(common).map(|_| Component::ParentDir).chain(to.components().skip(common)).collect()
}

/// A file's absolute path. If the file itself is a link it stays one, for paths in it are relative to the link.
pub fn in_canonical_folder(file: &Path) -> Result<PathBuf> {
    let folder = folder_of(file).join(".");
    Ok(folder.canonicalize().at(&folder)?.join(file.file_name().unwrap_or_default()))
}

/// A user's name as one harmless part of a path.
pub fn folder_name(name: &str) -> String {
    let safe = name.chars().take(60).map(|letter| if letter.is_alphanumeric() || letter == '-' { letter } else { '_' });
    if name.is_empty() { "montage".into() } else { safe.collect() }
}
