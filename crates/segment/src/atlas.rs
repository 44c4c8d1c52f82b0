//! Priors, carried from MNI space onto the working lattice.

use aldini_model::WorldPoint;

use crate::Priors;
use crate::lattice::Lattice;
use crate::priors::probability;
use crate::zones::THALAMUS;

/// What is expected at each voxel before its intensity is looked at.
pub(crate) struct Atlas<'a> {
    /// Each voxel's position in MNI space.
    pub mni: Vec<[f32; 3]>,
    pub white: Vec<f32>,
    pub grey: Vec<f32>,
    priors: &'a Priors,
}

/// The probabilities of what lies around the brain.
pub(crate) struct Outer {
    pub csf: f32,
    pub bone: f32,
    pub soft: f32,
    pub air: f32,
}

impl<'a> Atlas<'a> {
    pub fn new(lattice: &Lattice, priors: &'a Priors, to_mni: impl Fn(WorldPoint) -> [f64; 3] + Sync) -> Self {
        let mni = lattice.image(|at| to_mni(lattice.world(lattice.place(at))).map(|mm| mm as f32));
        let carry = |map| lattice.image(|at| probability(map, mni[at]).unwrap_or(0.0));
        Self { white: carry(&priors.white), grey: carry(&priors.grey), mni, priors }
    }

    /// What the user's priors expect, if there are any and they reach this voxel.
    pub fn outer(&self, at: usize) -> Option<Outer> {
        let [csf, bone, soft, air] = self.priors.outer.as_ref()?.each_ref().map(|map| probability(map, self.mni[at]));
        Some(Outer { csf: csf?, bone: bone?, soft: soft?, air: air? })
    }

    #[inline]
    pub fn brain(&self, at: usize) -> f32 {
        self.white[at] + self.grey[at]
    }

    /// The probabilities of white matter, grey matter and all else.
    #[inline]
    pub fn classes(&self, at: usize) -> [f32; 3] {
        let white = if THALAMUS.holds(self.mni[at]) { 0.0 } else { self.white[at] };
        [white, self.brain(at) - white, (1.0 - self.brain(at)).max(0.0)]
    }
}
