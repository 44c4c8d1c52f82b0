//! The surface on which the cortex's field is read.

use aldini_fault::{Fault, Result};

use crate::path::InputPath;
use crate::sections::leadfield::{SurfaceEntry, SurfaceFiles, SurfaceSetting};

const KEY: &str = "leadfield.surface";

/// What a file's name calls each surface of a hemisphere.
const WHITE: [&str; 2] = ["white", "smoothwm"];
const PIAL: [&str; 1] = ["pial"];
const MIDDLE: [&str; 5] = ["central", "midthickness", "graymid", "middle", "mid"];

const SIDES: [(&str, [&str; 3]); 2] = [("lh", ["lh", "left", "l"]), ("rh", ["rh", "right", "r"])];

#[derive(Debug, Clone)]
pub enum CortexSpec {
    /// Extracted from the anatomy.
    Middle,
    Given(Vec<SurfaceSpec>),
}

/// One of the user's own surfaces.
#[derive(Debug, Clone)]
pub struct SurfaceSpec {
    /// The start of its results' names: `lh` or `rh` if its file's name tells, or else `surface1` and so on.
    pub name: String,
    /// A middle surface, or else a white and a pial one.
    pub files: Vec<InputPath>,
    /// Its registration to fsaverage, if the settings name one.
    pub sphere: Option<InputPath>,
}

impl CortexSpec {
    pub(super) fn resolve(setting: &SurfaceSetting) -> Result<Self> {
        let SurfaceSetting::Files(entries) = setting else { return Ok(Self::Middle) };
        let plain: Vec<&InputPath> = entries.iter().filter_map(SurfaceEntry::path).collect();
        let mut surfaces = Vec::new();
        for (index, entry) in entries.iter().enumerate() {
            let subject = format!("{KEY}.{index}");
            surfaces.extend(match entry {
                SurfaceEntry::File(path) => paired(path, &plain, &subject)?.map(|files| (files, None)),
                SurfaceEntry::Table(table) => Some((listed(table, &subject)?, table.sphere.clone())),
            });
        }
        if surfaces.is_empty() {
            return Err(Fault::input(KEY, "the list is empty").remedy("list the surfaces, or give \"middle\""));
        }
        let all: Vec<&InputPath> = surfaces.iter().flat_map(|(files, _)| files).collect();
        if let Some(twice) = (0..all.len()).find(|&at| all[..at].contains(&all[at])) {
            return Err(Fault::input(KEY, format!("{} is listed twice", all[twice])).remedy("list each file once"));
        }
        let sides: Vec<Option<&str>> = surfaces.iter().map(|(files, _)| side(&files[0])).collect();
        let name = |index: usize| {
            let own = sides[index].filter(|_| sides.iter().filter(|side| **side == sides[index]).count() == 1);
            own.map_or_else(|| format!("surface{}", index + 1), str::to_owned)
        };
        let spec = |(index, (files, sphere))| SurfaceSpec { name: name(index), files, sphere };
        Ok(Self::Given(surfaces.into_iter().enumerate().map(spec).collect()))
    }
}

impl SurfaceSpec {
    /// Where FreeSurfer, SimNIBS and CAT12 keep the hemisphere's registration, the likeliest first.
    pub fn usual_spheres(&self) -> Vec<InputPath> {
        let file = &self.files[0];
        let alike = [&WHITE[..], &MIDDLE].map(|kinds| renamed(file, kinds, "sphere.reg"));
        let plain = ["", ".gii"].map(|ending| Some(file.sibling(format!("{}.sphere.reg{ending}", side(file)?))));
        alike.into_iter().chain(plain).flatten().collect()
    }
}

fn listed(table: &SurfaceFiles, subject: &str) -> Result<Vec<InputPath>> {
    match table.clone() {
        SurfaceFiles { middle: Some(middle), white: None, pial: None, .. } => Ok(vec![middle]),
        SurfaceFiles { middle: None, white: Some(white), pial: Some(pial), .. } => {
            if side(&white).zip(side(&pial)).is_some_and(|(one, other)| one != other) {
                let cause = format!("{white} and {pial} are of different hemispheres");
                return Err(Fault::input(subject, cause).remedy("give each hemisphere an entry of its own"));
            }
            Ok(vec![white, pial])
        }
        _ => Err(Fault::input(subject, "these keys make no middle surface")
            .remedy("give either `middle`, or both `white` and `pial`")),
    }
}

/// The files of a plain entry. A white surface takes the pial one of its name, which then has no entry of its own.
fn paired(path: &InputPath, all: &[&InputPath], subject: &str) -> Result<Option<Vec<InputPath>>> {
    let pial_of = |white: &InputPath| renamed(white, &WHITE, PIAL[0]).filter(|pial| all.contains(&pial));
    let is = |kinds: &[&str]| renamed(path, kinds, "").is_some();
    if let Some(pial) = pial_of(path) {
        Ok(Some(vec![path.clone(), pial]))
    } else if all.iter().any(|other| pial_of(other).as_ref() == Some(path)) {
        Ok(None)
    } else if (is(&WHITE) || is(&PIAL)) && !is(&MIDDLE) {
        Err(Fault::input(subject, format!("by its name, {path} is a side of the cortex, and not its middle")).remedy(
            "give both sides as { white = \"lh.white\", pial = \"lh.pial\" }; if it is the middle, write { middle = … }",
        ))
    } else {
        Ok(Some(vec![path.clone()]))
    }
}

/// The words of a file's name, each with the mark that ends it.
fn words(path: &InputPath) -> Vec<(String, String)> {
    let is_mark = |letter: char| !letter.is_alphanumeric();
    let name = path.as_written().file_name().unwrap_or_default().to_string_lossy();
    let parted = |piece: &str| {
        let (word, mark) = piece.split_at(piece.trim_end_matches(is_mark).len());
        (word.to_owned(), mark.to_owned())
    };
    name.split_inclusive(is_mark).map(parted).collect()
}

/// The file beside this one whose name has another word in place of one of these.
fn renamed(path: &InputPath, kinds: &[&str], other: &str) -> Option<InputPath> {
    let mut words = words(path);
    words.iter_mut().rfind(|(word, _)| kinds.contains(&&*word.to_lowercase()))?.0 = other.to_owned();
    Some(path.sibling(words.into_iter().map(|(word, mark)| word + &mark).collect::<String>()))
}

fn side(path: &InputPath) -> Option<&'static str> {
    let words = words(path);
    let mut named =
        SIDES.iter().filter(|(_, names)| words.iter().any(|(word, _)| names.contains(&&*word.to_lowercase())));
    named.next().filter(|_| named.next().is_none()).map(|(side, _)| *side)
}
