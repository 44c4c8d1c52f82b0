//! What is said of the fixed montages, and of the figures in each place.

use aldini_fault::Result;
use aldini_store::files;
use serde_json::Value;

use super::head::tissue_name;
use super::phrase::{Form, Phrase, phrase};
use super::references::{GROSSMAN, SCHAEFER};
use super::run::{Account, Run, given, items};
use crate::stage_name::StageName::Protocols;

/// Each protocol's name and its `simulation.json`.
pub(super) fn simulations(run: &Run) -> Result<Vec<(String, Value)>> {
    let names = items(&run.settings["protocol"]).iter().filter_map(|protocol| protocol["name"].as_str());
    let read = |name: &str| {
        Ok((name.to_owned(), run.json(Protocols, &format!("{}/simulation.json", files::folder_name(name)))?))
    };
    names.filter(|_| run.has(Protocols)).map(read).collect()
}

/// With their circuits or phases, and what the field's figures then are.
fn currents(simulation: &Value) -> Phrase {
    let mut electrodes: Vec<&Value> = items(&simulation["electrodes"]).iter().collect();
    electrodes.sort_by_key(|electrode| electrode["current_ma"].as_f64() < Some(0.0));
    let listed = |circuit: Option<u64>| {
        let own = electrodes.iter().filter(|one| one["circuit"].as_u64() == circuit);
        Phrase::all(own.map(|one| {
            let phase = given(&one["phase_deg"]).map(|degrees| phrase![" (phase ", degrees, "°)"]);
            phrase![Form::Signed.of(one["current_ma"].as_f64()), " mA at ", &one["name"], phase]
        }))
    };
    let any_has = |key: &str| electrodes.iter().any(|one| given(&one[key]).is_some());
    if any_has("circuit") {
        let what = "temporal interference, whose field is given as the amplitude of its envelope";
        phrase![what, &GROSSMAN, ", with ", listed(Some(1)), " in one circuit, and ", listed(Some(2)), " in the other"]
    } else if any_has("phase_deg") {
        phrase!["currents of one frequency, whose field is given as its amplitude, with ", listed(None)]
    } else {
        listed(None)
    }
}

pub(super) fn describe(run: &Run, simulations: &[(String, Value)], account: &mut Account) {
    for (name, simulation) in simulations {
        let idle = (!items(&simulation["idle_electrodes"]).is_empty())
            .then(|| phrase![", with the idle electrodes on the head"]);
        let scaling = &simulation["scaling"];
        let scaled = given(scaling).map(|_| {
            let measure = match scaling["measure"].as_str() {
                Some("median_v_per_m") => "median field",
                Some("normal_mean_v_per_m") => "mean normal field",
                _ => "mean field",
            };
            phrase![
                " was scaled for a ",
                measure,
                " of ",
                &scaling["wanted_v_per_m"],
                " V/m in “",
                &scaling["target"],
                "”, and"
            ]
        });
        let protocol = phrase!["The protocol “", name.as_str(), "”"];
        account.say(
            format!("protocol {name}"),
            phrase![protocol.clone(), scaled, " applied ", currents(simulation), idle, "."],
        );
        if given(&scaling["limited_by"]).is_some() {
            let needed = Form::Digits(3).of(scaling["needed_current_ma"].as_f64());
            let sentence = phrase![
                protocol,
                " was held at the stimulator's limits, short of the ",
                needed,
                " mA that this field needed."
            ];
            account.say(format!("limited {name}"), sentence);
        }
    }
    if let Some((_, first)) = simulations.first() {
        let atlas = match given(&run.settings["anatomy"]["atlas"]) {
            _ if items(&first["regions"]).is_empty() => None,
            Some(_) => Some(phrase![" and in the regions of the supplied atlas"]),
            None => Some(phrase![" and in 400 cortical parcels", &SCHAEFER]),
        };
        let tissue = tissue_name(&run.settings["leadfield"]["tissue"]);
        account.say(
            "statistics",
            phrase!["The field was summarised by volume over the ", tissue, " in each place", atlas, "."],
        );
    }
}
