//! The files of a cap and of the head's fiducials.

use aldini_fault::{Fault, Notices, Result};
use aldini_formats::Space;
use aldini_formats::electrodes::{Format, named_space};
use aldini_model::cap::{Cap, Fiducials, Frame, LengthUnit};
use aldini_settings::InputPath;
use aldini_settings::spec::{CapUnit, FiducialSource};

use crate::companions;
use crate::head::HeadInput;
use crate::listing::Listing;

/// Puts a file in a listing, with all else that decides how it is read.
pub(super) fn list(head: &HeadInput, listing: &mut Listing, key: &str, path: &InputPath) -> Result<()> {
    let name = companions::file_name(path);
    listing.setting(&format!("electrodes.{key}.format"), Format::of(&name).name())?;
    listing.setting(&format!("electrodes.{key}.space"), &named_space(&name))?;
    companions::list(&head.files, listing, &format!("electrodes.{key}"), path)
}

fn read(head: &HeadInput, path: &InputPath, key: &str, notices: &Notices) -> Result<Cap> {
    let parsed = companions::parse(&head.files, path, aldini_formats::electrodes::read)?;
    parsed.warnings.iter().for_each(|warning| notices.warn(format!("electrodes.{key}: {warning}")));
    let mut cap = parsed.value;
    if cap.frame == Frame::Mni && head.space()? == Space::Mni {
        cap.frame = Frame::Anatomy;
    }
    Ok(cap)
}

/// A cap, in the unit that the settings give, if they give one.
pub(super) fn read_cap(head: &HeadInput, path: &InputPath, unit: Option<CapUnit>, notices: &Notices) -> Result<Cap> {
    let mut cap = read(head, path, "file", notices)?;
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
pub(super) fn sidecar(head: &HeadInput, path: &InputPath) -> Result<Option<String>> {
    for sidecar in companions::companions(&head.files, path)?.iter().rev() {
        if String::from_utf8_lossy(&head.files.read(sidecar)?).contains("EEGCoordinateUnits") {
            return Ok(Some(head.files.locate(sidecar).display().to_string()));
        }
    }
    Ok(None)
}

pub(super) fn read_fiducials(head: &HeadInput, source: &FiducialSource, notices: &Notices) -> Result<Fiducials> {
    let (cap, path) = match source {
        FiducialSource::Points(points) => return Ok((*points).into()),
        FiducialSource::File(path) => (read(head, path, "fiducials", notices)?, path),
    };
    if matches!(cap.frame, Frame::Mni | Frame::Foreign) {
        let space = if cap.frame == Frame::Mni { "MNI space" } else { "a template's or a device's space" };
        let cause = format!("these fiducials are declared to be in {space}, not in this head's own frame");
        return Err(Fault::input(head.files.locate(path).display(), cause).remedy(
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
