//! How subject01's results approach those of its finest mesh.

use anyhow::{Context, Result};
use serde_json::Value;

use crate::measure::{Results, Subject, Table, count, load, percent, relative_error};

pub fn run(subject: &Subject, resolutions_mm: &[f64]) -> Result<()> {
    let (&finest_mm, coarser) = resolutions_mm.split_last().context("no resolution")?;
    let mut overrides = vec![r#"optimize.methods=["optimal"]"#.to_owned(), "optimize.channels=[8]".to_owned()];
    let finest = subject.run(finest_mm, "optimize", &overrides)?;
    overrides.push(Subject::path_override("leadfield.points", &finest.out.join("leadfield/points.npy")));

    let names: Vec<String> = finest.sites()?.into_iter().map(|(name, _)| name).collect();
    let montages =
        Montage::of_each_target(&finest.json("optimize/results.json")?, &names).context("unknown results")?;
    let field = |run: &Results| load::<f64>(&run.out, "leadfield/current_density");
    let right = field(&finest)?;

    let heads = ["resolution", "nodes", "median point", "median electrode", "worst electrode"].map(String::from);
    let mut table =
        Table::new(heads.into_iter().chain(montages.iter().map(|montage| format!("Γ, {}", montage.target))));
    let mut add = |resolution_mm: f64, run: &Results| -> Result<()> {
        let found = field(run)?;
        let column = |electrode| found.iter().copied().zip(right.iter().copied()).skip(electrode).step_by(names.len());
        let at_point =
            |(found, right): (&[f64], &[f64])| relative_error(found.iter().copied().zip(right.iter().copied()));
        let by_point = sorted(found.chunks(3 * names.len()).zip(right.chunks(3 * names.len())).map(at_point));
        let by_electrode = sorted((0..names.len()).map(|electrode| relative_error(column(electrode))));
        let changes = [by_point[by_point.len() / 2], by_electrode[names.len() / 2], by_electrode[names.len() - 1]];
        let mut row = vec![format!("{resolution_mm} mm"), count(run.nodes()?)];
        row.extend(changes.map(|change| if resolution_mm == finest_mm { String::new() } else { percent(change) }));
        for montage in &montages {
            row.push(format!("{:.4}", montage.gamma(run)?));
        }
        table.row(row);
        Ok(())
    };
    for &resolution_mm in coarser {
        add(resolution_mm, &subject.run(resolution_mm, "optimize", &overrides)?)?;
    }
    add(finest_mm, &finest)?;
    println!("### subject01 by resolution\n\n{table}");
    Ok(())
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}

/// The finest mesh's direction and currents for one target.
struct Montage {
    target: String,
    direction: [f64; 3],
    currents_a: Vec<f64>,
}

impl Montage {
    fn of_each_target(results: &Value, electrodes: &[String]) -> Option<Vec<Self>> {
        let of = |target: &Value| {
            let is_its = |montage: &&Value| montage["target"] == target["name"] && montage["case"] == "A";
            let currents_ma = &results["montages"].as_array()?.iter().find(is_its)?["currents_ma"];
            Some(Self {
                target: target["name"].as_str()?.to_owned(),
                direction: serde_json::from_value(target["direction"].clone()).ok()?,
                currents_a: electrodes.iter().map(|name| currents_ma[name].as_f64().unwrap_or(0.0) * 1e-3).collect(),
            })
        };
        results["targets"].as_array()?.iter().map(of).collect()
    }

    /// What these currents give along this direction in another run.
    fn gamma(&self, run: &Results) -> Result<f64> {
        let field = load::<f64>(&run.out.join("optimize/targets"), &self.target)?;
        let component =
            |row: &[f64]| row.iter().zip(&self.currents_a).map(|(entry, current)| entry * current).sum::<f64>();
        Ok(field.chunks(self.currents_a.len()).zip(self.direction).map(|(row, along)| component(row) * along).sum())
    }
}
