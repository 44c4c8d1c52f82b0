//! The maps that SPM's Segment writes beside an image: `c1name.nii` to `c6name.nii`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use aldini_fault::Result;
use aldini_import::{Numbering, Preset};

use crate::draft::{Draft, Value};
use crate::{census, folder};

const CLASSES: [&str; 6] = ["grey", "white", "csf", "skull", "scalp", "air"];

/// The map of each class, whether or not it exists.
fn siblings(map: &Path) -> Option<[PathBuf; 6]> {
    let name = folder::name(map);
    let image = name.strip_prefix('c')?.strip_prefix(['1', '2', '3', '4', '5', '6'])?;
    Some([1, 2, 3, 4, 5, 6].map(|class| map.with_file_name(format!("c{class}{image}"))))
}

pub(super) fn is_map(path: &Path) -> bool {
    folder::is_image(path) && siblings(path).is_some_and(|maps| maps[0].is_file() && maps[1].is_file())
}

pub(super) fn draft(map: &Path) -> Result<Draft> {
    let stem = folder::stem(map);
    let subject = stem.get(2..).filter(|subject| !subject.is_empty()).unwrap_or("head");
    let mut draft = Draft::new(subject, format!("SPM's tissue maps of {subject}"));
    let mut maps = siblings(map).map(Vec::from).unwrap_or_default();
    // Air is whatever the other five leave.
    maps.pop_if(|air| !air.is_file());
    for (absent, class) in maps.iter().zip(CLASSES).filter(|(map, _)| !map.is_file()) {
        draft.missing.push(format!(
            "There is no {} for the {class}; run Segment with Native Tissue for classes 1 to 5.",
            folder::name(absent)
        ));
    }
    let order = if put_in_order(&mut draft, &mut maps)? {
        "The maps are in SPM's order:".to_owned()
    } else {
        format!("The maps are not in SPM's order. By their nesting, {} are", folder::names(&maps))
    };
    draft.guessed.push(format!("{order} {}. The conductivities are ROAST's.", CLASSES[..maps.len()].join(", ")));
    draft.anatomy.set("probabilities", maps);
    draft.anatomy.set("preset", "spm").comment("a [[tissue]] with the same name changes a conductivity");
    draft.anatomy.offer("close_skull_holes", Value::literal(true)).comment("if `aldini check` reports holes");
    Ok(draft)
}

/// Sorts the maps of the five tissues by what they hold, and tells whether they were in order already.
fn put_in_order(draft: &mut Draft, maps: &mut [PathBuf]) -> Result<bool> {
    // Maps that cannot be compared here are left to the import, which checks their order too.
    let Some(census) = maps.get(..5).and_then(census::of_maps) else { return Ok(true) };
    let given = maps.to_vec();
    let map = |label: i64| &given[label as usize - 1];
    draft.evidence = census::evidence(&census, |label| Some(folder::name(map(label))));
    let order = match census.numbering(Some(Preset::Spm), &BTreeMap::new()) {
        Numbering::Preset(Preset::Spm, _) | Numbering::Unknown => return Ok(true),
        Numbering::Preset(preset, _) => {
            let tissues = preset.tissues();
            let label = |class: &str| {
                tissues.iter().find(|(tissue, _)| tissue.name == class).map(|(tissue, _)| tissue.labels[0])
            };
            CLASSES[..5].iter().filter_map(|&class| label(class)).collect()
        }
        Numbering::Layers([scalp, skull, csf, grey, white]) => vec![grey, white, csf, skull, scalp],
        unsure => {
            let remedy =
                "list the maps in a pipeline file, as `anatomy.probabilities` or as each tissue's `probability`";
            return Err(census::refusal(&given[0], &unsure, &draft.evidence).remedy(remedy));
        }
    };
    maps.iter_mut().zip(order).for_each(|(place, label)| place.clone_from(map(label)));
    Ok(false)
}
