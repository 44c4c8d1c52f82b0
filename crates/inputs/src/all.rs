//! Every part of a study with its files, and the places that it names.

use std::sync::Arc;

use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_fields::{Extent, Spot};
use aldini_formats::Parsed;
use aldini_model::atlas::{Atlas, Region};
use aldini_model::target::{Place, TargetSpec};
use aldini_model::{Volume, WorldPoint};
use aldini_register::MniPoint;
use aldini_settings::spec::{AimsSpec, DesignSpec, Origin};
use aldini_settings::{InputPath, StudySpec};

use crate::cap::CapInput;
use crate::companions;
use crate::files::InputFiles;
use crate::head::{HeadInput, read_mask, read_mni_mask};
use crate::listing::Listing;
use crate::points::PointsInput;
use crate::stored::StoredInput;

/// Its copies share what is in memory.
#[derive(Clone)]
pub struct Inputs {
    pub files: Arc<InputFiles>,
    parts: Parts,
}

#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "a study has one")]
enum Parts {
    Head { head: Arc<HeadInput>, cap: Result<CapInput>, points: Result<Arc<PointsInput>> },
    Stored(Arc<StoredInput>),
}

fn headless() -> Fault {
    Fault::input("leadfield.stored", "a study with a stored lead field has no head")
        .remedy("use a pipeline file that has the anatomy")
}

impl Inputs {
    pub fn new(spec: &StudySpec, files: InputFiles) -> Self {
        Self::sharing(spec, Arc::new(files))
    }

    /// For a study that reads the same files as another.
    pub fn sharing(spec: &StudySpec, files: Arc<InputFiles>) -> Self {
        let parts = match spec.origin.clone() {
            Origin::Stored(stored) => Parts::Stored(Arc::new(StoredInput::new(stored, files.clone()))),
            Origin::Head { head, cap, points } => {
                let head = Arc::new(HeadInput::new(*head, files.clone()));
                // A target that an electrode is over is read with the head alone.
                let parts = Parts::Head { head: head.clone(), cap: Err(headless()), points: Err(headless()) };
                let bare = Self { files: files.clone(), parts };
                let spot = move |of: &TargetSpec| bare.spot(of.to_string(), &of.place, &Notices::unheard());
                let mut cap = cap.map(|cap| CapInput::new(cap, head.clone(), Arc::new(spot)));
                cap.iter_mut().for_each(|cap| cap.worn_alone = spec.worn_alone().cloned());
                let points =
                    points.map(|points| Arc::new(PointsInput::new(points, head.spec.resolution, files.clone())));
                Parts::Head { head, cap, points }
            }
        };
        Self { files, parts }
    }

    /// Whether there is an anatomy and a mesh, rather than a stored lead field.
    pub fn has_head(&self) -> bool {
        self.stored().is_none()
    }

    pub fn stored(&self) -> Option<&StoredInput> {
        if let Parts::Stored(stored) = &self.parts { Some(stored) } else { None }
    }

    pub fn head(&self) -> Result<&HeadInput> {
        if let Parts::Head { head, .. } = &self.parts { Ok(head) } else { Err(headless()) }
    }

    pub fn cap(&self) -> Result<&CapInput> {
        if let Parts::Head { cap, .. } = &self.parts { cap.as_ref().map_err(Fault::clone) } else { Err(headless()) }
    }

    pub fn points(&self) -> Result<&PointsInput> {
        if let Parts::Head { points, .. } = &self.parts {
            points.as_deref().map_err(Fault::clone)
        } else {
            Err(headless())
        }
    }

    /// The same study with just these of the cap's electrodes left off the head.
    pub fn without(&self, electrodes: Vec<String>) -> Self {
        let mut inputs = self.clone();
        if let Parts::Head { cap: Ok(cap), .. } = &mut inputs.parts {
            (cap.absent, cap.worn_alone) = (electrodes, None);
        }
        inputs
    }

    /// The same study, with the same plan for its cap, on the coarser mesh of `mesh.estimate_error`.
    pub fn coarser(&self) -> Self {
        let mut inputs = self.clone();
        if let Parts::Head { head, .. } = &mut inputs.parts {
            *head = Arc::new(head.coarser());
        }
        inputs
    }

    /// The same study with some electrodes added to the cap, or moved, where free placement left them.
    pub fn with_free(&self, places: Vec<(String, WorldPoint)>) -> Self {
        let mut inputs = self.clone();
        if let Parts::Head { cap: Ok(cap), .. } = &mut inputs.parts {
            cap.free = places;
        }
        inputs
    }

