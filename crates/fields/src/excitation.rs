//! The currents through a head's electrodes.

use std::collections::BTreeMap;

use aldini_model::montage::Montage;
use aldini_model::{Feed, Waveform};

#[derive(Debug, Clone, PartialEq)]
pub struct Excitation {
    pub waveform: Waveform,
    /// For each of its components, the current through each electrode.
    pub components_a: Vec<Vec<f64>>,
}

impl Excitation {
    pub fn direct(currents_a: Vec<f64>) -> Self {
        Self { waveform: Waveform::Direct, components_a: vec![currents_a] }
    }

    /// From each electrode's current in both components. A direct current has no use for the second.
    pub fn new(waveform: Waveform, parts_a: &[[f64; 2]]) -> Self {
        let component = |own: usize| parts_a.iter().map(|parts| parts[own]).collect();
        Self { waveform, components_a: (0..waveform.components()).map(component).collect() }
    }

    /// A montage's currents to type in, at the electrodes of these names.
    pub fn of_montage<'a>(montage: &Montage, names: impl Iterator<Item = &'a String> + Clone) -> Self {
        let typed = montage.as_typed();
        let amperes = |currents_ma: &BTreeMap<String, f64>| {
            names.clone().map(|name| currents_ma.get(name).map_or(0.0, |ma| ma / 1e3)).collect()
        };
        Self { waveform: typed.waveform(), components_a: typed.components_ma().iter().map(amperes).collect() }
    }

    /// Both components, or the only one twice.
    pub fn both_a(&self) -> [&[f64]; 2] {
        [&self.components_a[0], &self.components_a[self.components_a.len() - 1]]
    }

    /// What each electrode is set to, in A.
    pub fn feeds(&self) -> impl Iterator<Item = Feed> + Clone {
        let [first, second] = self.both_a();
        first.iter().zip(second).map(|(&first, &second)| self.waveform.feed([first, second]))
    }
}
