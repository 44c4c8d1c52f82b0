//! `dosimetry.tsv`: a row for each subject, montage and region, with its sidecar.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use aldini_fault::{AtPath, Blame, Result};
use aldini_formats::table::{Separator, text_cell};
use aldini_pipeline::dosimetry::{COLUMNS, Column, Dosimetry, MISSING};
use aldini_store::{Extras, files};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::request::{DOSIMETRY, SIDECAR};
use crate::roll::Outcome;

const STATUS: &str = "status";
const FAILED: &str = "failed";

/// Writes both files, holding one subject at a time, and shows each montage to `visit` with its subject's row.
pub(crate) fn write(
    out: &Path,
    extras: &mut Extras,
    rows: &[Outcome],
    mut visit: impl FnMut(usize, &Dosimetry),
) -> Result<()> {
    if rows.iter().all(|row| row.dosimetry.is_none()) {
        return [DOSIMETRY, SIDECAR].into_iter().try_for_each(|name| extras.write_text(name, ""));
    }
    extras.write(DOSIMETRY, |file| {
        line(file, "subject", |column| column.name.to_owned())?;
        for (at, row) in rows.iter().enumerate() {
            let subject = text_cell(&row.subject, Separator::Tab);
            if row.failure.is_some() {
                line(file, &subject, |column| if column.name == STATUS { FAILED } else { MISSING }.to_owned())?;
            }
            for montage in read(out, row).map_err(io::Error::other)? {
                montage.regions.iter().try_for_each(|region| line(file, &subject, |of| of.cell(&montage, region)))?;
                visit(at, &montage);
            }
        }
        Ok(())
    })?;
    extras.write_text(SIDECAR, &files::json(&sidecar())?)
}

fn line(file: &mut impl Write, first: &str, cell: impl Fn(&Column) -> String) -> io::Result<()> {
    writeln!(file, "{first}\t{}", Vec::from_iter(COLUMNS.iter().map(cell)).join("\t"))
}

fn read(out: &Path, row: &Outcome) -> Result<Vec<Dosimetry>> {
    #[derive(Deserialize)]
    struct File {
        montages: Vec<Dosimetry>,
    }
    let Some(path) = row.dosimetry.map(|file| out.join(&row.subject).join(file)) else { return Ok(Vec::new()) };
    Ok(serde_json::from_slice::<File>(&fs::read(&path).at(&path)?).failed(path.display())?.montages)
}

/// The columns, as BIDS describes those of a table.
fn sidecar() -> Value {
    let entry = |column: &Column| {
        let mut entry = json!({ "LongName": column.title, "Description": column.description });
        column.unit.into_iter().for_each(|unit| entry["Units"] = unit.into());
        column.levels.iter().for_each(|(level, meaning)| entry["Levels"][level] = (*meaning).into());
        (column.name.to_owned(), entry)
    };
    let subject =
        json!({ "LongName": "Subject", "Description": "The subject's name, and that of its folder of results." });
    let mut all =
        Value::from(Map::from_iter([("subject".to_owned(), subject)].into_iter().chain(COLUMNS.iter().map(entry))));
    all[STATUS]["Levels"][FAILED] = "The subject has no results, and this one row; summary.tsv says why".into();
    all
}
