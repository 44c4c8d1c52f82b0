use serde::{Deserialize, Serialize};

use crate::{Millimetres, Ohms, SiemensPerMetre, WorldPoint};

/// The part of one scalp triangle that an electrode covers.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ContactTriangle {
    /// The triangle's nodes in the mesh.
    pub nodes: [u32; 3],
    /// ∫ ψi ψj over the covered part. Row i sums to ∫ ψi, and the whole to the covered area.
    pub mass_mm2: [[f64; 3]; 3],
}

/// A sheet of gel, sponge or rubber with the outline of its electrode.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Layer {
    /// How thick it is.
    #[serde(rename = "thickness_mm")]
    pub thickness: Millimetres,
    /// How well it conducts.
    pub conductivity: SiemensPerMetre,
}

impl Layer {
    /// A layer of this thickness and conductivity.
    pub const fn new(thickness: Millimetres, conductivity: SiemensPerMetre) -> Self {
        Self { thickness, conductivity }
    }
}

/// An electrode on the scalp of one mesh.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlacedElectrode {
    /// The user's name for it.
    pub name: String,
    /// Its centre on the scalp.
    pub centre: WorldPoint,
    /// Z of the complete electrode model.
    pub impedance: Ohms,
    /// Where it touches the scalp.
    pub contact: Vec<ContactTriangle>,
    /// The conductors on the contact, from the skin outwards. The impedance acts on the top face of the last.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub layers: Vec<Layer>,
    /// The mean curvature of the scalp under the layers: one over its radius, by which they widen outwards.
    #[serde(default, skip_serializing_if = "is_flat")]
    pub curvature_per_mm: f64,
}

fn is_flat(curvature_per_mm: &f64) -> bool {
    *curvature_per_mm == 0.0
}

impl PlacedElectrode {
    /// An electrode with this contact.
    pub fn new(name: String, centre: WorldPoint, impedance: Ohms, contact: Vec<ContactTriangle>) -> Self {
        Self { name, centre, impedance, contact, layers: Vec::new(), curvature_per_mm: 0.0 }
    }

    /// The area of the contact.
    pub fn area_mm2(&self) -> f64 {
        self.contact.iter().flat_map(|triangle| triangle.mass_mm2.as_flattened()).sum()
    }
}
