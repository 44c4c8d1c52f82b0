//! What an export or a simulation follows from, by which a later run tells that it is out of date.

use serde::{Deserialize, Serialize};

use crate::recipe::{Ingredients, Recipe};
use crate::stages::import::atlas;
use crate::study::Study;
use crate::{StageName, status};

/// Some of a study's settings, with the digests of their files and the versions of the stages that read them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Basis {
    scope: Scope,
    values: Ingredients,
}

/// The part of a study that a file depends on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Scope {
    /// Every stage up to this one.
    Until(StageName),
    /// The head, the cap, the atlas and the targets, but not the search for montages.
    Simulation,
}

/// The keys of the `optimize` stage that a simulation's figures depend on start with one of these.
const MEASURED: [&str; 5] = ["target.", "masks.", "anatomy.", "optimize.avoid", "optimize.nuisance"];

impl Basis {
    pub fn of(study: &Study, scope: Scope) -> Self {
        let last = if let Scope::Until(stage) = scope { stage } else { StageName::Optimize };
        let mut values = Ingredients::new();
        for stage in study.stages().filter(|stage| *stage <= last) {
            // A stage whose settings are wrong or absent has added nothing.
            let Ok(mut recipe) = Recipe::unheard(stage, study) else { continue };
            let is_measuring = scope == Scope::Simulation && stage == StageName::Optimize;
            if scope == Scope::Simulation && stage == StageName::Import {
                let _ = atlas::declare(study, &mut recipe);
            }
            for (key, value) in recipe.settings() {
                if !is_measuring || MEASURED.iter().any(|start| key.starts_with(start)) {
                    let own = || format!("the version of the {stage} stage");
                    values.insert(if key == crate::recipe::VERSION_KEY { own() } else { key.clone() }, value.clone());
                }
            }
        }
        Self { scope, values }
    }

    /// What is otherwise in a study now, in words.
    pub fn changes(&self, study: &Study) -> Vec<String> {
        status::changes(&self.values, &Self::of(study, self.scope).values)
    }
}
