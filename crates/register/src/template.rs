//! The template, in the forms that subjects are compared with.

use std::sync::OnceLock;

use aldini_model::{Vec3, WorldPoint};

use crate::distance::distances_mm;
use crate::image::{Image, Lattice, Quad};

/// The volume of the template's white and grey matter.
pub(crate) const BRAIN_MM3: f64 = 1.68e6;
/// Its centroid.
pub(crate) const CENTRE: [f64; 3] = [0.0, -22.0, 10.0];
/// The brain with room around it. Each node's cell holds eight of the template's voxels.
pub(crate) const LATTICE: Lattice = Lattice { origin: [-96.5, -130.5, -84.5], step_mm: 2.0, shape: [97, 115, 97] };
/// The template's brainstem ends at z = −72 mm, where a subject's goes on.
const FLOOR_MM: f64 = -67.0;

/// What a subject has that the template has too.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Likeness {
    /// White and grey matter.
    Tissues,
    /// Only the outline of what the skull holds.
    Cavity,
    /// T1-weighted intensities.
    Scan,
}

struct Maps {
    /// `[white, brain, T1, envelope]`, where the envelope holds the brain with its ventricles and sulci.
    shares: Image,
    to_envelope_mm: Vec<f32>,
    to_cortex_mm: Vec<f32>,
}

/// The maps, made at first use. No lock is held meanwhile: a pool's thread that waits for its share of the work may
/// take up another registration, which would wait for the lock.
fn maps() -> &'static Maps {
    static MAPS: OnceLock<Maps> = OnceLock::new();
    MAPS.get().unwrap_or_else(|| {
        let made = Maps::new();
        MAPS.get_or_init(|| made)
    })
}

impl Maps {
    fn new() -> Self {
        let maps = [aldini_templates::white(), aldini_templates::grey(), aldini_templates::t1()];
        let grid = maps[0].grid();
        let shares = Image::of_means(LATTICE, |at| {
            let Some(voxel) = grid.voxel_at(WorldPoint(at)) else { return Quad::ZERO };
            let [white, grey, t1] = maps.map(|map| f32::from(map.values()[grid.offset(voxel)]) / 255.0);
            Quad([white, white + grey, t1, f32::from(t1 > 0.0)])
        });
        let to_envelope_mm = distances_mm(&LATTICE, |node| shares.values[node].0[3] >= 0.5);
        let labels = aldini_templates::parcel_labels();
        let is_cortex = |node| labels.at(WorldPoint(LATTICE.position(LATTICE.node(node)))) > Some(&0);
        Self { to_cortex_mm: distances_mm(&LATTICE, is_cortex), shares, to_envelope_mm }
    }
}

/// How far a position lies outside the template's brain.
pub(crate) fn outside_mm(mni: [f64; 3]) -> f32 {
    maps().to_envelope_mm[LATTICE.nearest(mni)]
}

/// The template's share of white matter.
pub(crate) fn white(mni: [f64; 3]) -> f32 {
    maps().shares.at(mni).0[0]
}

/// The template's T1 intensity, from 0 to 1.
pub(crate) fn t1(mni: [f64; 3]) -> f32 {
    maps().shares.at(mni).0[2]
}

/// Whether a position lies in or around the cerebellum or the brainstem.
pub(crate) fn in_hindbrain(mni @ [_, y, z]: [f64; 3]) -> bool {
    in_brainstem(mni) || (z < -4.0 && y < -35.0 && maps().to_cortex_mm[LATTICE.nearest(mni)] > 2.5)
}

/// Whether a position lies in or around the brainstem.
pub(crate) fn in_brainstem(mni @ [x, y, z]: [f64; 3]) -> bool {
    z < -4.0 && x.abs() < 20.0 && (-50.0..-5.0).contains(&y) && maps().to_cortex_mm[LATTICE.nearest(mni)] > 2.5
}

/// Whether a position lies among the ventricles and the deep nuclei.
pub(crate) fn is_deep(mni: [f64; 3]) -> bool {
    (Vec3(mni) - Vec3(CENTRE)).norm() < 45.0 && maps().to_cortex_mm[LATTICE.nearest(mni)] > 6.0
}

/// Positions 4 mm apart throughout the template's brain, with its ventricles and sulci.
pub(crate) fn brain_points() -> impl Iterator<Item = [f64; 3]> {
    let nodes = every(2).filter(|&node| maps().shares.values[LATTICE.offset(node)].0[3] == 1.0);
    nodes.map(|node| LATTICE.position(node)).filter(|mni| mni[2] > FLOOR_MM)
}

/// Every `stride`th node of [`LATTICE`] along each axis.
pub(crate) fn every(stride: usize) -> impl Iterator<Item = [usize; 3]> {
    let along = move |axis: usize| (0..LATTICE.shape[axis]).step_by(stride);
    along(2).flat_map(move |k| along(1).flat_map(move |j| along(0).map(move |i| [i, j, k])))
}

/// The template for one subject.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Template {
    pub likeness: Likeness,
    /// Whether the cerebellum and the brainstem count. Heads made of cortical surfaces lack them.
    pub hindbrain: bool,
    /// Whether the ventricles and the deep nuclei count. In such heads they are white matter.
    pub deep: bool,
}

impl Template {
    pub fn whole(likeness: Likeness) -> Self {
        Self { likeness, hindbrain: true, deep: true }
    }

    /// `[white, brain, 0, 0]`, to compare with a subject's channels.
    pub fn tissues(&self) -> Image {
        let shares = &maps().shares;
        let values = match self.likeness {
            // CSF and dura lie between the envelope and the skull.
            Likeness::Cavity => {
                maps().to_envelope_mm.iter().map(|&mm| Quad([0.0, f32::from(mm < 2.5), 0.0, 0.0])).collect()
            }
            _ => shares.values.iter().map(|&Quad([white, brain, ..])| Quad([white, brain, 0.0, 0.0])).collect(),
        };
        Image { lattice: LATTICE, values }
    }

    /// What a subject's coarse image is expected to look like, in the sum of the first two channels.
    pub fn appearance(&self) -> Image {
        if self.likeness != Likeness::Scan {
            return self.tissues();
        }
        // The template's T1 has no skull and scalp, so they are drawn as shells of the usual thickness.
        let shade = |(share, &outside_mm): (&Quad, &f32)| {
            let around = match outside_mm {
                ..9.0 => 0.25,
                ..17.0 => 0.7,
                _ => 0.0,
            };
            Quad([share.0[2] + (1.0 - share.0[3]) * around, 0.0, 0.0, 0.0])
        };
        Image { lattice: LATTICE, values: maps().shares.values.iter().zip(&maps().to_envelope_mm).map(shade).collect() }
    }

    /// Whether a position is compared, when both images are blurred by `blur_mm`.
    pub fn counts(&self, mni: [f64; 3], blur_mm: f64) -> bool {
        let reach_mm = match self.likeness {
            // The shells hold only above the face and the neck, and only roughly.
            Likeness::Scan if blur_mm > 5.0 && mni[2] > 0.25 * mni[1] - 5.0 => 26.0,
            Likeness::Scan => 4.5,
            _ => 7.0 + 1.5 * blur_mm,
        };
        let beside_cord = mni[2] < FLOOR_MM + blur_mm.min(2.0);
        let lacking = || (!self.hindbrain && in_hindbrain(mni)) || (!self.deep && is_deep(mni));
        f64::from(outside_mm(mni)) < reach_mm && !beside_cord && !lacking()
    }
}
