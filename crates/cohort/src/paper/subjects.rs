//! Every subject's figures, on colour limits that they share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use aldini_fault::{Fault, Result};
use aldini_figure::Scale;
use aldini_model::Progress;
use aldini_pipeline::dosimetry::RegionKind;
use aldini_pipeline::figure::Figures;
use aldini_pipeline::{Reporter, Study, Unobserved};

use crate::common::recorded;
use crate::crew::Crew;
use crate::portraits;
use crate::request::{Cohort, FIGURES, Fate};
use crate::series::Series;
use crate::task::{Batch, Task};

/// The greatest of the subjects' 99.9th percentiles in the sampled tissue.
fn peak_v_per_m(series: &Series) -> f64 {
    let measures =
        series.places.iter().filter(|place| place.kind == RegionKind::Tissue).flat_map(|place| &place.measures);
    measures
        .filter(|measure| measure.key == "peak_v_per_m")
        .flat_map(|measure| measure.values.iter().flatten())
        .fold(0.0, |a, b| b.max(a))
}

/// Has workers draw those that are not there already, and lists their folders. A series's rows count in `folders`.
pub(super) fn draw(
    cohort: &Cohort,
    out: &Path,
    folders: &[PathBuf],
    all: &[Series],
    request: &Figures,
    reporter: &Reporter,
) -> Result<Vec<PathBuf>> {
    let of_series = |series: &Series| {
        let mut own = request.clone();
        let shared = Scale::up_to(peak_v_per_m(series), request.quantity.is_signed()).limits();
        (own.montages, own.limits_v_per_m) = (vec![series.name.clone()], request.limits_v_per_m.or(Some(shared)));
        own
    };
    let (crew, requests) = (Crew::of(cohort, reporter.notices(None))?, Vec::from_iter(all.iter().map(of_series)));
    let (mut tasks, mut forecasts, mut shared, mut drawn) = (Vec::new(), Vec::new(), None, Vec::new());
    for (row, folder) in folders.iter().enumerate() {
        let own = all.iter().zip(&requests).filter(|(series, _)| series.rows.contains(&row));
        let figures: Vec<Figures> = own.map(|(_, request)| request.clone()).collect();
        drawn.extend((!figures.is_empty()).then(|| folder.join(FIGURES)));
        if figures.is_empty() || portraits::are_drawn(folder, &figures)? {
            continue;
        }
        let source = recorded(folder)?.pipeline;
        let shared = match &shared {
            Some(shared) => shared,
            None => shared.insert(crew.prepare(&source.find(folder), out)?),
        };
        let subject = folder.file_name().unwrap_or_default().display().to_string();
        let task = Task { subject, set: source.set, figures };
        forecasts.push(Study::open(&task.options(shared, out), Arc::new(Unobserved))?.forecast()?);
        tasks.push(task);
    }
    let Some(shared) = shared else { return Ok(drawn) };

    reporter.begin("drawing the subjects' figures", tasks.len() as u64);
    let (names, mut failures) = (Vec::from_iter(tasks.iter().map(|task| task.subject.clone())), Vec::new());
    crew.run(Batch::create(&shared, out, tasks)?, &forecasts, &mut |task, fate| {
        if let Fate::Failed { reason, bad_input } = fate {
            failures.push((task, reason, bad_input));
        }
        reporter.advance(1);
    })?;
    let Some((task, reason, bad_input)) = failures.iter().min() else { return Ok(drawn) };
    let subject =
        format!("the figures of {} of {} subjects were not drawn; {}", failures.len(), drawn.len(), names[*task]);
    Err(if *bad_input { Fault::input(subject, reason) } else { Fault::failure(subject, reason) })
}
