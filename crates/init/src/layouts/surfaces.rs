//! A folder of closed surfaces, whose names tell the tissues and whose sizes tell their order.

use std::path::{Path, PathBuf};

use aldini_fault::{Fault, Result};
use aldini_formats::surface;
use aldini_import::{Preset, Role};
use aldini_model::{Bounds, Surface, TissueKind};

use crate::draft::{Draft, Section};
use crate::folder;

/// The usual name of a kind of tissue, which is the presets' where they have one.
fn usual_name(kind: TissueKind) -> Option<&'static str> {
    use TissueKind::*;
    Some(match kind {
        Scalp => "scalp",
        Fat => "fat",
        Muscle => "muscle",
        Eyes => "eyes",
        Skull => "skull",
        CompactBone => "compact_bone",
        SpongyBone => "spongy_bone",
        Cartilage => "cartilage",
        Csf => "csf",
        // They lie inside the white matter, so they cannot share the CSF's turn to be painted.
        Ventricles => "ventricles",
        Grey => "grey",
        White => "white",
        Brain => "brain",
        Blood => "blood",
        Air => "air",
        _ => return None,
    })
}

/// The conductivity of a kind of tissue in a preset, or else in the paper, or else in SimNIBS.
/// A brain or a part of one counts as grey matter.
pub(super) fn usual_conductivity(kind: TissueKind, preset: Preset) -> Option<f64> {
    let name = usual_name(match kind {
        TissueKind::Brain | TissueKind::BrainPart => TissueKind::Grey,
        TissueKind::Ventricles => TissueKind::Csf,
        other => other,
    })?;
    let mut known = [preset, Preset::Paper, Preset::Simnibs].into_iter().flat_map(Preset::tissues);
    known.find(|(known, _)| known.name == name).map(|(_, conductivity)| conductivity.0)
}

/// What fills a surface. Some are named after the boundary that they are, and not after a tissue.
fn filling(file: &Path, has_brain: bool) -> Option<TissueKind> {
    let name = folder::name(file);
    let words = format!("_{}_", name.to_lowercase().replace(|letter: char| !letter.is_alphabetic(), "_"));
    let has = |word: &str| words.contains(&format!("_{word}_"));
    if ["inner_skull", "innerskull", "inskull", "iskull", "skull_inner"].into_iter().any(has) {
        return Some(if has_brain { TissueKind::Csf } else { TissueKind::Brain });
    }
    TissueKind::from_name(&name).or(has("head").then_some(TissueKind::Scalp))
}

/// A conductivity that is not known is never made up: the run then asks for it.
pub(super) fn set_conductivity(tissue: &mut Section, conductivity: Option<f64>) {
    match conductivity {
        Some(conductivity) => tissue.set("conductivity", conductivity).comment("S/m"),
        None => tissue.offer("conductivity", 0.33).comment("give it in S/m; 0 is an insulator"),
    };
}

struct Group {
    tissue: String,
    kind: Option<TissueKind>,
    files: Vec<PathBuf>,
    bounds: Bounds,
}

