//! The `import` stage. Its one output is the summary: the anatomy is quicker to rebuild than to store.

pub(crate) mod atlas;
mod doubts;
pub(crate) mod files;
pub(crate) mod label_names;
mod plausible;
mod reader;
mod ready;

use std::sync::Arc;

use aldini_import::{Checked, Hole, Named, Sources, Summary, Tissue};
use aldini_model::TetMesh;

pub(crate) use plausible::warn_of_absent_tissues;
use reader::{Reader, surface_reference};

use crate::event::Notices;
use crate::job::Job;
use crate::recipe::Recipe;
use crate::settings::anatomy::{AnatomySettings, StudyTissue, TissueShape};
use crate::stage::{Cost, Size, Stage};
use crate::study::Study;
use crate::{Error, Result, StageName};

const SUMMARY: &str = "summary.json";

/// The study's head.
pub(crate) struct Imported {
    pub form: Form,
    pub summary: Summary,
    /// What is unusual or lacking in the anatomy.
    pub doubts: Vec<String>,
    warnings: Vec<String>,
}

impl Imported {
    /// Smoothing needs memory for each voxel on an interface: at 1 mm, about 50 bytes for each mm³ of a real head.
    fn smoothing_bytes(&self) -> u64 {
        let Form::Anatomy(checked) = &self.form else { return 0 };
        let head_mm3: f64 = self.summary.tissues.iter().filter(|t| t.conducts).map(|t| t.volume_mm3).sum();
        checked.grid().map_or(0, |grid| (50.0 * head_mm3 / grid.voxel_volume_mm3().cbrt().powi(2)) as u64)
    }
}

pub(crate) enum Form {
    /// Images and surfaces, still to be meshed.
    Anatomy(Box<Checked>),
    /// A ready mesh.
    Mesh(TetMesh),
}

/// The head, from its files or from memory.
pub(crate) fn load(study: &Study) -> Result<Arc<Imported>> {
    study.shared(|| import(study))
}

/// The head to consume, which frees its memory afterwards.
pub(crate) fn take(study: &Study) -> Result<Imported> {
    let shared = load(study)?;
    study.forget::<Imported>();
    Arc::try_unwrap(shared).or_else(|_| import(study))
}

/// The summary that the finished stage wrote.
pub(crate) fn summary(study: &Study) -> Result<Summary> {
    study.read_json(StageName::Import, SUMMARY)
}

pub(crate) struct ImportStage;

impl Stage for ImportStage {
    fn version(&self) -> u32 {
        4
    }

    fn recipe(&self, study: &Study, recipe: &mut Recipe) -> Result<()> {
        let (anatomy, tissues) = (study.settings().anatomy(), study.settings().tissues()?);
        require_one_kind(&anatomy, &tissues)?;
        let doubts = tissues.iter().filter_map(plausible::doubt).chain(plausible::nothing_like_bone(&tissues));
        doubts.for_each(|doubt| recipe.notices.warn(doubt));
        recipe.setting("tissue", &tissues.iter().map(|tissue| &tissue.name).collect::<Vec<_>>())?;
        for StudyTissue { name, shape, .. } in &tissues {
            recipe.setting(&format!("tissue.{name}"), &TissueShape { probabilities: vec![], ..shape.clone() })?;
            for (index, map) in shape.probabilities.iter().enumerate() {
                files::declare(study, recipe, &map_key(name, index), map)?;
            }
        }
        let reference = surface_reference(&anatomy).filter(|_| tissues.iter().any(|t| !t.shape.surfaces.is_empty()));
        for (key, path) in
            [("volume", anatomy.volume.as_ref()), ("mesh", anatomy.mesh.as_ref()), ("surface_reference", reference)]
        {
            path.iter().try_for_each(|path| files::declare(study, recipe, &format!("anatomy.{key}"), path))?;
        }
        reader::declare_frames(&anatomy, recipe)?;
        // Only what a table disputes is in the key, so that one which agrees may come and go without a new solve.
        let disputes = doubts::of_table(study, &tissues);
        let disputes: Vec<_> = disputes.iter().map(|(_, doubt)| (doubt.is_contradiction, &doubt.message)).collect();
        recipe.setting("the names of the labels", &Some(disputes).filter(|disputes| !disputes.is_empty()))?;
        recipe.setting("anatomy.trust_tissues", &anatomy.trust_tissues.filter(|&is_trusted| is_trusted))?;
        recipe.setting("anatomy.ignore_labels", &anatomy.ignore_labels)?;
        recipe.setting("anatomy.close_skull_holes", &anatomy.close_skull_holes)
    }

