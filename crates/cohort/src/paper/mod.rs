//! A cohort's figures for a paper, from the results in its folder.

mod map;
mod spread;
mod subjects;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use aldini_fault::{AtPath, Blame, Fault, Notices, Result, nearest};
use aldini_figure::{Figure, Scale, Size};
use aldini_model::WorldPoint;
use aldini_pipeline::dosimetry::MontageKind;
use aldini_pipeline::figure::{Figures, Kind, Quantity, Through, save};
use aldini_pipeline::{Observer, Reporter};
use aldini_store::{Digest, Extras, files};
use serde_json::{Value, json};

use crate::request::{Cohort, DOSIMETRY, FIGURES, LOGS};
use crate::roster::subject_folders;
use crate::series::{self, Series};
use crate::slices::Covered;
use crate::{group_map, long_table};

/// What to draw of a cohort.
#[derive(Debug, Clone, Default)]
pub struct Paper {
    pub figures: Figures,
    /// The columns of the long table whose spread is drawn. With none, the mean field and the currents that differ.
    pub measures: Vec<String>,
    /// Leaves out the optimised montages, and draws nothing of a cohort that has no others.
    pub only_protocols: bool,
}

/// Draws the figures of a cohort that has been run. It lists the cohort's own files, and the subjects' folders.
pub fn draw(cohort: &Cohort, paper: &Paper, observer: Arc<dyn Observer>) -> Result<Vec<PathBuf>> {
    let (reporter, request, out) = (Reporter::new(observer), &paper.figures, cohort.options.results_folder());
    check(request)?;
    let folders = subject_folders(&out)?.ok_or_else(|| {
        Fault::input(out.display(), "this is no cohort's folder")
            .remedy("give a pipeline file, or the --out of `aldini cohort`")
    })?;
    let all = choose(read(&folders)?, paper, &out)?;
    if all.is_empty() {
        return Ok(Vec::new());
    }
    let is_wanted = |kind: Kind| request.kinds.is_empty() || request.kinds.contains(&kind);
    let size = Size::new(request.width_mm, request.dpi).blame("--width-mm")?;
    let extras = Extras::check(out.join(FIGURES), Vec::new(), reporter.notices(None))?;
    let mut album =
        Album { extras, size, title: request.title.as_deref(), notices: reporter.notices(None), written: Vec::new() };
    if is_wanted(Kind::Spread) {
        for column in spread::columns(&paper.measures, request.quantity, &all)? {
            album.add(&format!("spread_{}", column.name), "", |figure| spread::draw(figure, column, &all))?;
        }
    }
    if is_wanted(Kind::Map) && request.quantity == Quantity::Magnitude {
        all.iter().try_for_each(|series| album.add_map(series, &folders, request))?;
    }
    let Album { mut extras, mut written, .. } = album;
    if !written.is_empty() {
        extras.follow_from(basis(&out));
        extras.commit(Some(&|recorded| changes(&out, recorded)))?;
    }

    let mut own = request.clone();
    own.kinds = Kind::OF_A_MONTAGE.iter().copied().filter(|kind| is_wanted(*kind)).collect();
    if !own.kinds.is_empty() {
        fs::create_dir_all(out.join(LOGS)).at(&out)?;
        written.extend(subjects::draw(cohort, &out.canonicalize().at(&out)?, &folders, &all, &own, &reporter)?);
    }
    Ok(written)
}

/// Marks the cohort's figures that are of an earlier table.
pub fn review_figures(out: &Path, observer: Arc<dyn Observer>) -> Result<()> {
    let notices = Reporter::new(observer).notices(None);
    Extras::review(&out.join(FIGURES), &|recorded| changes(out, recorded), notices)
}

fn basis(out: &Path) -> Value {
    json!(Digest::of_file(&out.join(DOSIMETRY)).ok())
}

fn changes(out: &Path, recorded: &Value) -> Vec<String> {
    Vec::from_iter((*recorded != basis(out)).then(|| format!("{DOSIMETRY} changed")))
}

