//! Which tissue each label belongs to.

use std::collections::BTreeMap;

use aldini_model::TissueId;

use crate::sources::{BARE, Paint, painted};
use crate::{ImportError, Sources, Tissue};

impl Sources {
    /// The tissue of each tag of a ready mesh, given how many elements have it. Ignored tags are left out.
    pub fn assign_tags(
        &self,
        file: &str,
        elements_by_tag: &BTreeMap<i64, usize>,
    ) -> Result<BTreeMap<i64, TissueId>, ImportError> {
        let claims = claims(&self.tissues, &self.ignored_labels)?;
        let mut unclaimed = elements_by_tag.clone();
        // In a mesh, 0 is no background but a region that has no tag.
        unclaimed
            .retain(|tag, _| claims.get(tag).is_none_or(|&paint| paint == BARE && !self.ignored_labels.contains(tag)));
        require_claimed(file.into(), &unclaimed, "elements")?;
        let is_absent = |tissue: &&Tissue| !tissue.labels.iter().any(|tag| elements_by_tag.contains_key(tag));
        if let Some(Tissue { name, labels, .. }) = self.tissues.iter().filter(|tissue| !tissue.optional).find(is_absent)
        {
            let cause = format!("no element has the tags {labels:?}");
            return Err(ImportError::EmptyTissue { tissue: name.clone(), cause });
        }
        Ok(claims.into_iter().filter_map(|(tag, paint)| Some((tag, TissueId(paint.checked_sub(1)?)))).collect())
    }
}

/// The paint of each known label.
pub(crate) fn claims(tissues: &[Tissue], ignored: &[i64]) -> Result<BTreeMap<i64, Paint>, ImportError> {
    let mut claims: BTreeMap<_, _> = ignored.iter().chain(&[0]).map(|&label| (label, BARE)).collect();
    for (paint, tissue) in painted(tissues) {
        for &label in &tissue.labels {
            if let Some(other) = claims.insert(label, paint).filter(|&other| other != BARE && other != paint) {
                let first = tissues[usize::from(other) - 1].name.clone();
                return Err(ImportError::LabelClaimedTwice { label, first, second: tissue.name.clone() });
            }
        }
    }
    Ok(claims)
}

/// Refuses the labels that are left over, each with the count of the `items` that have it.
pub(crate) fn require_claimed(file: String, unclaimed: &BTreeMap<i64, usize>, items: &str) -> Result<(), ImportError> {
    const SHOWN: usize = 12;
    let each = unclaimed.iter().take(SHOWN).map(|(label, count)| format!("label {label} ({count} {items})"));
    let more = (unclaimed.len() > SHOWN).then(|| format!("and {} more", unclaimed.len() - SHOWN));
    let labels = each.chain(more).collect::<Vec<_>>().join(", ");
    if unclaimed.is_empty() { Ok(()) } else { Err(ImportError::UnclaimedLabels { file, labels }) }
}
