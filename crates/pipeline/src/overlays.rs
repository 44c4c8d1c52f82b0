//! A cortex and the values on it, as the files that surface viewers read.

use aldini_cortex::{Cortex, CortexField, Part, Registration};
use aldini_fault::{Blame, Result};
use aldini_formats::export::{Hemisphere, write_curv, write_gifti_surface, write_gifti_values};

/// Files by their paths in a simulation's folder or in that of the exports.
pub(crate) type Files = Vec<(String, Vec<u8>)>;

pub(crate) const FOLDER: &str = "cortex";

const WRITING: &str = "writing the cortex";

fn hemisphere(part: &Part) -> Option<Hemisphere> {
    [("lh", Hemisphere::Left), ("rh", Hemisphere::Right)]
        .into_iter()
        .find(|side| side.0 == part.name)
        .map(|side| side.1)
}

/// One part as a GIFTI surface.
pub(crate) fn surface(cortex: &Cortex, part: &Part) -> Result<Vec<u8>> {
    let from_its_first = |corners: &[u32; 3]| corners.map(|corner| corner - part.vertices.start as u32);
    let triangles: Vec<_> = cortex.triangles()[part.triangles.clone()].iter().map(from_its_first).collect();
    let mut bytes = Vec::new();
    write_gifti_surface(&mut bytes, &cortex.vertices()[part.vertices.clone()], &triangles, hemisphere(part))
        .failed(WRITING)?;
    Ok(bytes)
}

pub(crate) fn surfaces(cortex: &Cortex) -> Result<Files> {
    cortex.parts().iter().map(|part| Ok((format!("{FOLDER}/{}.surf.gii", part.name), surface(cortex, part)?))).collect()
}

/// A value in V/m at each vertex, in both formats: on each part, and on fsaverage for each that is registered.
pub(crate) fn of_values(cortex: &Cortex, name: &str, values: &[f64]) -> Result<Files> {
    let mut files = Files::new();
    for part in cortex.parts() {
        let mut add = |folder: &str, values: &[f64], triangles: usize| {
            let (stem, mut gifti, mut curv) = (format!("{folder}/{}.{name}", part.name), Vec::new(), Vec::new());
            write_gifti_values(&mut gifti, &format!("{name}, V/m"), values, hemisphere(part)).failed(WRITING)?;
            write_curv(&mut curv, values, triangles).failed(WRITING)?;
            files.extend([(format!("{stem}.func.gii"), gifti), (format!("{stem}.curv"), curv)]);
            Result::<()>::Ok(())
        };
        let own = &values[part.vertices.clone()];
        add(FOLDER, own, part.triangles.len())?;
        if let Some(registration) = &part.registration {
            add(&format!("{FOLDER}/fsaverage"), &registration.resample(own).failed(WRITING)?, Registration::TRIANGLES)?;
        }
    }
    Ok(files)
}

/// A field's magnitude and its two components. `prefix` comes before those words in the names.
pub(crate) fn of_field(field: &CortexField, prefix: &str) -> Result<Files> {
    let mut files = Files::new();
    for (name, values) in
        [("magnitude", field.magnitude()), ("normal", field.normal()), ("tangential", field.tangential())]
    {
        files.extend(of_values(field.cortex(), &format!("{prefix}{name}"), &values)?);
    }
    Ok(files)
}
