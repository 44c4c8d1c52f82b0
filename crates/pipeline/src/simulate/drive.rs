//! A head that is solved for the electrodes of a montage.

use aldini_fault::{Notices, Result};
use aldini_fields::MontageField;
use aldini_settings::spec::{Worn, find_electrode};

use super::placed;
use crate::chain::Chain;
use crate::currents::Currents;
use crate::stage_name::StageName;
use crate::stages::{electrodes, resistivity};

/// Remembers the head that was last solved with only some of the cap on it, by the names of the others.
#[derive(Default)]
pub(crate) struct Driver(Option<(Vec<String>, Chain)>);

/// A solved head with currents through its electrodes.
pub(crate) struct Driven {
    /// The study with those electrodes that `simulate.electrodes` puts on the head.
    pub chain: Chain,
    /// One for each of them.
    pub currents_a: Vec<f64>,
}

/// The cap's electrodes that `simulate.electrodes` leaves off the head for some currents.
pub(crate) fn left_off(chain: &Chain, currents: &Currents) -> Result<Vec<String>> {
    let mut idle = chain.inputs.without(Vec::new()).cap()?.plan(&Notices::unheard())?;
    idle.choose(&currents.names, false, &currents.subject)?;
    Ok(idle.names().filter(|_| chain.spec.worn == Worn::Active).map(str::to_owned).collect())
}

impl Driver {
    /// Solves the head, or finds it solved. `preflight` is called before any long work.
    pub fn drive(
        &mut self,
        whole: &mut Chain,
        currents: &Currents,
        preflight: impl Fn(&Chain) -> Result<()>,
    ) -> Result<Driven> {
        if !currents.places.is_empty() {
            let (mut own, currents) = placed::without_the_cap(whole, currents, &preflight)?;
            return Self::default().drive(&mut own, &currents, preflight);
        }
        let absent = left_off(whole, currents)?;
        if !whole.inputs.head()?.is_ready() {
            whole.prepare(&preflight)?;
        }
        let chain = if absent == whole.inputs.cap()?.absent()? {
            preflight(whole).and_then(|()| whole.advance(StageName::Resistivity))?;
            Chain { done: whole.done.until(StageName::Resistivity), ..whole.clone() }
        } else {
            let fresh = || whole.without(absent.clone());
            let mut chain = self.0.take().filter(|(last, _)| *last == absent).map_or_else(fresh, |(_, chain)| chain);
            preflight(&chain).and_then(|()| chain.advance(StageName::Resistivity))?;
            if whole.done.get(StageName::Mesh).is_none() {
                whole.done = chain.done.until(StageName::Mesh);
            }
            self.0.insert((absent, chain)).1.clone()
        };

        let electrodes = electrodes::load(&chain.done)?;
        let mut currents_a = vec![0.0; electrodes.len()];
        for (name, ma) in currents.names.iter().zip(&currents.milliamperes) {
            currents_a[find_electrode(name, electrodes.iter().map(|at| &*at.name), &currents.subject)?] = ma / 1e3;
        }
        Ok(Driven { chain, currents_a })
    }
}

impl Driven {
    pub fn field(&self) -> Result<MontageField> {
        MontageField::new(&*resistivity::solved(self.chain.inputs.head()?, &self.chain.done)?, &self.currents_a)
    }

    /// Each electrode's voltage, against the mean of those that carry current.
    pub fn voltages_v(&self) -> Result<Vec<f64>> {
        let volts = |row: &[f64]| row.iter().zip(&self.currents_a).map(|(ohms, amps)| ohms * amps).sum::<f64>();
        let all: Vec<f64> = resistivity::voltages(&self.chain.done)?.chunks(self.currents_a.len()).map(volts).collect();
        let active: Vec<f64> =
            all.iter().zip(&self.currents_a).filter(|(_, amps)| **amps != 0.0).map(|(volts, _)| *volts).collect();
        Ok(all.iter().map(|volts| volts - active.iter().sum::<f64>() / active.len() as f64).collect())
    }
}
