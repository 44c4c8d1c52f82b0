//! The same study on a coarser mesh, by which `mesh.estimate_error` judges the real one.

use std::sync::Arc;

use aldini_fault::{Fault, Notices, Result};
use aldini_inputs::{HeadInput, Inputs};
use aldini_model::Millimetres;

use crate::done::Done;
use crate::stage_name::StageName;

pub(crate) const KEY: &str = "mesh.estimate_error";

/// A study that is finished up to its `resistivity` stage.
pub(crate) struct Companion {
    pub inputs: Inputs,
    pub done: Done,
}

/// The way to a companion, which a finished `resistivity` stage keeps. Only a stage that has to run takes it.
struct Way(Box<dyn Fn() -> Result<Companion> + Send + Sync>);

impl Companion {
    /// Says how to solve the companion of a study whose `resistivity` stage has just finished.
    pub fn offer(done: &Done, solve: impl Fn() -> Result<Self> + Send + Sync + 'static) -> Result<()> {
        done.shared(StageName::Resistivity, || Ok(Way(Box::new(solve)))).map(drop)
    }

    /// None unless the study asks for an estimate. It is solved, or found in the cache, on first use.
    pub fn of(head: &HeadInput, done: &Done) -> Result<Option<Arc<Self>>> {
        if !head.spec.estimates_error {
            return Ok(None);
        }
        let stage = StageName::Resistivity;
        let way = done.shared::<Way>(stage, || Err(Fault::failure(KEY, "there is no coarser mesh to compare with")))?;
        done.shared(stage, || way.0()).map(Some).map_err(|fault| blame(fault, head.spec.resolution))
    }
}

/// Says that a fault is on the companion of a mesh of this resolution.
pub(crate) fn blame(fault: Fault, resolution: Millimetres) -> Fault {
    fault.within(format_args!("{KEY}, on its mesh of {}", aldini_fields::estimate::coarser(resolution)))
}

/// A place that the real mesh has may be too small for the companion's. That costs the estimate, and not the results.
pub(crate) fn unless_missed<T>(found: Result<T>, head: &HeadInput, notices: &Notices) -> Result<Option<T>> {
    match found.map_err(|fault| blame(fault, head.spec.resolution)) {
        Err(fault) if fault.is_bad_input() => {
            notices.warn(format_args!("some figures have no estimate of their error: {}", fault.in_one_line()));
            Ok(None)
        }
        found => found.map(Some),
    }
}
