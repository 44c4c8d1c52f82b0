//! A lead field that was computed before, by Aldini or by another tool.

use std::sync::Arc;

use aldini_formats::electrodes::{PlacedRow, read_placed};
use aldini_formats::export::read_lead_field;
use aldini_formats::npy;
use aldini_model::{Direction, FieldMatrix, LeadField};

use super::{FIELD, NORMALS, POINTS, Sampled, TABLE, components, directions, points};
use crate::error::Blame;
use crate::event::Notices;
use crate::input::InputPath;
use crate::manifest::Manifest;
use crate::recipe::Recipe;
use crate::settings::leadfield::{LeadFieldSettings, Points};
use crate::study::Study;
use crate::{Error, Result};

/// How many points of another tool's file are kept by default. SimNIBS writes a quarter of a million.
const POINTS_OF_A_FILE: usize = 10_000;

/// Rows that sum to less than this share of the largest entry are zero but for rounding to 32 bits.
const BALANCED: f64 = 1e-5;

pub(crate) struct Stored {
    pub sampled: Sampled,
    warnings: Vec<String>,
    notes: Vec<String>,
}

impl Stored {
    pub fn tell(&self, notices: &Notices) {
        self.warnings.iter().for_each(|warning| notices.warn(format!("leadfield.stored: {warning}")));
        self.notes.iter().for_each(|note| notices.note(format!("leadfield.stored: {note}")));
    }
}

pub(super) fn declare(study: &Study, path: &InputPath, recipe: &mut Recipe) -> Result<()> {
    let settings = &study.settings().leadfield;
    if !matches!((&settings.points, LeadFieldSettings::default().points), (Points::Count(a), Points::Count(b)) if *a == b)
    {
        return Err(Error::input("leadfield.points", "a stored lead field has its own points")
            .remedy("remove this key; leadfield.stored_points draws some of them"));
    }
    settings.stored_points.map_or(Ok(()), |count| points::check_count(count, "leadfield.stored_points"))?;
    recipe.setting("leadfield.stored_points", &settings.stored_points)?;
    recipe.setting("leadfield.seed", &settings.seed)?;
    if study.locate(path).is_dir() {
        // The files have the format of the results folder that they are in, if they still are.
        Manifest::refuse_newer(&study.locate(path).join(".."))?;
        recipe.setting("leadfield.stored.normals", &normals_file(study, path))?;
        recipe.setting("leadfield.stored", &[FIELD, POINTS, TABLE].map(|file| path.join(file)))
    } else {
        recipe.setting("leadfield.stored", path)
    }
}

/// The stored lead field, from its files or from memory.
pub(crate) fn read(study: &Study, path: &InputPath) -> Result<Arc<Stored>> {
    study.shared(|| {
        let is_folder = study.locate(path).is_dir();
        let mut stored = if is_folder { read_folder(study, path)? } else { read_file(study, path)? };
        let repeats = aldini_electrodes::check_names(stored.sampled.electrodes.iter().map(|row| row.name.as_str()));
        repeats.map_err(|error| Error::input(study.locate(path).display(), &error).remedy(error.remedy()))?;

        let (settings, all) = (&study.settings().leadfield, &stored.sampled.lead_field);
        let wanted = settings.stored_points.or((!is_folder).then_some(POINTS_OF_A_FILE));
        if let Some(count) = wanted.filter(|&count| count < all.points().len()) {
            stored.notes.push(format!("{count} of its {} points were drawn at random", all.points().len()));
            thin_out(&mut stored.sampled, count, settings.seed)?;
        }
        Ok(stored)
    })
}

/// Keeps some points. The draw depends only on their number and the seed, so the normals go through it as a field.
fn thin_out(Sampled { lead_field, normals, .. }: &mut Sampled, count: usize, seed: u64) -> Result<()> {
    const KEY: &str = "leadfield.stored";
    let draw = |all: &LeadField| aldini_leadfield::thin_out(all, count, seed).failed(KEY);
    if let Some(normals) = normals {
        let field = FieldMatrix::new(normals.len(), 1, components(normals)).failed(KEY)?;
        let kept = draw(&LeadField::new(lead_field.points().to_vec(), field).failed(KEY)?)?;
        *normals = directions(kept.field().values()).failed(KEY)?;
    }
    *lead_field = draw(lead_field)?;
    Ok(())
}

fn read_file(study: &Study, path: &InputPath) -> Result<Stored> {
    let file = read_lead_field(study.read(path)?)
        .map_err(|error| Error::input(study.locate(path).display(), &error).remedy(error.remedy()))?;
    let rows = file.electrodes.into_iter();
    let rows = rows.map(|row| PlacedRow::new(row.name, row.position));
    let sampled = Sampled { lead_field: file.lead_field, electrodes: rows.collect(), normals: file.normals };
    Ok(Stored { sampled, warnings: Vec::new(), notes: file.notices })
}

fn read_folder(study: &Study, folder: &InputPath) -> Result<Stored> {
    let (table, field) = (folder.join(TABLE), folder.join(FIELD));
    let electrodes = read_placed(&study.read(&table)?).blame(study.locate(&table).display())?;
    let points = points::read(study, &folder.join(POINTS))?;
    let file = study.locate(&field);
    let refuse =
        |cause: String| Error::input(file.display(), cause).remedy("use the three files of one finished lead field");
    let mut array = npy::read::<f64>(&study.read(&field)?).blame(file.display())?;
    let columns = electrodes.value.len();
    if array.shape != [points.len(), 3, columns] || columns < 2 {
        return Err(refuse(format!(
            "the array has the shape {:?}, but {POINTS} and {TABLE} call for [{}, 3, {columns}], with two electrodes or more",
            array.shape,
            points.len(),
        )));
    }

    let largest = array.values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let mut notes = Vec::new();
    if array.values.chunks(columns).any(|row| row.iter().sum::<f64>().abs() > BALANCED * largest) {
        aldini_leadfield::remove_reference(&mut array.values, columns);
        notes.push("its rows do not sum to zero, so the mean over the electrodes was taken out".to_owned());
    }
    let field = FieldMatrix::new(points.len(), columns, array.values).map_err(|error| refuse(error.to_string()))?;
    if field.values().iter().all(|&value| value == 0.0) {
        return Err(refuse("every electrode has the same field".into()));
    }
    let lead_field = LeadField::new(points, field).map_err(|error| refuse(error.to_string()))?;
    let read_normals = |path| read_normals(study, &path, lead_field.points().len());
    let normals = normals_file(study, folder).map(read_normals).transpose()?;
    let sampled = Sampled { lead_field, electrodes: electrodes.value, normals };
    Ok(Stored { sampled, warnings: electrodes.warnings, notes })
}

fn normals_file(study: &Study, folder: &InputPath) -> Option<InputPath> {
    Some(folder.join(NORMALS)).filter(|path| study.locate(path).exists())
}

fn read_normals(study: &Study, path: &InputPath, points: usize) -> Result<Vec<Direction>> {
    let file = study.locate(path);
    let refuse = |cause: String| {
        Error::input(file.display(), cause)
            .remedy("give the direction into the cortex at each point, or remove the file")
    };
    let array = npy::read::<f64>(&study.read(path)?).blame(file.display())?;
    if array.shape != [points, 3] {
        return Err(refuse(format!("the array has the shape {:?}, but {POINTS} calls for [{points}, 3]", array.shape)));
    }
    directions(&array.values).map_err(|cause| refuse(cause.into()))
}
