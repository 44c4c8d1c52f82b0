//! The files that go with the results, and their names.

use std::fmt::Write;

use aldini_formats::table::{Separator, text_cell};
use aldini_model::heads::InHead;
use aldini_model::montage::{Method, Montage};

/// The content of one file.
pub enum DesignFile {
    Text(String),
    Array { shape: Vec<usize>, values: Vec<f64> },
}

/// A name as part of a file name. Whatever a file system or a shell might act on is written as %XX,
/// so different names stay different and none leaves its folder.
fn stem(name: &str) -> String {
    let mut stem = String::new();
    for (at, letter) in name.char_indices() {
        if letter.is_alphanumeric() || letter == '_' || (at > 0 && matches!(letter, '-' | '.' | ' ' | '+')) {
            stem.push(letter);
        } else {
            stem.extend(letter.to_string().bytes().map(|byte| format!("%{byte:02X}")));
        }
    }
    stem
}

pub(crate) fn target(name: &str) -> String {
    format!("targets/{}.npy", stem(name))
}

pub(crate) fn lattice(folder: &str, target: &str, method: Method) -> String {
    format!("{folder}/{}_{method}.npy", stem(target))
}

pub(crate) fn montage(montage: &Montage) -> String {
    format!("montages/{}_{}_{}_{}.csv", stem(&montage.target), montage.method, montage.case, montage.channels)
}

/// A row for each active electrode, from the strongest anode to the strongest cathode, circuit by circuit.
pub(crate) fn csv(montage: &Montage) -> String {
    let mut rows: Vec<(&String, &f64)> = montage.currents_ma.iter().collect();
    rows.sort_by(|a, b| b.1.total_cmp(a.1));
    let circuit =
        |name: &str| montage.circuits_ma.as_ref().map(|[first, _]| if first.contains_key(name) { 1 } else { 2 });
    rows.sort_by_key(|row| circuit(row.0));
    let mut text = String::from("electrode,current_ma,exact_ma,density_a_m2");
    text.push_str(if montage.circuits_ma.is_some() { ",circuit\n" } else { "\n" });
    for (name, exact) in rows {
        let typed = montage.rounded.as_ref().map_or(exact.to_string(), |rounded| {
            format!("{:.*}", rounded.decimals(), rounded.currents_ma.get(name).unwrap_or(&0.0))
        });
        let density =
            montage.electrode_density_a_m2.get(name).map(|density| format!("{density:.2}")).unwrap_or_default();
        let circuit = circuit(name).map(|number| format!(",{number}")).unwrap_or_default();
        let _ = writeln!(text, "{},{typed},{exact},{density}{circuit}", text_cell(name, Separator::Comma));
    }
    text
}

/// The same table with each electrode's place and the way to it, for a freely placed montage.
pub(crate) fn with_places(csv: &str, montage: &Montage) -> String {
    let place = |row: &str| {
        // A free electrode's name needs no quotes.
        let name = row.split(',').next()?;
        let ([x, y, z], route) = (montage.positions_mm.get(name)?.0, montage.placement.as_ref()?.routes.get(name)?);
        Some(format!("{x},{y},{z},{}", text_cell(&route.to_string(), Separator::Comma)))
    };
    let heading = || "placed_x_mm,placed_y_mm,placed_z_mm,by_tape".to_owned();
    csv.lines().map(|row| format!("{row},{}\n", place(row).unwrap_or_else(heading))).collect()
}

/// For a montage that serves several heads, the name and text of a file with a row for each.
pub(crate) fn heads(montage: &Montage) -> Option<(String, DesignFile)> {
    const COLUMNS: [&str; 6] = ["gamma", "field_v_m", "theta", "angle_deg", "share_of_ceiling", "share_of_own_best"];
    let heads = Some(montage.as_typed().heads).filter(|heads| !heads.is_empty())?;
    let columns = ["", "own_best_", "left_out_"].map(|start| COLUMNS.map(|column| format!("{start}{column}")));
    let mut text = format!("head,{}\n", columns.concat().join(","));
    let values = |of: InHead| {
        [Some(of.gamma), of.field_v_m, Some(of.theta), Some(of.angle_deg), of.share_of_ceiling, of.share_of_own_best]
    };
    for head in &heads {
        let all = [Some(head.common), head.own_best, head.left_out].map(|of| of.map(values).unwrap_or_default());
        let cells = all.as_flattened().iter().map(|value| value.map(|value| value.to_string()).unwrap_or_default());
        let _ = writeln!(text, "{},{}", text_cell(&head.name, Separator::Comma), Vec::from_iter(cells).join(","));
    }
    Some((montage.file.replacen("montages/", "heads/", 1), DesignFile::Text(text)))
}
