//! The `m2m_` folder of SimNIBS's `charm` or `headreco`.

use std::path::Path;

use aldini_fault::Result;

use super::labels;
use crate::draft::{Draft, Value};
use crate::folder::{self, files_in, first_in};

pub(super) fn draft(home: &Path) -> Result<Option<Draft>> {
    let folder_name = folder::name(home);
    let subject = folder_name.strip_prefix("m2m_").unwrap_or(&folder_name);
    let image = first_in(home, ["final_tissues.nii.gz", "final_tissues.nii", &format!("{subject}_final_contr.nii.gz")]);
    let mesh = first_in(home, [format!("{subject}.msh")]).filter(|_| image.is_some() || subject != folder_name);
    let Some(head) = image.as_ref().or(mesh.as_ref()) else { return Ok(None) };
    let mut draft = Draft::new(subject, format!("the SimNIBS subject {subject}"));
    labels::add_head(&mut draft, head)?;
    if let (Some(_), Some(mesh)) = (image, mesh) {
        draft.anatomy.offer("mesh", mesh).comment("SimNIBS's own mesh, in place of the volume");
    }

    if first_in(home, ["toMNI/MNI2Conform_nonl.nii.gz"]).is_some() {
        draft
            .anatomy
            .offer("warps", home.join("toMNI"))
            .comment("SimNIBS's map to MNI space, in place of Aldini's own");
    }

    let central = |side| first_in(home, [format!("surfaces/{side}.central.gii")]);
    draft.cortex = ["lh", "rh"].map(central).into_iter().collect::<Option<Vec<_>>>().map(Value::from);

    let is_parcellation = |file: &_| {
        folder::is_image(file) && ["aparc", "aseg"].iter().all(|word| folder::plain_name(file).contains(word))
    };
    let nearby = [files_in(home), files_in(&home.join("segmentation"))].concat();
    if let Some(atlas) = nearby.into_iter().find(|file| is_parcellation(file)) {
        draft.guessed.push(format!("{} is the atlas, with FreeSurfer's labels.", folder::name(&atlas)));
        draft.anatomy.set("atlas", Value::Table(vec![("volume", atlas.into())]));
    }

    let positions = home.join("eeg_positions");
    let fiducials = first_in(&positions, ["Fiducials.csv"]);
    let mut caps = files_in(&positions);
    caps.retain(|file| folder::ends_with(file, &[".csv"]) && Some(file) != fiducials.as_ref());
    if let Some(cap) = first_in(&positions, ["EEG10-10_UI_Jurak_2007.csv"]).or_else(|| caps.first().cloned()) {
        draft.guessed.push(format!("The cap is {}, one of {} in eeg_positions.", folder::name(&cap), caps.len()));
        draft.electrodes.set("file", cap);
    }
    if let Some(fiducials) = fiducials {
        draft.electrodes.offer("cap", "10-10").comment("in place of a file: measured out on this scalp");
        draft.electrodes.set("fiducials", fiducials);
    }
    Ok(Some(draft))
}