    /// The same study with each electrode moved by `turn` × the scalp's outward normal, in mm.
    pub fn slipped(mut self, turn: aldini_model::Vec3) -> Self {
        if let Parts::Head { cap: Ok(cap), .. } = &mut self.parts {
            cap.slip = Some(turn);
        }
        self
    }

    /// In the order of the lead field's columns.
    pub fn electrode_names(&self) -> Result<Vec<String>> {
        Ok(match self.stored() {
            Some(stored) => stored.read(&Notices::unheard())?.electrodes.iter().map(|row| row.name.clone()).collect(),
            None => self.cap()?.plan(&Notices::unheard())?.names().map(str::to_owned).collect(),
        })
    }

    /// Lists the targets and the limits, with the files of their places.
    pub fn list_design(&self, design: &DesignSpec, listing: &mut Listing) -> Result<()> {
        self.list_aims(&design.aims, listing)?;
        design.written.iter().try_for_each(|(key, section)| listing.with_files(key, section, &self.files))
    }

    /// Lists the masks and the atlas that some aims read.
    pub fn list_aims(&self, aims: &AimsSpec, listing: &mut Listing) -> Result<()> {
        for (index, place) in aims.places().enumerate() {
            if let Place::Mask(path) = place.in_its_frame() {
                companions::list(&self.files, listing, &format!("masks.{index}"), &InputPath::new(path))?;
            }
        }
        if aims.places().any(|place| matches!(place, Place::Regions(_))) {
            self.head()?.list_atlas(listing)?;
        }
        Ok(())
    }

    /// The targets and then the regions to avoid.
    pub fn spots(&self, aims: &AimsSpec, notices: &Notices) -> Result<Vec<Spot>> {
        let names = aims.targets.iter().map(ToString::to_string).chain(aims.avoided.iter().map(ToString::to_string));
        names.zip(aims.places()).map(|(name, place)| self.spot(name, place, notices)).collect()
    }

    /// A place with its files read. `name` is what messages call it.
    pub fn spot(&self, name: String, place: &Place, notices: &Notices) -> Result<Spot> {
        let mask = |image: Parsed<Volume<f32>>| {
            image.warnings.iter().for_each(|warning| notices.warn(format!("the mask of {name}: {warning}")));
            image.value.map(|&value| value >= 0.5)
        };
        // Until the head is registered, a place stays in MNI space, and only its files and names can be checked.
        let is_in_mni = matches!(place, Place::Mni(_));
        let map = if is_in_mni { self.head()?.map()? } else { None };
        let in_head = |point: WorldPoint| map.as_ref().map_or(point, |map| map.to_subject(MniPoint(point.0)));
        let extent = match place.in_its_frame() {
            &Place::Point(point) => Extent::Point(in_head(point)),
            &Place::Ball { centre, radius } => Extent::Ball { centre: in_head(centre), radius },
            Place::Regions(names) => {
                let atlas = self.head()?.atlas(true)?.ok_or("there is no atlas").failed(&name)?;
                // The shipped parcels are published with this prefix.
                let short = |name: &String| {
                    name.strip_prefix("17Networks_")
                        .filter(|_| atlas.value.find(name).is_none())
                        .unwrap_or(name)
                        .to_owned()
                };
                Extent::Regions { names: names.iter().map(short).collect(), atlas: atlas.value }
            }
            Place::Mask(path) if is_in_mni => {
                let voxels = mask(read_mni_mask(self.head()?, &InputPath::new(path))?);
                let file = path.display().to_string();
                if !voxels.values().contains(&true) {
                    let remedy = "mark the region with values of 0.5 or more";
                    return Err(Fault::input(name, format!("the mask {file} is empty")).remedy(remedy));
                }
                let atlas = Atlas::new(vec![Region::new(1, file.trim())], move |point| voxels.at(point)?.then_some(0));
                Extent::Regions {
                    atlas: map.map_or(atlas.clone(), |map| map.atlas_to_subject(&atlas)),
                    names: vec![file],
                }
            }
            Place::Mask(path) => {
                let voxels = Arc::new(mask(read_mask(&self.files, self.head().ok(), &InputPath::new(path))?));
                Extent::Mask { voxels, file: path.display().to_string() }
            }
            _ => return Err(Fault::failure(name, "this kind of place is not known here")),
        };
        let follows_voxels = matches!(extent, Extent::Regions { .. } | Extent::Mask { .. });
        let rim = self.head().ok().filter(|_| follows_voxels).map(HeadInput::rim).transpose()?.flatten();
        Ok(Spot { name, extent, rim: rim.map(Arc::new) })
    }
}
