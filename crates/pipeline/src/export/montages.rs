//! The montages whose fields are exported.

use std::path::Path;

use aldini_leadfield::{Combined, PotentialTable};
use aldini_model::montage::{Montage, Results};

use super::Montages;
use crate::error::Blame;
use crate::fields::resistivity;
use crate::settings::nearest;
use crate::simulate::{Currents, Driven, folder_name};
use crate::stages::{leadfield, optimize};
use crate::study::Study;
use crate::{Error, Result, StageName};

/// The potential that one montage makes.
pub(super) struct Solved {
    /// The start of its files' names.
    pub name: String,
    /// One column.
    pub potential: PotentialTable,
}

/// Runs the stages that the choice needs, the mesh at least.
pub(super) fn choose(study: &mut Study, choice: &Montages) -> Result<Vec<Solved>> {
    if let Montages::Given(currents) = choice {
        let notices = study.notices(None);
        let currents = Currents::parse(currents, &notices)?;
        let driven = Driven::new(study, &currents, |_| Ok(()))?;
        let potential = driven.potential()?;
        study.take_over(&driven.study, StageName::Mesh);
        return Ok(vec![Solved { name: folder_name(&currents.label), potential }]);
    }
    let has_targets = !study.settings().target.is_empty();
    if *choice == Montages::None || (*choice == Montages::Recommended && !has_targets) {
        return study.advance(StageName::Mesh).map(|()| Vec::new());
    }
    study.advance(StageName::Optimize)?;
    let results: Results = study.read_json(StageName::Optimize, optimize::RESULTS)?;
    let mut chosen: Vec<&Montage> = match choice {
        Montages::Named(names) => names.iter().map(|name| named(&results, name)).collect::<Result<_>>()?,
        _ => results.targets.iter().filter_map(|target| results.recommended(&target.name)).collect(),
    };
    chosen.sort_by_key(|montage| &montage.file);
    chosen.dedup_by_key(|montage| &montage.file);

    let (electrodes, resistivity) = (leadfield::load(study)?.electrodes, resistivity(study)?);
    let solve = |montage: &Montage| {
        let typed_ma = montage.as_typed().currents_ma;
        let amperes = |name| typed_ma.get(name).map_or(0.0, |current_ma| current_ma / 1000.0);
        let currents_a = electrodes.iter().map(|electrode| amperes(&electrode.name)).collect();
        let potential = Combined::new(&resistivity, &[currents_a]).and_then(|combined| PotentialTable::read(&combined));
        Ok(Solved { name: stem(&montage.file).to_owned(), potential: potential.failed("reading the potentials")? })
    };
    chosen.into_iter().map(solve).collect()
}

fn named<'a>(results: &'a Results, name: &str) -> Result<&'a Montage> {
    let by_file = results.montages.iter().find(|montage| stem(&montage.file) == stem(name));
    results.recommended(name).or(by_file).ok_or_else(|| {
        let targets = results.targets.iter().map(|target| target.name.as_str());
        let mut files = results.montages.iter().map(|montage| stem(&montage.file));
        let example = nearest(name, targets.chain(files.clone())).or(files.next()).unwrap_or_default();
        Error::input("--montage", format!("the study has no montage or target `{name}`"))
            .remedy(format!("give a target's name or that of a file in optimize/montages, such as `{example}`"))
    })
}

fn stem(file: &str) -> &str {
    let name = Path::new(file).file_name().and_then(|name| name.to_str()).unwrap_or(file);
    name.strip_suffix(".csv").unwrap_or(name)
}
