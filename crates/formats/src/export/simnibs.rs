//! SimNIBS's HDF5 lead field: row i is the field of 1 A that enters at electrode i + 1 and leaves at the first.

use std::io::{self, Write};

use aldini_model::{AmperesPerSquareMetre, Direction, SiemensPerMetre, Vec3, VoltsPerMetre, WorldPoint};
use hdf5_pure::{AttrValue, FileBuilder, GroupBuilder};

use super::cortex::Cortex;
use super::lead_field::read_array;
use super::{LeadFieldError, LeadFieldFile, StoredElectrode, hdf5_matrix, unfit};

const LEAD_FIELD: &str = "mesh_leadfield/leadfields/tdcs_leadfield";
const GREY_TAG: f64 = 2.0;
const GREY_SURFACE_TAG: f64 = 1002.0;
const EYE_SURFACE_TAG: f64 = 1006.0;
const GREY_CONDUCTIVITY: SiemensPerMetre = SiemensPerMetre(0.275);

/// The tissue in which a lead field was sampled.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct SampledTissue {
    /// Its SimNIBS tag.
    pub tag: u16,
    /// σ, which turns current density into electric field.
    pub conductivity: SiemensPerMetre,
    /// Its whole volume, which the sample points share equally.
    pub volume_mm3: f64,
}

impl SampledTissue {
    /// A tissue of this tag, conductivity and volume.
    pub const fn new(tag: u16, conductivity: SiemensPerMetre, volume_mm3: f64) -> Self {
        Self { tag, conductivity, volume_mm3 }
    }
}

/// Writes the electric field as element data. SimNIBS weighs a field by its elements' volumes, so each sample point
/// becomes the centre of a regular tetrahedron with its share of the tissue.
///
/// When the tissue is not known, the field is the current density and each tetrahedron has 1 mm³.
pub fn write_simnibs(mut out: impl Write, file: &LeadFieldFile, tissue: Option<SampledTissue>) -> io::Result<()> {
    let (points, field) = (file.lead_field.points(), file.lead_field.field());
    let (quantity, unit) = if tissue.is_some() { ("E", "V/m") } else { ("J", "A/m2") };
    let unknown = SampledTissue { tag: 2, conductivity: SiemensPerMetre(1.0), volume_mm3: points.len() as f64 };
    let tissue = tissue.unwrap_or(unknown);
    let rows = || field.values().chunks(field.electrodes());
    let values: Vec<f64> = (1..field.electrodes())
        .flat_map(|electrode| rows().map(move |row| row[electrode] - row[0]))
        .map(|density| tissue.conductivity.field(AmperesPerSquareMetre(density)).0)
        .collect();
    let names: Vec<String> = file.electrodes.iter().map(|electrode| electrode.name.clone()).collect();
    let positions = file.electrodes.iter().flat_map(|electrode| electrode.position.0).collect();

    let mut builder = FileBuilder::new();
    let mut root = builder.create_group("mesh_leadfield");
    add_tetrahedra(&mut root, points, tissue);
    let mut group = root.create_group("leadfields");
    let text = |text: &str| AttrValue::VarLenString(text.into());
    let dataset = group
        .create_dataset("tdcs_leadfield")
        .with_f64_data(&values)
        .with_shape(&[names.len() as u64 - 1, points.len() as u64, 3])
        .set_attr(&hdf5_matrix::flat_name("electrode_pos"), AttrValue::F64Array(positions))
        .set_attr("reference_electrode", text(&names[0]))
        .set_attr("electrode_names", AttrValue::VarLenStringArray(names))
        .set_attr("field", text(quantity))
        .set_attr("units", text(unit))
        .set_attr("current", text("1A"))
        .set_attr("d_type", text("element_data"));
    if quantity == "E" {
        dataset.set_attr("conductivity", AttrValue::F64(tissue.conductivity.0));
    }
    root.add_group(group.finish());
    builder.add_group(root.finish());

    let mut bytes = builder.finish().map_err(io::Error::other)?;
    hdf5_matrix::reshape(&mut bytes, "electrode_pos", [file.electrodes.len() as u64, 3])
        .ok_or_else(|| unfit("the electrodes' positions do not fit in an HDF5 attribute"))?;
    out.write_all(&bytes)?;
    out.flush()
}

