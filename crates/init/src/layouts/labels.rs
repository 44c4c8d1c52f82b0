//! A label image or a tagged mesh, whose numbering is told from the labels' shapes and names.

use std::collections::BTreeMap;
use std::path::Path;

use aldini_fault::Result;
use aldini_import::{Census, Numbering, Preset};
use aldini_inputs::label_names;
use aldini_model::TissueKind;

use super::surfaces::{set_conductivity, usual_conductivity};
use crate::census::{self, Labelled};
use crate::draft::{Draft, Value};
use crate::folder;

type Names = BTreeMap<i64, String>;

pub(super) fn draft(path: &Path) -> Result<Draft> {
    let kind = if folder::is_mesh(path) { "mesh" } else { "label image" };
    let mut draft = Draft::new(folder::stem(path), format!("the {kind} {}", folder::name(path)));
    add_head(&mut draft, path)?;
    let home = path.parent().unwrap_or(path);
    if let Some(atlas) = folder::first_in(home, ["atlas.nii.gz", "atlas.nii"]).filter(|atlas| atlas != path)
        && let Some(names) = folder::first_in(home, ["atlas.tsv", "atlas.csv", "atlas.txt"])
    {
        draft.guessed.push(format!("{} is an atlas of this head.", folder::name(&atlas)));
        draft.anatomy.set("atlas", Value::Table(vec![("volume", atlas.into()), ("names", names.into())]));
    }
    Ok(draft)
}

pub(super) fn is_from_roast(path: &Path) -> bool {
    folder::ends_with(path, &["_masks.nii"])
}

fn is_from_simnibs(path: &Path) -> bool {
    ["final_tissues", "_final_contr"].iter().any(|word| folder::plain_name(path).contains(word))
        || path.parent().is_some_and(|home| folder::is_mesh(path) && folder::name(home).starts_with("m2m_"))
}

/// Adds the file and its tissues. All depends on the file's own path, so giving its folder leads to the same.
pub(super) fn add_head(draft: &mut Draft, path: &Path) -> Result<()> {
    draft.anatomy.set(if folder::is_mesh(path) { "mesh" } else { "volume" }, path.to_owned());
    let mut table = label_names::beside(path, None);
    if let Some(unread) = table.take_if(|table| table.names.is_empty()) {
        draft.missing.push(format!(
            "Warning: {} gives no names that can be read, and was not used. If it names the labels, write a row such \
             as \"1 scalp\" for each, and try again.",
            unread.file
        ));
    }
    let (census, mut names) = match census::of_file(path, table.is_some())? {
        Labelled::Tissues(census, names) => (census, names),
        Labelled::Freesurfer => {
            set_preset(draft, Preset::Freesurfer, "it has both hemispheres' labels");
            let lack = "These labels are only the brain: give the subject's folder, with its bem surfaces.";
            draft.missing.push(lack.into());
            return Ok(());
        }
    };
    let is_named_mesh = !names.is_empty() && !is_from_simnibs(path);
    if let Some(table) = table {
        draft.guessed.push(format!("{} names the labels.", table.file));
        names.extend(table.names);
    }
    draft.evidence = census::evidence(&census, |label| names.get(&label).cloned());
    let expected = match path {
        path if is_from_roast(path) => Some(Preset::Roast),
        path if is_from_simnibs(path) || folder::ends_with(path, &[".msh"]) => Some(Preset::Simnibs),
        _ => None,
    };
    let is_all_named = census.outside_in().all(|label| names.contains_key(&label));
    match census.numbering(expected, &names) {
        _ if is_named_mesh => add_tissues(draft, &census, &names),
        Numbering::Preset(preset, apart) => add_preset(draft, &census, preset, &apart, &names),
        Numbering::Layers(layers) => {
            draft.guessed.push("No preset fits, but the five labels are nested like the layers of a head.".into());
            let tissues = Preset::Paper.tissues().into_iter().map(|(tissue, _)| tissue.name);
            add_tissues(draft, &census, &layers.into_iter().zip(tissues).collect());
        }
        unsure @ Numbering::Misleading(_) if !is_all_named => {
            return Err(census::refusal(path, &unsure, &draft.evidence).remedy(format!(
                "name the labels in {}.tsv beside it, with a row such as \"1 scalp\" for each, and try again",
                folder::stem(path)
            )));
        }
        _ => add_tissues(draft, &census, &names),
    }
    Ok(())
}

