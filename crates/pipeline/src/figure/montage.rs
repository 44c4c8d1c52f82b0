//! The montages that a request names, each on its solved head.

use aldini_fault::{Fault, Result};
use aldini_fields::Excitation;
use aldini_model::WorldPoint;
use aldini_model::montage::Montage;
use aldini_store::files;

use super::request::Figures;
use crate::basis::Scope;
use crate::chain::Chain;
use crate::currents::Currents;
use crate::export::montages::{named, stem};
use crate::simulate::{Driven, Driver};
use crate::stage_name::StageName;
use crate::stages::{electrodes, optimize};

pub(super) enum Choice<'a> {
    Typed(&'a Currents),
    /// With the name that it was asked for by.
    Optimised(String, Box<Montage>),
}

pub(super) struct Shown {
    /// The start of its files' names.
    pub stem: String,
    pub title: String,
    pub driven: Driven,
    pub target: Option<WorldPoint>,
    pub scope: Scope,
}

/// Runs the stages that have the montages, and refuses a name that none has.
pub(super) fn choose<'a>(chain: &mut Chain, request: &'a Figures) -> Result<Vec<Choice<'a>>> {
    if let Some(currents) = &request.currents {
        return Ok(vec![Choice::Typed(currents)]);
    }
    if chain.spec.aims()?.targets.is_empty() {
        return Err(Fault::input(chain.options.pipeline.display(), "the study has no montage to draw")
            .remedy("give --currents, as in C3=1,Fp2=-1, or add a [[protocol]] or a [[target]]"));
    }
    chain.advance(StageName::Optimize)?;
    let results = optimize::load(&chain.done)?;
    let targets = results.targets.iter().map(|target| &target.name);
    let names: Vec<&String> =
        if request.montages.is_empty() { targets.collect() } else { request.montages.iter().collect() };
    names
        .into_iter()
        .map(|name| Ok(Choice::Optimised(name.clone(), Box::new(named(&results, name)?.as_typed()))))
        .collect()
}

impl Choice<'_> {
    pub fn solve(&self, chain: &mut Chain, driver: &mut Driver) -> Result<Shown> {
        match self {
            Self::Typed(currents) => {
                chain.reporter.notices(None).extend(&currents.warnings);
                let driven = driver.drive(chain, currents, |chain| chain.inputs.head()?.spec.sampled().map(drop))?;
                let (stem, title) = (files::folder_name(&currents.label), currents.label.replace('_', " "));
                Ok(Shown { stem, title, driven, target: None, scope: Scope::Simulation })
            }
            Self::Optimised(name, montage) => {
                let currents =
                    Excitation::of_montage(montage, electrodes::load(&chain.done)?.iter().map(|at| &at.name));
                let results = optimize::load(&chain.done)?;
                let target = results.targets.iter().find(|target| target.name == montage.target);
                let Montage { method, case, channels, .. } = **montage;
                Ok(Shown {
                    stem: if *name == montage.target {
                        files::folder_name(name)
                    } else {
                        stem(&montage.file).to_owned()
                    },
                    title: format!("{} ({method}, case {case}, at most {channels} channels)", montage.target),
                    driven: Driven { chain: chain.clone(), currents },
                    target: target.map(|target| target.position_mm),
                    scope: Scope::Until(StageName::Optimize),
                })
            }
        }
    }
}
