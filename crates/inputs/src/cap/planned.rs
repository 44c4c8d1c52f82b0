//! One electrode of a plan: where it goes, and what it is made of.

use aldini_electrodes::{Electrode, Remark, layer_resistance, perfect_contact};
use aldini_model::cap::Shape;
use aldini_model::{Layer, Ohms, WorldPoint};
use aldini_settings::spec::{BARE_IMPEDANCE, CapSpec};

/// How many electrodes a remark names.
const NAMED: usize = 6;

#[derive(Clone)]
pub(super) struct Planned {
    pub name: String,
    pub source: Position,
    pub make: Make,
    /// Whether `each` brought it, and not the file or the standard cap.
    pub is_added: bool,
    /// Whether `each` turns it, which overrides a direction in the file.
    pub is_turned: bool,
}

#[derive(Clone, PartialEq)]
pub(super) struct Make {
    pub shape: Shape,
    /// Only if one was given.
    pub impedance: Option<Ohms>,
    pub layers: Vec<Layer>,
}

#[derive(Clone, PartialEq)]
pub(super) enum Position {
    /// This site of the file.
    File(usize),
    /// The 10-05 site of this name.
    Standard(String),
    Given(WorldPoint),
    /// Where free placement put it, which is on the scalp already.
    Free(WorldPoint),
    /// Over the middle of the target of this name.
    Over(String, WorldPoint),
    /// Where the electrode or site of this name is. None is left in a finished plan.
    Like(String),
    /// At an offset along the scalp from another position.
    Offset(Box<Position>, [f64; 2]),
    /// The neck's cut.
    Neck,
}

impl Position {
    /// The position before any offset.
    pub fn start(&self) -> &Self {
        if let Self::Offset(start, _) = self { start.start() } else { self }
    }
}

impl Planned {
    pub fn new(name: impl Into<String>, source: Position, make: Make) -> Self {
        Self { name: name.into(), source, make, is_added: false, is_turned: false }
    }
}

impl Make {
    /// That of an electrode which has none of its own.
    pub fn of(spec: &CapSpec) -> Self {
        Self { shape: spec.shape, impedance: spec.impedance, layers: spec.layers.clone() }
    }

    pub fn electrode(&self, name: &str, position: WorldPoint) -> Electrode {
        let usual = || if self.layers.is_empty() { BARE_IMPEDANCE } else { perfect_contact(self.resistance()) };
        let mut electrode = Electrode::new(name, position, self.shape, self.impedance.unwrap_or_else(usual));
        electrode.layers.clone_from(&self.layers);
        electrode
    }

    fn resistance(&self) -> Ohms {
        layer_resistance(&self.layers, self.shape)
    }
}

/// What was taken for the impedance on top of layers, and what a high one there does.
pub(super) fn impedance_remarks<'a>(electrodes: impl Iterator<Item = &'a Planned>) -> Vec<Remark> {
    let electrodes: Vec<_> = electrodes.collect();
    let names = |holds: &dyn Fn(&Make) -> bool| {
        let layered = electrodes.iter().filter(|planned| !planned.make.layers.is_empty() && holds(&planned.make));
        let names: Vec<&str> = layered.map(|planned| planned.name.as_str()).collect();
        let rest = if names.len() > NAMED { format!(" and {} more", names.len() - NAMED) } else { String::new() };
        (!names.is_empty()).then(|| names[..names.len().min(NAMED)].join(", ") + &rest)
    };
    let taken = names(&|make| make.impedance.is_none()).map(|names| {
        Remark::Notice(format!(
            "no impedance_ohm is given, so the top of the layers of {names} is a perfect contact (1% of their own \
             resistance); the voltages leave out the skin's impedance, and a stimulator will show more"
        ))
    });
    let high = names(&|make| make.impedance.is_some_and(|ohms| ohms > make.resistance())).map(|names| {
        Remark::Warning(format!(
            "the impedance of {names} is above the resistance of their layers. It acts on the top face, where it \
             spreads the current evenly as no lead does; leave impedance_ohm out, and give the skin's impedance as a \
             thin first layer if you need it"
        ))
    });
    taken.into_iter().chain(high).collect()
}
