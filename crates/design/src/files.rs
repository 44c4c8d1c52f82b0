//! The files that go with the results, and their names.

use std::fmt::Write;

use aldini_formats::table::{Separator, text_cell};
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
