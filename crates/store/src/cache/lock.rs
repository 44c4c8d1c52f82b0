//! Advisory locks on files. The system frees them when a process dies, so none is ever stale.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;

use aldini_fault::{AtPath, Fault, Result};

use crate::files;

pub(super) fn shared(path: &Path) -> Result<File> {
    // Pruning may remove the file, and its folder, between our opening and locking it.
    loop {
        files::create_parent(path)?;
        let file = match open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound && !path.is_symlink() => continue,
            opened => opened.at(path)?,
        };
        file.lock_shared().map_err(|error| refusal(path, error))?;
        if is_still_at(&file, path) {
            return Ok(file);
        }
    }
}

pub(super) fn exclusive(path: &Path, on_wait: impl FnOnce()) -> Result<File> {
    let file = open(path).at(path)?;
    if file.try_lock().is_err() {
        on_wait();
        file.lock().map_err(|error| refusal(path, error))?;
    }
    Ok(file)
}

/// The lock, unless somebody holds it.
pub(super) fn try_exclusive(path: &Path) -> Result<Option<File>> {
    let file = match open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        opened => opened.at(path)?,
    };
    match file.try_lock() {
        Ok(()) => Ok(is_still_at(&file, path).then_some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(refusal(path, error)),
    }
}

fn open(path: &Path) -> io::Result<File> {
    let writable = File::options().read(true).write(true).create(true).truncate(false).open(path);
    writable.or_else(|error| File::open(path).map_err(|_| error))
}

fn refusal(path: &Path, error: io::Error) -> Fault {
    Fault::failure(path.display(), format!("cannot lock the file: {error}"))
        .remedy("put the cache on a file system with file locks, using --cache")
}

#[cfg(unix)]
fn is_still_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), path.metadata()), (Ok(held), Ok(named)) if held.ino() == named.ino())
}

#[cfg(not(unix))]
fn is_still_at(_file: &File, path: &Path) -> bool {
    path.exists()
}
