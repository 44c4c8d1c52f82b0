//! Every montage's field in the study's places: the files of the `report` stage, and their part of its page.

use std::path::Path;

use aldini_fault::{Notices, Result};
use aldini_fields::{Gauge, MontageField};
use aldini_inputs::Inputs;
use aldini_model::montage::{Montage, Results, Status};
use aldini_settings::StudySpec;
use aldini_store::files;

use crate::currents::Entry;
use crate::done::Done;
use crate::dosimetry::image::{self, MniBrain};
use crate::dosimetry::places::Places;
use crate::dosimetry::{self, Dosimetry, DosimetryFile, MontageKind, MontageStatus};
use crate::stage::Job;
use crate::stage_name::StageName;
use crate::stages::{electrodes, mesh, optimize, resistivity};

/// Refuses a named region that is unknown or misses the tissue, before any long work.
pub(crate) fn require_regions(spec: &StudySpec, inputs: &Inputs, done: &Done) -> Result<()> {
    for region in &spec.regions {
        let spot = inputs.spot(region.to_string(), &region.place, &Notices::unheard())?;
        match inputs.head()? {
            head if head.is_ready() => mesh::with_finder(head, done, |finder| spot.require_in(finder)),
            _ => spot.require_known(),
        }?;
    }
    Ok(())
}

/// Measures the optimised montages, and writes their figures after the protocols'. A stored lead field has none.
pub(super) fn write(spec: &StudySpec, inputs: &Inputs, job: &Job) -> Result<Vec<Dosimetry>> {
    if !inputs.has_head() {
        return Ok(Vec::new());
    }
    let mut montages = DosimetryFile::load(job.done, StageName::Protocols)?;
    if job.done.get(StageName::Optimize).is_some() {
        montages.extend(optimised(spec, inputs, &*optimize::load(job.done)?, job)?);
    }
    job.write_bytes("dosimetry.tsv", dosimetry::tsv(&montages))?;
    let file = DosimetryFile::new(montages);
    job.write_json(dosimetry::FILE, &file).map(|()| file.montages)
}

fn optimised(spec: &StudySpec, inputs: &Inputs, results: &Results, job: &Job) -> Result<Vec<Dosimetry>> {
    let (head, electrodes) = (inputs.head()?, electrodes::load(job.done)?);
    let (solved, said) = (resistivity::solved(head, job.done)?, Notices::unheard());
    let places = Places::read(spec, inputs, &said)?;
    let is_new = |notice: &_| job.done.iter().all(|stage| !stage.notices.contains(notice));
    job.notices.extend(&Vec::from_iter(said.to_vec().into_iter().filter(is_new)));

    let mut montages: Vec<Dosimetry> = results.montages.iter().map(|montage| unmeasured(montage, results)).collect();
    let currents: Vec<_> = montages.iter().map(|montage| montage.excitation(&electrodes)).collect();
    let figures = Gauge::new(&solved, &places.spots)?.read(&currents)?;
    let brain = MniBrain::of(head, &solved.meshed)?;
    for ((montage, currents), figures) in montages.iter_mut().zip(&currents).zip(figures) {
        places.name(figures).into_iter().for_each(|region| montage.add(region));
        if let Some(brain) = brain.as_ref().filter(|_| montage.recommended_for.is_some()) {
            let file = format!("{}_{}", montage.name, image::FILE);
            job.write(&file, brain.image(&MontageField::of(&solved, currents)?)?)?;
            montage.image = Some(format!("{}/{file}", job.stage));
        }
    }
    Ok(montages)
}

fn unmeasured(montage: &Montage, results: &Results) -> Dosimetry {
    let (name, typed) = (Path::new(&montage.file).file_stem().unwrap_or_default(), montage.as_typed());
    let mut own = Dosimetry::new(name.display().to_string(), MontageKind::Optimised, &Entry::of_montage(montage));
    own.recommended_for = (results.recommended(&montage.target) == Some(montage)).then(|| montage.target.clone());
    own.status = if typed.status == Status::Ok { MontageStatus::Ok } else { MontageStatus::ThresholdNotReached };
    own
}

/// The name and the address of each protocol's own page.
pub(super) fn pages(spec: &StudySpec) -> Vec<(String, String)> {
    let address = |name: &str| format!("../{}/{}/index.html", StageName::Protocols, files::folder_name(name));
    spec.protocols.iter().map(|protocol| (protocol.name.clone(), address(&protocol.name))).collect()
}