fn set_preset(draft: &mut Draft, preset: Preset, reason: &str) {
    let name = census::preset_name(preset);
    draft.guessed.push(format!("The labels follow the \"{name}\" preset, for {reason}."));
    draft.anatomy.set("preset", name.as_str()).comment("a [[tissue]] with the same name changes a conductivity");
}

/// A preset, and a tissue for the labels that their names set `apart` from it.
fn add_preset(draft: &mut Draft, census: &Census, preset: Preset, apart: &[i64], names: &Names) {
    let tissues = preset.tissues();
    let owner = |label: i64| {
        let owner = tissues.iter().find(|(tissue, _)| tissue.labels.contains(&label) && !apart.contains(&label));
        Some((label, owner?.0.name.clone()))
    };
    let taken: Vec<_> = census.outside_in().filter_map(owner).collect();
    let each: Vec<_> = taken.iter().map(|(label, name)| format!("{label} as {name}")).collect();
    set_preset(draft, preset, &format!("what was measured fits {}", each.join(", ")));
    if !names.contains_key(&6) && taken.contains(&(6, "air".into())) {
        draft.guessed.push("Label 6 is air. If it is the eyes, the preset is \"simnibs\".".into());
    }
    let apart: Vec<_> = apart.iter().map(|label| (*label, names[label].clone())).collect();
    // An entry under the name of one of the preset's tissues replaces that tissue's labels, so it must repeat them.
    let namesakes = taken.iter().filter(|(_, name)| apart.iter().any(|(_, other)| other.eq_ignore_ascii_case(name)));
    add_named(draft, namesakes.chain(&apart).cloned(), preset);
}

fn add_tissues(draft: &mut Draft, census: &Census, names: &Names) {
    let name = |label| (label, names.get(&label).cloned().unwrap_or_else(|| format!("label {label}")));
    add_named(draft, census.outside_in().map(name), Preset::Paper);
    // The cortex is the outermost grey matter, and a better place for targets than a whole brain.
    for wanted in [TissueKind::Grey, TissueKind::Brain] {
        let named = census.outside_in().map(|label| name(label).1);
        draft.sampled.extend(named.filter(|name| TissueKind::from_name(name) == Some(wanted)));
    }
}

/// A tissue for each name, with the conductivity that `preset` has for its kind.
fn add_named(draft: &mut Draft, labels: impl Iterator<Item = (i64, String)>, preset: Preset) {
    let mut tissues: Vec<(String, Vec<i64>)> = Vec::new();
    for (label, name) in labels {
        match tissues.iter_mut().find(|(known, _)| known.to_lowercase() == name.to_lowercase()) {
            Some((_, labels)) => labels.push(label),
            None => tissues.push((name, vec![label])),
        }
    }
    let mut unknown = Vec::new();
    for (name, labels) in tissues {
        let kind = TissueKind::from_name(&name).filter(|_| TissueKind::unknown_words(&name).is_empty());
        let conductivity = kind.and_then(|kind| usual_conductivity(kind, preset));
        set_conductivity(draft.add_tissue(&name).set("labels", labels), conductivity);
        match conductivity {
            Some(value) => draft.guessed.push(format!("\"{name}\" has the usual {value} S/m.")),
            None => unknown.push(format!("\"{name}\"")),
        }
    }
    if !unknown.is_empty() {
        draft.missing.push(format!(
            "Neither a preset nor a name tells the conductivity of {}. Give each a name and a conductivity.",
            unknown.join(", ")
        ));
    }
}
