//! A subject of `recon-all`, with the shells that MNE or `mri_watershed` adds.

use std::path::{Path, PathBuf};

use crate::draft::{Draft, Value};
use crate::folder::{self, files_in, first_in};

const SHELLS: [(&str, &str); 3] = [("scalp", "outer_skin"), ("skull", "outer_skull"), ("csf", "inner_skull")];

pub(super) fn draft(home: &Path) -> Option<Draft> {
    let parcellated = first_in(home, ["mri/aparc+aseg.mgz"]);
    let volume = parcellated.clone().or_else(|| first_in(home, ["mri/aseg.mgz"]))?;
    let subject = folder::name(home);
    let mut draft = Draft::new(&subject, format!("the FreeSurfer subject {subject}"));
    draft.anatomy.set("volume", volume.clone()).comment("the brain; it also places surfaces that record no volume");
    draft.anatomy.set("preset", "freesurfer").comment("a [[tissue]] with the same name changes a conductivity");

    draft.anatomy.set("close_skull_holes", Value::literal(true));
    draft
        .guessed
        .push("The shells enclose the brain, so holes are closed where its labels pierce a thin skull.".into());

    for (tissue, shell) in SHELLS {
        let section = draft.add_tissue(tissue);
        if let Some(surface) = find_shell(home, shell) {
            section.set("surfaces", vec![surface]);
        } else {
            section.offer("surfaces", vec![home.join(format!("bem/{shell}.surf"))]);
            draft.missing.push(format!("There is no {shell} surface for the {tissue}; `mne watershed_bem` makes one."));
        }
    }

    let both = |place: &str, kind: &str| {
        ["lh", "rh"]
            .map(|side| first_in(home, [format!("{place}/{side}.{kind}")]))
            .into_iter()
            .collect::<Option<Vec<_>>>()
    };
    match (both("surf", "pial"), both("surf", "white")) {
        (Some(pial), Some(white)) => {
            let pair = |(white, pial): (&PathBuf, &PathBuf)| {
                Value::Table(vec![("white", white.clone().into()), ("pial", pial.clone().into())])
            };
            draft.cortex = Some(Value::List(white.iter().zip(&pial).map(pair).collect()));
            draft.add_tissue("grey").set("surfaces", pial);
            draft.add_tissue("white").set("surfaces", white);
        }
        _ => draft.missing.push(format!(
            "There are no pial and white surfaces in surf, so the cortex comes from {}.",
            folder::name(&volume)
        )),
    }

    let atlas = match (&parcellated, both("surf", "pial"), both("label", "aparc.annot")) {
        (None, Some(surfaces), Some(labels)) => {
            let side = |((surface, labels), prefix): ((PathBuf, PathBuf), &str)| {
                Value::Table(vec![("surface", surface.into()), ("labels", labels.into()), ("prefix", prefix.into())])
            };
            ("surfaces", surfaces.into_iter().zip(labels).zip(["lh.", "rh."]).map(side).collect::<Vec<_>>().into())
        }
        _ => {
            if parcellated.is_none() {
                let lack = "There is no aparc+aseg.mgz, nor an annotation with its surface for each side, so the atlas \
                    names no region of the cortex.";
                draft.missing.push(lack.into());
            }
            ("volume", volume.into())
        }
    };
    draft.anatomy.set("atlas", Value::Table(vec![atlas]));
    Some(draft)
}

fn find_shell(home: &Path, shell: &str) -> Option<PathBuf> {
    let endings = [".surf", "_surface", ".tri"].map(|ending| format!("{shell}{ending}"));
    let files: Vec<_> =
        ["bem", "bem/flash", "bem/watershed", "surf"].iter().flat_map(|place| files_in(&home.join(place))).collect();
    endings.iter().find_map(|ending| files.iter().find(|file| folder::ends_with(file, &[ending]))).cloned()
}
