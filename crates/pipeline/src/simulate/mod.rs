//! The field of a given montage.

mod currents;
mod drive;
mod summary;

use std::path::PathBuf;
use std::sync::Arc;

use aldini_model::montage::Figures;
use aldini_report::Table;

pub(crate) use currents::Currents;
pub(crate) use drive::Driven;
use summary::{AtTarget, Summary};

use crate::event::Notices;
use crate::fields::{self, Fields, Head, Probe};
use crate::results::{Basis, Extras, SIMULATIONS, Scope};
use crate::stages::report::{self, simulation_page};
use crate::stages::{import, leadfield, optimize};
use crate::study::Study;
use crate::{Level, Observer, Options, Result, StageName, files};

/// How many regions are shown on a terminal.
const REGIONS_SHOWN: usize = 10;

/// A finished simulation.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Simulated {
    /// Where its files are.
    pub folder: PathBuf,
    /// Its main figures, to print.
    pub tables: Vec<Table>,
}

/// Computes the field of `currents`, given as `C3=1,Fp2=-1` in mA or as the path of a montage's CSV file.
///
/// The files go to `simulate/<name>` in the results folder; by default the name is that of the file or the electrodes.
pub fn run(options: &Options, currents: &str, name: Option<&str>, observer: Arc<dyn Observer>) -> Result<Simulated> {
    Study::open(options, observer, |study| {
        let notices = study.notices(None);
        let currents = Currents::parse(currents, &notices)?;
        let folder = options.results_folder().join(SIMULATIONS).join(folder_name(name.unwrap_or(&currents.label)));
        let inputs = [study.input_files(), vec![currents.subject.clone().into()]].concat();
        let mut extras = Extras::check(folder.clone(), inputs, study.notices(None))?;
        let (summary, page) = describe(Driven::new(study, &currents, preflight)?, &notices)?;

        let outputs = [
            ("simulation.json", files::json(&summary)?),
            ("tissues.tsv", summary::tsv(&summary.tissues)?),
            ("regions.tsv", summary::tsv(&summary.regions)?),
            ("index.html", page),
        ];
        outputs.iter().try_for_each(|(file, text)| extras.write_text(file, text))?;
        extras.follow_from(Basis::of(study, Scope::Simulation));
        extras.commit(Some(study))?;
        Ok(Simulated { folder, tables: summary.tables(REGIONS_SHOWN) })
    })
}

/// A user's name as one harmless part of a path.
pub(crate) fn folder_name(name: &str) -> String {
    let safe = name.chars().take(60).map(|letter| if letter.is_alphanumeric() || letter == '-' { letter } else { '_' });
    if name.is_empty() { "montage".into() } else { safe.collect() }
}

fn preflight(study: &Study) -> Result<()> {
    Probe::of(study)?.require_tissue()?;
    import::atlas::load(study)?;
    let places = optimize::places(study)?;
    places.iter().try_for_each(|place| place.check(study))?;
    if !places.is_empty() {
        leadfield::check_points(study)?;
    }
    fields::preflight(study, &places)?;
    let sampling = (!places.is_empty()).then_some(StageName::Leadfield);
    study.forecast_within_memory(&Vec::from_iter(sampling.into_iter().chain([StageName::Report]))).map(drop)
}

fn describe(driven: Driven, notices: &Notices) -> Result<(Summary, String)> {
    let mut summary = Summary::of(&driven);
    summary.warn_of_loads(&driven.study, notices);
    let montage = Head::new(&driven.study, Box::new(driven.potential()?))?;
    let Driven { head, electrodes, fits, currents_a, study, .. } = driven;
    let study = &study;
    if !study.settings().target.is_empty() {
        let figures =
            optimize::measure(study, &Fields::sample(study, head, &electrodes, notices)?, &currents_a, notices)?;
        let sigma = montage.conductivity().0;
        let at_target = |(name, figures, members): (_, Figures, _)| AtTarget {
            name,
            figures,
            field_v_m: Some(figures.gamma / sigma),
            members,
        };
        summary.targets = figures.into_iter().map(at_target).collect();
    }
    let atlas = import::atlas::load(study)?;
    atlas.iter().flat_map(|atlas| &atlas.warnings).for_each(|warning| notices.warn(warning));
    summary.add_statistics(study, &montage, atlas.as_ref().map(|atlas| &atlas.value))?;

    let warnings =
        notices.to_vec().into_iter().filter(|notice| notice.level == Level::Warning).map(|notice| notice.message);
    let (tables, warnings) = (summary.tables(usize::MAX), warnings.collect());
    let shown = report::Simulation {
        head: &montage,
        electrodes: &electrodes,
        fits: &fits,
        currents_a: &currents_a,
        tables,
        warnings,
    };
    Ok((summary, simulation_page(study, shown)?))
}
