//! The table of montages that a run prints.

use std::fmt::Write;
use std::path::Path;

use aldini_model::montage::{Montage, Results, Status, Target};
use aldini_pipeline::{Error, Result};

/// The currents of a recommended montage wrap at this many characters.
const WIDTH: usize = 100;

/// The montages in a results folder, as lines of text.
pub fn table(results: &Path) -> Result<String> {
    let path = results.join("optimize/results.json");
    let bytes = std::fs::read(&path).map_err(|error| Error::io(&path, error))?;
    let results: Results = serde_json::from_slice(&bytes).map_err(|error| Error::failure(path.display(), error))?;
    let mut text = String::new();
    for target in &results.targets {
        section(&mut text, &results, target).map_err(|error| Error::failure(path.display(), error))?;
    }
    text.push_str(
        "Case A is the most focal montage that reaches the threshold, and B the most intense. Γ is the current\n\
         density at the target, and Θ is Γ over the RMS elsewhere. \"of bound\" sets Θ (A) or Γ (B) against the\n\
         most that any montage could give. > is recommended; ! has a warning in results.json and the report.\n",
    );
    Ok(text)
}

fn section(text: &mut String, results: &Results, target: &Target) -> std::fmt::Result {
    let (name, recommended) = (&target.name, results.recommended(&target.name));
    let heading = |target: &Target| {
        format!(
            "{}: {}, at {}; threshold {:.3} A/m²",
            target.name, target.description, target.position_mm, target.min_gamma
        )
    };
    if target.members.is_empty() {
        writeln!(text, "{}", heading(target))?;
    } else {
        writeln!(text, "{name}: {}; threshold {:.3} A/m²", target.description, target.min_gamma)?;
        target.members.iter().try_for_each(|member| writeln!(text, "  {}", heading(member)))?;
    }
    writeln!(text, "    channels  case  method   used  Γ A/m²       Θ  Θ volume   angle  max mA  of bound")?;
    for montage in results.montages.iter().filter(|montage| montage.target == *name) {
        let mark = if recommended == Some(montage) { '>' } else { ' ' };
        writeln!(text, "  {mark} {}", row(montage).trim_end())?;
    }
    let Some(montage) = recommended else { return writeln!(text) };

    let rounded = montage.rounded.as_ref();
    let mut currents: Vec<_> = rounded.map_or(&montage.currents_ma, |rounded| &rounded.currents_ma).iter().collect();
    currents.sort_by(|a, b| b.1.total_cmp(a.1));
    let mut line = String::from("  > mA:");
    for (electrode, current) in currents {
        let entry =
            format!("  {} {current:+.*}", electrode.escape_debug(), rounded.map_or(6, |rounded| rounded.decimals()));
        if line.chars().count() + entry.chars().count() > WIDTH {
            writeln!(text, "{}", std::mem::replace(&mut line, " ".repeat(7)))?;
        }
        line.push_str(&entry);
    }
    writeln!(text, "{line}\n         optimize/{}\n", montage.file)
}

fn row(montage: &Montage) -> String {
    let Montage { channels, case, method, figures, .. } = montage;
    let remark = match montage.status {
        Status::ThresholdNotReached => "! threshold not reached",
        Status::Ok if montage.warnings.is_empty() => "",
        _ => "!",
    };
    format!(
        "{channels:>8}  {case:<4}  {method:<7}  {:>4}  {:>6.4}  {:>6.2}  {:>8}  {:>5.1}°  {:>6.3}  {:>8}  {remark}",
        montage.currents_ma.len(),
        figures.gamma,
        figures.theta,
        montage.theta_volume.map_or("-".into(), |theta| format!("{theta:.2}")),
        figures.angle_deg,
        figures.max_current_ma,
        // Rounded down, so that only a montage at its bound shows 100.
        montage.share_of_bound.map_or("-".into(), |share| format!("{:.1}%", (1000.0 * share + 1e-3).floor() / 10.0)),
    )
}
