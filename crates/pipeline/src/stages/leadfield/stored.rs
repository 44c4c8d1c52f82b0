//! A lead field that was computed before, by Aldini or by another tool.

use std::sync::Arc;

use aldini_formats::electrodes::{PlacedRow, read_placed};
use aldini_formats::export::read_lead_field;
use aldini_formats::npy;
use aldini_model::{FieldMatrix, LeadField};

use super::{FIELD, POINTS, Sampled, TABLE, points};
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
            stored.sampled.lead_field =
                aldini_leadfield::thin_out(all, count, settings.seed).failed("leadfield.stored")?;
        }
        Ok(stored)
    })
}

fn read_file(study: &Study, path: &InputPath) -> Result<Stored> {
    let file = read_lead_field(study.read(path)?)
        .map_err(|error| Error::input(study.locate(path).display(), &error).remedy(error.remedy()))?;
    let rows = file.electrodes.into_iter();
    let rows = rows.map(|row| PlacedRow::new(row.name, row.position));
    let sampled = Sampled { lead_field: file.lead_field, electrodes: rows.collect() };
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
    Ok(Stored { sampled: Sampled { lead_field, electrodes: electrodes.value }, warnings: electrodes.warnings, notes })
}