fn add_tetrahedra(root: &mut GroupBuilder, points: &[WorldPoint], tissue: SampledTissue) {
    /// Alternate corners of a cube of side 2, which enclose 8/3.
    const CORNERS: [[f64; 3]; 4] = [[1., 1., 1.], [1., -1., -1.], [-1., -1., 1.], [-1., 1., -1.]];
    let count = points.len();
    let scale = (tissue.volume_mm3 / count as f64 * 3.0 / 8.0).cbrt();
    let corners = points.iter().flat_map(|&point| CORNERS.map(|corner| point + Vec3(corner) * scale));
    let coordinates: Vec<f64> = corners.flat_map(|corner| corner.0).collect();

    let mut nodes = root.create_group("nodes");
    nodes.create_dataset("node_coord").with_f64_data(&coordinates).with_shape(&[4 * count as u64, 3]);
    root.add_group(nodes.finish());

    let mut elements = root.create_group("elm");
    let numbers: Vec<i32> = (1..).take(4 * count).collect();
    elements.create_dataset("node_number_list").with_i32_data(&numbers).with_shape(&[count as u64, 4]);
    for (name, value) in [("elm_type", 4), ("tag1", tissue.tag), ("tag2", tissue.tag)] {
        elements.create_dataset(name).with_i32_data(&vec![i32::from(value); count]);
    }
    root.add_group(elements.finish());
}

pub(super) fn read(file: &hdf5_pure::File) -> Result<LeadFieldFile, LeadFieldError> {
    let (shape, values) = read_array(file, LEAD_FIELD)?;
    let attributes = file.dataset(LEAD_FIELD)?.attrs()?;
    let missing = |name: &str| LeadFieldError::Missing(format!("{LEAD_FIELD}: {name}"));
    let text = |name| attributes.get(name).and_then(AttrValue::as_str);
    let names = attributes.get("electrode_names").and_then(AttrValue::as_strings).ok_or(missing("electrode_names"))?;
    let positions = attributes.get("electrode_pos").and_then(AttrValue::to_f64s).ok_or(missing("electrode_pos"))?;
    let stored_points = match shape[..] {
        [rows, points, 3] if rows + 1 == names.len() && positions.len() == 3 * names.len() => points,
        _ => return Err(inconsistent(format!("a field of shape {shape:?} for {} electrodes", names.len()))),
    };
    if text("reference_electrode").is_some_and(|reference| reference != names[0]) {
        return Err(inconsistent("the reference electrode is not the first"));
    }

    let mut notices = Vec::new();
    let conductivity = match (text("field"), attributes.get("conductivity").and_then(AttrValue::as_f64)) {
        (Some("J"), _) => SiemensPerMetre(1.0),
        (Some("E"), Some(conductivity)) if conductivity > 0.0 => SiemensPerMetre(conductivity),
        (Some("E"), _) => {
            notices.push(format!("took SimNIBS's {GREY_CONDUCTIVITY} for grey matter to turn E into current density"));
            GREY_CONDUCTIVITY
        }
        (other, _) => return Err(inconsistent(format!("its `field` is {:?}, not E or J", other.unwrap_or_default()))),
    };
    let mesh = Mesh::read(file)?;
    let on_nodes = text("d_type") != Some("element_data") && mesh.nodes.len() == stored_points;
    let (kept, points): (Vec<usize>, Vec<WorldPoint>) =
        if on_nodes { mesh.nodes_outside_eyes() } else { mesh.grey_centres(stored_points)? }.into_iter().unzip();
    let normals = mesh.normals(&kept, on_nodes, &mut notices);
    if kept.len() < stored_points {
        notices.push(format!("left out {} of {stored_points} points outside grey matter", stored_points - kept.len()));
    }

    let sites = names.iter().zip(positions.as_chunks().0).map(|(name, &at)| StoredElectrode::new(name, WorldPoint(at)));
    let density = |point: usize, axis: usize, electrode: usize| match electrode {
        0 => 0.0,
        _ => conductivity.density(VoltsPerMetre(values[((electrode - 1) * stored_points + kept[point]) * 3 + axis])).0,
    };
    Ok(LeadFieldFile { normals, notices, ..LeadFieldFile::from_any_reference(points, sites.collect(), density)? })
}

