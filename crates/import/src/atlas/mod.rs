//! Atlases from label images and from labels on surfaces.

mod freesurfer;

use std::collections::{BTreeMap, BTreeSet};

use aldini_model::atlas::{Atlas, Region};
use aldini_model::{Surface, Volume, WorldPoint};
use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::image::{self, Crop};
use crate::{ImportError, Named};

/// A surface's regions reach this far from its vertices, which is through the thickest cortex.
const REACH_MM: f64 = 6.0;

/// Labels on the vertices of a surface.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct LabelledSurface {
    /// The surface.
    pub surface: Surface,
    /// Each vertex's label, if it has one.
    pub labels: Named<Vec<Option<u32>>>,
    /// The name of each label.
    pub names: Vec<(u32, String)>,
}

impl LabelledSurface {
    /// A surface with its vertices' labels and their names.
    pub fn new(surface: Surface, labels: Named<Vec<Option<u32>>>, names: Vec<(u32, String)>) -> Self {
        Self { surface, labels, names }
    }
}

/// The regions so far. Labels with one name make one region.
#[derive(Default)]
struct Regions {
    list: Vec<Region>,
    by_name: BTreeMap<String, u32>,
}

impl Regions {
    /// Adds named labels, and the present ones that have no name. Gives each label's position in the list.
    fn add(&mut self, names: &[(u32, String)], present: &BTreeSet<u32>) -> BTreeMap<u32, u32> {
        let mut all: BTreeMap<u32, String> = present.iter().map(|&id| (id, format!("label {id}"))).collect();
        all.extend(names.iter().cloned());
        let position = |(id, name): (u32, String)| {
            let next = self.list.len() as u32;
            let position = *self.by_name.entry(name.clone()).or_insert(next);
            if position == next {
                self.list.push(Region::new(id, name));
            }
            (id, position)
        };
        all.into_iter().map(position).collect()
    }
}

/// An atlas from a label image on any grid, in which 0 is no region. Without names its labels are FreeSurfer's.
pub fn from_image(image: &Named<Volume<f32>>, names: Option<&[(u32, String)]>) -> Result<Atlas, ImportError> {
    let mut ids = Vec::with_capacity(image.content.values().len());
    let mut present = BTreeSet::new();
    image::for_each_run(image, |label, voxels| {
        let id = u32::try_from(label).unwrap_or(0);
        present.insert(id);
        ids.resize(ids.len() + voxels, id);
    })?;
    present.remove(&0);
    let names: Vec<_> = match names {
        Some(names) => names.iter().filter(|(id, _)| *id != 0).cloned().collect(),
        None => present.iter().filter_map(|&id| Some((id, freesurfer::name(id)?))).collect(),
    };
    // Most of a foreign numbering is missing from a table, and the rest would get wrong names.
    let named: BTreeSet<u32> = names.iter().map(|(id, _)| *id).collect();
    let unnamed = present.difference(&named).count();
    if 4 * unnamed >= present.len() {
        return Err(ImportError::UnnamedRegions { file: image.name.clone(), unnamed, labels: present.len() });
    }
    let mut regions = Regions::default();
    let positions = regions.add(&names, &present);
    for run in ids.chunk_by_mut(|a, b| a == b) {
        run.fill(positions.get(&run[0]).map_or(0, |position| position + 1));
    }
    let numbers = Volume::new(*image.content.grid(), ids).expect("there is a label for each voxel");
    let numbers = Crop::around(&numbers, |&number| number != 0).cut(&numbers);
    Ok(Atlas::new(regions.list, move |point| (*numbers.at(point)? as usize).checked_sub(1)))
}

/// An atlas in which a point has the label of the nearest vertex, if that lies within 6 mm.
pub fn from_surfaces(surfaces: &[LabelledSurface]) -> Result<Atlas, ImportError> {
    let (mut regions, mut marks) = (Regions::default(), Vec::new());
    for LabelledSurface { surface, labels, names } in surfaces {
        let (vertices, ids) = (surface.vertices(), &labels.content);
        if vertices.len() != ids.len() {
            let file = labels.name.clone();
            return Err(ImportError::LabelsOfAnotherSurface { file, labels: ids.len(), vertices: vertices.len() });
        }
        let positions = regions.add(names, &ids.iter().flatten().copied().collect());
        let mark = |(vertex, id): (&WorldPoint, &Option<u32>)| {
            GeomWithData::new(vertex.0, id.map(|id| positions[&id] as usize))
        };
        marks.extend(vertices.iter().zip(ids).map(mark));
    }
    let tree = RTree::bulk_load(marks);
    Ok(Atlas::new(regions.list, move |point| {
        let (mark, squared_mm2) =
            point.is_finite().then(|| tree.nearest_neighbor_iter_with_distance_2(point.0).next())??;
        mark.data.filter(|_| squared_mm2 <= REACH_MM * REACH_MM)
    }))
}
