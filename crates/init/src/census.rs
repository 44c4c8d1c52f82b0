//! Measuring the labels in an image, a mesh or a set of maps.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use aldini_fault::Blame;
use aldini_fault::{Fault, Result};
use aldini_formats::{image, mesh};
use aldini_import::{Census, Numbering, Preset};
use aldini_model::{TetMesh, TissueId, Volume};

use super::folder;

/// A parcellation has more than any list of tissues that needs no table, and an unsegmented image has more still.
const MOST_LABELS: usize = 60;

/// What a file's labels are.
pub(super) enum Labelled {
    /// Tissues, with the names that the file itself gives them.
    Tissues(Census, BTreeMap<i64, String>),
    /// FreeSurfer's structures of the brain.
    Freesurfer,
}

pub(super) fn of_file(path: &Path, has_table: bool) -> Result<Labelled> {
    let most = if has_table { TissueId::LIMIT } else { MOST_LABELS };
    if folder::is_mesh(path) { of_mesh(path, most) } else { of_image(path, most) }
}

fn of_image(path: &Path, most: usize) -> Result<Labelled> {
    let image = folder::parse(path, image::read)?;
    let mut runs = Vec::new();
    for run in image.values().chunk_by(|a, b| a == b) {
        if !run[0].is_finite() || (run[0] - run[0].round()).abs() > 0.01 {
            return Err(unsegmented(path, format!("the value {}", run[0])));
        }
        runs.push((run[0].round() as i64, run.len()));
    }
    let labels = distinct(runs.iter().map(|run| run.0).filter(|&label| label != 0));
    if is_freesurfer(&labels) {
        return Ok(Labelled::Freesurfer);
    }
    require_few(path, &labels, most)?;
    let mut classes = Vec::with_capacity(image.values().len());
    for (label, voxels) in runs {
        classes.resize(classes.len() + voxels, labels.binary_search(&label).map_or(0, |index| index as u8 + 1));
    }
    let classes = Volume::new(*image.grid(), classes).failed(path.display())?;
    Ok(Labelled::Tissues(Census::new(&classes, &labels), BTreeMap::new()))
}

fn of_mesh(path: &Path, most: usize) -> Result<Labelled> {
    let tagged = folder::parse(path, mesh::read)?;
    let labels = distinct(tagged.tags.iter().map(|&tag| tag.into()));
    if is_freesurfer(&labels) {
        return Ok(Labelled::Freesurfer);
    }
    require_few(path, &labels, most)?;
    let classes =
        tagged.tags.iter().map(|&tag| TissueId(labels.partition_point(|&label| label < i64::from(tag)) as u8));
    let mesh = TetMesh::new(tagged.nodes, tagged.elements, classes.collect()).blame(path.display())?;
    let classes = aldini_mesh::ready::rasterise(&mesh).ok_or_else(|| unsegmented(path, "no volume".into()))?;
    let names = tagged.names.into_iter().map(|(tag, name)| (tag.into(), name)).collect();
    Ok(Labelled::Tissues(Census::new(&classes, &labels), names))
}

/// The most probable map at each voxel, as labels from 1, if all can be read and share a grid.
pub(super) fn of_maps(maps: &[PathBuf]) -> Option<Census> {
    let maps: Vec<_> = maps.iter().map(|map| folder::parse(map, image::read).ok()).collect::<Option<_>>()?;
    Census::of_maps(&maps)
}

fn distinct(labels: impl Iterator<Item = i64>) -> Vec<i64> {
    let mut found = BTreeSet::new();
    labels.for_each(|label| _ = found.insert(label));
    found.into_iter().collect()
}

/// Whether both hemispheres are there, among labels that are mostly FreeSurfer's, as a scan's values are not.
fn is_freesurfer(labels: &[i64]) -> bool {
    let known: BTreeSet<_> = Preset::Freesurfer.tissues().into_iter().flat_map(|(tissue, _)| tissue.labels).collect();
    let has = |label: i64| labels.contains(&label);
    let is_parcellated = has(2) && has(41) && labels.iter().any(|&label| label >= 1000 && known.contains(&label));
    (is_parcellated || [2, 3, 41, 42].into_iter().filter(|&label| has(label)).count() >= 3)
        && 4 * labels.iter().filter(|label| known.contains(label)).count() >= 3 * labels.len()
}

fn require_few(path: &Path, labels: &[i64], most: usize) -> Result<()> {
    match labels.len() {
        0 => Err(unsegmented(path, "only zeros".into())),
        count if count > most => Err(unsegmented(path, format!("{count} different values"))),
        _ => Ok(()),
    }
}

fn unsegmented(path: &Path, holds: String) -> Fault {
    Fault::input(path.display(), format!("this holds {holds}, so it is not a segmentation into tissues"))
        .remedy("give a T1-weighted scan of the whole head, or the labels or the folder that another tool made of it")
}

/// A line for each label, from the outside in.
pub(super) fn evidence(census: &Census, name: impl Fn(i64) -> Option<String>) -> Vec<String> {
    let line = |(label, measured)| match name(label) {
        Some(name) => format!("label {label} ({name}): {measured}"),
        None => format!("label {label}: {measured}"),
    };
    census.evidence().into_iter().map(line).collect()
}

pub(super) fn preset_name(preset: Preset) -> String {
    format!("{preset:?}").to_lowercase()
}

/// Says why no numbering was taken, and what was measured.
pub(super) fn refusal(path: &Path, numbering: &Numbering, evidence: &[String]) -> Fault {
    let mut lines = evidence.to_vec();
    if let Numbering::Misleading(objections) = numbering {
        lines.extend(objections.iter().map(|(preset, why)| format!("not \"{}\": {why}", preset_name(*preset))));
    }
    let lines: String = lines.iter().map(|line| format!("\n  {}", line.replace(char::is_control, " "))).collect();
    Fault::input(path.display(), format!("it is not sure which tissue is which{lines}"))
}
