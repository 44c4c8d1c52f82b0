//! The montages whose fields are exported.

use std::collections::BTreeMap;
use std::path::Path;

use aldini_fault::{Fault, Result, nearest};
use aldini_fields::{Excitation, MontageField};
use aldini_formats::electrodes::PlacedRow;
use aldini_formats::export::write_bids_electrodes;
use aldini_model::Waveform;
use aldini_model::montage::{Montage, Results};
use aldini_model::uncertainty::Uncertainty;
use aldini_store::files;

use super::folder::ExportFolder;
use super::request::Montages;
use crate::chain::Chain;
use crate::simulate::{self, Driver};
use crate::stage_name::StageName;
use crate::stages::{electrodes, optimize, placement, resistivity};

/// The field of one montage.
pub(super) struct Exported {
    /// The start of its files' names.
    pub name: String,
    pub field: MontageField,
    /// The spread at its targets, if the study has found it or asks for it.
    pub spread: BTreeMap<String, Uncertainty>,
}

/// For two components: the names of their fields and of their strength, each with what it is.
pub(super) fn quantities(waveform: Waveform) -> Option<[(&'static str, &'static str); 3]> {
    match waveform {
        Waveform::Interference => Some([
            ("E1", "Carrier 1 in V/m along the world's axes"),
            ("E2", "Carrier 2 in V/m along the world's axes"),
            ("envelope", "Greatest envelope of the electric field in V/m"),
        ]),
        Waveform::Phased => Some([
            ("E_real", "Real part of the electric field in V/m along the world's axes"),
            ("E_imag", "Imaginary part of the electric field in V/m along the world's axes"),
            ("amplitude", "Greatest amplitude of the electric field in V/m"),
        ]),
        _ => None,
    }
}

/// Runs the stages that the choice needs, the mesh at least.
pub(super) fn choose(chain: &mut Chain, driver: &mut Driver, choice: &Montages) -> Result<Vec<Exported>> {
    if let Montages::Given(currents) = choice {
        let notices = chain.reporter.notices(None);
        notices.extend(&currents.warnings);
        let driven = driver.drive(chain, currents, simulate::require_room)?;
        let (field, spread) = (driven.field()?, simulate::spread_of(&driven, &notices)?);
        return Ok(vec![Exported { name: files::folder_name(&currents.label), field, spread }]);
    }
    let (mut exported, choice) = protocols(chain, driver, choice)?;
    let choice = &choice;
    if *choice == Montages::None || (*choice == Montages::Recommended && chain.spec.aims()?.targets.is_empty()) {
        return chain.advance(StageName::Mesh).map(|()| exported);
    }
    chain.advance(StageName::Optimize)?;
    let results = optimize::load(&chain.done)?;
    let mut chosen: Vec<&Montage> = match choice {
        Montages::Named(names) => names.iter().map(|name| named(&results, name)).collect::<Result<_>>()?,
        _ => results.all_recommended().collect(),
    };
    chosen.sort_by_key(|montage| &montage.file);
    chosen.dedup_by_key(|montage| &montage.file);

    let (electrodes, head) = (electrodes::load(&chain.done)?, resistivity::solved(chain.inputs.head()?, &chain.done)?);
    let solve = |montage: &Montage| {
        let spread = montage.uncertainty.iter().map(|own| (montage.target.clone(), own.clone())).collect();
        if let Some(field) = placement::field(montage, chain.inputs.head()?, &chain.done)? {
            return Ok(Exported { name: stem(&montage.file).to_owned(), field, spread });
        }
        let currents = Excitation::of_montage(montage, electrodes.iter().map(|electrode| &electrode.name));
        Ok(Exported { name: stem(&montage.file).to_owned(), field: MontageField::of(&head, &currents)?, spread })
    };
    exported.extend(chosen.into_iter().map(solve).collect::<Result<Vec<_>>>()?);
    Ok(exported)
}

/// The protocols that a choice asks for, and the rest of the choice.
fn protocols(chain: &mut Chain, driver: &mut Driver, choice: &Montages) -> Result<(Vec<Exported>, Montages)> {
    let mut names: Vec<String> = chain.spec.protocols.iter().map(|protocol| protocol.name.clone()).collect();
    let rest = match choice {
        Montages::Recommended if chain.spec.optimises() => Montages::Recommended,
        Montages::Recommended => Montages::None,
        Montages::Named(asked) => {
            let (own, others) = asked.iter().cloned().partition(|name| names.contains(name) || !chain.spec.optimises());
            names = own;
            if others.is_empty() { Montages::None } else { Montages::Named(others) }
        }
        _ => return Ok((Vec::new(), choice.clone())),
    };
    let solve = |name: &String| {
        let currents = crate::protocols::currents(chain, name)?;
        let driven = driver.drive(chain, &currents, simulate::require_room)?;
        let spread = simulate::spread_of(&driven, &chain.reporter.notices(None))?;
        Ok(Exported { name: files::folder_name(&currents.label), field: driven.field()?, spread })
    };
    Ok((names.iter().map(solve).collect::<Result<_>>()?, rest))
}

/// Writes the electrodes of those exported montages that are freely placed, which the cap's table lacks.
pub(super) fn write_free_electrodes(chain: &Chain, exported: &[Exported], folder: &mut ExportFolder) -> Result<()> {
    let results = optimize::load(&chain.done)?;
    for montage in results.montages.iter().filter(|montage| montage.placement.is_some()) {
        if let Some(Exported { name, .. }) = exported.iter().find(|exported| exported.name == stem(&montage.file)) {
            let rows: Vec<_> =
                montage.positions_mm.iter().map(|(name, &centre)| PlacedRow::new(name, centre)).collect();
            folder.write(&format!("{name}_electrodes.tsv"), |out| write_bids_electrodes(out, &rows))?;
        }
    }
    Ok(())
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
