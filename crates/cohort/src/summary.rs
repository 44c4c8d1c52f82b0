//! `summary.tsv`: each subject's fate and main figures.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use aldini_fault::{AtPath, Blame, Message, Notices, Result, Severity};
use aldini_formats::table::{Separator, text_cell};
use aldini_model::montage::{Results, Status};
use aldini_pipeline::{MANIFEST, Methods};
use aldini_store::{Digest, Extras, files};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::outliers::Usual;
use crate::request::{Fate, LOGS, METHODS, OVERVIEW, SUMMARY};
use crate::roll::{Measure, Outcome};
use crate::series::{self, Series};
use crate::{group_map, long_table, overview};

const FIRST_COLUMNS: &str = "subject\tstatus\treason\twarnings\toutliers";

/// The figures of a segmentation and of a map by which subjects are compared: the stage, its key and a title.
const QUALITIES: [(&str, &str, &str); 6] = [
    ("segment", "skull_thickness_mm", "skull: thickness, mm"),
    ("segment", "csf_thickness_mm", "CSF: thickness, mm"),
    ("segment", "scalp_thickness_mm", "scalp: thickness, mm"),
    ("segment", "white_to_grey", "scan: white over grey"),
    ("segment", "contrast_to_noise", "scan: contrast to noise"),
    ("register", "fit", "fit to the MNI template"),
];

/// What the summary needs of a subject's `manifest.json`.
#[derive(Deserialize)]
struct Recorded {
    stages: Vec<RecordedStage>,
}

#[derive(Deserialize)]
struct RecordedStage {
    notices: Vec<Message>,
    outputs: BTreeMap<String, Digest>,
}

impl Recorded {
    fn lists(&self, file: &str) -> bool {
        self.stages.iter().any(|stage| stage.outputs.contains_key(file))
    }
}

pub(crate) fn write(out: &Path, mut extras: Extras, fates: &[(String, Fate)], notices: &Notices) -> Result<()> {
    let mut rows = Vec::new();
    let mut measures: Vec<Measure> = Vec::new();
    for (at, (subject, fate)) in fates.iter().enumerate() {
        let has_log = files::stays_inside(subject) && out.join(LOGS).join(format!("{subject}.log")).is_file();
        let mut row = Outcome {
            subject: subject.clone(),
            failure: None,
            warnings: Vec::new(),
            has_report: false,
            overlays: Vec::new(),
            dosimetry: None,
            has_log,
        };
        if let Fate::Failed { reason, .. } = fate {
            row.failure = Some(reason.clone());
        } else {
            for (key, title, value) in row.read(&out.join(subject))? {
                let column = measures.iter().position(|measure| measure.key == key).unwrap_or_else(|| {
                    measures.push(Measure { key, title, values: vec![None; fates.len()], usual: None });
                    measures.len() - 1
                });
                measures[column].values[at] = Some(value);
            }
        }
        rows.push(row);
    }
    let mut series = Vec::new();
    long_table::write(out, &mut extras, &rows, |row, montage| series::add(&mut series, row, rows.len(), montage))?;
    let maps = group_map::write(out, &mut extras, &rows, &series)?;
    measures.extend(series.iter().flat_map(Series::main_measures));
    for measure in measures.iter_mut().chain(series.iter_mut().flat_map(Series::measures_mut)) {
        measure.usual = Usual::of(&measure.values.iter().flatten().copied().collect::<Vec<_>>());
    }
    extras.write_text(METHODS, &methods(out, &rows)?)?;
    extras.write_text(SUMMARY, &table(&rows, &measures))?;
    extras.write_text(OVERVIEW, &overview::page(&rows, &measures, &series, &maps)?)?;
    extras.commit(None)?;
    series.iter().filter_map(|series| series.limit_warning(&rows)).for_each(|warning| notices.warn(warning));
    Ok(())
}

/// Empty if no subject has results.
fn methods(out: &Path, rows: &[Outcome]) -> Result<String> {
    let (mut methods, finished) = (Methods::default(), || rows.iter().filter(|row| row.failure.is_none()));
    finished().try_for_each(|row| methods.add(&out.join(&row.subject)))?;
    Ok(finished().next().map_or(String::new(), |_| methods.to_string()))
}

