//! Which stages a run would compute, and why.

use aldini_fault::Result;
use aldini_settings::Leaves;
use aldini_store::cache::Lookup;

use crate::chain::Chain;
use crate::done::Done;
use crate::manifest::Manifest;
use crate::recipe::{Recipe, changes};
use crate::stage_name::StageName;

/// What a run would do about one stage.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Prospect {
    /// The stage.
    pub stage: StageName,
    /// Why it would run; empty if it is cached.
    pub reasons: Vec<String>,
}

/// Looks each stage up in the cache, and explains a miss by what changed since the results were written.
pub(crate) fn of(chain: &Chain) -> Result<Vec<Prospect>> {
    let (mut chain, results) = (Chain { done: Done::default(), ..chain.clone() }, chain.options.results_folder());
    Manifest::refuse_newer(&results)?;
    let last = Manifest::read(&results).ok();
    let mut prospects = Vec::new();
    for recipe in chain.recipes(chain.options.last_stage())? {
        let stage = recipe.stage;
        let before = last.as_ref().and_then(|manifest| manifest.stage(stage)).map(|record| &record.ingredients);
        prospects.push(Prospect { stage, reasons: reasons(&mut chain, recipe, before)? });
    }
    Ok(prospects)
}

fn reasons(chain: &mut Chain, recipe: Recipe, before: Option<&Leaves>) -> Result<Vec<String>> {
    let stage = recipe.stage;
    if chain.options.force.contains(&stage) {
        return Ok(vec!["--force asks for it".to_owned()]);
    }
    let mut reasons = before.map(|before| changes(before, &recipe.listing.settings)).unwrap_or_default();
    let is_awaited = |earlier: &StageName| recipe.depends_on(*earlier) && chain.done.get(*earlier).is_none();
    if let Some(earlier) = chain.stages().filter(is_awaited).last() {
        reasons.push(format!("it follows from {earlier}"));
        return Ok(reasons);
    }
    let (ingredients, key) = recipe.ingredients(&chain.done)?;
    match chain.cache().look_up(stage.as_str(), key)? {
        Lookup::Found(entry) => {
            chain.done.push(chain.found(recipe, ingredients, entry)?);
            return Ok(Vec::new());
        }
        Lookup::Damaged(file) => return Ok(vec![format!("the cached {file} is damaged")]),
        Lookup::Missing if reasons.is_empty() => reasons.push(match before {
            Some(before) if *before != ingredients && stage >= StageName::Protocols => {
                "a path, setting or earlier result that it shows changed".to_owned()
            }
            Some(before) if *before != ingredients => "an earlier stage's outputs changed".to_owned(),
            _ => "it is not in the cache".to_owned(),
        }),
        Lookup::Missing => {}
    }
    Ok(reasons)
}
