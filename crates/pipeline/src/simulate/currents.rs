//! A montage as the user gives it: `C3=1,Fp2=-1`, or a table.

use std::fs;
use std::path::Path;

use aldini_formats::table::{Row, Table};

use crate::error::Blame;
use crate::event::Notices;
use crate::{Error, Result};

const FLAG: &str = "--currents";
const FORMS: &str = "give currents in mA as C3=1,Fp2=-1, or a CSV file with the columns electrode and current_ma";

const NAME_HEADINGS: &[&str] = &["electrode", "name", "label", "channel"];
const CURRENT_HEADINGS: &[&str] = &["current_ma", "currents_ma", "ma"];

/// Currents that sum to less than this share of their dose are balanced: 1.1 + 2.2 − 3.3 is not quite zero.
const BALANCED: f64 = 1e-9;

/// The usual limit on Σ|y|.
const USUAL_DOSE_MA: f64 = 4.0;

/// The current through each active electrode. They sum to zero.
pub(crate) struct Currents {
    /// The flag or file to blame.
    pub subject: String,
    /// A name for the montage.
    pub label: String,
    pub names: Vec<String>,
    pub milliamperes: Vec<f64>,
}

impl Currents {
    /// Reads the value of `--currents`.
    pub fn parse(argument: &str, notices: &Notices) -> Result<Self> {
        let path = Path::new(argument);
        let (subject, mut rows) = if path.is_file() || !argument.contains('=') {
            (argument, read_table(path, notices)?)
        } else {
            (FLAG, argument.split(',').filter(|item| !item.trim().is_empty()).map(parse_item).collect::<Result<_>>()?)
        };
        let repeats = aldini_electrodes::check_names(rows.iter().map(|(name, _)| name.as_str()));
        repeats.map_err(|error| Error::input(subject, error).remedy("give each electrode one current"))?;
        rows.retain(|&(_, ma)| ma != 0.0);
        let (names, milliamperes): (Vec<String>, Vec<f64>) = rows.into_iter().unzip();
        check(&milliamperes, subject, notices)?;
        let label =
            if subject == FLAG { names.join("_") } else { path.file_stem().unwrap_or_default().display().to_string() };
        Ok(Self { subject: subject.into(), label, names, milliamperes })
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
    pair.ok_or_else(|| Error::input(FLAG, format!("`{}` is not a name and a current", item.trim())).remedy(FORMS))
}

fn read_table(path: &Path, notices: &Notices) -> Result<Vec<(String, f64)>> {
    let refuse = |cause: &str| Error::input(path.display(), cause).remedy(FORMS);
    let size =
        fs::metadata(path).ok().filter(|found| found.is_file()).ok_or_else(|| refuse("there is no such file"))?.len();
    aldini_formats::limits::FILE_BYTES.check(size).blame(path.display())?;
    let parsed = Table::read(&fs::read(path).blame(path.display())?, 1).blame(path.display())?;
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
            Error::input(path.display(), cause).remedy(format!("write it with a point: {whole}.0 or {whole}.{rest}"))
        );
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
        return Err(Error::input(subject, format!("the currents amount to {dose:.3} mA")).remedy(FORMS));
    }
    if sum.abs() > BALANCED * dose {
        return Err(Error::input(subject, format!("the currents sum to {} mA", sum as f32))
            .remedy("make them sum to zero: what enters the head (+) must leave it (−)"));
    }
    if dose > USUAL_DOSE_MA * (1.0 + BALANCED) {
        let (own, usual) = ((dose / 2.0) as f32, USUAL_DOSE_MA / 2.0);
        notices.warn(format!("{own} mA enter the head, which is more than the usual {usual} mA"));
    }
    Ok(())
}
