//! Surfaces and the values on them: GIFTI, and FreeSurfer's format for a value at each vertex.

use std::io::{self, Write};

use aldini_model::WorldPoint;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::unfit;

/// A side of the brain, by which viewers match values with their surface.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hemisphere {
    /// FreeSurfer's `lh`.
    Left,
    /// FreeSurfer's `rh`.
    Right,
}

const HEAD_FRAME: &str = "<CoordinateSystemTransformMatrix><DataSpace>NIFTI_XFORM_SCANNER_ANAT</DataSpace>\
    <TransformedSpace>NIFTI_XFORM_SCANNER_ANAT</TransformedSpace>\
    <MatrixData>1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1</MatrixData></CoordinateSystemTransformMatrix>\n";

/// Writes a middle surface in the head's frame as a `.surf.gii` file.
pub fn write_gifti_surface(
    mut out: impl Write,
    vertices: &[WorldPoint],
    triangles: &[[u32; 3]],
    hemisphere: Option<Hemisphere>,
) -> io::Result<()> {
    let kind = [("AnatomicalStructureSecondary", "MidThickness"), ("GeometricType", "Anatomical")];
    let about = metadata(structure(hemisphere).into_iter().chain(kind)) + HEAD_FRAME;
    let coordinates = vertices.iter().flat_map(|vertex| vertex.0).flat_map(|mm| (mm as f32).to_le_bytes());
    let corners = triangles.as_flattened().iter().flat_map(|corner| corner.to_le_bytes());
    let arrays = [
        array("POINTSET", "FLOAT32", &[vertices.len(), 3], &about, coordinates)?,
        array("TRIANGLE", "INT32", &[triangles.len(), 3], &metadata([]), corners)?,
    ];
    document(&mut out, hemisphere, &arrays)
}

/// Writes a value for each vertex as a `.func.gii` file. Viewers show the `name`.
pub fn write_gifti_values(
    mut out: impl Write,
    name: &str,
    values: &[f64],
    hemisphere: Option<Hemisphere>,
) -> io::Result<()> {
    let bytes = values.iter().flat_map(|&value| (value as f32).to_le_bytes());
    document(&mut out, hemisphere, &[array("NONE", "FLOAT32", &[values.len()], &metadata([("Name", name)]), bytes)?])
}

/// Writes a value for each vertex of a surface with so many triangles, as FreeSurfer writes `lh.curv`.
pub fn write_curv(mut out: impl Write, values: &[f64], triangles: usize) -> io::Result<()> {
    out.write_all(&[0xff; 3])?;
    for count in [values.len(), triangles, 1] {
        out.write_all(&i32::try_from(count).map_err(|_| unfit("the surface is too large"))?.to_be_bytes())?;
    }
    values.iter().try_for_each(|&value| out.write_all(&(value as f32).to_be_bytes()))
}

fn structure(hemisphere: Option<Hemisphere>) -> Option<(&'static str, &'static str)> {
    Some(("AnatomicalStructurePrimary", if hemisphere? == Hemisphere::Left { "CortexLeft" } else { "CortexRight" }))
}

fn metadata<'a>(entries: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let entry = |(name, value): (&str, &str)| {
        let text = value.replace(char::is_control, " ").replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        format!("<MD><Name>{name}</Name><Value>{text}</Value></MD>")
    };
    format!("<MetaData>{}</MetaData>\n", entries.into_iter().map(entry).collect::<String>())
}

fn array(
    intent: &str,
    scalar: &str,
    shape: &[usize],
    about: &str,
    data: impl Iterator<Item = u8>,
) -> io::Result<String> {
    // Despite the encoding's name, readers expect zlib's framing.
    let mut packed = ZlibEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(&data.collect::<Vec<_>>())?;
    let sides: Vec<String> = shape.iter().enumerate().map(|(axis, side)| format!("Dim{axis}=\"{side}\"")).collect();
    Ok(format!(
        "<DataArray Intent=\"NIFTI_INTENT_{intent}\" DataType=\"NIFTI_TYPE_{scalar}\" ArrayIndexingOrder=\"RowMajorOrder\" \
         Dimensionality=\"{}\" {} Encoding=\"GZipBase64Binary\" Endian=\"LittleEndian\" ExternalFileName=\"\" \
         ExternalFileOffset=\"0\">\n{about}<Data>{}</Data>\n</DataArray>\n",
        shape.len(),
        sides.join(" "),
        STANDARD.encode(packed.finish()?),
    ))
}

fn document(out: &mut impl Write, hemisphere: Option<Hemisphere>, arrays: &[String]) -> io::Result<()> {
    writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>")?;
    writeln!(out, "<GIFTI Version=\"1.0\" NumberOfDataArrays=\"{}\">", arrays.len())?;
    writeln!(out, "{}<LabelTable/>\n{}</GIFTI>", metadata(structure(hemisphere)), arrays.concat())
}