/// The mesh on whose nodes or elements the field is given.
struct Mesh {
    nodes: Vec<WorldPoint>,
    /// The numbers of each element's nodes. They start at 1, and a triangle's fourth is not positive.
    elements: Vec<[f64; 4]>,
    tags: Vec<f64>,
}

impl Mesh {
    fn read(file: &hdf5_pure::File) -> Result<Self, LeadFieldError> {
        let coordinates = read_array(file, "mesh_leadfield/nodes/node_coord")?.1;
        let nodes: Vec<WorldPoint> = coordinates.as_chunks().0.iter().copied().map(WorldPoint).collect();
        let numbers = read_array(file, "mesh_leadfield/elm/node_number_list")?.1;
        let tags = read_array(file, "mesh_leadfield/elm/tag1")?.1;
        let elements = numbers.as_chunks::<4>().0.to_vec();
        if elements.len() != tags.len() || numbers.iter().any(|&number| number > nodes.len() as f64) {
            return Err(inconsistent("the elements do not match their tags or nodes"));
        }
        Ok(Self { nodes, elements, tags })
    }

    fn corners(&self, element: usize) -> impl Iterator<Item = usize> {
        self.elements[element].into_iter().filter(|&number| number >= 1.0).map(|number| number as usize - 1)
    }

    fn triangle(&self, element: usize) -> Option<[usize; 3]> {
        self.corners(element).collect::<Vec<_>>().try_into().ok()
    }

    /// The number and place of each node that is not on the eyes' surface.
    fn nodes_outside_eyes(&self) -> Vec<(usize, WorldPoint)> {
        let mut in_eyes = vec![false; self.nodes.len()];
        let eyes = (0..self.tags.len()).filter(|&element| self.tags[element] == EYE_SURFACE_TAG);
        eyes.flat_map(|element| self.corners(element)).for_each(|node| in_eyes[node] = true);
        self.nodes.iter().copied().enumerate().filter(|&(node, _)| !in_eyes[node]).collect()
    }

    /// The number and centre of each element of the grey matter, or else of its surface, or else of the only tissue.
    fn grey_centres(&self, count: usize) -> Result<Vec<(usize, WorldPoint)>, LeadFieldError> {
        let (nodes, tags) = (&self.nodes, &self.tags);
        if tags.len() != count {
            return Err(inconsistent(format!("{count} points on {} nodes and {} elements", nodes.len(), tags.len())));
        }
        let one_tissue = tags.iter().all(|&tag| tag == tags[0]);
        let grey = if tags.contains(&GREY_TAG) { GREY_TAG } else { GREY_SURFACE_TAG };
        let centre = |element: usize| {
            let sum = self.corners(element).fold(Vec3::ZERO, |sum, node| sum + Vec3(nodes[node].0));
            WorldPoint::ORIGIN + sum / self.corners(element).count() as f64
        };
        let kept = (0..count).filter(|&element| one_tissue || tags[element] == grey);
        Ok(kept.map(|element| (element, centre(element))).collect())
    }

    /// The direction into the cortex at the kept nodes or elements, if they make a surface.
    fn normals(&self, kept: &[usize], on_nodes: bool, notices: &mut Vec<String>) -> Option<Vec<Direction>> {
        let triangles: Vec<[usize; 3]> = if on_nodes {
            let cortex = (0..self.tags.len()).filter(|&element| self.tags[element] != EYE_SURFACE_TAG);
            cortex.map(|element| self.triangle(element)).collect::<Option<_>>()?
        } else {
            kept.iter().map(|&element| self.triangle(element)).collect::<Option<_>>()?
        };
        let Some(cortex) = Cortex::new(&self.nodes, &triangles) else {
            notices.push("its triangles are not all wound the same way, so it has no normals".into());
            return None;
        };
        let normals = if on_nodes {
            let all = cortex.at_nodes();
            kept.iter().map(|&node| all[node]).collect()
        } else {
            cortex.at_triangles()
        };
        match normals.iter().filter(|normal| normal.is_none()).count() {
            0 if cortex.was_turned => notices.push("turned over the normals of a surface that is wound inwards".into()),
            0 => {}
            lacking => {
                notices.push(format!("{lacking} of its points lie on no triangle with an area, so it has no normals"))
            }
        }
        normals.into_iter().collect()
    }
}

fn inconsistent(reason: impl Into<String>) -> LeadFieldError {
    LeadFieldError::Inconsistent(reason.into())
}
