//! The montages that a request names, each on its solved head.

use aldini_fault::{Fault, Result};
use aldini_fields::Excitation;
use aldini_model::WorldPoint;
use aldini_model::montage::Montage;
use aldini_store::files;
use serde::Deserialize;
use serde_json::Value;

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
    /// By its name.
    Protocol(String),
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
    let protocols: Vec<String> = chain.spec.protocols.iter().map(|protocol| protocol.name.clone()).collect();
    let optimises = chain.spec.optimises() && !chain.spec.aims()?.targets.is_empty();
    if protocols.is_empty() && !optimises {
        return Err(Fault::input(chain.options.pipeline.display(), "the study has no montage to draw")
            .remedy("give --currents, as in C3=1,Fp2=-1, or add a [[protocol]] or a [[target]]"));
    }
    let mut names = request.montages.clone();
    if names.is_empty() {
        names.clone_from(&protocols);
        if optimises {
            chain.advance(StageName::Optimize)?;
            let results = optimize::load(&chain.done)?;
            for montage in results.all_recommended() {
                let target = &montage.target;
                names.push(if protocols.contains(target) { stem(&montage.file).to_owned() } else { target.clone() });
            }
        }
    }
    let choice = |name: String| {
        if protocols.contains(&name) || !optimises {
            return Ok(Choice::Protocol(name));
        }
        chain.advance(StageName::Optimize)?;
        let montage = named(&*optimize::load(&chain.done)?, &name)?.as_typed();
        Ok(Choice::Optimised(name, Box::new(montage)))
    };
    names.into_iter().map(choice).collect()
}

/// The place of the target that a protocol is scaled to, or else of the study's first.
fn protocol_target(chain: &Chain, folder: &str) -> Result<Option<WorldPoint>> {
    let simulation: Value = chain.done.read_json(StageName::Protocols, &format!("{folder}/simulation.json"))?;
    let targets = || simulation["targets"].as_array().into_iter().flatten();
    let target = targets().find(|target| target["name"] == simulation["scaling"]["target"]).or(targets().next());
    Ok(target.and_then(|target| WorldPoint::deserialize(&target["position_mm"]).ok()))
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
            Self::Protocol(name) => {
                let currents = crate::protocols::currents(chain, name)?;
                let (stem, driven) = (files::folder_name(&currents.label), driver.drive(chain, &currents, |_| Ok(()))?);
                let inflow_ma = crate::protocols::inflow(&currents.milliamperes);
                let (title, target) =
                    (format!("{}, {} mA", currents.label, inflow_ma as f32), protocol_target(chain, &stem)?);
                Ok(Shown { stem, title, driven, target, scope: Scope::Until(StageName::Protocols) })
            }
            Self::Optimised(name, montage) => {
                let currents =
                    Excitation::of_montage(montage, electrodes::load(&chain.done)?.iter().map(|at| &at.name));
                let driven = match montage.placement {
                    Some(_) => driver.drive(chain, &Currents::typed_for(montage)?, |_| Ok(()))?,
                    None => Driven { chain: chain.clone(), currents },
                };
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
                    driven,
                    target: target.map(|target| target.position_mm),
                    scope: Scope::Until(StageName::Optimize),
                })
            }
        }
    }
}
