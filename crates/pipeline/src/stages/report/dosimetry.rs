//! Every montage's field in the study's places: the files of the `report` stage, and their part of its page.

use std::path::Path;

use aldini_design::free_potential;
use aldini_fault::{Blame, Notices, Result};
use aldini_fields::{Gauge, MontageField};
use aldini_inputs::Inputs;
use aldini_model::montage::{Montage, Results, Status};
use aldini_settings::StudySpec;
use aldini_store::files;

use crate::companion::{self, Companion};
use crate::currents::Entry;
use crate::done::Done;
use crate::dosimetry::image::{self, MniBrain};
use crate::dosimetry::places::Places;
use crate::dosimetry::{self, Dosimetry, DosimetryFile, MontageKind, MontageStatus};
use crate::stage::Job;
use crate::stage_name::StageName;
use crate::stages::{electrodes, mesh, optimize, placement, resistivity};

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

    // A freely placed montage has a solve of its own. The others are sums of the cap's, and are read together.
    let on_cap = |montage: &Montage| unmeasured(montage, results).excitation(&electrodes);
    let currents: Vec<_> = results.montages.iter().filter(|of| free_potential(of).is_none()).map(on_cap).collect();
    let mut of_cap = Gauge::new(&solved, &places.spots)?.read(&currents)?.into_iter();
    let brain = MniBrain::of(head, &solved.meshed)?;
    let measure = |montage: &Montage| {
        let (mut own, free) = (unmeasured(montage, results), placement::field(montage, head, job.done)?);
        let regions = match &free {
            Some(field) => places.measure(field)?,
            None => places.name(of_cap.next().ok_or("it was not measured").failed(&own.name)?),
        };
        regions.into_iter().for_each(|region| own.add(region));
        if let Some(brain) = brain.as_ref().filter(|_| own.recommended_for.is_some()) {
            let field = free.map_or_else(|| MontageField::of(&solved, &on_cap(montage)), Ok)?;
            let file = format!("{}_{}", own.name, image::FILE);
            job.write(&file, brain.image(&field)?)?;
            own.image = Some(format!("{}/{file}", job.stage));
        }
        Ok(own)
    };
    let mut montages = results.montages.iter().map(measure).collect::<Result<Vec<_>>>()?;
    if let Some(companion) = Companion::of(head, job.done)? {
        let mut add_errors = || {
            let coarse = resistivity::solved(companion.inputs.head()?, &companion.done)?;
            let spots = Places::read(spec, &companion.inputs, &Notices::unheard())?.spots;
            // The coarser mesh is solved only for the cap's electrodes, and for this head.
            let known =
                results.montages.iter().map(|montage| montage.estimated_error.is_some() && montage.placement.is_none());
            let own = montages.iter_mut().zip(known).filter_map(|(montage, is_known)| is_known.then_some(montage));
            let own = Vec::from_iter(own);
            let currents = Vec::from_iter(own.iter().map(|montage| montage.excitation(&electrodes)));
            let found = Gauge::new(&coarse, &spots)?
                .read(&currents)?
                .into_iter()
                .zip(resistivity::solved(head, job.done)?.changes_on(&coarse, &currents)?);
            own.into_iter().zip(found).try_for_each(|(montage, (figures, delta))| {
                dosimetry::errors::add(&mut montage.regions, &figures, delta)
            })
        };
        companion::unless_missed(add_errors(), head, job.notices)?;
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
