//! The map between a head and MNI space.

use std::fmt;
use std::sync::Arc;

use aldini_model::atlas::Atlas;
use aldini_model::{Affine, Bounds, Vec3, Volume, WorldPoint};

use crate::affine::could_be_a_head;
use crate::field::{self, Field};
use crate::image::{Image, Lattice};
use crate::linear::{fit_affine, rotation, turn};
use crate::unfold::unfold;
use crate::{RegisterError, spline, template};

/// The field from MNI space covers the template's head down to the chin.
const MNI_LATTICE: Lattice = Lattice { origin: [-104.0, -136.0, -160.0], step_mm: 2.0, shape: [105, 125, 141] };
/// The field from the subject covers its head as far as this from the brain's centre.
const REACH_MM: f64 = 220.0;
/// Rotations are those of the map across twice this distance.
const TURNING_MM: f64 = 2.0;
/// Two fields are not each other's inverse if half of the brain comes back further off.
const MISMATCH_MM: f64 = 2.0;

/// A position in mm in MNI space.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MniPoint(pub [f64; 3]);

impl fmt::Display for MniPoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y, z] = self.0.map(|mm| mm.round() + 0.0);
        write!(f, "MNI ({x}, {y}, {z})")
    }
}

/// A smooth map between MNI space and a head's world frame, in both directions. Clones share their memory.
///
/// It is wholly given by its two fields of positions, so one that is stored and read again gives the same answers.
#[derive(Clone, PartialEq)]
pub struct MniMap {
    pub(crate) forward: Arc<Field>,
    backward: Arc<Field>,
}

impl MniMap {
    /// The map x ↦ `affine`(x + u(x)), free of folds, and its inverse throughout `bounds`.
    pub(crate) fn from_warp(affine: &Affine, mut u: Image, bounds: Bounds) -> Result<Self, RegisterError> {
        unfold(&mut u, MNI_LATTICE);
        let u = spline::evaluate(&u, MNI_LATTICE);
        let positions = MNI_LATTICE.fill(|mni| {
            affine.apply((Vec3(mni) + Vec3(u.values[MNI_LATTICE.nearest(mni)].xyz())).0).map(|mm| mm as f32)
        });
        let positions = field::volume(MNI_LATTICE, positions);
        let (trend, back) = trends(&positions)?;
        let forward = Field { positions, trend };

        // Whole numbers of mm survive a file's header.
        let centre = trend.apply(template::CENTRE);
        let min = [0, 1, 2].map(|axis| (bounds.min[axis].clamp(centre[axis] - REACH_MM, centre[axis]) - 4.0).floor());
        let max = [0, 1, 2].map(|axis| bounds.max[axis].clamp(centre[axis], centre[axis] + REACH_MM) + 4.0);
        // A small head needs finer voxels for the same error in MNI space.
        let lattice = Lattice::covering(min, max, if trend.determinant() < 0.7 { 1.5 } else { 2.0 });
        let backward = Field { positions: field::volume(lattice, forward.inverted(lattice, &back)), trend: back };
        Ok(Self { forward: Arc::new(forward), backward: Arc::new(backward) })
    }

    /// A map from its two fields, as [`Self::mni_to_subject`] and [`Self::subject_to_mni`] give them, or as SimNIBS's
    /// `MNI2Conform_nonl` and `Conform2MNI_nonl` hold them.
    ///
    /// Voxels without a position, which are not finite or all zero, get that of the nearest affine map. Fields that
    /// do not undo each other are refused. Whether they belong to a given head, and are not swapped, is for
    /// [`Registration::of`](crate::Registration::of) to say.
    pub fn from_fields(
        mni_to_subject: Volume<[f32; 3]>,
        subject_to_mni: Volume<[f32; 3]>,
    ) -> Result<Self, RegisterError> {
        let marked = [mni_to_subject, subject_to_mni].map(mark_gaps);
        let (trend, back) = trends(&marked[0])?;
        let [forward, backward] = marked;
        let map = Self { forward: Arc::new(mend(forward, trend)), backward: Arc::new(mend(backward, back)) };
        let mut misses: Vec<f64> = template::brain_points().map(|mni| map.round_trip_mm(mni)).collect();
        misses.sort_by(f64::total_cmp);
        match misses[misses.len() / 2] {
            ..=MISMATCH_MM => Ok(map),
            median_mm => Err(RegisterError::NotInverses { median_mm }),
        }
    }

