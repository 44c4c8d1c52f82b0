//! A lead field that was computed before, by Aldini or by another tool.

use std::path::PathBuf;
use std::sync::Arc;

use aldini_fault::{Blame, Fault, Message, Notices, Result};
use aldini_fields::SampledField;
use aldini_formats::electrodes::{PlacedRow, read_placed};
use aldini_formats::export::read_lead_field;
use aldini_formats::npy;
use aldini_model::{Direction, FieldMatrix, LeadField, Vec3};
use aldini_settings::InputPath;
use aldini_settings::spec::StoredSpec;

use crate::files::InputFiles;
use crate::listing::Listing;
use crate::memo::Memo;
use crate::points;

/// How many points of another tool's file are kept by default. SimNIBS writes a quarter of a million.
const POINTS_OF_A_FILE: usize = 10_000;

/// Rows that sum to less than this share of the largest entry are zero but for rounding to 32 bits.
const BALANCED: f64 = 1e-5;

/// The files of a lead field's folder.
pub const FIELD: &str = "current_density.npy";
pub const POINTS: &str = "points.npy";
pub const NORMALS: &str = "normals.npy";
pub const TABLE: &str = "electrodes.tsv";

const KEY: &str = "leadfield.stored";

pub struct StoredInput {
    spec: StoredSpec,
    files: Arc<InputFiles>,
    read: Memo<(Arc<SampledField>, Vec<Message>)>,
}

impl StoredInput {
    pub(crate) fn new(spec: StoredSpec, files: Arc<InputFiles>) -> Self {
        Self { spec, files, read: Memo::default() }
    }

    /// Where it is, if it is a folder.
    pub fn folder(&self) -> Option<PathBuf> {
        Some(self.files.locate(&self.spec.path)).filter(|path| path.is_dir())
    }

    pub fn list(&self, listing: &mut Listing) -> Result<()> {
        let (StoredSpec { path, points, seed }, files) = (&self.spec, &*self.files);
        listing.setting("leadfield.stored_points", points)?;
        listing.setting("leadfield.seed", seed)?;
        if self.folder().is_none() {
            return listing.with_files(KEY, path, files);
        }
        listing.with_files("leadfield.stored.normals", &normals_file(files, path), files)?;
        listing.with_files(KEY, &[FIELD, POINTS, TABLE].map(|file| path.join(file)), files)
    }

    /// The lead field, from its files or from memory.
    pub fn read(&self, notices: &Notices) -> Result<Arc<SampledField>> {
        let read = self.read.get_or_load(|| {
            let said = Notices::unheard();
            Ok((Arc::new(self.load(&said)?), said.to_vec()))
        })?;
        notices.extend(&read.1);
        Ok(read.0.clone())
    }

    fn load(&self, notices: &Notices) -> Result<SampledField> {
        let (path, files, is_folder) = (&self.spec.path, &*self.files, self.folder().is_some());
        let mut stored = if is_folder { read_folder(files, path, notices)? } else { read_file(files, path, notices)? };
        let repeats = aldini_electrodes::check_names(stored.electrodes.iter().map(|row| row.name.as_str()));
        repeats.map_err(|error| Fault::input(files.locate(path).display(), &error).remedy(error.remedy()))?;

        let (wanted, all) =
            (self.spec.points.or((!is_folder).then_some(POINTS_OF_A_FILE)), stored.lead_field.points().len());
        if let Some(count) = wanted.filter(|&count| count < all) {
            notices.note(format!("{KEY}: {count} of its {all} points were drawn at random"));
            thin_out(&mut stored, count, self.spec.seed)?;
        }
        Ok(stored)
    }
}

/// Directions as the rows of an array.
pub fn components(directions: &[Direction]) -> Vec<f64> {
    directions.iter().flat_map(|direction| direction.vector().0).collect()
}

pub fn directions(components: &[f64]) -> Result<Vec<Direction>, &'static str> {
    components.as_chunks().0.iter().map(|&vector| Vec3(vector).try_into()).collect()
}

