//! A montage as the user gives it: `C3=1,Fp2=-1`, or a table.

use std::fs;
use std::path::Path;

use aldini_fault::{Blame, Fault, Message, Notices, Result};
use aldini_formats::table::{Row, TextTable};
use aldini_model::WorldPoint;
use aldini_model::montage::Montage;
use aldini_settings::spec::{ProtocolSpec, USUAL_DOSE_MA};

use crate::error::Error;

const FLAG: &str = "--currents";
const FORMS: &str = "give currents in mA as C3=1,Fp2=-1, or a CSV file with the columns electrode and current_ma";

const NAME_HEADINGS: &[&str] = &["electrode", "name", "label", "channel"];
const CURRENT_HEADINGS: &[&str] = &["current_ma", "currents_ma", "ma"];
/// Those of a freely placed montage's file. No other table is likely to have them by chance.
const PLACE_HEADINGS: [&str; 3] = ["placed_x_mm", "placed_y_mm", "placed_z_mm"];

/// Currents that sum to less than this share of their dose are balanced: 1.1 + 2.2 − 3.3 is not quite zero.
const BALANCED: f64 = 1e-9;

/// The current through each active electrode, positive into the head. They sum to zero.
#[derive(Debug, Clone, PartialEq)]
pub struct Currents {
    /// The flag or file to blame.
    pub(crate) subject: String,
    /// A name for the montage.
    pub(crate) label: String,
    pub(crate) names: Vec<String>,
    pub(crate) milliamperes: Vec<f64>,
    /// Where the electrodes of a freely placed montage are.
    pub(crate) places: Vec<(String, WorldPoint)>,
    /// For the study that simulates them to give.
    pub(crate) warnings: Vec<Message>,
}