impl Outcome {
    /// Fills the row in from a results folder, and returns its figures: key, title and value.
    fn read(&mut self, results: &Path) -> Result<Vec<(String, String, f64)>> {
        let path = results.join(MANIFEST);
        let manifest: Recorded = serde_json::from_slice(&fs::read(&path).at(&path)?).failed(path.display())?;
        let warnings =
            manifest.stages.iter().flat_map(|stage| &stage.notices).filter(|notice| notice.level == Severity::Warning);
        self.warnings = warnings.map(|notice| notice.message.clone()).collect();
        self.has_report = manifest.lists("report/index.html");
        self.dosimetry = long_table::SOURCES.into_iter().find(|file| manifest.lists(file));

        let mut figures = Vec::new();
        let montages: Option<Results> = output(results, &manifest, "optimize/results.json");
        for (target, montage) in montages
            .iter()
            .flat_map(|all| all.targets.iter().filter_map(|target| Some((target, all.recommended(&target.name)?))))
        {
            let (name, montage) = (&target.name, montage.as_typed());
            figures.push((format!("{name}.gamma"), format!("{name}: intensity Γ, A/m²"), montage.figures.gamma));
            figures.push((format!("{name}.theta"), format!("{name}: focality Θ"), montage.figures.theta));
            // The recommended Γ mostly sits on the threshold, whatever the head. This one tells heads apart.
            let most = |bound| (format!("{name}.gamma_bound"), format!("{name}: greatest intensity, A/m²"), bound);
            figures.extend(target.gamma_bound.map(most));
            let field = |field| (format!("{name}.field_v_m"), format!("{name}: intensity, V/m"), field);
            figures.extend(montage.field_v_m.map(field));
            if montage.status != Status::Ok && !self.warnings.iter().any(|warning| warning.contains(name.as_str())) {
                self.warnings.push(format!("{name}: no montage reaches the threshold"));
            }
        }
        self.overlays =
            ["segment/overlay.png", "register/overlay.png"].into_iter().filter(|file| manifest.lists(file)).collect();
        for (stage, key, title) in QUALITIES {
            let quality: Option<serde_json::Value> = output(results, &manifest, &format!("{stage}/quality.json"));
            figures.extend(
                quality
                    .and_then(|all| all[key].as_f64())
                    .map(|value| (format!("{stage}.{key}"), title.to_owned(), value)),
            );
        }
        let anatomy: Option<aldini_import::Summary> = output(results, &manifest, "import/summary.json");
        for tissue in anatomy
            .iter()
            .flat_map(|anatomy| &anatomy.tissues)
            .filter(|tissue| tissue.conducts && tissue.volume_mm3 > 0.0)
        {
            let name = &tissue.name;
            figures.push((format!("{name}.volume_ml"), format!("{name}: volume, ml"), tissue.volume_mm3 / 1000.0));
        }
        Ok(figures)
    }
}

fn output<T: DeserializeOwned>(results: &Path, manifest: &Recorded, file: &str) -> Option<T> {
    manifest.lists(file).then_some(())?;
    serde_json::from_slice(&fs::read(results.join(file)).ok()?).ok()
}

fn table(rows: &[Outcome], measures: &[Measure]) -> String {
    let text = |text: &str| text_cell(text, Separator::Tab);
    let mut lines =
        vec![[FIRST_COLUMNS.to_owned()].into_iter().chain(measures.iter().map(|measure| text(&measure.key))).collect()];
    for (at, row) in rows.iter().enumerate() {
        let outliers: Vec<_> =
            measures.iter().filter(|measure| measure.is_outlier(at)).map(|measure| &*measure.key).collect();
        let mut cells = vec![
            text(&row.subject),
            if row.failure.is_some() { "failed" } else { "ok" }.to_owned(),
            text(row.failure.as_deref().unwrap_or_default()),
            row.warnings.len().to_string(),
            text(&outliers.join(", ")),
        ];
        cells.extend(measures.iter().map(|measure| {
            measure.values[at].map_or("n/a".to_owned(), |value| aldini_report::significant(value, 6).replace('−', "-"))
        }));
        lines.push(cells);
    }
    lines.iter().map(|cells| cells.join("\t") + "\n").collect()
}
