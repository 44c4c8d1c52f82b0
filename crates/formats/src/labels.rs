//! Labels on the vertices of a surface: FreeSurfer's `.annot` and GIFTI, told by content and perhaps gzipped.

use std::collections::BTreeMap;

use crate::cursor::Cursor;
use crate::error::{Result, damaged, invalid};
use crate::gifti::{self, Array};
use crate::scalar::{ByteOrder, Scalar};
use crate::words::array_of;
use crate::{Input, Parsed, gzip, limits, text, xml};

/// A parcellation of one surface.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct VertexLabels {
    /// The label of each vertex, if it has one of those in `names`.
    pub labels: Vec<Option<u32>>,
    /// Each label with its name, in rising order of the labels.
    pub names: Vec<(u32, String)>,
}

/// Reads the label of each vertex, and the names that the file gives them.
pub fn read(input: &Input) -> Result<Parsed<VertexLabels>> {
    let bytes = gzip::unpacked(input.bytes)?;
    let text = text::unmarked(&bytes)?;
    let (labels, names) = match bytes.first() {
        _ if gifti::is_gifti(&text) => read_gifti(&String::from_utf8_lossy(&text))?,
        // An annotation has no signature, but starts with a big-endian count.
        Some(0..=5) => read_annotation(&bytes)?,
        _ => return Err(invalid("these are not labels on a surface", "give an .annot or a .label.gii file")),
    };
    if labels.iter().all(Option::is_none) {
        return Err(invalid(
            "no vertex has a label that the file names",
            "save the parcellation with its table of labels",
        ));
    }
    Ok(VertexLabels { labels, names: names.into_iter().collect() }.into())
}

type Parcellation = (Vec<Option<u32>>, BTreeMap<u32, String>);

fn read_gifti(text: &str) -> Result<Parcellation> {
    let document = xml::parse(text)?;
    let entries = document.descendants().filter(|node| node.has_tag_name("Label")).filter_map(|label| {
        let key = label.attribute("Key").or(label.attribute("Index"))?.trim().parse().ok()?;
        Some((key, label.text().map(str::trim).filter(|name| !name.is_empty())?.to_owned()))
    });
    let names: BTreeMap<u32, String> = entries.collect();
    let keys = Array::find(&document, "NIFTI_INTENT_LABEL", "give a .label.gii file with one parcellation")?;
    let named =
        |[key]: [f64; 1]| Some(key as u32).filter(|label| f64::from(*label) == key && names.contains_key(label));
    Ok((keys.rows(limits::VERTICES)?.into_iter().map(named).collect(), names))
}

/// Each vertex is given a colour, and a table gives each colour a label and a name.
fn read_annotation(bytes: &[u8]) -> Result<Parcellation> {
    let mut file = Cursor::new(bytes, ByteOrder::Big);
    let count = file.whole(Scalar::U32)?;
    file.part = "labels";
    let mut colours = vec![0; file.plausible(count, limits::VERTICES, 8)?];
    for _ in 0..count {
        let (vertex, colour) = (file.whole(Scalar::I32)?, file.i32()?);
        *colours
            .get_mut(vertex as usize)
            .ok_or_else(|| damaged(format!("vertex {vertex} of only {count} is labelled")))? = colour;
    }
    file.part = "colour table";
    if file.rest().is_empty() || file.i32()? != 1 {
        return Err(invalid(
            "the annotation has no colour table",
            "write it again with one, for instance with mris_label2annot",
        ));
    }
    // The old layout starts with its count. The new one starts with minus its version, and numbers its entries.
    let first = file.i32()?;
    let is_numbered = first < 0;
    if is_numbered {
        let _greatest_label = file.i32()?;
    }
    let _source_path = string(&mut file)?;
    let entries = if is_numbered { file.whole(Scalar::I32)? as u32 } else { first as u32 };
    let (mut names, mut label_of) = (BTreeMap::new(), BTreeMap::new());
    for position in 0..entries {
        let label = if is_numbered { file.whole(Scalar::I32)? as u32 } else { position };
        names.insert(label, string(&mut file)?);
        let [red, green, blue, _transparency] = array_of(|| Ok(file.i32()? as u8))?;
        label_of.entry(i32::from_le_bytes([red, green, blue, 0])).or_insert(label);
    }
    // Black is what a vertex has when it was never labelled.
    label_of.remove(&0);
    Ok((colours.iter().map(|colour| label_of.get(colour).copied()).collect(), names))
}

fn string(file: &mut Cursor) -> Result<String> {
    let length = file.whole(Scalar::I32)?;
    let letters = file.take(length as usize)?.split(|&byte| byte == 0).next().unwrap_or_default();
    Ok(String::from_utf8_lossy(letters).into_owned())
}