impl Currents {
    /// From electrodes' names and their currents in mA.
    pub fn new(milliamperes: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Result<Self, Error> {
        let rows = milliamperes.into_iter().map(|(name, ma)| (name.into(), ma)).collect();
        Ok(Self::checked(rows, "the currents", &Notices::unheard())?)
    }

    /// An optimised montage's currents to type in, with its electrodes' places if it is freely placed.
    pub fn of_montage(montage: &Montage) -> Result<Self, Error> {
        let places = montage.positions_mm.clone().into_iter().filter(|_| montage.placement.is_some());
        Ok(Self { places: places.collect(), ..Self::new(montage.as_typed().currents_ma)? })
    }

    /// From text such as `C3=1,Fp2=-1` in mA, or from the path of a montage's CSV file.
    pub fn read(text: &str) -> Result<Self, Error> {
        let (path, notices) = (Path::new(text), Notices::unheard());
        if path.is_file() || !text.contains('=') {
            let label = path.file_stem().unwrap_or_default().display().to_string();
            let mut places = Vec::new();
            let rows = read_table(path, &mut places, &notices)?;
            return Ok(Self { label, places, ..Self::checked(rows, text, &notices)? });
        }
        let items = text.split(',').filter(|item| !item.trim().is_empty());
        Ok(Self::checked(items.map(parse_item).collect::<Result<_>>()?, FLAG, &notices)?)
    }

    /// A protocol's currents, as given or as scaled.
    pub(crate) fn of_protocol(protocol: &ProtocolSpec, rows: Vec<(String, f64)>) -> Result<Self> {
        if rows.iter().all(|(_, ma)| *ma == 0.0) {
            let remedy = "give currents_ma as { F3 = 2.0, Fp2 = -2.0 }; a sham has no field to simulate";
            return Err(Fault::input(protocol, "no electrode carries current").remedy(remedy));
        }
        let checked = Self::checked(rows, &protocol.to_string(), &Notices::unheard())?;
        Ok(Self { label: protocol.name.clone(), ..checked })
    }

    fn checked(mut rows: Vec<(String, f64)>, subject: &str, notices: &Notices) -> Result<Self> {
        let repeats = aldini_electrodes::check_names(rows.iter().map(|(name, _)| name.as_str()));
        repeats.map_err(|error| Fault::input(subject, error).remedy("give each electrode one current"))?;
        rows.retain(|&(_, ma)| ma != 0.0);
        let (names, milliamperes): (Vec<String>, Vec<f64>) = rows.into_iter().unzip();
        check(&milliamperes, subject, notices)?;
        Ok(Self {
            subject: subject.into(),
            label: names.join("_"),
            names,
            milliamperes,
            places: Vec::new(),
            warnings: notices.to_vec(),
        })
    }
}

fn parse_item(item: &str) -> Result<(String, f64)> {
    let pair = item.rsplit_once('=').and_then(|(name, number)| {
        let number = number.trim().replace('−', "-");
        Some((
            name.trim().to_owned(),
            number.trim_end_matches("mA").trim().parse::<f64>().ok().filter(|ma| ma.is_finite())?,
        ))
    });
    pair.ok_or_else(|| Fault::input(FLAG, format!("`{}` is not a name and a current", item.trim())).remedy(FORMS))
}

fn read_table(path: &Path, places: &mut Vec<(String, WorldPoint)>, notices: &Notices) -> Result<Vec<(String, f64)>> {
    let refuse = |cause: &str| Fault::input(path.display(), cause).remedy(FORMS);
    let size =
        fs::metadata(path).ok().filter(|found| found.is_file()).ok_or_else(|| refuse("there is no such file"))?.len();
    aldini_formats::limits::FILE_BYTES.check(size).blame(path.display())?;
    let parsed = TextTable::read(&fs::read(path).blame(path.display())?, 1).blame(path.display())?;
    parsed.warnings.iter().for_each(|warning| notices.warn(format!("{FLAG}: {warning}")));
    let table = parsed.value;
    let missing = || refuse("no row names a column of electrodes and one of currents in mA");
    let header = table.header(&[NAME_HEADINGS, CURRENT_HEADINGS]).ok_or_else(missing)?;
    let column = |headings| header.only_column(headings).blame(path.display())?.ok_or_else(missing);
    let (names, currents) = (column(NAME_HEADINGS)?, column(CURRENT_HEADINGS)?);
    table.rows_below(&header).try_for_each(|row| table.require_fit(&header, row)).blame(path.display())?;
    // A further heading hides the surplus cell. A cathode's own figures, such as its exact current, have a sign or a point.
    let is_short = |row: &Row| row.cells().len() < header.keys().len();
    let is_cathode = |row: &&Row| row.text(currents).starts_with(['-', '−']);
    let split = table.rows_below(&header).filter(|row| table.may_be_split(row, currents));
    if let Some(row) = split.into_iter().find(|row| is_cathode(row) || is_short(row)) {
        let (whole, rest) = (row.text(currents), row.text(currents + 1));
        let cause = format!("line {} may give {whole} mA, or {whole}.{rest} mA with a decimal comma", row.line());
        return Err(
            Fault::input(path.display(), cause).remedy(format!("write it with a point: {whole}.0 or {whole}.{rest}"))
        );
    }
    let axes = PLACE_HEADINGS.map(|heading| header.column(&[heading]));
    for row in table.rows_below(&header).filter(|_| axes != [None; 3]) {
        let along = |axis: Option<usize>| axis.map_or(Ok(None), |axis| table.number(row, axis).blame(path.display()));
        match (along(axes[0])?, along(axes[1])?, along(axes[2])?) {
            (Some(x), Some(y), Some(z)) => places.push((row.text(names).to_owned(), WorldPoint::new(x, y, z))),
            (None, None, None) => {}
            _ => {
                let cause = format!("line {} has only a part of a place", row.line());
                return Err(Fault::input(path.display(), cause).remedy(format!("give {}", PLACE_HEADINGS.join(", "))));
            }
        }
    }
    let read = |row| match table.number(row, currents).blame(path.display())? {
        Some(ma) => Ok((row.text(names).to_owned(), ma)),
        None => Err(refuse(&format!("line {} has no current", row.line()))),
    };
    table.rows_below(&header).map(read).collect()
}

fn check(milliamperes: &[f64], subject: &str, notices: &Notices) -> Result<()> {
    let (sum, dose) = milliamperes.iter().fold((0.0, 0.0), |(sum, dose), ma| (sum + ma, dose + ma.abs()));
    if !(1e-6..=1e6).contains(&dose) {
        return Err(Fault::input(subject, format!("the currents amount to {dose:.3} mA")).remedy(FORMS));
    }
    if sum.abs() > BALANCED * dose {
        return Err(Fault::input(subject, format!("the currents sum to {} mA", sum as f32))
            .remedy("make them sum to zero: what enters the head (+) must leave it (−)"));
    }
    if dose > USUAL_DOSE_MA * (1.0 + BALANCED) {
        let (own, usual) = ((dose / 2.0) as f32, USUAL_DOSE_MA / 2.0);
        notices.warn(format!("{own} mA enter the head, which is more than the usual {usual} mA"));
    }
    Ok(())
}
