//! Listing, verifying and pruning the cache.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::entry::{CONTENT_PREFIX, RECORD, Record};
use super::{BUILD_LOCK, LAYOUT, SCRATCH, USE_LOCK, WORK, lock};
use aldini_fault::{AtPath, Fault, Result};

use crate::files;

/// One stage's outputs in a cache.
#[derive(Debug, Clone)]
pub struct Item {
    /// The stage.
    pub stage: String,
    /// The start of its key, as in a manifest.
    pub key: String,
    /// The room that it takes.
    pub bytes: u64,
    /// The time since a run last used it.
    pub idle: Duration,
    /// Whether the stage finished; if not, this holds at most its checkpoints.
    pub finished: bool,
    folder: PathBuf,
}

/// Which items to remove: those that meet any of the conditions.
#[derive(Debug, Clone, Default)]
pub struct Pruning {
    /// Those that no run has used for this long.
    pub older_than: Option<Duration>,
    /// The least recently used, until the rest take at most this.
    pub max_bytes: Option<u64>,
    /// Those that fail [`Item::damage`].
    pub damaged: bool,
    /// Say what would go, and remove nothing.
    pub dry_run: bool,
}

/// What pruning did.
#[derive(Debug, Clone, Default)]
pub struct Pruned {
    /// The items that went.
    pub removed: Vec<Item>,
    /// The items that stay only because a run is using them.
    pub in_use: Vec<Item>,
    /// The size of all that stays.
    pub left_bytes: u64,
}

/// Every item of the cache in a folder, the least recently used first.
pub fn list(cache: &Path) -> Result<Vec<Item>> {
    let top = cache.join(LAYOUT);
    if !top.is_dir() {
        let is_layout = |name: String| name.strip_prefix('v').is_some_and(|number| number.parse::<u32>().is_ok());
        return match children(cache).filter_map(|child| name_of(&child)).any(is_layout) {
            true => Err(Fault::input(cache.display(), "a newer Aldini wrote this cache").remedy("use that release")),
            false if cache.is_dir() => Ok(Vec::new()),
            false => Err(Fault::input(cache.display(), "there is no cache here")
                .remedy("name its folder with --cache or ALDINI_CACHE")),
        };
    }
    let mut items: Vec<_> = fs::read_dir(&top).at(&top)?.flatten().filter_map(|found| Item::at(found.path())).collect();
    items.sort_by(|a, b| b.idle.cmp(&a.idle).then_with(|| a.folder.cmp(&b.folder)));
    Ok(items)
}

/// Removes items, but never one that a run is using.
pub fn prune(cache: &Path, pruning: &Pruning) -> Result<Pruned> {
    let items = list(cache)?;
    let mut pruned = Pruned { left_bytes: items.iter().map(|item| item.bytes).sum(), ..Pruned::default() };
    for item in items {
        let too_old = pruning.older_than.is_some_and(|age| item.idle >= age);
        let too_much = pruning.max_bytes.is_some_and(|most| pruned.left_bytes > most);
        if !(too_old || too_much || pruning.damaged && item.damage().is_some()) {
            continue;
        }
        let Some(_alone) = lock::try_exclusive(&item.folder.join(USE_LOCK))? else {
            pruned.in_use.push(item);
            continue;
        };
        if !pruning.dry_run {
            item.remove()?;
        }
        pruned.left_bytes -= item.bytes;
        pruned.removed.push(item);
    }
    Ok(pruned)
}

impl Item {
    fn at(folder: PathBuf) -> Option<Self> {
        let name = name_of(&folder)?;
        let (stage, key) = name.split_once('-').filter(|(_, key)| is_short_digest(key))?;
        let used = [USE_LOCK, RECORD].iter().find_map(|file| folder.join(file).metadata().ok()?.modified().ok())?;
        Some(Self {
            stage: stage.to_owned(),
            key: key.to_owned(),
            bytes: size_of_tree(&folder),
            idle: SystemTime::now().duration_since(used).unwrap_or_default(),
            finished: folder.join(RECORD).exists(),
            folder,
        })
    }

    /// Reads every byte, and names a file that is missing or changed.
    pub fn damage(&self) -> Option<String> {
        Record::read_checked(&self.folder).err().filter(|_| self.folder.join(RECORD).exists())
    }

    /// Leaves any file that somebody else put in the folder.
    fn remove(&self) -> Result<()> {
        let record = Record::read(&self.folder);
        files::remove(&self.folder.join(RECORD))?;
        for child in children(&self.folder) {
            let name = name_of(&child).unwrap_or_default();
            match &record {
                Some(record) if child == record.content_folder(&self.folder) => {
                    record.files.keys().try_for_each(|file| files::remove_below(&child, file))?;
                    let _ = fs::remove_dir(&child);
                }
                _ if name.strip_prefix(CONTENT_PREFIX).is_some_and(is_short_digest) => files::remove(&child)?,
                _ => {}
            }
        }
        files::remove(&files::partial(&self.folder.join(RECORD)))?;
        [SCRATCH, WORK, BUILD_LOCK, USE_LOCK].iter().try_for_each(|name| files::remove(&self.folder.join(name)))?;
        let _ = fs::remove_dir(&self.folder);
        Ok(())
    }
}

fn is_short_digest(text: &str) -> bool {
    text.len() == 32 && text.bytes().all(|digit| digit.is_ascii_hexdigit())
}

fn name_of(path: &Path) -> Option<String> {
    Some(path.file_name()?.to_str()?.to_owned())
}

fn children(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|found| found.path())
}

fn size_of_tree(path: &Path) -> u64 {
    match path.symlink_metadata() {
        Ok(found) if found.is_dir() => children(path).map(|child| size_of_tree(&child)).sum(),
        found => found.map_or(0, |found| found.len()),
    }
}
