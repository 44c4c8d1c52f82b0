//! SimNIBS's tissue numbers, told from the names that users give their tissues.

use aldini_model::TissueKind::{self, *};

/// SimNIBS leaves the tags from here to 99 to tissues of the user's own, and takes 100 to 899 for electrodes.
const CUSTOM_TAGS: [std::ops::Range<u16>; 2] = [13..100, 900..1000];

fn standard_tag(name: &str) -> Option<u16> {
    Some(match TissueKind::from_name(name)? {
        White => 1,
        Grey | Brain => 2,
        Csf | Ventricles => 3,
        Skull => 4,
        Scalp => 5,
        Eyes => 6,
        CompactBone => 7,
        SpongyBone => 8,
        Blood => 9,
        Muscle => 10,
        Cartilage => 11,
        Fat => 12,
        _ => return None,
    })
}

/// A different tag for each tissue: SimNIBS's own where the name tells, and otherwise one that it leaves free.
pub fn simnibs_tags<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<u16> {
    let names: Vec<&str> = names.into_iter().collect();
    let standard: Vec<Option<u16>> = names.iter().map(|name| standard_tag(name)).collect();
    // Of "grey" and "cerebellar grey", the plainer name is the tissue that SimNIBS means.
    let owner = |tag| (0..names.len()).filter(|&other| standard[other] == Some(tag)).min_by_key(|&at| names[at].len());
    let mut custom = CUSTOM_TAGS.into_iter().flatten();
    let tag = |tissue: usize| standard[tissue].filter(|&tag| owner(tag) == Some(tissue)).or_else(|| custom.next());
    (0..names.len()).map(tag).map(|tag| tag.unwrap_or(0)).collect()
}

/// Whether a name says that its tissue is not brain, as "skull" and "CSF" do.
pub fn is_outside_brain(name: &str) -> bool {
    standard_tag(name).is_some_and(|tag| tag > 2)
}
