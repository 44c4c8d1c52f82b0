//! The cap's files.

mod locate;
mod mni;
mod own;
mod plan;
mod planned;
mod rehearsal;
mod slip;
mod source;

use std::collections::BTreeMap;
use std::sync::Arc;

use aldini_fault::{Message, Notices, Result};
use aldini_fields::{Body, Spot, TissueFinder};
use aldini_model::WorldPoint;
use aldini_model::target::{Place, TargetSpec};
use aldini_settings::InputPath;
use aldini_settings::spec::{CapSpec, FiducialSource, ProtocolSpec};
pub use plan::Plan;
pub use rehearsal::scalp_of;

use crate::companions;
use crate::head::{Form, HeadInput};
use crate::listing::Listing;
use crate::memo::Memo;

/// Reads a target's files.
type ReadSpot = dyn Fn(&TargetSpec) -> Result<Spot> + Send + Sync;

/// A cap's part of the study, with its files. Its copies share what is in memory.
#[derive(Clone)]
pub struct CapInput {
    spec: Arc<CapSpec>,
    head: Arc<HeadInput>,
    /// The electrodes that a simulation leaves off the head.
    pub(crate) absent: Vec<String>,
    /// In place of those, a protocol whose electrodes alone are on it.
    pub(crate) worn_alone: Option<ProtocolSpec>,
    /// The electrodes that a freely placed montage brings with it.
    pub(crate) free: Vec<(String, WorldPoint)>,
    read_spot: Arc<ReadSpot>,
    /// How the cap has slipped, for a montage that must allow for that.
    pub(crate) slip: Option<aldini_model::Vec3>,
    whole: Arc<Memo<(Plan, Vec<Message>)>>,
}

impl CapInput {
    pub(crate) fn new(spec: CapSpec, head: Arc<HeadInput>, read_spot: Arc<ReadSpot>) -> Self {
        Self {
            spec: Arc::new(spec),
            head,
            absent: Vec::new(),
            worn_alone: None,
            slip: None,
            free: Vec::new(),
            read_spot,
            whole: Arc::default(),
        }
    }

    /// Lists all that the plan depends on.
    pub fn list(&self, listing: &mut Listing) -> Result<()> {
        listing.setting("electrodes", &self.spec.written)?;
        listing.setting("electrodes.absent", &Some(self.absent()?).filter(|absent| !absent.is_empty()))?;
        listing.setting("electrodes.free", &Some(&self.free).filter(|free| !free.is_empty()))?;
        self.spec.over.values().try_for_each(|target| self.list_target(target, listing))?;
        listing.setting("electrodes.slip", &self.slip.map(|turn| turn.0))?;
        if let Some(path) = &self.spec.file {
            source::list(&self.head, listing, "file", path)?;
        }
        if let Some(FiducialSource::File(path)) = &self.spec.fiducials {
            source::list(&self.head, listing, "fiducials", path)?;
        }
        listing.setting("anatomy.space", &self.head.spec.space)
    }

    /// Lists what the middle of a target depends on.
    fn list_target(&self, target: &TargetSpec, listing: &mut Listing) -> Result<()> {
        let space = if matches!(target.place, Place::Mni(_)) { "mni" } else { "mm" };
        let key = format!("electrodes.over.{}.{space}", target.name);
        match target.place.in_its_frame() {
            Place::Point(centre) | Place::Ball { centre, .. } => return listing.setting(&key, centre),
            Place::Mask(path) => companions::list(&self.head.files, listing, &key, &InputPath::new(path))?,
            regions => listing.setting(&key, &regions.to_string()).and_then(|()| self.head.list_atlas(listing))?,
        }
        listing.setting("electrodes.over.tissue", &self.head.spec.sampled()?.id)
    }

    /// The middle of each target that an electrode is over. Until the head is ready, any point stands for it.
    fn middles(&self) -> Result<BTreeMap<String, WorldPoint>> {
        let middle = |target: &TargetSpec| {
            let (imported, sampled) = (self.head.imported()?, self.head.spec.sampled()?);
            let body = match &imported.form {
                Form::Mesh(mesh) => Body::Mesh(mesh),
                Form::Anatomy(anatomy) => Body::Anatomy(&**anatomy, self.head.spec.resolution),
            };
            (self.read_spot)(target)?.middle(&TissueFinder { body, tissue: sampled.id, name: &sampled.name })
        };
        let middle = |target| if self.head.is_ready() { middle(target) } else { Ok(WorldPoint::ORIGIN) };
        self.spec.over.iter().map(|(electrode, target)| Ok((electrode.clone(), middle(target)?))).collect()
    }

    pub fn plan(&self, notices: &Notices) -> Result<Plan> {
        let read = || {
            let said = Notices::unheard();
            Ok((Plan::read(&self.spec, &self.head, &self.middles()?, &said)?, said.to_vec()))
        };
        // Before the head is ready, the plan has its names but not yet its places.
        let whole = if self.head.is_ready() { self.whole.get_or_load(read)? } else { Arc::new(read()?) };
        notices.extend(&whole.1);
        let mut plan = whole.0.clone();
        plan.slip = self.slip;
        if !self.free.is_empty() {
            plan.seat(&self.free);
        }
        if let Some(protocol) = &self.worn_alone {
            plan.choose(&Vec::from_iter(protocol.electrodes().map(str::to_owned)), true, &protocol.to_string())?;
        }
        plan.choose(&self.absent, false, "simulate.electrodes").map(|()| plan)
    }

    /// The cap's electrodes that are not on the head.
    pub fn absent(&self) -> Result<Vec<String>> {
        if self.worn_alone.is_none() {
            return Ok(self.absent.clone());
        }
        let unheard = Notices::unheard();
        let (all, worn) = (Self { worn_alone: None, ..self.clone() }.plan(&unheard)?, self.plan(&unheard)?);
        Ok(all.names().filter(|name| worn.names().all(|own| own != *name)).map(str::to_owned).collect())
    }

    /// Refuses, in a second or so and before the head is meshed, a plan that would not fit it.
    pub fn rehearse(&self, plan: &Plan) -> Result<()> {
        if self.head.is_ready() { rehearsal::rehearse(&self.head, plan) } else { Ok(()) }
    }

    pub fn needs_map(&self) -> bool {
        let is_mapped = |target: &TargetSpec| matches!(target.place, Place::Mni(_) | Place::Regions(_));
        self.spec.mapped_for().is_some() || self.spec.over.values().any(is_mapped)
    }
}
