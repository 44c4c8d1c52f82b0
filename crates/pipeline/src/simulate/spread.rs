//! The spread of a simulated montage's field.

use std::collections::BTreeMap;
use std::sync::Arc;

use aldini_fault::{Fault, Notices, Result};
use aldini_model::uncertainty::Uncertainty;

use super::drive::Driven;
use crate::chain::Chain;
use crate::memory::{Bytes, overhead_bytes};
use crate::stage_name::StageName;
use crate::stages::leadfield::SamplingStage;
use crate::stages::optimize;
use crate::stages::uncertainty::{self, NODE_BYTES, Solved};

/// Refuses a spread that has no target or cannot fit in memory, before any long work.
pub(crate) fn require_room(chain: &Chain) -> Result<()> {
    if uncertainty::asked(&chain.inputs).is_none() {
        return Ok(());
    }
    if chain.spec.aims()?.targets.is_empty() {
        return Err(Fault::input("uncertainty", "the spread is that of the field at targets, and the study has none")
            .remedy("add a [[target]], or remove this section"));
    }
    let forecast = chain.forecast(&[StageName::Resistivity])?;
    let need = Bytes(NODE_BYTES * forecast.nodes + overhead_bytes(forecast.threads));
    if need > forecast.memory {
        let cause = format!("the spread would need about {need} of memory, and there are {}", forecast.memory);
        return Err(Fault::input("uncertainty", cause).remedy("raise mesh.resolution_mm, or give the run more memory"));
    }
    Ok(())
}

/// The spread at each target or group; none unless the study asks for it.
pub(crate) fn of_driven(driven: &Driven, notices: &Notices) -> Result<BTreeMap<String, Uncertainty>> {
    let Chain { spec, inputs, done, reporter, .. } = &driven.chain;
    if uncertainty::asked(inputs).is_none() {
        return Ok(BTreeMap::new());
    }
    let sampled = SamplingStage { head: inputs.head()?, points: inputs.points()? }.sample(done, &Notices::unheard())?;
    let (aims, progress) = (spec.aims()?, reporter);
    let fields = optimize::fields(aims, inputs, done, Arc::new(sampled))?;
    Solved { aims, inputs, done, fields: &fields, progress }.spread_of(&driven.currents, notices)
}
