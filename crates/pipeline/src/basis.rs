//! What an export or a simulation follows from, by which a later call tells that it is out of date.

use std::fs;
use std::path::PathBuf;

use aldini_fault::Notices;
use aldini_inputs::Listing;
use aldini_settings::Leaves;
use aldini_store::Extras;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::chain::Chain;
use crate::recipe::{self, VERSION_KEY};
use crate::stage_name::StageName;

/// The folders of a results folder that hold such files: the first itself, the second in a folder for each name.
pub(crate) const EXPORTS: &str = "export";
#[doc(hidden)]
pub const FIGURES: &str = "figures";
pub(crate) const SIMULATIONS: &str = "simulate";

/// The keys of the `optimize` stage that a simulation's figures depend on start with one of these.
const MEASURED: [&str; 7] = [
    "uncertainty.ranges",
    "uncertainty.distribution",
    "target.",
    "masks.",
    "anatomy.",
    "optimize.avoid",
    "optimize.nuisance",
];

/// The part of a study that a file depends on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Scope {
    /// Every stage up to this one.
    Until(StageName),
    /// The head, the cap, the atlas and the places, but not the search for montages.
    Simulation,
}

#[derive(Serialize, Deserialize)]
struct Basis {
    scope: Scope,
    values: Leaves,
}

/// Some of a study's settings, with the digests of their files and the versions of the stages that read them.
pub(crate) fn of(chain: &Chain, scope: Scope) -> Value {
    json!(Basis { scope, values: values(chain, scope) })
}

fn values(chain: &Chain, scope: Scope) -> Leaves {
    let last = if let Scope::Until(stage) = scope { stage } else { StageName::Optimize };
    let mut values = Leaves::new();
    for stage in chain.stages().filter(|stage| *stage <= last) {
        // A stage whose settings are wrong or absent has added nothing.
        let Ok(mut recipe) = chain.recipe(stage, Notices::unheard()) else { continue };
        if let (Scope::Simulation, StageName::Import, Ok(head)) = (scope, stage, chain.inputs.head()) {
            let _ = head.list_atlas(&mut recipe.listing);
        }
        let is_measuring = scope == Scope::Simulation && stage == StageName::Optimize;
        for (key, value) in recipe.listing.settings {
            if !is_measuring || MEASURED.iter().any(|start| key.starts_with(start)) {
                values
                    .insert(if key == VERSION_KEY { format!("the version of the {stage} stage") } else { key }, value);
            }
        }
    }
    if scope == Scope::Simulation {
        // A simulation chooses its own electrodes, and has places even if nothing is optimised.
        values.remove("electrodes.absent");
        let mut places = Listing::default();
        let _ = chain.inputs.list_places(&chain.spec, &mut places);
        let _ = crate::stages::uncertainty::list(&chain.inputs, &mut places);
        values.extend(places.settings.into_iter().filter(|(key, _)| key != "uncertainty.montages"));
    }
    values
}

/// What is otherwise in a study now than in a recorded basis, in words.
pub(crate) fn changes(chain: &Chain, recorded: &Value) -> Vec<String> {
    match Basis::deserialize(recorded) {
        Ok(basis) => recipe::changes(&basis.values, &values(chain, basis.scope)),
        Err(_) => vec!["the release of Aldini changed".to_owned()],
    }
}

/// Marks the exports and simulations in the results folder that do not follow from the study, and clears the others.
pub(crate) fn review(chain: &Chain) {
    let (results, notices) = (chain.options.results_folder(), || chain.reporter.notices(None));
    let simulations = fs::read_dir(results.join(SIMULATIONS)).into_iter().flatten().flatten();
    let mut folders: Vec<PathBuf> = simulations.map(|found| found.path()).chain([results.join(EXPORTS)]).collect();
    folders.push(results.join(FIGURES));
    folders.sort();
    for folder in folders {
        if let Err(fault) = Extras::review(&folder, &|recorded| changes(chain, recorded), notices()) {
            let (folder, fault) = (folder.display(), fault.in_one_line());
            notices().warn(format!("{folder} may be out of date, and cannot be marked: {fault}"));
        }
    }
}
