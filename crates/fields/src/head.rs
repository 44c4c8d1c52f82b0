//! A mesh with its tissues, and then with its potentials.

use std::sync::{Arc, OnceLock};

use aldini_cortex::Cortex;
use aldini_fault::{Blame, Fault, Result};
use aldini_leadfield::{Combined, Normals, Potentials, Site};
use aldini_model::{Direction, FieldMatrix, TetMesh, TissueId, WorldPoint};

use crate::EVALUATING;
use crate::conduction::Conduction;
use crate::finder::{Body, TissueFinder};
use crate::tensor_gram;

/// The least and the greatest distance from a surface within which a point takes its normal.
const SURFACE_REACH_MM: [f64; 2] = [3.0, 10.0];

/// Where each vertex of a cortex takes its field.
pub(crate) type CortexSites = Arc<Vec<Option<Site>>>;

pub struct MeshedHead {
    pub mesh: Arc<TetMesh>,
    pub conduction: Conduction,
    /// The sampled tissue.
    pub tissue: TissueId,
    pub tissue_name: String,
    normals: OnceLock<Normals>,
    /// The surface that the study samples, if it names one.
    pub cortex: Option<Arc<Cortex>>,
    /// How far from that surface a point takes its normal.
    reach_mm: OnceLock<f64>,
    pub(crate) cortex_sites: OnceLock<(Arc<Cortex>, CortexSites)>,
}

impl MeshedHead {
    pub fn new(mesh: Arc<TetMesh>, conduction: Conduction, tissue: TissueId, tissue_name: String) -> Self {
        Self {
            mesh,
            conduction,
            tissue,
            tissue_name,
            normals: OnceLock::new(),
            cortex: None,
            reach_mm: OnceLock::new(),
            cortex_sites: OnceLock::new(),
        }
    }

    pub fn with_cortex(self, cortex: Option<Arc<Cortex>>) -> Self {
        Self { cortex, ..self }
    }

    pub fn finder(&self) -> TissueFinder<'_> {
        TissueFinder { body: Body::Mesh(&self.mesh), tissue: self.tissue, name: &self.tissue_name }
    }

    /// Whether the sampled tissue has tensors, so that J there is no multiple of E.
    pub fn has_tensors(&self) -> bool {
        self.conduction.has_tensors(self.tissue)
    }

    /// The way into the cortex at a point, for every figure: the study's surface gives it nearby, and else the tissue's shape.
    pub fn inwards(&self) -> Result<impl Fn(WorldPoint) -> Option<Direction> + Sync> {
        let normals = self.normals()?;
        Ok(move |point| self.surface_normal(point).or_else(|| normals.at(point).map(|normal| normal.direction)))
    }

    pub(crate) fn surface_normal(&self, point: WorldPoint) -> Option<Direction> {
        let (cortex, reach_mm) = self.surface_with_reach()?;
        cortex.foot_of(point).filter(|foot| foot.distance.0 <= reach_mm).map(|foot| foot.normal)
    }

    /// A point that is a whole thickness from the middle is not in that sheet.
    pub(crate) fn surface_with_reach(&self) -> Option<(&Cortex, f64)> {
        let (cortex, mesh) = (self.cortex.as_deref()?, &self.mesh);
        let thickness = || {
            let own = (0..mesh.elements().len()).filter(|&element| mesh.tissues()[element] == self.tissue);
            let volume_mm3: f64 = own.map(|element| mesh.tetrahedron(element).volume_mm3().abs()).sum();
            (volume_mm3 / cortex.area_mm2()).clamp(SURFACE_REACH_MM[0], SURFACE_REACH_MM[1])
        };
        Some((cortex, *self.reach_mm.get_or_init(thickness)))
    }

    pub(crate) fn normals(&self) -> Result<&Normals> {
        once(&self.normals, || Normals::new(&self.mesh, self.tissue).failed("finding the cortex's normals"))
    }
}

pub struct SolvedHead {
    pub meshed: Arc<MeshedHead>,
    /// A column for each electrode.
    pub potentials: Arc<dyn Potentials + Send>,
    /// The sampled tissue's volume, and ∫ JᵀJ dV over it, or that of −∇u if it has no tensors.
    /// There is one for each [`Purpose`].
    whole_gram: [OnceLock<(f64, Vec<f64>)>; 2],
}

/// What a Gram matrix is for.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    /// An optimiser factorises it, and seeks out the currents whose fields cancel most.
    Search,
    /// It gives figures of montages that are found already.
    Figures,
}

impl SolvedHead {
    pub fn new(meshed: Arc<MeshedHead>, potentials: Arc<dyn Potentials + Send>) -> Self {
        Self { meshed, potentials, whole_gram: Default::default() }
    }

    /// J for each column. Those of R sum to zero, and so do these, without R's rounding to 32 bits.
    pub(crate) fn current_density(&self, sites: &[Site]) -> Result<FieldMatrix> {
        let field = self.meshed.conduction.current_density(&self.meshed.mesh, sites, &*self.potentials)?;
        let (mut values, columns) = (field.values().to_vec(), self.potentials.columns());
        aldini_leadfield::remove_reference(&mut values, columns);
        FieldMatrix::new(sites.len(), columns, values).failed(EVALUATING)
    }

    /// The mean of JᵀJ over the sampled tissue outside a part of it, for the electrodes or else for some montages in A.
    pub(crate) fn mean_gram(
        &self,
        purpose: Purpose,
        montages: Option<&[Vec<f64>]>,
        left_out: Option<&(dyn Fn(WorldPoint) -> bool + Sync)>,
    ) -> Result<Vec<f64>> {
        let combined =
            montages.map(|montages| Combined::new(&*self.potentials, montages)).transpose().failed(EVALUATING)?;
        let potentials: &dyn Potentials = combined.as_ref().map_or(&*self.potentials, |combined| combined);
        let MeshedHead { mesh, tissue, conduction, .. } = &*self.meshed;
        let has_tensors = conduction.has_tensors(*tissue);
        let gram = |within| {
            if has_tensors {
                let averaged = conduction.clone().averaged(true);
                let density = |sites: &[Site]| averaged.current_density(mesh, sites, potentials);
                return tensor_gram::gram((mesh, *tissue), potentials.columns(), density, within);
            }
            let sum = [aldini_leadfield::gram, aldini_leadfield::rough_gram][purpose as usize];
            let gram = sum(mesh, *tissue, potentials, within).failed(EVALUATING)?;
            Ok((gram.volume_mm3, gram.values))
        };
        let (mut volume_mm3, mut values) = if montages.is_some() {
            gram(None)?
        } else {
            once(&self.whole_gram[purpose as usize], || gram(None))?.clone()
        };
        if left_out.is_some() {
            let (part_mm3, part) = gram(left_out)?;
            if part_mm3 > 0.999 * volume_mm3 {
                return Err(
                    Fault::input("target", "the targets fill the whole sampled tissue").remedy("make them smaller")
                );
            }
            volume_mm3 -= part_mm3;
            values.iter_mut().zip(part).for_each(|(whole, part)| *whole -= part);
        }
        let scale = if has_tensors { 1.0 } else { conduction.square_factor(*tissue) } / volume_mm3;
        Ok(values.into_iter().map(|entry| entry * scale).collect())
    }
}

/// No lock is held while the value is worked out, for that may wait on the same pool of threads.
pub(crate) fn once<T>(slot: &OnceLock<T>, work: impl FnOnce() -> Result<T>) -> Result<&T> {
    slot.get().map_or_else(|| work().map(|value| slot.get_or_init(|| value)), Ok)
}
