//! The stages: each joins its part of the study to one of the computing crates.

pub(crate) mod accuracy;
pub(crate) mod electrodes;
pub(crate) mod import;
pub(crate) mod leadfield;
pub(crate) mod mesh;
pub(crate) mod optimize;
pub(crate) mod placement;
pub(crate) mod register;
pub(crate) mod report;
pub(crate) mod resistivity;
pub(crate) mod segment;
pub(crate) mod uncertainty;

use aldini_fault::Result;
use aldini_inputs::Inputs;
use aldini_settings::StudySpec;

use crate::options::Options;
use crate::stage::Stage;
use crate::stage_name::StageName;

/// A stage with its part of a study, or the fault in that part.
pub(crate) fn of<'a>(
    name: StageName,
    spec: &'a StudySpec,
    inputs: &'a Inputs,
    options: &Options,
    heads: &'a dyn optimize::Heads,
) -> Result<Box<dyn Stage + 'a>> {
    Ok(match (name, inputs.stored()) {
        (StageName::Segment, _) => Box::new(segment::SegmentStage { head: inputs.head()? }),
        (StageName::Register, _) => Box::new(register::RegisterStage { head: inputs.head()? }),
        (StageName::Import, _) => Box::new(import::ImportStage { head: inputs.head()? }),
        (StageName::Mesh, _) => Box::new(mesh::MeshStage { head: inputs.head()? }),
        (StageName::Electrodes, _) => Box::new(electrodes::ElectrodesStage { cap: inputs.cap()? }),
        (StageName::Resistivity, _) => {
            Box::new(resistivity::ResistivityStage { head: inputs.head()?, working_bytes: options.working_bytes() })
        }
        (StageName::Leadfield, Some(stored)) => Box::new(leadfield::StoredStage { stored }),
        (StageName::Leadfield, None) => {
            Box::new(leadfield::SamplingStage { head: inputs.head()?, points: inputs.points()? })
        }
        (StageName::Optimize, _) => Box::new(optimize::OptimizeStage {
            design: spec.design()?,
            inputs,
            heads,
            working_bytes: options.working_bytes(),
        }),
        (StageName::Protocols, _) => return Err(aldini_fault::Fault::failure(name, "only a chain has this stage")),
        (StageName::Report, _) => Box::new(report::ReportStage { name: options.study_name(), spec, inputs }),
    })
}
