//! The scan, and the head's map to MNI space.

use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_formats::image;
use aldini_import::Role;
use aldini_model::{Anatomy, Bounds, TissueId, TissueKind, Volume, WorldPoint};
use aldini_register::{Layer, MniMap};
use aldini_segment::Priors;
use aldini_settings::InputPath;
use aldini_settings::spec::TissueSpec;

use super::imported::{Form, Imported};
use super::input::HeadInput;
use crate::companions;
use crate::listing::Listing;

/// The two fields of a map, from MNI space and to it, as Aldini and as SimNIBS name them.
pub const WARPS: [&str; 2] = ["mni_to_subject.nii.gz", "subject_to_mni.nii.gz"];
const SIMNIBS_WARPS: [&str; 2] = ["MNI2Conform_nonl.nii.gz", "Conform2MNI_nonl.nii.gz"];

impl HeadInput {
    /// Lists all that the segmented scan depends on.
    pub fn list_scan(&self, listing: &mut Listing) -> Result<()> {
        let mut files = [("anatomy.t1", &self.spec.t1), ("anatomy.prior", &self.spec.prior)].into_iter();
        files.try_for_each(|(key, path)| {
            path.iter().try_for_each(|path| companions::list(&self.files, listing, key, path))
        })
    }

    /// The scan, and what a refusal calls it.
    pub fn scan(&self, notices: &Notices) -> Result<(Volume<f32>, String)> {
        let path = self
            .spec
            .t1
            .as_ref()
            .ok_or_else(|| Fault::input("anatomy.t1", "this key is missing").remedy("give the scan"))?;
        let scan = companions::parse(&self.files, path, image::read)?;
        scan.warnings.iter().for_each(|warning| notices.warn(format!("anatomy.t1: {warning}")));
        Ok((scan.value, self.files.locate(path).display().to_string()))
    }

    pub fn priors(&self, notices: &Notices) -> Result<Option<Priors>> {
        let read = |path| {
            let maps = companions::parse(&self.files, path, image::read_frames)?;
            maps.warnings.iter().for_each(|warning| notices.warn(format!("anatomy.prior: {warning}")));
            Priors::new(maps.value).blame(self.files.locate(path).display())
        };
        self.spec.prior.as_ref().map(read).transpose()
    }

    /// Lists what the map depends on besides the head.
    pub fn list_warps(&self, listing: &mut Listing) -> Result<()> {
        let paths = self.spec.warps.as_ref().map(|folder| self.warp_files(folder)).transpose()?;
        listing.with_files("anatomy.warps", &paths, &self.files)
    }

    /// The map in the user's own warps, if there are any.
    pub fn given_map(&self) -> Result<Option<MniMap>> {
        self.spec.warps.as_ref().map(|folder| self.read_map(folder)).transpose()
    }

    /// Says which file the `segment` stage wrote.
    pub fn take_labels(&self, file: InputPath) {
        self.segmented.get_or_init(|| file);
    }

    /// Says into which folder the `register` stage wrote.
    pub fn take_warps(&self, folder: InputPath) {
        self.registered.get_or_init(|| folder);
    }

    /// Whether there are labels to import: a scan has none before it is segmented.
    pub fn has_labels(&self) -> bool {
        self.spec.t1.is_none() || self.segmented.get().is_some()
    }

    /// Whether places can be found in the head: it has its labels, and its map if the study needs that.
    pub fn is_ready(&self) -> bool {
        self.has_labels() && (self.spec.mapped_for.is_none() || self.registered.get().is_some())
    }

    /// The map, once the head is registered.
    pub fn map(&self) -> Result<Option<MniMap>> {
        let load = |folder| self.map.get_or_load(|| self.read_map(folder)).map(|map| (*map).clone());
        self.registered.get().map(load).transpose()
    }

    fn warp_files(&self, folder: &InputPath) -> Result<[InputPath; 2]> {
        let homes = [(folder.clone(), WARPS), (folder.clone(), SIMNIBS_WARPS), (folder.join("toMNI"), SIMNIBS_WARPS)];
        let mut pairs = homes.into_iter().map(|(home, names)| names.map(|name| home.join(name)));
        pairs.find(|pair| pair.iter().all(|file| self.files.exists(file))).ok_or_else(|| {
            Fault::input(self.files.locate(folder).display(), "this is no folder with both warps").remedy(format!(
                "give one with {}, or with {}",
                SIMNIBS_WARPS.join(" and "),
                WARPS.join(" and ")
            ))
        })
    }

    fn read_map(&self, folder: &InputPath) -> Result<MniMap> {
        let [forward, backward] = self.warp_files(folder)?.map(|path| {
            let file = self.files.locate(&path);
            let [x, y, z] = &companions::parse(&self.files, &path, image::read_frames)?.value[..] else {
                return Err(Fault::input(file.display(), "this is no warp")
                    .remedy("give an image of three volumes: x, y and z in mm"));
            };
            let positions = (0..x.values().len()).map(|voxel| [x, y, z].map(|axis| axis.values()[voxel]));
            Volume::new(*x.grid(), positions.collect()).failed(file.display())
        });
        MniMap::from_fields(forward?, backward?).blame(self.files.locate(folder).display())
    }
}

/// An imported head as the template sees it.
pub struct Layered<'a> {
    pub bounds: Bounds,
    imported: &'a Imported,
    /// A ready mesh as voxels, each with its tissue's number from 1.
    voxels: Option<Volume<u8>>,
    layers: Vec<Layer>,
}

impl<'a> Layered<'a> {
    pub fn new(imported: &'a Imported, tissues: &[TissueSpec]) -> Self {
        let (bounds, voxels) = match &imported.form {
            Form::Anatomy(anatomy) => (Some(anatomy.bounds()), None),
            Form::Mesh(mesh) => (mesh.bounds(), aldini_mesh::ready::rasterise(mesh)),
        };
        let bounds = bounds.unwrap_or(Bounds { min: WorldPoint::ORIGIN, max: WorldPoint::ORIGIN });
        Self { bounds, imported, voxels, layers: tissues.iter().map(layer).collect() }
    }

    pub fn at(&self, point: WorldPoint) -> Layer {
        self.tissue_at(point).map_or(Layer::Outside, |tissue| self.layers[tissue.index()])
    }

    pub(super) fn tissue_at(&self, point: WorldPoint) -> Option<TissueId> {
        match &self.voxels {
            Some(voxels) => voxels.at(point).and_then(|number| number.checked_sub(1)).map(TissueId),
            None => self.imported.label_at(point),
        }
    }
}

fn layer(tissue: &TissueSpec) -> Layer {
    use TissueKind::*;
    match (TissueKind::from_name(&tissue.name), tissue.source.role) {
        (Some(Lesion | Implant), _) => Layer::Unknown,
        (Some(Air), _) => Layer::Outside,
        (_, Role::Scalp) | (Some(Cartilage), _) => Layer::Scalp,
        (_, Role::Skull) => Layer::Skull,
        (Some(White), _) => Layer::White,
        (Some(Grey), _) => Layer::Grey,
        (Some(Csf | Ventricles | Blood | Dura), _) => Layer::Csf,
        (_, Role::Brain) => Layer::Brain,
        _ => Layer::Unknown,
    }
}
