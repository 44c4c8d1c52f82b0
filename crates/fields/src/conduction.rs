//! The one place where a tissue's conductivity meets a solved field.
//!
//! J = σ K E, where K is the identity but in a tissue with tensors.

use aldini_anisotropy::{Anisotropy, Tensor};
use aldini_fault::{Blame, Result};
use aldini_fem::{FemError, LinearSystem};
use aldini_leadfield::{Potentials, Recovery, Site};
use aldini_model::{
    AmperesPerSquareMetre, FieldMatrix, PlacedElectrode, SiemensPerMetre, TetMesh, TissueId, Vec3, VoltsPerMetre,
    WorldPoint,
};
use rayon::prelude::*;

use crate::EVALUATING;

#[derive(Debug, Clone)]
pub struct Conduction {
    given: Vec<SiemensPerMetre>,
    /// The same, but for metals, which are solved with less.
    solved: Vec<SiemensPerMetre>,
    is_averaged: bool,
    anisotropy: Anisotropy,
}

impl Conduction {
    /// `given` has each tissue's conductivity, by its number in the mesh.
    pub fn new(given: Vec<SiemensPerMetre>) -> Self {
        Self {
            solved: aldini_fem::solved_conductivities(&given),
            given,
            is_averaged: false,
            anisotropy: Anisotropy::default(),
        }
    }

    pub fn with_anisotropy(self, anisotropy: Anisotropy) -> Self {
        Self { anisotropy, ..self }
    }

    pub fn given(&self) -> &[SiemensPerMetre] {
        &self.given
    }

    pub fn anisotropy(&self) -> &Anisotropy {
        &self.anisotropy
    }

    /// Whether a tissue's conductivity differs from place to place, so that the potential in it is not harmonic.
    pub fn has_tensors(&self, tissue: TissueId) -> bool {
        self.anisotropy.of(tissue).is_some()
    }

    /// K in each element of a mesh, as assembly takes it.
    pub fn in_elements<'a>(&'a self, mesh: &'a TetMesh) -> impl Fn(usize) -> Option<[Vec3; 3]> + Sync + 'a {
        move |element| self.anisotropy.in_element(mesh, element).map(Tensor::rows)
    }

    /// The model of a head that conducts so.
    pub fn assemble(&self, mesh: &TetMesh, electrodes: &[PlacedElectrode]) -> Result<LinearSystem, FemError> {
        LinearSystem::assemble_anisotropic(mesh, &self.solved, &self.in_elements(mesh), electrodes)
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
        let plain =
            aldini_leadfield::recovered_density(mesh, &self.solved, sites, volts, |tissue| self.recovery(tissue))
                .failed(EVALUATING)?;
        self.multiplied(mesh, sites, plain, |tensor| tensor)
    }

    /// Whether the field at a site is averaged from the elements, rather than fitted to the potentials.
    pub fn averaged(self, is_averaged: bool) -> Self {
        Self { is_averaged, ..self }
    }

    /// How the field at a site of a tissue is recovered.
    pub fn recovery(&self, tissue: TissueId) -> Recovery {
        match (self.is_averaged, self.has_tensors(tissue)) {
            (true, _) => Recovery::Average,
            (false, true) => Recovery::Quadratic,
            (false, false) => Recovery::Harmonic,
        }
    }

    /// −∇u at some sites, for each column of the potentials.
    pub fn slopes(&self, mesh: &TetMesh, sites: &[Site], volts: &dyn Potentials) -> Result<FieldMatrix> {
        aldini_leadfield::recovered_field(mesh, sites, volts, |tissue| self.recovery(tissue)).failed(EVALUATING)
    }

    /// σE from J at some sites: the current density that E would drive if the tissue had no tensors.
    pub fn without_tensors(&self, mesh: &TetMesh, sites: &[Site], density: FieldMatrix) -> Result<FieldMatrix> {
        self.multiplied(mesh, sites, density, Tensor::inverse)
    }

    /// Each site's vectors times what `factor` makes of its K.
    fn multiplied(
        &self,
        mesh: &TetMesh,
        sites: &[Site],
        field: FieldMatrix,
        factor: fn(Tensor) -> Tensor,
    ) -> Result<FieldMatrix> {
        let tissue = |site: &Site| mesh.tissues()[site.element as usize];
        if !sites.iter().any(|site| self.has_tensors(tissue(site))) {
            return Ok(field);
        }
        let (columns, mut values) = (field.electrodes(), field.values().to_vec());
        values.par_chunks_mut(3 * columns).zip(sites).for_each(|(rows, site)| {
            let Some(tensor) = self.anisotropy.at(tissue(site), site.position).map(factor) else { return };
            for column in 0..columns {
                let vector = tensor.apply(Vec3([0, 1, 2].map(|axis| rows[axis * columns + column])));
                (0..3).for_each(|axis| rows[axis * columns + column] = vector[axis]);
            }
        });
        FieldMatrix::new(sites.len(), columns, values).failed(EVALUATING)
    }

    /// |J| where the field at a point of a tissue is this, in V/m.
    pub fn density_at(&self, tissue: TissueId, point: WorldPoint, field: Vec3) -> AmperesPerSquareMetre {
        let driving = self.anisotropy.at(tissue, point).map_or(field, |tensor| tensor.apply(field));
        self.density(tissue, VoltsPerMetre(driving.norm()))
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

    /// σE, which is J only where there are no tensors. The same holds for [`Self::field`].
    pub fn density(&self, tissue: TissueId, field: VoltsPerMetre) -> AmperesPerSquareMetre {
        self.given[tissue.index()].density(field)
    }

    pub fn field(&self, tissue: TissueId, density: AmperesPerSquareMetre) -> VoltsPerMetre {
        self.given[tissue.index()].field(density)
    }
}
