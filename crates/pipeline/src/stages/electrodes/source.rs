//! The files of a cap and of the head's fiducials.

use aldini_formats::electrodes::{Format, named_space};
use aldini_model::cap::{Cap, Fiducials, Frame, LengthUnit};

use crate::event::Notices;
use crate::input::InputPath;
use crate::recipe::Recipe;
use crate::settings::electrodes::{CapUnit, FiducialSource};
use crate::stages::import::atlas::space;
use crate::stages::import::files;
use crate::study::Study;
use crate::{Error, Result};

/// Puts a file in a recipe, with all else that decides how it is read.
pub(super) fn declare(study: &Study, recipe: &mut Recipe, key: &str, path: &InputPath) -> Result<()> {
    let name = files::file_name(path);
    recipe.setting(&format!("electrodes.{key}.format"), Format::of(&name).name())?;
    recipe.setting(&format!("electrodes.{key}.space"), &named_space(&name))?;
    files::declare(study, recipe, &format!("electrodes.{key}"), path)
}

fn read(study: &Study, path: &InputPath, key: &str, notices: &Notices) -> Result<Cap> {
    let parsed = files::parse(study, path, aldini_formats::electrodes::read)?;
    parsed.warnings.iter().for_each(|warning| notices.warn(format!("electrodes.{key}: {warning}")));
    let mut cap = parsed.value;
    if cap.frame == Frame::Mni && space::head_is_in_mni(study)? {
        cap.frame = Frame::Anatomy;
    }
    Ok(cap)
}

/// A cap, in the unit that the settings give, if they give one.
pub(super) fn read_cap(study: &Study, path: &InputPath, unit: Option<CapUnit>, notices: &Notices) -> Result<Cap> {
    let mut cap = read(study, path, "file", notices)?;
    match unit {
        Some(CapUnit::M) => cap.unit = Some(LengthUnit::Metre),
        Some(CapUnit::Cm) => cap.unit = Some(LengthUnit::Centimetre),
        Some(CapUnit::Mm) => cap.unit = Some(LengthUnit::Millimetre),
        Some(CapUnit::Sphere) => cap.frame = Frame::UnitSphere,
        None => {}
    }
    Ok(cap)
}

/// The file that states a cap's unit, if it is not the cap's own.
pub(super) fn sidecar(study: &Study, path: &InputPath) -> Result<Option<String>> {
    for sidecar in files::companions(study, path)?.iter().rev() {
        if String::from_utf8_lossy(&study.read(sidecar)?).contains("EEGCoordinateUnits") {
            return Ok(Some(study.locate(sidecar).display().to_string()));
        }
    }
    Ok(None)
}

pub(super) fn read_fiducials(study: &Study, source: &FiducialSource, notices: &Notices) -> Result<Fiducials> {
    let (cap, path) = match source {
        FiducialSource::Points(points) => return Ok((*points).into()),
        FiducialSource::File(path) => (read(study, path, "fiducials", notices)?, path),
    };
    if matches!(cap.frame, Frame::Mni | Frame::Foreign) {
        let space = if cap.frame == Frame::Mni { "MNI space" } else { "a template's or a device's space" };
        let cause = format!("these fiducials are declared to be in {space}, not in this head's own frame");
        return Err(Error::input(study.locate(path).display(), cause).remedy(
            "give the head's own (electrodes.fiducials); for a head in MNI space, set anatomy.space = \"mni\"",
        ));
    }
    let in_mm = |point: Option<[f64; 3]>| point.map(|point| point.map(|x| x * cap.unit.map_or(1.0, LengthUnit::in_mm)));
    let [nasion, lpa, rpa, inion] =
        [cap.fiducials.nasion, cap.fiducials.lpa, cap.fiducials.rpa, cap.fiducials.inion].map(in_mm);
    // In a table of electrodes, the site Iz stands for the inion.
    let iz = cap.sites.iter().find(|site| site.name.eq_ignore_ascii_case("Iz")).map(|site| site.position);
    Ok(Fiducials::new([nasion, lpa, rpa, inion.or(in_mm(iz))]))
}
