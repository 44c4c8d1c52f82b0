//! Everything that a stage's outputs depend on. Its digest is the stage's key.

use std::collections::BTreeSet;

use aldini_fault::{Blame, Notices, Result};
use aldini_inputs::{DIGEST_PREFIX, Listing};
use aldini_settings::Leaves;
use aldini_store::Digest;
use serde_json::{Value, json};

use crate::done::Done;
use crate::stage_name::StageName;

/// The ingredient that is the version of the stage's code.
pub(crate) const VERSION_KEY: &str = "version";

/// How many changed settings are named before the rest are counted.
const MOST_NAMED: usize = 4;

/// Whether an ingredient stands for an earlier stage rather than a setting.
pub(crate) fn is_upstream(name: &str) -> bool {
    name.starts_with('<')
}

/// A stage's list of what it reads.
pub(crate) struct Recipe {
    pub stage: StageName,
    /// The ingredients that are known before any stage has run.
    pub listing: Listing,
    /// For warnings about the settings, which are given anew on every run.
    pub notices: Notices,
    upstream: Vec<Upstream>,
}

enum Upstream {
    Stage(StageName),
    Output(StageName, &'static str),
    /// With every setting.
    Lineage(Value),
}

impl Recipe {
    pub fn new(stage: StageName, version: u32, notices: Notices) -> Self {
        let listing = Listing { settings: [(VERSION_KEY.to_owned(), version.into())].into(), inputs: Vec::new() };
        Self { stage, listing, notices, upstream: Vec::new() }
    }

    /// The stage depends on all that an earlier stage read and wrote.
    pub fn after(&mut self, stage: StageName) {
        self.upstream.push(Upstream::Stage(stage));
    }

    /// The stage reads only this output of an earlier one, and stays cached as long as its bytes are the same.
    pub fn output(&mut self, stage: StageName, file: &'static str) {
        self.upstream.push(Upstream::Output(stage, file));
    }

    /// The stage shows [`Done::lineage`], and so depends on every setting, path and earlier stage.
    pub fn lineage(&mut self, settings: &Value) {
        self.upstream.push(Upstream::Lineage(settings.clone()));
    }

    pub fn depends_on(&self, earlier: StageName) -> bool {
        self.upstream.iter().any(|upstream| match upstream {
            Upstream::Stage(stage) | Upstream::Output(stage, _) => *stage == earlier,
            Upstream::Lineage(_) => earlier < self.stage,
        })
    }

    /// All ingredients, once the earlier stages have finished, and the key that they give.
    pub fn ingredients(&self, done: &Done) -> Result<(Leaves, Digest)> {
        let mut ingredients = self.listing.settings.clone();
        for upstream in &self.upstream {
            let (name, digest) = match upstream {
                Upstream::Stage(stage) => (format!("<{stage}>"), done.get(*stage).map(|done| done.entry.identity())),
                Upstream::Output(stage, file) => (
                    format!("<{stage}/{file}>"),
                    done.get(*stage).and_then(|done| done.entry.files().get(*file).copied()),
                ),
                Upstream::Lineage(settings) => {
                    let lineage = serde_json::to_value(done.lineage(settings)).failed("provenance")?;
                    ("<provenance>".to_owned(), Some(Digest::of_json(&lineage)))
                }
            };
            ingredients.extend(digest.map(|digest| (name, json!(digest))));
        }
        let key = Digest::of_json(&json!([self.stage, ingredients]));
        Ok((ingredients, key))
    }
}

/// The settings, input files and code that differ between two recipes of a stage, in words.
pub(crate) fn changes(before: &Leaves, now: &Leaves) -> Vec<String> {
    let is_digest = |value: &Value| value.as_str().is_some_and(|text| text.starts_with(DIGEST_PREFIX));
    let show = |value: &Value| if is_digest(value) { "a file".to_owned() } else { value.to_string() };
    let names: BTreeSet<_> = before.keys().chain(now.keys()).filter(|name| !is_upstream(name)).collect();
    let change = |name: &String| match (before.get(name), now.get(name)) {
        (old, new) if old == new => None,
        (Some(old), Some(new)) if name == VERSION_KEY => Some(format!("its code changed from version {old} to {new}")),
        (Some(old), Some(new)) if is_digest(old) && is_digest(new) => Some(format!("the bytes of {name} changed")),
        (Some(old), Some(new)) => Some(format!("{name} changed from {} to {}", show(old), show(new))),
        (None, Some(new)) => Some(format!("{name} was set to {}", show(new))),
        (_, None) => Some(format!("{name} was removed")),
    };
    let mut changes: Vec<_> = names.into_iter().filter_map(change).collect();
    if changes.len() > MOST_NAMED + 1 {
        let rest = changes.split_off(MOST_NAMED).len();
        changes.push(format!("{rest} more settings changed"));
    }
    changes
}