    /// Where a position in MNI space lies in the head.
    #[inline]
    pub fn to_subject(&self, point: MniPoint) -> WorldPoint {
        WorldPoint(self.forward.at(point.0))
    }

    /// Where a position in the head lies in MNI space.
    #[inline]
    pub fn to_mni(&self, point: WorldPoint) -> MniPoint {
        MniPoint(self.backward.at(point.0))
    }

    /// A vector at a position in MNI space, along the head's axes. It is turned by the rotation of the map's
    /// Jacobian, and keeps its length.
    pub fn vector_to_subject(&self, at: MniPoint, vector: Vec3) -> Vec3 {
        turn(&self.rotation_at(at), vector)
    }

    /// A vector at a position in the head, along the axes of MNI space: the reverse of [`Self::vector_to_subject`].
    pub fn vector_to_mni(&self, at: WorldPoint, vector: Vec3) -> Vec3 {
        let rotation = self.rotation_at(self.to_mni(at));
        Vec3([0, 1, 2].map(|axis| rotation.column(axis).dot(vector)))
    }

    /// An atlas of MNI space as one of the head.
    pub fn atlas_to_subject(&self, atlas: &Atlas) -> Atlas {
        let (map, of_mni) = (self.clone(), atlas.clone());
        Atlas::new(atlas.regions().to_vec(), move |point| of_mni.region_at(WorldPoint(map.to_mni(point).0)))
    }

    /// The affine map from MNI space to the head that is nearest to this map within the brain.
    pub fn affine(&self) -> &Affine {
        &self.forward.trend
    }

    /// An image in MNI space whose voxels hold their positions in the head, in mm.
    pub fn mni_to_subject(&self) -> &Volume<[f32; 3]> {
        &self.forward.positions
    }

    /// An image in the head's frame whose voxels hold their positions in MNI space, in mm.
    pub fn subject_to_mni(&self) -> &Volume<[f32; 3]> {
        &self.backward.positions
    }

    /// How far off a position comes back from the head.
    pub(crate) fn round_trip_mm(&self, mni: [f64; 3]) -> f64 {
        (Vec3(self.backward.at(self.forward.at(mni))) - Vec3(mni)).norm()
    }

    fn rotation_at(&self, at: MniPoint) -> Affine {
        // Another program's map may fold, and has no rotation of its own there.
        let local = rotation(&self.forward.jacobian(at.0, TURNING_MM));
        local.or_else(|| rotation(self.affine())).expect("a map's trend keeps the handedness")
    }
}

impl fmt::Debug for MniMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MniMap").field("affine", self.affine()).finish_non_exhaustive()
    }
}

/// The affine map nearest to a field from MNI space within the brain, and its inverse.
fn trends(positions: &Volume<[f32; 3]>) -> Result<(Affine, Affine), RegisterError> {
    let pair = |mni| {
        let (position, beyond) = field::read(positions, mni);
        (beyond == Vec3::ZERO && WorldPoint(position).is_finite()).then_some([mni, position])
    };
    let pairs: Vec<_> = template::brain_points().filter_map(pair).collect();
    let share = pairs.len() as f64 / template::brain_points().count() as f64;
    let trend = fit_affine(&pairs).filter(|_| share > 0.98).ok_or(RegisterError::FieldMissesBrain { share })?;
    let back = trend.inverse().filter(|_| could_be_a_head(&trend));
    Ok((trend, back.ok_or(RegisterError::BadShape { scales: trend.scales(), mirrored: trend.determinant() < 0.0 })?))
}

/// Makes the voxels without a position NaN. One voxel of zeros is the origin; two in a row are a gap.
fn mark_gaps(mut positions: Volume<[f32; 3]>) -> Volume<[f32; 3]> {
    for run in positions.values_mut().chunk_by_mut(|one, next| *one == [0.0; 3] && *next == [0.0; 3]) {
        if run.len() > 1 || !run[0].iter().all(|mm| mm.is_finite()) {
            run.fill([f32::NAN; 3]);
        }
    }
    positions
}

fn mend(mut positions: Volume<[f32; 3]>, trend: Affine) -> Field {
    let grid = *positions.grid();
    for (offset, position) in positions.values_mut().iter_mut().enumerate().filter(|(_, position)| position[0].is_nan())
    {
        *position = trend.apply(grid.centre(offset).0).map(|mm| mm as f32);
    }
    Field { positions, trend }
}
