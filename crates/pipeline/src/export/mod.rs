//! Writing a study in the formats of other tools, with [`Study::export`](crate::Study::export).

mod cortex;
mod folder;
mod images;
mod matrices;
mod meshes;
pub(crate) mod montages;
mod request;
mod tables;

use std::path::PathBuf;

use aldini_fault::{Fault, Result};
use aldini_store::Extras;
pub use request::{Export, ExportFormat, Montages};

use self::folder::ExportFolder;
use crate::basis::{self, EXPORTS, Scope};
use crate::chain::Chain;
use crate::simulate::Driver;
use crate::stage_name::StageName;

pub(crate) fn write(chain: &mut Chain, driver: &mut Driver, request: &Export) -> Result<Vec<PathBuf>> {
    use ExportFormat::*;
    let has_head = chain.inputs.has_head();
    let possible = |format: &ExportFormat| has_head || !(format.needs_mesh() || *format == Matrices);
    if let Some(format) = request.formats.iter().find(|format| !possible(format)) {
        return Err(Fault::input(format.name(), "this format needs a mesh, and a stored lead field has none")
            .remedy("use a pipeline file that has the anatomy"));
    }
    let has_surface = chain.inputs.head().is_ok_and(|head| head.spec.cortex.is_some());
    let is_usual = |format: &ExportFormat| !matches!(format, Matrices | Mni) && (has_surface || *format != Cortex);
    let wanted =
        |format: &ExportFormat| request.formats.contains(format) || (request.formats.is_empty() && is_usual(format));
    let formats: Vec<ExportFormat> = ExportFormat::ALL.iter().copied().filter(possible).filter(wanted).collect();
    let extras =
        Extras::check(chain.options.results_folder().join(EXPORTS), chain.input_files(), chain.reporter.notices(None))?;
    let mut folder = ExportFolder { extras, written: Vec::new() };

    let with_mesh = formats.iter().any(|format| format.needs_mesh());
    if !with_mesh && matches!(request.montages, Montages::Given(_) | Montages::Named(_)) {
        chain
            .reporter
            .notices(None)
            .warn("these formats hold no montage's field, so the montage that was given is not used");
    }
    if with_mesh {
        // An export holds about as much as the report does.
        chain.forecast(&[StageName::Report])?;
    }
    if formats.contains(&Cortex) {
        chain.find_cortex()?;
    }
    let map = formats.contains(&Mni).then(|| chain.map()).transpose()?;
    let montages = if with_mesh { montages::choose(chain, driver, &request.montages)? } else { Vec::new() };
    let is_optimised = !montages.is_empty() && !matches!(request.montages, Montages::Given(_));
    let of_fields = if is_optimised { StageName::Optimize } else { StageName::Resistivity };
    let of_fields = if is_optimised && !chain.spec.protocols.is_empty() { StageName::Protocols } else { of_fields };
    if is_optimised && chain.done.has(StageName::Optimize, aldini_design::FREE_ELECTRODES) {
        montages::write_free_electrodes(chain, &montages, &mut folder)?;
        folder.extras.follow_from(basis::of(chain, Scope::Until(StageName::Optimize)));
    }
    for format in formats {
        let last = match format {
            Nifti | Mni => {
                images::write(chain, map.as_ref().filter(|_| format == Mni), &montages, &mut folder).map(|()| of_fields)
            }
            Gmsh | Vtu => meshes::write(chain, format, &montages, &mut folder).map(|()| of_fields),
            Cortex => cortex::write(chain, &montages, &mut folder).map(|()| of_fields.max(StageName::Leadfield)),
            Simnibs | Zeffiro => tables::write_lead_field(chain, format, &mut folder).map(|()| StageName::Leadfield),
            Bids => tables::write_electrodes(chain, &mut folder),
            Matrices => matrices::write(chain, &mut folder).map(|()| StageName::Resistivity),
        }?;
        folder.extras.follow_from(basis::of(chain, Scope::Until(last)));
    }
    if with_mesh {
        tables::write_tissues(&chain.inputs.head()?.spec, &mut folder)?;
        folder.extras.follow_from(basis::of(chain, Scope::Until(StageName::Resistivity)));
    }
    for montage in &montages {
        tables::write_spread(montage, &mut folder)?;
    }
    if montages.iter().any(|montage| !montage.spread.is_empty()) {
        folder
            .extras
            .follow_from(basis::of(chain, if is_optimised { Scope::Until(of_fields) } else { Scope::Simulation }));
    }
    folder.extras.commit(Some(&|recorded| basis::changes(chain, recorded)))?;
    Ok(folder.written)
}
