//! The one place where a tissue's conductivity meets a solved field.

use aldini_fault::{Blame, Result};
use aldini_leadfield::{Potentials, Recovery, Site};
use aldini_model::{AmperesPerSquareMetre, FieldMatrix, SiemensPerMetre, TetMesh, TissueId, Vec3, VoltsPerMetre};

use crate::EVALUATING;

#[derive(Debug, Clone)]
pub struct Conduction {
    given: Vec<SiemensPerMetre>,
    /// The same, but for metals, which are solved with less.
    solved: Vec<SiemensPerMetre>,
    is_averaged: bool,
}

impl Conduction {
    /// `given` has each tissue's conductivity, by its number in the mesh.
    pub fn new(given: Vec<SiemensPerMetre>) -> Self {
        Self { solved: aldini_fem::solved_conductivities(&given), given, is_averaged: false }
    }

    /// The conductivities to solve with.
    pub fn solved(&self) -> &[SiemensPerMetre] {
        &self.solved
    }

    /// J at some sites, for each column of the potentials.
    pub(crate) fn current_density(
        &self,
        mesh: &TetMesh,
        sites: &[Site],
        volts: &dyn Potentials,
    ) -> Result<FieldMatrix> {
        aldini_leadfield::recovered_density(mesh, &self.solved, sites, volts, |tissue| self.recovery(tissue))
            .failed(EVALUATING)
    }

    /// Whether the field at a site is averaged from the elements, rather than fitted to the potentials.
    pub fn averaged(self, is_averaged: bool) -> Self {
        Self { is_averaged, ..self }
    }

    /// How the field at a site of a tissue is recovered.
    pub fn recovery(&self, _tissue: TissueId) -> Recovery {
        if self.is_averaged { Recovery::Average } else { Recovery::Harmonic }
    }

    /// −∇u at some sites, for each column of the potentials.
    pub fn slopes(&self, mesh: &TetMesh, sites: &[Site], volts: &dyn Potentials) -> Result<FieldMatrix> {
        aldini_leadfield::recovered_field(mesh, sites, volts, |tissue| self.recovery(tissue)).failed(EVALUATING)
    }

    /// E from −∇u. They differ in a metal that conducts better than it was solved with.
    pub(crate) fn field_of_slope(&self, tissue: TissueId, slope: Vec3) -> Vec3 {
        let (given, solved) = (self.given[tissue.index()], self.solved[tissue.index()]);
        if given == solved { slope } else { slope * given.field(solved.density(VoltsPerMetre(1.0))).0 }
    }

    /// The factor that turns a square of −∇u into that of J.
    pub(crate) fn square_factor(&self, tissue: TissueId) -> f64 {
        self.solved[tissue.index()].density(VoltsPerMetre(1.0)).0.powi(2)
    }

    pub fn density(&self, tissue: TissueId, field: VoltsPerMetre) -> AmperesPerSquareMetre {
        self.given[tissue.index()].density(field)
    }

    pub fn field(&self, tissue: TissueId, density: AmperesPerSquareMetre) -> VoltsPerMetre {
        self.given[tissue.index()].field(density)
    }
}
