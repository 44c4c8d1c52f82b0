//! The table that names the labels of an image or a mesh, found beside it.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use aldini_model::TissueKind::{self, *};

const TABLE_ENDINGS: [&str; 6] = ["tsv", "csv", "txt", "lut", "ctbl", "label"];
const HEAD_ENDINGS: [&str; 8] = ["nii", "hdr", "img", "mgz", "mgh", "msh", "node", "ele"];

/// Parts of a file's name that mark a table of labels.
const MARKS: [&str; 8] = ["label", "lut", "name", "tissue", "dseg", "color", "colour", "legend"];

/// More than FreeSurfer's whole colour table. Larger files are not read, since this is done on every run.
const MOST_BYTES: u64 = 1 << 18;

pub struct NameTable {
    /// The file's name.
    pub file: String,
    /// Empty for a file that is named after the head and gives no names.
    pub names: BTreeMap<i64, String>,
}

/// The table that is named after `head`, or else one of the whole folder that is plainly about a head's tissues.
/// It is never `excluded`, nor one that is named after another image.
pub fn beside(head: &Path, excluded: Option<&Path>) -> Option<NameTable> {
    let folder = Path::new(".").join(aldini_store::files::folder_of(head));
    let entries = fs::read_dir(&folder).ok()?.flatten();
    let mut files: Vec<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    files.sort();
    let own = stem(head.file_name()?.to_str()?, &HEAD_ENDINGS)?;
    let heads: Vec<_> = files.iter().filter_map(|file| stem(file, &HEAD_ENDINGS)).collect();
    let table = |file: &String| {
        let name = stem(file, &TABLE_ENDINGS).filter(|name| !name.starts_with('.'))?;
        let is_marked = |part: &str| MARKS.iter().any(|mark| part.contains(mark));
        let extends =
            |head: &&String| name.strip_prefix(*head).is_some_and(|rest| !rest.starts_with(char::is_alphanumeric));
        let is_own = match heads.iter().filter(extends).max_by_key(|head| head.len()) {
            Some(head) if *head == own && (name == own || is_marked(&name[own.len()..]) || file.ends_with(".lut")) => {
                true
            }
            None if is_marked(&name) => false,
            _ => return None,
        };
        let path = folder.join(file);
        let is_excluded = excluded.is_some_and(|other| other.canonicalize().ok() == path.canonicalize().ok());
        let names = read(&path).unwrap_or_default();
        (!is_excluded && is_about_tissues(&names, is_own)).then(|| (is_own, NameTable { file: file.clone(), names }))
    };
    files
        .iter()
        .filter_map(table)
        .min_by_key(|(is_own, table)| (table.names.is_empty(), !is_own))
        .map(|(_, table)| table)
}

/// The name in lower case without `.gz` and its ending, if that is one of `endings`.
fn stem(file: &str, endings: &[&str]) -> Option<String> {
    let file = file.to_lowercase();
    let (stem, ending) = file.trim_end_matches(".gz").rsplit_once('.')?;
    endings.contains(&ending).then(|| stem.to_owned())
}

/// A file that nobody asked for is not at fault for being something else.
fn read(path: &Path) -> Option<BTreeMap<i64, String>> {
    path.metadata().ok().filter(|found| found.is_file() && found.len() <= MOST_BYTES)?;
    let names = aldini_formats::names::read(&fs::read(path).ok()?).ok()?.value;
    let entries = names.into_iter().map(|(label, name)| (i64::from(label), name.replace(char::is_control, " ")));
    Some(entries.filter(|(label, name)| *label != 0 && name.contains(char::is_alphabetic)).collect())
}

/// An atlas's table names parts of the brain too, so one that is not the head's by its name must show more.
fn is_about_tissues(names: &BTreeMap<i64, String>, is_own: bool) -> bool {
    let kinds: Vec<_> = names.values().filter_map(|name| TissueKind::from_name(name)).collect();
    let is_beyond_brain = kinds.iter().any(|kind| matches!(kind, Scalp | Skull | CompactBone | Lesion | Implant));
    is_own || (is_beyond_brain && 2 * kinds.len() >= names.len() && names.len() <= aldini_model::TissueId::LIMIT)
}
