//! GIFTI surfaces.

use aldini_model::Affine;

use super::{Polygons, SurfaceFrame, index};
use crate::error::Result;
use crate::gifti::Array;
use crate::image::mgh::Geometry;
use crate::words::{Words, array_of};
use crate::{Parsed, Space, limits, xml};

const REMEDY: &str = "give a surface (.surf.gii), not labels or values on one";
const POINTS: &str = "NIFTI_INTENT_POINTSET";

pub(super) fn read(bytes: &[u8]) -> Result<Parsed<(Polygons, SurfaceFrame)>> {
    let text = String::from_utf8_lossy(bytes);
    let document = xml::parse(&text)?;
    let points = Array::find(&document, POINTS, REMEDY)?;
    let mut polygons = Polygons { vertices: points.rows(limits::VERTICES)?, triangles: Vec::new() };
    for [a, b, c] in Array::find(&document, "NIFTI_INTENT_TRIANGLE", REMEDY)?.rows(limits::TRIANGLES)? {
        polygons.add_face(&[index(a)?, index(b)?, index(c)?])?;
    }
    let Parsed { value: (frame, _), warnings } = frame(&points)?;
    Ok(Parsed { value: (polygons, frame), warnings })
}

pub(super) fn read_space(bytes: &[u8]) -> Result<Space> {
    let text = String::from_utf8_lossy(bytes);
    Ok(frame(&Array::find(&xml::parse(&text)?, POINTS, REMEDY)?)?.value.1)
}

/// The frame of the points, and the space that they are in once they are placed.
///
/// Converters keep FreeSurfer's volume geometry even after they have applied it, but then they name the points' space.
fn frame(points: &Array) -> Result<Parsed<(SurfaceFrame, Space)>> {
    let systems = || points.0.children().filter(|node| node.has_tag_name("CoordinateSystemTransformMatrix"));
    let space = |system, which| Space::from_name(xml::child_text(system, which).unwrap_or_default());
    match systems().map(|system| space(system, "DataSpace")).find(|&space| space != Space::Unknown) {
        Some(Space::Talairach) if is_from_workbench(points) => {
            let warning = "it declares Talairach space, as Connectome Workbench does for every surface, and was taken \
                to be in the head's own frame; check that it is not a template's, or from HCP's MNINonLinear folder";
            return Ok(Parsed { value: (SurfaceFrame::World, Space::Aligned), warnings: vec![warning.into()] });
        }
        Some(named) => return Ok((SurfaceFrame::World, named).into()),
        None => {}
    }
    if let Some(system) = systems().find(|&system| space(system, "TransformedSpace") == Space::Scanner) {
        let mut matrix = Words::new(xml::child_text(system, "MatrixData").unwrap_or_default().as_bytes());
        return Ok((SurfaceFrame::Mapped(Affine(array_of(|| matrix.numbers())?)), Space::Scanner).into());
    }
    let Some(geometry) = volume_geometry(points) else { return Ok((SurfaceFrame::Unstated, Space::Unknown).into()) };
    let to_world = geometry.surface_to_world();
    let warnings = moved_by("the volume geometry in the file's metadata", &to_world).into_iter().collect();
    Ok(Parsed { value: (SurfaceFrame::Mapped(to_world), Space::Scanner), warnings })
}

/// The warning for points that were moved although their file does not name their frame.
pub(super) fn moved_by(geometry: &str, to_world: &Affine) -> Option<String> {
    (*to_world != Affine::IDENTITY).then(|| {
        format!(
            "the points were taken to be in FreeSurfer's surface frame, and moved by {geometry}; if they were in the \
             scanner's frame already, set their DataSpace to NIFTI_XFORM_SCANNER_ANAT"
        )
    })
}

/// Workbench and Caret, its forerunner, record themselves in the file's metadata.
fn is_from_workbench(points: &Array) -> bool {
    let mut entries = points.0.document().descendants().filter(|node| node.has_tag_name("MD"));
    entries.any(|entry| {
        let [name, value] = ["Name", "Value"].map(|part| xml::child_text(entry, part).unwrap_or_default());
        name == "Caret-Version"
            || name.ends_with("Provenance") && (value.contains("Workbench") || value.contains("wb_command"))
    })
}

fn volume_geometry(points: &Array) -> Option<Geometry> {
    let triple = |names: [String; 3]| {
        let [a, b, c] = names.map(|name| points.metadata(&format!("VolGeom{name}"))?.parse().ok());
        Some([a?, b?, c?])
    };
    let vector = |letter: char| triple(['R', 'A', 'S'].map(|axis| format!("{letter}_{axis}")));
    Some(Geometry {
        shape: triple(["Width", "Height", "Depth"].map(String::from))?,
        voxel_mm: triple(["Xsize", "Ysize", "Zsize"].map(String::from))?,
        directions: [vector('X')?, vector('Y')?, vector('Z')?],
        centre: vector('C')?,
    })
}
