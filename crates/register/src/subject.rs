//! A head as registration sees it.

use std::fmt;

use aldini_model::{Bounds, Grid, Volume, WorldPoint};

use crate::RegisterError;
use crate::image::{Quad, interpolate};

/// The longest side of a box around a head is between these, in mm.
const SIDE_MM: std::ops::RangeInclusive<f64> = 50.0..=2500.0;
/// A box around a whole body holds less.
const LARGEST_VOLUME_MM3: f64 = 1e9;

/// What lies at a point of a head.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layer {
    /// White matter.
    White,
    /// Grey matter.
    Grey,
    /// Brain that is not divided into white and grey, or all that lies within the skull of a model of three shells.
    Brain,
    /// Cerebrospinal fluid, and the blood in the sinuses.
    Csf,
    /// Bone.
    Skull,
    /// Skin and every other soft tissue outside the skull, the eyes too.
    Scalp,
    /// Air, and whatever the head's description does not reach.
    Outside,
    /// What the template does not have, such as a lesion or an implant. It is left out of the fit.
    Unknown,
}

/// The shares of what lies at or around a point.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sample {
    /// White matter; in a scan, the intensity.
    pub white: f32,
    pub grey: f32,
    pub undivided: f32,
    pub fluid: f32,
    /// Skull and scalp.
    pub cover: f32,
    pub outside: f32,
    pub unknown: f32,
}

impl Sample {
    pub fn mean(samples: [Self; 8]) -> Self {
        let mean = |share: fn(&Self) -> f32| samples.iter().map(share).sum::<f32>() / 8.0;
        Self {
            white: mean(|sample| sample.white),
            grey: mean(|sample| sample.grey),
            undivided: mean(|sample| sample.undivided),
            fluid: mean(|sample| sample.fluid),
            cover: mean(|sample| sample.cover),
            outside: mean(|sample| sample.outside),
            unknown: mean(|sample| sample.unknown),
        }
    }

    pub fn brain(&self) -> f32 {
        self.white + self.grey + self.undivided
    }

    /// All that lies within the skull.
    pub fn cavity(&self) -> f32 {
        self.brain() + self.fluid
    }
}

/// A head to register, in its own world frame, at any position and tilt.
pub struct Subject<'a> {
    pub(crate) bounds: Bounds,
    pub(crate) is_scan: bool,
    sample: Box<dyn Fn(WorldPoint) -> Sample + Sync + 'a>,
}

impl<'a> Subject<'a> {
    /// A head that says what lies at each point within `bounds`: an `Anatomy`, a mesh or a label image.
    ///
    /// It is asked about twelve million points, in rows, from several threads.
    pub fn from_layers(
        bounds: Bounds,
        layer_at: impl Fn(WorldPoint) -> Layer + Sync + 'a,
    ) -> Result<Self, RegisterError> {
        Self::new(bounds, false, move |point| {
            let mut sample = Sample::default();
            *match if bounds.contains(point) { layer_at(point) } else { Layer::Outside } {
                Layer::White => &mut sample.white,
                Layer::Grey => &mut sample.grey,
                Layer::Brain => &mut sample.undivided,
                Layer::Csf => &mut sample.fluid,
                Layer::Skull | Layer::Scalp => &mut sample.cover,
                Layer::Outside => &mut sample.outside,
                Layer::Unknown => &mut sample.unknown,
            } = 1.0;
            sample
        })
    }

    /// A head from its probabilities of white and of grey matter, from 0 to 1, on one grid.
    ///
    /// What lies beyond the grid, and voxels that are not finite, are left out of the fit.
    pub fn from_probabilities(white: &'a Volume<f32>, grey: &'a Volume<f32>) -> Result<Self, RegisterError> {
        let grid = white.grid();
        if grid != grey.grid() {
            return Err(RegisterError::DifferentGrids);
        }
        let mut values = white.values().iter().chain(grey.values());
        if let Some(&value) = values.find(|value| value.is_finite() && !(-0.01..=1.01).contains(*value)) {
            return Err(RegisterError::NotProbabilities { value });
        }
        Self::new(bounds_of(grid), false, move |point| {
            read(grid, point, |offset| [white.values()[offset], grey.values()[offset]])
        })
    }

    /// A head from a T1-weighted scan in any unit, whose bias has been corrected at least roughly. Its tissues are
    /// told by their intensity alone, so a segmentation of it gives a better map.
    ///
    /// What lies beyond the grid, and voxels that are not finite, are left out of the fit.
    pub fn from_t1(scan: &'a Volume<f32>) -> Result<Self, RegisterError> {
        Self::new(bounds_of(scan.grid()), true, move |point| {
            read(scan.grid(), point, |offset| [scan.values()[offset], 0.0])
        })
    }

    fn new(
        bounds: Bounds,
        is_scan: bool,
        sample: impl Fn(WorldPoint) -> Sample + Sync + 'a,
    ) -> Result<Self, RegisterError> {
        let size_mm = bounds.size().0;
        let fits = size_mm.iter().all(|&side| side > 0.0)
            && SIDE_MM.contains(&size_mm.into_iter().fold(0.0, f64::max))
            && size_mm.iter().product::<f64>() <= LARGEST_VOLUME_MM3;
        if !fits {
            return Err(RegisterError::BadBounds { size_mm });
        }
        Ok(Self { bounds, is_scan, sample: Box::new(sample) })
    }

    #[inline]
    pub(crate) fn at(&self, position: [f64; 3]) -> Sample {
        (self.sample)(WorldPoint(position))
    }
}

impl fmt::Debug for Subject<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subject").field("bounds", &self.bounds).finish_non_exhaustive()
    }
}

fn bounds_of(grid: &Grid) -> Bounds {
    let corner = |corner: usize| {
        let point = grid.to_world([0, 1, 2].map(|axis| (grid.shape()[axis] * (corner >> axis & 1)) as f64 - 0.5));
        Bounds { min: point, max: point }
    };
    (1..8).map(corner).fold(corner(0), Bounds::union)
}

#[inline]
fn read(grid: &Grid, point: WorldPoint, pair: impl Fn(usize) -> [f32; 2]) -> Sample {
    let at = grid.to_voxel(point);
    if !(0..3).all(|axis| at[axis] >= -0.5 && at[axis] <= grid.shape()[axis] as f64 - 0.5) {
        return Sample { unknown: 1.0, ..Sample::default() };
    }
    let voxel = |offset| match pair(offset) {
        [white, grey] if (white + grey).is_finite() => Quad([white, grey, 0.0, 0.0]),
        _ => Quad([0.0, 0.0, 1.0, 0.0]),
    };
    let Quad([white, grey, unknown, _]) = interpolate(grid.shape(), at.map(|at| at as f32), voxel).0;
    Sample { white, grey, unknown, ..Sample::default() }
}
