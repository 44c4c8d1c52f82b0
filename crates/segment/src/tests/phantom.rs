//! A head with known labels: the template's brain in layers of known thickness.

use std::sync::LazyLock;

use aldini_model::{Affine, Grid, Volume, WorldPoint};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::lattice::Lattice;
use crate::priors::probability;
use crate::statistics::ramp;
use crate::zones::EYES;
use crate::{Priors, Tissue};

/// The intensities of white matter, grey matter and CSF.
pub const T1: [f32; 3] = [1.4, 1.0, 0.35];
pub const T2: [f32; 3] = [0.7, 1.0, 2.2];

/// From the head to MNI space: a small head, nodding by 16° and off centre.
pub const TO_MNI: Affine = Affine([[1.2, 0.0, 0.0, -12.0], [0.0, 1.152, -0.336, 20.0], [0.0, 0.336, 1.152, -30.0]]);

pub struct Phantom {
    pub lattice: Lattice,
    pub labels: Vec<u8>,
    pub mni: Vec<[f32; 3]>,
    /// The distance outward from the inner skull.
    pub height: Vec<f32>,
}

pub static PHANTOM: LazyLock<Phantom> = LazyLock::new(|| {
    let to_world = Affine([[1.1, 0., 0., -73.], [0., 1.1, 0., -122.], [0., 0., 1.1, -52.]]);
    let lattice = Lattice::new(Grid::new([152, 186, 166], to_world).unwrap());
    let mni = lattice.image(|at| TO_MNI.apply(lattice.world(lattice.place(at)).0).map(|mm| mm as f32));
    let priors = Priors::built_in();
    let [white, grey] =
        [&priors.white, &priors.grey].map(|map| lattice.image(|at| probability(map, mni[at]).unwrap_or(0.0)));
    let brain = lattice.image(|at| white[at] + grey[at] > 0.6);
    let depth = lattice.blur(&lattice.signed_distance(&lattice.wrap(&brain, 12.0), 8.0, 30.0), 1.5);
    let height = lattice.image(|at| depth[at] - 1.5 - 2.0 * ramp(mni[at][2], 30.0, 70.0));
    let off_rim =
        |at| lattice.grid.voxel(at).iter().zip(lattice.shape).all(|(&index, side)| index > 2 && index + 3 < side);
    let labels = lattice.image(|at| {
        let from_eye = EYES.map(|eye| (0..3).map(|axis| (eye[axis] - mni[at][axis]).powi(2)).sum::<f32>().sqrt() / 1.2);
        let (from_eye, skull) = (from_eye[0].min(from_eye[1]), skull_mm(mni[at]));
        let tissue = match height[at] {
            _ if brain[at] && white[at] > grey[at] => Tissue::White,
            _ if brain[at] => Tissue::Grey,
            _ if !off_rim(at) => return 0,
            ..0.0 => Tissue::Csf,
            2.0.. if from_eye < 10.5 => Tissue::Eyes,
            height if height < skull => Tissue::Skull,
            height if height < skull + 6.0 || from_eye < 15.0 => Tissue::Scalp,
            _ => return 0,
        };
        tissue.label()
    });
    Phantom { lattice, labels, mni, height }
});

/// The skull grows thicker from the base to the crown.
pub fn skull_mm([_, _, z]: [f32; 3]) -> f32 {
    3.0 + 4.0 * ramp(z, -25.0, 25.0)
}

impl Phantom {
    /// A scan with marrow, fat, a twofold bias and noise. `change` takes a voxel and its intensity.
    pub fn scan(&self, brain: [f32; 3], change: impl Fn(usize, f32) -> f32 + Sync) -> Volume<f32> {
        let ideal = self.lattice.image(|at| {
            let (height, skull) = (self.height[at], skull_mm(self.mni[at]));
            let intensity = match self.labels[at] {
                0 => 0.0,
                label @ 1..=3 => brain[usize::from(label) - 1],
                4 if (2.0..skull - 2.0).contains(&height) => 0.9,
                4 => 0.08,
                5 if (2.0..4.5).contains(&(height - skull)) => 1.8,
                5 => 0.85,
                _ => 0.3,
            };
            let [x, y, z] = self.mni[at];
            change(at, intensity) * (0.003 * x + 0.25 * (y / 60.0).sin() - 0.002 * z).exp()
        });
        let mut random = ChaCha8Rng::seed_from_u64(13);
        let mut noise = || 0.1 * (random.random::<f32>() - random.random::<f32>());
        let magnitude = |value: f32| if value == 0.0 { 0.0 } else { 300.0 * (value + noise()).hypot(noise()) };
        Volume::new(self.lattice.grid, self.lattice.blur(&ideal, 0.5).into_iter().map(magnitude).collect()).unwrap()
    }

    /// Dice's overlap of each tissue with the truth.
    pub fn dice(&self, found: &Volume<u8>) -> Vec<f32> {
        let mut counts = [[0.0; 2]; 7];
        for (at, &right) in self.labels.iter().enumerate() {
            let found = found.at(self.world(at)).copied().unwrap_or(0);
            counts[usize::from(right)][0] += 2.0 * f32::from(found == right);
            counts[usize::from(right)][1] += 1.0;
            counts[usize::from(found)][1] += 1.0;
        }
        counts[1..].iter().map(|[shared, all]| shared / all).collect()
    }

    pub fn world(&self, at: usize) -> WorldPoint {
        self.lattice.world(self.lattice.place(at))
    }

    pub fn distance(&self, at: usize, mni: [f32; 3]) -> f32 {
        (0..3).map(|axis| (self.mni[at][axis] - mni[axis]).powi(2)).sum::<f32>().sqrt()
    }

    /// The head's own tissues, blurred, in the order of SPM's priors and from 0 to 255.
    pub fn tissue_maps(&self) -> Vec<Volume<f32>> {
        let in_mni = Grid::new(self.lattice.shape, TO_MNI.after(self.lattice.grid.voxel_to_world())).unwrap();
        let map = |label| {
            self.lattice.blur(&self.lattice.image(|at| 255.0 * f32::from(self.labels[at].min(5) == label)), 1.5)
        };
        [2, 1, 3, 4, 5, 0].into_iter().map(|label| Volume::new(in_mni, map(label)).unwrap()).collect()
    }
}
