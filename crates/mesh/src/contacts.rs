//! Where tissues were seen to touch.

use aldini_model::WorldPoint;
use rustc_hash::FxHashSet;

use crate::draft::{Label, Sides, Witness};

/// The pairs of labels that touch in each lattice cell.
pub(crate) struct Contacts {
    cell_mm: f64,
    seen: FxHashSet<u64>,
}

impl Contacts {
    pub fn of(witnesses: &[Witness], cell_mm: f64) -> Self {
        let mut contacts = Self { cell_mm, seen: FxHashSet::default() };
        contacts.extend(witnesses);
        contacts
    }

    pub fn extend(&mut self, witnesses: &[Witness]) {
        let on_interfaces = witnesses.iter().filter(|witness| witness.sides.is_interface());
        self.seen.extend(on_interfaces.map(|witness| key(witness.at.0.map(|mm| mm / self.cell_mm), witness.sides)));
    }

    /// Whether two labels touch in one of the eight cells nearest to a point.
    pub fn is_near(&self, point: WorldPoint, a: Label, b: Label) -> bool {
        (0..8).any(|corner| {
            let cell = std::array::from_fn(|axis| point[axis] / self.cell_mm + f64::from(corner >> axis & 1) - 0.5);
            self.seen.contains(&key(cell, Sides([a, b])))
        })
    }
}

fn key(cell: [f64; 3], Sides([a, b]): Sides) -> u64 {
    // Without SSE4, `floor` is a call.
    let floor = |index: f64| index as i64 - i64::from(index < index as i64 as f64);
    let [x, y, z] = cell.map(|index| u64::from(floor(index) as u16));
    u64::from(a.min(b).0) << 56 | u64::from(a.max(b).0) << 48 | z << 32 | y << 16 | x
}
