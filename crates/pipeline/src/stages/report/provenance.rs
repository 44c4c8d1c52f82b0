//! The page's warnings, and its section on what the results follow from.

use std::collections::BTreeSet;
use std::path::Path;

use aldini_fault::{Result, Severity};
use aldini_inputs::{InputRecord, Inputs, Listing};
use aldini_report::{Report, Solve, Subject, Table};
use aldini_settings::StudySpec;
use serde_json::Value;

use crate::done::Done;
use crate::methods::Methods;
use crate::stage_name::StageName;
use crate::stages::resistivity::{CONVERGENCE, Convergence};

pub(super) fn add(report: &mut Report, spec: &StudySpec, inputs: &Inputs, done: &Done) -> Result<()> {
    let provenance = done.lineage(&spec.written);
    let notices = provenance.stages.iter().flat_map(|stage| &stage.notices);
    let (warnings, notes): (Vec<_>, Vec<_>) = notices.partition(|notice| notice.level == Severity::Warning);
    // A simulation repeats some of the stages' work, and so their notices.
    let mut said = BTreeSet::new();
    let mut once = |message: &String| Some(sentence(message)).filter(|sentence| said.insert(sentence.clone()));
    let warnings = warnings.into_iter().map(|notice| &notice.message).chain(&report.warnings);
    report.warnings = warnings.filter_map(&mut once).collect();
    report.provenance.notes = notes.into_iter().filter_map(|notice| once(&notice.message)).collect();

    let is_simulated = matches!(report.subject, Subject::Simulated { .. });
    let shown = &mut report.provenance;
    shown.version = provenance.version.to_owned();
    shown.inputs = input_table(spec, inputs, &provenance.inputs, is_simulated)?;
    let methods = Methods::of(done, &spec.written)?;
    (shown.methods, shown.references) = (methods.paragraph(), methods.references());
    let mut settings = Vec::new();
    flatten("", &provenance.settings, &mut settings);
    shown.settings = Table::new("Settings", &["Key", "Value"], &[], settings);

    if done.has(StageName::Resistivity, CONVERGENCE) {
        let Convergence { tolerance, electrodes, .. } = done.read_json(StageName::Resistivity, CONVERGENCE)?;
        shown.solves = electrodes.iter().map(|of| Solve::new(of.iterations, of.residual)).collect();
        let worst = electrodes.iter().map(|of| of.residual).fold(0.0, f64::max);
        let solves = electrodes.len();
        shown.convergence =
            format!("The largest residual of {solves} solves is {worst:.1e}; {tolerance:.0e} is allowed.");
    }
    Ok(())
}

/// The files that the stages read, and then any other that the settings name.
fn input_table(spec: &StudySpec, inputs: &Inputs, of_stages: &[InputRecord], is_simulated: bool) -> Result<Table> {
    let mut own = Listing::default();
    inputs.head().map_or(Ok(()), |head| head.list_atlas(&mut own))?;
    let row = |key: &str, path: &Path, digest: String| vec![key.to_owned(), portable(path), digest];
    let records = || of_stages.iter().chain(own.inputs.iter().filter(|input| !of_stages.contains(input)));
    let mut rows: Vec<_> = records().map(|input| row(&input.key, &input.path, input.digest.to_string())).collect();
    for (key, input) in &spec.paths {
        // A folder is listed by its files.
        if !records().any(|listed| listed.path.starts_with(input.as_written())) {
            // A simulation reads files outside any stage. In a run, a file that is in no recipe shapes nothing.
            let digest = is_simulated.then(|| inputs.files.digest(input).ok()).flatten();
            rows.push(row(key, input.as_written(), digest.map_or("not read".into(), |digest| digest.to_string())));
        }
    }
    Ok(Table::new("Inputs", &["Setting", "File", "BLAKE3 digest"], &[], rows))
}

/// A notice, which is written to follow "warning: ", with a full stop.
fn sentence(message: &str) -> String {
    format!("{}.", message.trim_end_matches('.'))
}

/// A page gets passed around, so it names no folder of the machine that made it.
fn portable(path: &Path) -> String {
    let name = path.file_name().filter(|_| path.is_absolute());
    name.map_or_else(|| path.display().to_string(), |name| format!("…/{}", name.display()))
}

/// A row of a dotted key and its value for each setting.
fn flatten(key: &str, value: &Value, rows: &mut Vec<Vec<String>>) {
    let below = |name: &str| if key.is_empty() { name.to_owned() } else { format!("{key}.{name}") };
    match value {
        Value::Null => {}
        Value::Object(fields) => fields.iter().for_each(|(name, field)| flatten(&below(name), field, rows)),
        Value::Array(items) if items.iter().any(Value::is_object) => {
            for (index, item) in items.iter().enumerate() {
                flatten(&below(&item["name"].as_str().map_or(index.to_string(), str::to_owned)), item, rows);
            }
        }
        leaf => rows.push(vec![key.to_owned(), written(leaf)]),
    }
}

fn written(value: &Value) -> String {
    match value {
        Value::String(text) => Value::from(portable(Path::new(text))).to_string(),
        Value::Array(items) => format!("[{}]", items.iter().map(written).collect::<Vec<_>>().join(", ")),
        Value::Number(number) if number.as_f64() == Some(0.0) => number.to_string().replace('-', ""),
        other => other.to_string(),
    }
}