fn check(request: &Figures) -> Result<()> {
    request.check()?;
    if request.currents.is_some() {
        return Err(Fault::input("--currents", "a cohort's figures are those of the montages in its table")
            .remedy("add a [[protocol]] with these currents, and run `aldini cohort` again"));
    }
    if matches!(request.through, Through::Point(_)) {
        return Err(Fault::input("--through", "each subject has a frame of its own").remedy("give --through-mni"));
    }
    if request.kinds.contains(&Kind::Map) && request.quantity != Quantity::Magnitude {
        return Err(
            Fault::input("--quantity", "a cohort's map is of the field's magnitude").remedy("leave this flag out")
        );
    }
    Ok(())
}

fn read(folders: &[PathBuf]) -> Result<Vec<Series>> {
    let mut all = Vec::new();
    for (row, folder) in folders.iter().enumerate() {
        let file = long_table::SOURCES.iter().map(|file| folder.join(file)).find(|path| path.is_file());
        long_table::read_file(file)?.iter().for_each(|montage| series::add(&mut all, row, folders.len(), montage));
    }
    Ok(all)
}

fn choose(mut all: Vec<Series>, paper: &Paper, out: &Path) -> Result<Vec<Series>> {
    // A name that both have is the protocol's, as it is in one study.
    let protocols = Vec::from_iter(all.iter().filter(|of| of.kind == MontageKind::Protocol).map(|of| of.name.clone()));
    all.retain(|series| {
        series.kind == MontageKind::Protocol || !(paper.only_protocols || protocols.contains(&series.name))
    });
    if all.is_empty() && !paper.only_protocols {
        return Err(Fault::input(out.display(), "no subject has the field of a montage")
            .remedy("run `aldini cohort` to its end, with a [[protocol]] or a [[target]]"));
    }
    let (asked, names) = (&paper.figures.montages, || all.iter().map(|series| series.name.as_str()));
    if let Some(name) = asked.iter().find(|asked| names().all(|name| name != *asked)) {
        let example = nearest(name, names()).or(names().next()).unwrap_or_default();
        return Err(Fault::input("--montage", format!("the cohort has no protocol or target `{name}`"))
            .remedy(format!("give a name such as `{example}`")));
    }
    all.retain(|series| asked.is_empty() || asked.contains(&series.name));
    let stems = Vec::from_iter(all.iter().map(|series| files::folder_name(&series.name).to_lowercase()));
    match (1..all.len()).find(|&at| stems[..at].contains(&stems[at])) {
        Some(at) => Err(Fault::input(&all[at].name, "another montage's figures would have the same files")
            .remedy("draw one at a time with --montage, or give names that differ in a letter or a digit")),
        None => Ok(all),
    }
}

/// The figures of the cohort as a whole.
struct Album<'a> {
    extras: Extras,
    size: Size,
    title: Option<&'a str>,
    notices: Notices,
    written: Vec<PathBuf>,
}

impl Album<'_> {
    fn add(&mut self, name: &str, own_title: &str, draw: impl FnOnce(&mut Figure)) -> Result<()> {
        let mut figure = Figure::new(self.size);
        figure.heading(self.title.unwrap_or(own_title));
        draw(&mut figure);
        self.written.extend(save(&figure, name, &mut self.extras, &self.notices)?);
        Ok(())
    }

    fn add_map(&mut self, series: &Series, folders: &[PathBuf], request: &Figures) -> Result<()> {
        let found = group_map::images(series, |row| folders[row].clone())?;
        let covered = found.as_ref().map(|(grid, images)| Covered::new(grid, images, series.images.len()));
        let Some((strongest, covered)) = covered.and_then(|covered| Some((covered.strongest()?, covered))) else {
            let refusal = Fault::input(&series.name, "the subjects have no field in MNI space to make a map of")
                .remedy("start from T1s, or give a target in MNI space, and run `aldini cohort` again");
            return if request.kinds.contains(&Kind::Map) { Err(refusal) } else { Ok(()) };
        };
        let through = if let Through::Mni(point) = request.through { WorldPoint(point) } else { strongest };
        if aldini_templates::t1().at(through).is_none() {
            return Err(Fault::input("--through-mni", format!("{through} is outside the template"))
                .remedy("give a place in the brain"));
        }
        let scale = request.limits_v_per_m.map(|limits| Scale::new(limits, false).blame("--limits")).transpose()?;
        let name = format!("{}_map", files::folder_name(&series.name));
        self.add(&name, &series.label, |figure| map::draw(figure, &covered, through, scale))
    }
}
