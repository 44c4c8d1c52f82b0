//! The montages whose fields are exported.

use std::path::Path;

use aldini_fault::{Fault, Result, nearest};
use aldini_fields::MontageField;
use aldini_model::montage::{Montage, Results};
use aldini_store::files;

use super::request::Montages;
use crate::chain::Chain;
use crate::simulate::Driver;
use crate::stage_name::StageName;
use crate::stages::{electrodes, optimize, resistivity};

/// The field of one montage.
pub(super) struct Exported {
    /// The start of its files' names.
    pub name: String,
    pub field: MontageField,
}

/// Runs the stages that the choice needs, the mesh at least.
pub(super) fn choose(chain: &mut Chain, driver: &mut Driver, choice: &Montages) -> Result<Vec<Exported>> {
    if let Montages::Given(currents) = choice {
        let notices = chain.reporter.notices(None);
        notices.extend(&currents.warnings);
        let field = driver.drive(chain, currents, |_| Ok(()))?.field()?;
        return Ok(vec![Exported { name: files::folder_name(&currents.label), field }]);
    }
    if *choice == Montages::None || (*choice == Montages::Recommended && chain.spec.aims()?.targets.is_empty()) {
        return chain.advance(StageName::Mesh).map(|()| Vec::new());
    }
    chain.advance(StageName::Optimize)?;
    let results = optimize::load(&chain.done)?;
    let mut chosen: Vec<&Montage> = match choice {
        Montages::Named(names) => names.iter().map(|name| named(&results, name)).collect::<Result<_>>()?,
        _ => results.targets.iter().filter_map(|target| results.recommended(&target.name)).collect(),
    };
    chosen.sort_by_key(|montage| &montage.file);
    chosen.dedup_by_key(|montage| &montage.file);

    let (electrodes, head) = (electrodes::load(&chain.done)?, resistivity::solved(chain.inputs.head()?, &chain.done)?);
    let solve = |montage: &Montage| {
        let typed_ma = montage.as_typed().currents_ma;
        let amperes = |name| typed_ma.get(name).map_or(0.0, |current_ma| current_ma / 1000.0);
        let currents_a: Vec<f64> = electrodes.iter().map(|electrode| amperes(&electrode.name)).collect();
        Ok(Exported { name: stem(&montage.file).to_owned(), field: MontageField::new(&head, &currents_a)? })
    };
    chosen.into_iter().map(solve).collect()
}

pub(crate) fn named<'a>(results: &'a Results, name: &str) -> Result<&'a Montage> {
    let by_file = results.montages.iter().find(|montage| stem(&montage.file) == stem(name));
    results.recommended(name).or(by_file).ok_or_else(|| {
        let targets = results.targets.iter().map(|target| target.name.as_str());
        let mut files = results.montages.iter().map(|montage| stem(&montage.file));
        let example = nearest(name, targets.chain(files.clone())).or(files.next()).unwrap_or_default();
        Fault::input("--montage", format!("the study has no montage or target `{name}`"))
            .remedy(format!("give a target's name or that of a file in optimize/montages, such as `{example}`"))
    })
}

pub(crate) fn stem(file: &str) -> &str {
    let name = Path::new(file).file_name().and_then(|name| name.to_str()).unwrap_or(file);
    name.strip_suffix(".csv").unwrap_or(name)
}
