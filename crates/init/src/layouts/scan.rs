//! A scan that is still to be segmented.

use std::path::Path;

use aldini_fault::{Fault, Result};

use crate::draft::Draft;
use crate::folder;
use crate::scans::{self, Visit};

/// The endings by which BIDS, and most people, name other contrasts.
const OTHER_CONTRASTS: [&str; 7] = ["t2", "t2w", "flair", "pdw", "bold", "dwi", "ct"];

pub(super) fn draft(scan: &Path) -> Result<Draft> {
    let stem = folder::stem(scan).to_lowercase();
    if let Some(contrast) = stem.rsplit(['_', '-', ' ']).next().filter(|word| OTHER_CONTRASTS.contains(word)) {
        let cause = format!("by its name this is a {} scan", contrast.to_uppercase());
        return Err(Fault::input(scan.display(), cause).remedy("give the head's T1-weighted scan"));
    }
    let mut draft = Draft::new(scans::name_of(scan), format!("the scan {}", folder::name(scan)));
    draft.is_scan = true;
    draft.guessed.push("It holds intensities, and is taken for a T1. A run checks that as it segments it.".into());
    draft.guessed.push("The target is only an example: the left dorsolateral prefrontal cortex.".into());
    draft.anatomy.set("t1", scan.to_owned()).comment("a [[tissue]] such as \"skull\" changes a conductivity");
    draft.electrodes.set("cap", "10-10").comment("measured out on the scalp, from fiducials that are found on it");
    Ok(draft)
}

/// The first scan of a BIDS folder, if that is what it is.
pub(super) fn of_bids(home: &Path) -> Result<Option<Draft>> {
    let mut visits = scans::bids_visits(home);
    let is_cohort = visits.len() > 1;
    visits.retain(|visit| !visit.scans.is_empty());
    let Some((Visit { name, scans }, scan)) = visits.iter().find_map(|visit| Some((visit, visit.scans.first()?)))
    else {
        return Ok(None);
    };
    let mut draft = draft(scan)?;
    draft.name.clone_from(name);
    if scans.len() > 1 {
        draft.guessed.push(format!("{name} has several T1s, and the first was taken: {}.", folder::names(scans)));
    }
    if is_cohort {
        draft.name = folder::name(home);
        draft.cohort = Some(home.to_owned());
        draft.guessed.push(format!(
            "{name} is the first of {} subjects or sessions with a T1. A cohort gives each its own T1.",
            visits.len()
        ));
    }
    Ok(Some(draft))
}