/// Keeps some points. The draw depends only on their number and the seed, so the normals go through it as a field.
fn thin_out(SampledField { lead_field, normals, .. }: &mut SampledField, count: usize, seed: u64) -> Result<()> {
    let draw = |all: &LeadField| aldini_leadfield::thin_out(all, count, seed).failed(KEY);
    if let Some(normals) = normals {
        let field = FieldMatrix::new(normals.len(), 1, components(normals)).failed(KEY)?;
        let kept = draw(&LeadField::new(lead_field.points().to_vec(), field).failed(KEY)?)?;
        *normals = directions(kept.field().values()).failed(KEY)?;
    }
    *lead_field = Arc::new(draw(lead_field)?);
    Ok(())
}

fn read_file(files: &InputFiles, path: &InputPath, notices: &Notices) -> Result<SampledField> {
    let file = read_lead_field(files.read(path)?)
        .map_err(|error| Fault::input(files.locate(path).display(), &error).remedy(error.remedy()))?;
    let rows = file.electrodes.into_iter();
    let rows = rows.map(|row| PlacedRow::new(row.name, row.position));
    file.notices.iter().for_each(|note| notices.note(format!("{KEY}: {note}")));
    Ok(SampledField { lead_field: Arc::new(file.lead_field), electrodes: rows.collect(), normals: file.normals })
}

fn read_folder(files: &InputFiles, folder: &InputPath, notices: &Notices) -> Result<SampledField> {
    let (table, field) = (folder.join(TABLE), folder.join(FIELD));
    let electrodes = read_placed(&files.read(&table)?).blame(files.locate(&table).display())?;
    let points = points::read(files, &folder.join(POINTS))?;
    let file = files.locate(&field);
    let refuse =
        |cause: String| Fault::input(file.display(), cause).remedy("use the three files of one finished lead field");
    let mut array = npy::read::<f64>(&files.read(&field)?).blame(file.display())?;
    let columns = electrodes.value.len();
    if array.shape != [points.len(), 3, columns] || columns < 2 {
        return Err(refuse(format!(
            "the array has the shape {:?}, but {POINTS} and {TABLE} call for [{}, 3, {columns}], with two electrodes or more",
            array.shape,
            points.len(),
        )));
    }

    let largest = array.values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    electrodes.warnings.iter().for_each(|warning| notices.warn(format!("{KEY}: {warning}")));
    if array.values.chunks(columns).any(|row| row.iter().sum::<f64>().abs() > BALANCED * largest) {
        aldini_leadfield::remove_reference(&mut array.values, columns);
        notices.note(format!("{KEY}: its rows do not sum to zero, so the mean over the electrodes was taken out"));
    }
    let field = FieldMatrix::new(points.len(), columns, array.values).map_err(|error| refuse(error.to_string()))?;
    if field.values().iter().all(|&value| value == 0.0) {
        return Err(refuse("every electrode has the same field".into()));
    }
    let lead_field = LeadField::new(points, field).map_err(|error| refuse(error.to_string()))?;
    let read_normals = |path| read_normals(files, &path, lead_field.points().len());
    let normals = normals_file(files, folder).map(read_normals).transpose()?;
    Ok(SampledField { lead_field: Arc::new(lead_field), electrodes: electrodes.value, normals })
}

fn normals_file(files: &InputFiles, folder: &InputPath) -> Option<InputPath> {
    Some(folder.join(NORMALS)).filter(|path| files.exists(path))
}

fn read_normals(files: &InputFiles, path: &InputPath, points: usize) -> Result<Vec<Direction>> {
    let file = files.locate(path);
    let refuse = |cause: String| {
        Fault::input(file.display(), cause)
            .remedy("give the direction into the cortex at each point, or remove the file")
    };
    let array = npy::read::<f64>(&files.read(path)?).blame(file.display())?;
    if array.shape != [points, 3] {
        return Err(refuse(format!("the array has the shape {:?}, but {POINTS} calls for [{points}, 3]", array.shape)));
    }
    directions(&array.values).map_err(|cause| refuse(cause.into()))
}