pub(super) fn draft(home: &Path) -> Result<Draft> {
    let mut draft = Draft::new(folder::name(home), format!("the surfaces in {}", folder::name(home)));
    let mut surfaces: Vec<(PathBuf, Surface)> = Vec::new();
    for file in folder::files_in(home).into_iter().filter(|file| folder::is_surface(file)) {
        match folder::parse(&file, |input| surface::read(input, None)) {
            Ok(surface) => match surfaces.iter().find(|(_, earlier)| is_same(earlier, &surface)) {
                Some((earlier, _)) => draft.guessed.push(format!(
                    "{} repeats {}, and is left out.",
                    folder::name(&file),
                    folder::name(earlier)
                )),
                None => surfaces.push((file, surface)),
            },
            Err(error) => draft.missing.push(format!("This surface is left out. {error}.")),
        }
    }
    let groups = grouped(surfaces);
    if groups.is_empty() {
        return Err(Fault::input(
            home.display(),
            format!("none of its surfaces can be read. {}", draft.missing.join(" ")),
        ));
    }
    draft.missing.extend(doubtful_names(&groups));
    for Group { tissue, kind, files, .. } in &groups {
        let conductivity = kind.and_then(|kind| usual_conductivity(kind, Preset::Paper));
        match conductivity {
            Some(value) => draft.guessed.push(format!("\"{tissue}\" fills {}, at {value} S/m.", folder::names(files))),
            None if kind.is_some() => draft.missing.push(format!("\"{tissue}\" needs a conductivity.")),
            None => draft
                .missing
                .push(format!("The name of {} tells no tissue, so it needs a conductivity.", folder::names(files))),
        }
        set_conductivity(draft.add_tissue(tissue).set("surfaces", files.clone()), conductivity);
    }
    draft
        .guessed
        .push("The tissues are listed from the largest to the smallest, so each paints over those around it.".into());
    let lacking = [("scalp", Role::Scalp), ("skull", Role::Skull)]
        .into_iter()
        .filter(|&(_, role)| groups.iter().all(|group| Role::from_name(&group.tissue) != role));
    draft
        .missing
        .extend(lacking.map(|(tissue, _)| {
            format!("No surface is named like the {tissue}; without one the fields will be wrong.")
        }));
    draft.lacks_scalp = groups[0].kind.is_some() && groups[0].tissue != "scalp";
    draft.sampled = vec!["grey".into(), "brain".into()];
    Ok(draft)
}

/// Warns of files such as `bone_cement.stl`. A word that most files share is the subject's or the tool's.
fn doubtful_names(groups: &[Group]) -> Vec<String> {
    let files = groups.iter().flat_map(|group| group.files.iter().map(move |file| (group, file)));
    let files: Vec<_> =
        files.map(|(group, file)| (group, file, TissueKind::unknown_words(&folder::stem(file)))).collect();
    let is_rare = |word: &&String| 2 * files.iter().filter(|(.., words)| words.contains(word)).count() <= files.len();
    let warnings = files.iter().filter_map(|(Group { tissue, kind, .. }, file, words)| {
        let (word, file) = (kind.and_then(usual_name).and(words.iter().find(is_rare))?, folder::name(file));
        Some(format!(
            "Warning: {file} was taken for \"{tissue}\", though its name also says \"{word}\". If it is another material, \
             give it a [[tissue]] of its own."
        ))
    });
    warnings.collect()
}

/// One surface saved in two formats, to their precision.
fn is_same(one: &Surface, other: &Surface) -> bool {
    one.vertices().len() == other.vertices().len()
        && one.vertices().iter().zip(other.vertices()).all(|(a, b)| a.distance(*b) < 0.01)
}

fn grouped(surfaces: Vec<(PathBuf, Surface)>) -> Vec<Group> {
    let is_brain = |file: &Path| matches!(filling(file, true), Some(TissueKind::Grey | TissueKind::Brain));
    let has_brain = surfaces.iter().any(|(file, _)| is_brain(file));
    let mut groups: Vec<Group> = Vec::new();
    for (file, surface) in surfaces {
        let Some(bounds) = Bounds::around(surface.vertices().iter().copied()) else { continue };
        let kind = filling(&file, has_brain);
        let tissue = kind.and_then(usual_name).map_or_else(|| folder::stem(&file), String::from);
        match groups.iter_mut().find(|group| group.tissue.eq_ignore_ascii_case(&tissue)) {
            Some(group) => {
                group.files.push(file);
                group.bounds = group.bounds.union(bounds);
            }
            None => groups.push(Group { tissue, kind, files: vec![file], bounds }),
        }
    }
    groups.sort_by(|a, b| b.bounds.size().norm().total_cmp(&a.bounds.size().norm()));
    groups
}
