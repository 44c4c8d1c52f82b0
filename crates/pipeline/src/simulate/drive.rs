//! The potential of given currents.

use aldini_electrodes::Fit;
use aldini_formats::npy;
use aldini_leadfield::{Combined, PotentialTable};
use aldini_model::PlacedElectrode;

use super::Currents;
use crate::error::Blame;
use crate::event::Notices;
use crate::fields::Head;
use crate::settings::simulate::Worn;
use crate::stages::electrodes::{self, Plan, find_name};
use crate::stages::resistivity;
use crate::study::Study;
use crate::{Result, StageName};

/// A head with electrodes on it, and currents through them.
pub(crate) struct Driven {
    /// Its potentials have a column for each electrode.
    pub head: Head,
    /// Those that `simulate.electrodes` puts on the head.
    pub electrodes: Vec<PlacedElectrode>,
    pub fits: Vec<Fit>,
    /// One for each electrode.
    pub currents_a: Vec<f64>,
    /// V for each A, of the shape (electrodes, electrodes).
    voltages: Vec<f64>,
    /// The study with those electrodes, solved.
    pub study: Study,
}

impl Driven {
    /// Solves the head, or finds it solved in the cache. `preflight` is called before any long work.
    pub fn new(study: &Study, currents: &Currents, preflight: impl FnOnce(&Study) -> Result<()>) -> Result<Self> {
        study.require_head(StageName::Resistivity)?;
        let mut idle = Plan::read(study, &Notices::unheard())?;
        idle.choose(&currents.names, false, &currents.subject)?;
        let mut study = study.with(|settings| {
            let worn = settings.simulate.get_or_insert_default().electrodes;
            if let (Worn::Active, Some(electrodes), 1..) = (worn, &mut settings.electrodes, idle.names().count()) {
                electrodes.omit.get_or_insert_default().extend(idle.names().map(str::to_owned));
            }
        });
        preflight(&study)?;
        study.advance(StageName::Resistivity)?;

        let (electrodes, file) = (electrodes::load(&study)?, resistivity::VOLTAGES);
        let mut currents_a = vec![0.0; electrodes.len()];
        for (name, ma) in currents.names.iter().zip(&currents.milliamperes) {
            let index = find_name(name, electrodes.iter().map(|electrode| &*electrode.name), &currents.subject)?;
            if std::mem::replace(&mut currents_a[index], ma / 1e3) != 0.0 {
                let cause = format!("two of the names stand for the electrode {}", electrodes[index].name);
                return Err(crate::Error::input(&currents.subject, cause).remedy("give each electrode one current"));
            }
        }
        let voltages = npy::read(&study.read_output(StageName::Resistivity, file)?).failed(file)?.values;
        Ok(Self {
            head: Head::solved(&study)?,
            fits: electrodes::fits(&study)?,
            electrodes,
            currents_a,
            voltages,
            study,
        })
    }

    /// The potential at each node, as one column.
    pub fn potential(&self) -> Result<PotentialTable> {
        let combined = Combined::new(&*self.head.potentials, std::slice::from_ref(&self.currents_a));
        combined.and_then(|combined| PotentialTable::read(&combined)).failed("adding up the potential")
    }

    /// An electrode's voltage, against the mean of those that carry current.
    pub fn voltage_v(&self, electrode: usize) -> f64 {
        let rows = || self.voltages.chunks(self.currents_a.len());
        let volts = |row: &[f64]| row.iter().zip(&self.currents_a).map(|(ohms, amps)| ohms * amps).sum::<f64>();
        let active: Vec<f64> =
            rows().zip(&self.currents_a).filter(|(_, amps)| **amps != 0.0).map(|(row, _)| volts(row)).collect();
        rows().nth(electrode).map_or(f64::NAN, volts) - active.iter().sum::<f64>() / active.len() as f64
    }
}