    fn preflight(&self, study: &Study, notices: &Notices) -> Result<()> {
        let Imported { summary, doubts, warnings, .. } = &*load(study)?;
        warnings.iter().chain(doubts).chain(&summary.about_islands()).for_each(|warning| notices.warn(warning));
        match (summary.about_holes(), summary.skull_holes.closed_with_mm3) {
            (Some(closed), Some(_)) => notices.note(closed),
            (Some(open), None) if study.settings().anatomy().mesh.is_some() => notices.warn(open),
            (Some(open), None) => notices.warn(format!("{open}; `anatomy.close_skull_holes = true` closes them")),
            (None, _) => {}
        }
        if let Some(Hole { area_mm2, place_mm, .. }) = summary.skull_holes.foramen_magnum {
            notices.note(format!(
                "{area_mm2:.0} mm² without bone around {place_mm} are the foramen magnum and the spinal canal, and stay open"
            ));
        }
        // A fault in the atlas should not wait for the solve. Its warnings belong to the stages that ask it.
        atlas::load(study).map(drop)
    }

    fn estimate(&self, study: &Study, size: &mut Size) -> Result<Cost> {
        // A voxel is held as it was read, as a float, and as a byte in a few images.
        let images = study.settings().tissues()?.iter().map(|t| t.shape.probabilities.len() as u64).sum::<u64>().max(1);
        let imported = load(study)?;
        let (items, bytes_each, seconds_each) = match &imported.form {
            Form::Anatomy(checked) => {
                (checked.grid().map_or(8_000_000, |grid| grid.voxel_count()), 8 + 5 * images, 1e-7 * images as f64)
            }
            Form::Mesh(mesh) => (mesh.elements().len(), 170, 2e-6),
        };
        let peak_bytes = items as u64 * bytes_each;
        size.anatomy_bytes = peak_bytes.max(imported.smoothing_bytes());
        Ok(Cost { core_seconds: items as f64 * seconds_each, peak_bytes, disk_bytes: 10_000 })
    }

    fn run(&self, job: &Job) -> Result<()> {
        job.write_json(SUMMARY, &load(job)?.summary)
    }
}

fn require_one_kind(anatomy: &AnatomySettings, tissues: &[StudyTissue]) -> Result<()> {
    let kinds = [anatomy.volume.is_some(), anatomy.probabilities.is_some(), anatomy.mesh.is_some()];
    if kinds.into_iter().filter(|&given| given).count() > 1 {
        return Err(Error::input("anatomy", "`labels` can refer to only one of `volume`, `probabilities` and `mesh`")
            .remedy("keep one of these keys"));
    }
    let reshapes = |tissue: &StudyTissue| !tissue.shape.surfaces.is_empty() || !tissue.shape.probabilities.is_empty();
    if anatomy.mesh.is_some() && (anatomy.close_skull_holes || tissues.iter().any(reshapes)) {
        return Err(Error::input("anatomy.mesh", "a ready mesh is used as it is")
            .remedy("remove `close_skull_holes`, and the tissues' `surfaces` and `probability`"));
    }
    Ok(())
}

fn map_key(tissue: &str, index: usize) -> String {
    format!("tissue.{tissue}.probability{}", if index == 0 { String::new() } else { format!(".{index}") })
}

fn import(study: &Study) -> Result<Imported> {
    let (anatomy, tissues) = (study.settings().anatomy(), study.settings().tissues()?);
    let mut reader = Reader::new(study);
    let mut sources =
        Sources::new(tissues.iter().map(|tissue| read_tissue(&mut reader, tissue)).collect::<Result<_>>()?);
    let superseded = tissues.iter().map(|tissue| &tissue.shape.superseded_labels);
    sources.ignored_labels = anatomy.ignore_labels.iter().chain(superseded).flatten().copied().collect();
    sources.close_skull_holes = anatomy.close_skull_holes;
    if let Some(path) = &anatomy.mesh {
        return ready::import(study, reader, path, &sources, &tissues);
    }
    sources.label_image = anatomy.volume.as_ref().map(|path| reader.image("anatomy.volume", path)).transpose()?;
    let mut disputes = doubts::of_table(study, &tissues);
    if let Some(image) = &sources.label_image {
        disputes.retain(|&(label, _)| image.has_label(label));
    }
    let checked = sources.check().map_err(|error| reader.explain(&error))?;
    let doubts = doubts::judge(study, disputes, checked.doubts())?;
    let warnings = [&reader.warnings(), checked.warnings()].concat();
    Ok(Imported { summary: checked.summary().clone(), form: Form::Anatomy(Box::new(checked)), doubts, warnings })
}

fn read_tissue(reader: &mut Reader, StudyTissue { name, shape, .. }: &StudyTissue) -> Result<Tissue> {
    let mut tissue = Tissue::new(name).with_labels(shape.labels.iter().copied());
    (tissue.role, tissue.conducts, tissue.optional) = (shape.role, shape.conducts, shape.optional);
    for (index, path) in shape.probabilities.iter().enumerate() {
        tissue.probabilities.push(reader.image(&map_key(name, index), path)?);
    }
    for (index, path) in shape.surfaces.iter().enumerate() {
        let key = format!("tissue.{name}.surfaces.{index}");
        tissue.surfaces.push(Named::new(&key, reader.surface(&key, path)?));
    }
    Ok(tissue)
}
