//! Finding T1-weighted scans: one file, a folder of them, or a BIDS data set.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use aldini_model::Volume;

use crate::folder::{self, files_in, is_image, is_second_half};

/// In a scan at least this share of the head's voxels differ from their neighbour. In labels, under a fifth do.
const LEAST_ROUGHNESS: f64 = 0.33;
/// No list of tissues is longer.
const MOST_TISSUES: usize = 16;

/// The scans of one subject in one session.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Visit {
    /// Such as `sub-01`, or `sub-01_ses-2` for a subject with several sessions.
    pub name: String,
    /// In the order of their names; none for a subject who has no T1.
    pub scans: Vec<PathBuf>,
}

/// The visits in a BIDS data set, or in one of its subjects' or sessions' folders; none in any other folder.
pub fn bids_visits(home: &Path) -> Vec<Visit> {
    let name = folder::name(home);
    if name == "anat" {
        return home.parent().map(bids_visits).unwrap_or_default();
    }
    if name.starts_with("ses-") {
        return vec![Visit {
            name: format!("{}_{name}", folder::name(home.parent().unwrap_or(home))),
            scans: t1w_in(home),
        }];
    }
    if !name.starts_with("sub-") {
        return folders_in(home, "sub-").iter().flat_map(|subject| bids_visits(subject)).collect();
    }
    let sessions = folders_in(home, "ses-").into_iter().flat_map(|session| bids_visits(&session));
    let mut visits: Vec<Visit> = sessions.filter(|visit| !visit.scans.is_empty()).collect();
    match visits.len() {
        0 | 1 => vec![Visit { name, scans: visits.pop().map_or_else(|| t1w_in(home), |visit| visit.scans) }],
        _ => visits,
    }
}

/// The same, or else a visit for an image, or for each image in a folder.
pub fn visits(path: &Path) -> Vec<Visit> {
    let alone = |scan: PathBuf| Visit { name: name_of(&scan), scans: vec![scan] };
    let images = if path.is_dir() { files_in(path) } else { vec![path.to_owned()] };
    let images = images.into_iter().filter(|file| is_image(file) && !is_second_half(file));
    Some(bids_visits(path))
        .filter(|visits| path.is_dir() && !visits.is_empty())
        .unwrap_or_else(|| images.map(alone).collect())
}

pub(crate) fn name_of(scan: &Path) -> String {
    let stem = folder::stem(scan);
    stem.strip_suffix("_T1w").unwrap_or(&stem).to_owned()
}

fn folders_in(home: &Path, prefix: &str) -> Vec<PathBuf> {
    folder::entries_in(home, |path| path.is_dir() && folder::name(path).starts_with(prefix))
}

fn t1w_in(session: &Path) -> Vec<PathBuf> {
    let is_magnitude = |file: &PathBuf| {
        !["_part-phase", "_part-real", "_part-imag"].iter().any(|part| folder::name(file).contains(part))
    };
    files_in(&session.join("anat"))
        .into_iter()
        .filter(|file| folder::ends_with(file, &["_t1w.nii"]))
        .filter(is_magnitude)
        .collect()
}

/// Whether an image holds intensities, rather than labels or a tissue's probability.
pub(crate) fn is_scan(path: &Path, image: &Volume<f32>) -> bool {
    let within = || image.values().windows(2).filter(|pair| pair[0] != 0.0 && pair[0].is_finite());
    let roughness = within().filter(|pair| pair[0] != pair[1]).count() as f64 / within().count().max(1) as f64;
    let mut seen = BTreeSet::new();
    let has_many = within().any(|pair| seen.insert(pair[0].to_bits()) && seen.len() > MOST_TISSUES);
    let may_be_probability = within().all(|pair| pair[0] <= 1.01) && !folder::plain_name(path).contains("t1");
    roughness >= LEAST_ROUGHNESS && has_many && !may_be_probability
}
