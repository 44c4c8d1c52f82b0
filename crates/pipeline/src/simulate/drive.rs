//! A head that is solved for the electrodes of a montage.

use aldini_fault::{Notices, Result};
use aldini_fields::{Excitation, MontageField};
use aldini_model::{Feed, Waveform};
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
    pub currents: Excitation,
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
            let (mut own, named) =
                (placed::with_electrodes_of(whole, currents), Currents { places: Vec::new(), ..currents.clone() });
            let driven = Self::default().drive(&mut own, &named, preflight)?;
            if whole.done.get(StageName::Mesh).is_none() {
                whole.done = own.done.until(StageName::Mesh);
            }
            return Ok(driven);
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
        let mut parts_a = vec![[0.0; 2]; electrodes.len()];
        for (name, parts) in currents.names.iter().zip(currents.parts_ma()) {
            let at = find_electrode(name, electrodes.iter().map(|at| &*at.name), &currents.subject)?;
            parts_a[at] = parts.map(|ma| ma / 1e3);
        }
        Ok(Driven { chain, currents: Excitation::new(currents.waveform, &parts_a) })
    }
}

impl Driven {
    pub fn field(&self) -> Result<MontageField> {
        MontageField::of(&*resistivity::solved(self.chain.inputs.head()?, &self.chain.done)?, &self.currents)
    }

    /// Each electrode's voltage against the mean of those that carry current, and the greatest between two of those.
    /// Each of two circuits counts by itself, and with phases these are amplitudes.
    pub fn voltages_v(&self) -> Result<(Vec<f64>, f64)> {
        let (resistances, feeds) = (resistivity::voltages(&self.chain.done)?, Vec::from_iter(self.currents.feeds()));
        let volts = |(row, feed): (&[f64], &Feed)| {
            let [first, second] =
                self.currents.both_a().map(|own| row.iter().zip(own).map(|(ohms, amps)| ohms * amps).sum());
            match self.currents.waveform {
                Waveform::Phased => [first, second],
                _ => [if feed.circuit == Some(2) { second } else { first }, 0.0],
            }
        };
        let all: Vec<[f64; 2]> = resistances.chunks(feeds.len()).zip(&feeds).map(volts).collect();
        let (mut each, mut widest) = (Vec::new(), 0.0_f64);
        for (own, feed) in all.iter().zip(&feeds) {
            let peers = all.iter().zip(&feeds).filter(|(_, peer)| peer.current != 0.0 && peer.circuit == feed.circuit);
            let peers: Vec<[f64; 2]> = peers.map(|(volts, _)| *volts).collect();
            let [real, imaginary] =
                [0, 1].map(|part| own[part] - peers.iter().map(|volts| volts[part]).sum::<f64>() / peers.len() as f64);
            each.push(if feed.phase_deg.is_some() { real.hypot(imaginary) } else { real });
            let apart =
                peers.iter().filter(|_| feed.current != 0.0).map(|peer| (own[0] - peer[0]).hypot(own[1] - peer[1]));
            widest = apart.fold(widest, f64::max);
        }
        Ok((each, widest))
    }
}
