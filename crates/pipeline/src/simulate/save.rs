//! A simulated montage as files.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use aldini_fault::{Notices, Result, Severity};
use aldini_fields::MontageField;
use aldini_report::Table;
use aldini_store::{Extras, files};

use super::accuracy;
use super::cortex::OnCortex;
use super::drive::{Driven, Driver};
use super::folder::Folder;
use super::spread;
use super::summary::{self, Scaling, SimulationFile};
use crate::basis::{self, SIMULATIONS, Scope};
use crate::chain::Chain;
use crate::currents::Currents;
use crate::dosimetry::image::{self, MniBrain};
use crate::dosimetry::places::Places;
use crate::stage_name::StageName;
use crate::stages::leadfield::SamplingStage;
use crate::stages::report::{ReportStage, require_regions};
use crate::stages::uncertainty::{self, Solved};
use crate::stages::{mesh, optimize};

/// How many regions are shown on a terminal.
const REGIONS_SHOWN: usize = 10;

/// What [`Study::save_simulation`](crate::Study::save_simulation) wrote.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SavedSimulation {
    /// Where its files are.
    pub folder: PathBuf,
    /// Its main figures, to print.
    pub tables: Vec<Table>,
}

pub(crate) fn save(
    chain: &mut Chain,
    driver: &mut Driver,
    currents: &Currents,
    name: Option<&str>,
) -> Result<SavedSimulation> {
    let notices = chain.reporter.notices(None);
    notices.extend(&currents.warnings);
    let folder =
        chain.options.results_folder().join(SIMULATIONS).join(files::folder_name(name.unwrap_or(&currents.label)));
    let inputs = [chain.input_files(), vec![currents.subject.clone().into()]].concat();
    let mut extras = Extras::check(folder.clone(), inputs, chain.reporter.notices(None))?;

    let driven = driver.drive(chain, currents, preflight)?;
    let earlier = std::fs::read(folder.join("simulation.json")).ok().filter(|_| name.is_none());
    let summary = write(&driven, chain.options.study_name(), None, &notices, &mut extras)?;
    extras.follow_from(basis::of(chain, Scope::Simulation));
    extras.commit(Some(&|recorded| basis::changes(chain, recorded)))?;
    if let Some(others) = earlier.and_then(|json| summary.other_currents(&json)) {
        chain.reporter.notices(None).warn(format!(
            "{} held a simulation of other currents ({others}), which was replaced; give each a --name to keep both",
            folder.display()
        ));
    }
    Ok(SavedSimulation { folder, tables: tables(&summary, REGIONS_SHOWN) })
}

/// Writes every file of a simulation, for `aldini simulate` and for a protocol alike. The page shows the `notices`.
pub(crate) fn write(
    driven: &Driven,
    title: String,
    scaling: Option<Scaling>,
    notices: &Notices,
    extras: &mut impl Folder,
) -> Result<SimulationFile> {
    let (chain, field) = (&driven.chain, driven.field()?);
    let stage = ReportStage { name: title, spec: &chain.spec, inputs: &chain.inputs };
    let currents_a = driven.currents.components_a.concat();
    let (summary, pictures) =
        rayon::join(|| describe(driven, &field, notices), || stage.of_simulation(&field, &currents_a, &chain.done));
    let mut summary = summary?;
    summary.scaling = scaling;
    let warnings = notices.to_vec().into_iter().filter(|notice| notice.level == Severity::Warning);
    let warnings = warnings.map(|notice| notice.message).collect();
    let page = stage.page(pictures?, tables(&summary, usize::MAX), warnings, &chain.done)?;

    extras.write_text("simulation.json", &files::json(&summary)?)?;
    extras.write_text("tissues.tsv", &summary::tsv(&summary.tissues)?)?;
    extras.write_text("regions.tsv", &summary::tsv(&summary.regions)?)?;
    extras.write_text(uncertainty::TABLE, &uncertainty::tsv(summary.spreads()))?;
    extras.write_text("index.html", &page)?;
    for (name, bytes) in summary.cortex.as_ref().map(OnCortex::files).transpose()?.unwrap_or_default() {
        extras.write(&name, |file| file.write_all(&bytes))?;
    }
    match MniBrain::of(chain.inputs.head()?, &field.head)? {
        Some(brain) => extras.write(image::FILE, brain.image(&field)?),
        None => extras.write_text(image::FILE, ""),
    }?;
    Ok(summary)
}

/// Refuses a head, an atlas or a place that no simulation could use, before any long work.
pub(crate) fn require_inputs(chain: &Chain) -> Result<()> {
    let (head, aims) = (chain.inputs.head()?, chain.spec.aims()?);
    mesh::with_finder(head, &chain.done, |finder| finder.require_tissue())?;
    head.atlas(false)?;
    spread::require_room(chain)?;
    head.chosen_cortex(&Notices::unheard())?;
    optimize::require_places(aims, &chain.inputs, &chain.done)?;
    require_regions(&chain.spec, &chain.inputs, &chain.done)
}

/// The figures, and then their errors.
fn tables(summary: &SimulationFile, regions: usize) -> Vec<Table> {
    let errors = accuracy::tables(summary, regions).into_iter().filter(|table| !table.rows.is_empty());
    summary.tables(regions).into_iter().chain(errors).collect()
}

fn preflight(chain: &Chain) -> Result<()> {
    require_inputs(chain)?;
    if chain.spec.aims()?.targets.is_empty() {
        return chain.forecast(&[StageName::Report]).map(drop);
    }
    chain.stage(StageName::Leadfield)?.preflight(&chain.done, &Notices::unheard())?;
    chain.forecast(&[StageName::Leadfield, StageName::Report]).map(drop)
}

fn describe(driven: &Driven, field: &MontageField, notices: &Notices) -> Result<SimulationFile> {
    let Chain { spec, inputs, done, reporter, .. } = &driven.chain;
    let (head, aims, mut summary) = (inputs.head()?, spec.aims()?, SimulationFile::of(driven, notices)?);
    let mut at_targets = None;
    if !aims.targets.is_empty() {
        let sampled = SamplingStage { head, points: inputs.points()? }.sample(done, notices)?;
        let (fields, spots) = (optimize::fields(aims, inputs, done, Arc::new(sampled))?, inputs.spots(aims, notices)?);
        summary.targets = aldini_design::measure(aims, &fields, &spots, &driven.currents, notices)?;
        let mut spreads =
            Solved { aims, inputs, done, fields: &fields, progress: reporter }.spread_of(&driven.currents, notices)?;
        summary.targets.iter_mut().for_each(|target| target.uncertainty = spreads.remove(&target.name));
        at_targets = Some(fields);
    }
    summary.add_places(Places::read(spec, inputs, notices)?.measure(field)?);
    summary.cortex = OnCortex::of(&driven.chain, field, notices)?;
    summary.add_tissues(&head.spec.tissues, field, reporter)?;
    if let Some(atlas) = head.atlas(head.spec.mapped_for.is_some())? {
        atlas.warnings.iter().for_each(|warning| notices.warn(warning));
        summary.add_regions(field.in_regions(&atlas.value, head.rim()?.as_ref())?);
    }
    accuracy::add(&mut summary, driven, (field, at_targets.as_ref()), notices)?;
    Ok(summary)
}
