//! The cap's files.

mod mni;
mod plan;
mod rehearsal;
mod slip;
mod source;

use std::sync::Arc;

use aldini_fault::{Message, Notices, Result};
use aldini_settings::spec::{CapSpec, FiducialSource};
pub use plan::Plan;
pub use rehearsal::scalp_of;

use crate::head::HeadInput;
use crate::listing::Listing;
use crate::memo::Memo;

/// A cap's part of the study, with its files. Its copies share what is in memory.
#[derive(Clone)]
pub struct CapInput {
    spec: Arc<CapSpec>,
    head: Arc<HeadInput>,
    /// The electrodes that a simulation leaves off the head.
    pub(crate) absent: Vec<String>,
    /// How the cap has slipped, for a montage that must allow for that.
    pub(crate) slip: Option<aldini_model::Vec3>,
    whole: Arc<Memo<(Plan, Vec<Message>)>>,
}

impl CapInput {
    pub(crate) fn new(spec: CapSpec, head: Arc<HeadInput>) -> Self {
        Self { spec: Arc::new(spec), head, absent: Vec::new(), slip: None, whole: Arc::default() }
    }

    /// Lists all that the plan depends on.
    pub fn list(&self, listing: &mut Listing) -> Result<()> {
        listing.setting("electrodes", &self.spec.written)?;
        listing.setting("electrodes.absent", &Some(&self.absent).filter(|absent| !absent.is_empty()))?;
        listing.setting("electrodes.slip", &self.slip.map(|turn| turn.0))?;
        if let Some(path) = &self.spec.file {
            source::list(&self.head, listing, "file", path)?;
        }
        if let Some(FiducialSource::File(path)) = &self.spec.fiducials {
            source::list(&self.head, listing, "fiducials", path)?;
        }
        listing.setting("anatomy.space", &self.head.spec.space)
    }

    pub fn plan(&self, notices: &Notices) -> Result<Plan> {
        let read = || {
            let said = Notices::unheard();
            Ok((Plan::read(&self.spec, &self.head, &said)?, said.to_vec()))
        };
        // Before the head is ready, the plan has its names but not yet its places.
        let whole = if self.head.is_ready() { self.whole.get_or_load(read)? } else { Arc::new(read()?) };
        notices.extend(&whole.1);
        let mut plan = whole.0.clone();
        plan.slip = self.slip;
        plan.choose(&self.absent, false, "simulate.electrodes").map(|()| plan)
    }

    /// Refuses, in a second or so and before the head is meshed, a plan that would not fit it.
    pub fn rehearse(&self, plan: &Plan) -> Result<()> {
        if self.head.is_ready() { rehearsal::rehearse(&self.head, plan) } else { Ok(()) }
    }

    pub fn needs_map(&self) -> bool {
        self.spec.mapped_for().is_some()
    }
}
