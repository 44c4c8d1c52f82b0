//! Measuring a head on a grid, and mending it.

mod holes;
mod islands;

use aldini_model::{Affine, Bounds, Grid, Volume, WorldPoint};
use rayon::prelude::*;

use crate::sources::{BARE, Paint, Palette, painted};
use crate::summary::{Summary, TissueVolume};
use crate::{Doubt, ImportError, Inspection, Role, Tissue};

/// What was found.
pub(crate) struct Survey {
    pub summary: Summary,
    pub doubts: Vec<Doubt>,
}

/// What becomes of the tissue in a voxel.
#[derive(Clone, Copy, PartialEq)]
enum Mend {
    Keep,
    /// It belongs to an island, and goes.
    Drop,
    /// It lies at a hole, and scalp there becomes skull.
    Seal,
}

/// The changes that drop islands and close holes.
pub(crate) struct Repairs {
    mends: Volume<Mend>,
    palette: Palette,
    skull: Paint,
}

impl Repairs {
    #[inline]
    fn mend(&self, paint: Paint, mend: Mend) -> Paint {
        match mend {
            Mend::Drop if self.palette.conducts(paint) => BARE,
            Mend::Seal if self.palette.role(paint) == Role::Scalp => self.skull,
            _ => paint,
        }
    }

    #[inline]
    pub fn at(&self, point: WorldPoint, paint: Paint) -> Paint {
        self.mends.at(point).map_or(paint, |&mend| self.mend(paint, mend))
    }

    fn apply(&self, paints: &mut Volume<Paint>) {
        for (paint, &mend) in paints.values_mut().iter_mut().zip(self.mends.values()) {
            *paint = self.mend(*paint, mend);
        }
    }
}

/// A head sampled every millimetre, or as near to that as its size allows, with a bare voxel all round.
pub(crate) fn sample(bounds: Bounds, paint_at: impl Fn(WorldPoint) -> Paint + Sync) -> Volume<Paint> {
    let size = bounds.size().0;
    let longest = size.into_iter().fold(0.0, f64::max);
    let step = (longest / 32.0).min(1.0).max(longest / 320.0);
    // An odd offset keeps the samples off the faces of boxes and voxels.
    let origin = bounds.min.0.map(|mm| mm - 0.4873 * step);
    let affine = Affine([[step, 0., 0., origin[0]], [0., step, 0., origin[1]], [0., 0., step, origin[2]]]);
    let grid = Grid::new(size.map(|mm| (mm / step) as usize + 3), affine).expect("a head has a size");
    let [nx, ny, _] = grid.shape();
    let mut paints = vec![BARE; grid.voxel_count()];
    paints.par_chunks_mut(nx).enumerate().for_each(|(row, paints)| {
        for (i, paint) in paints.iter_mut().enumerate() {
            let point = grid.to_world([i, row % ny, row / ny].map(|index| index as f64));
            *paint = if bounds.contains(point) { paint_at(point) } else { BARE };
        }
    });
    Volume::new(grid, paints).expect("there is a paint for each voxel")
}

/// Drops the islands of an image with a bare voxel all round, closes its holes if asked to, and describes it.
///
/// `is_sealed` says whether skull lies between two neighbouring voxel centres.
pub(crate) fn survey(
    paints: &mut Volume<Paint>,
    tissues: &[Tissue],
    voxels_mm: &[f64],
    close_holes: bool,
    is_sealed: impl Fn(WorldPoint, WorldPoint) -> bool,
) -> Result<(Survey, Option<Repairs>), ImportError> {
    let found = count(paints);
    require_present(tissues, &found, |tissue| match (tissue.surfaces.is_empty(), tissue.labels.is_empty()) {
        (true, false) => format!("no voxel has the labels {:?}, or later tissues paint over them all", tissue.labels),
        (true, true) => "its probability is nowhere the greatest, or later tissues paint over it all".into(),
        (false, _) => "later tissues paint over it all (list them from the outside in), or it encloses nothing".into(),
    })?;
    let is_present_skull =
        |&(paint, tissue): &(Paint, &Tissue)| tissue.role == Role::Skull && found[usize::from(paint)] > 0;
    let skull = painted(tissues).find(is_present_skull).map(|(paint, _)| paint);
    if close_holes && skull.is_none() {
        return Err(ImportError::NoSkull);
    }

    let palette = Palette::of(tissues);
    let mut repairs = Repairs { mends: paints.map(|_| Mend::Keep), palette, skull: skull.unwrap_or(BARE) };
    let islands = islands::find(paints, &palette, &mut repairs.mends).ok_or(ImportError::NothingConducts)?;
    repairs.apply(paints);
    let kept = count(paints);
    require_present(tissues, &kept, |_| "it is cut off from the rest of the head, so no current reaches it".into())?;

    require_scalp_outside(paints, &palette, &kept)?;

    let inspection = Inspection::with_voxels(paints, tissues, voxels_mm);
    let (mut skull_holes, contacts) =
        skull.map(|_| holes::find(paints, &palette, &inspection, is_sealed)).unwrap_or_default();
    let voxel_mm3 = paints.grid().voxel_volume_mm3();
    let mut left = kept;
    if close_holes {
        for voxel in contacts.iter().flat_map(|&voxel| neighbourhood(paints.grid(), voxel)) {
            repairs.mends.values_mut()[voxel] = Mend::Seal;
        }
        repairs.apply(paints);
        left = count(paints);
        let skull = usize::from(repairs.skull);
        skull_holes.closed_with_mm3 = Some((left[skull] - kept[skull]) as f64 * voxel_mm3);
    }

    let volume = |(paint, tissue)| TissueVolume::of(tissue, left[usize::from(paint)] as f64 * voxel_mm3);
    let is_needed = islands.count > 0 || close_holes && !contacts.is_empty();
    let summary = Summary::new(painted(tissues).map(volume).collect(), islands, skull_holes);
    Ok((Survey { summary, doubts: inspection.doubts }, is_needed.then_some(repairs)))
}

/// The number of voxels of each paint.
fn count(paints: &Volume<Paint>) -> [usize; 256] {
    let mut counts = [0; 256];
    paints.values().chunk_by(|a, b| a == b).for_each(|run| counts[usize::from(run[0])] += run.len());
    counts
}

fn require_present(tissues: &[Tissue], counts: &[usize], cause: impl Fn(&Tissue) -> String) -> Result<(), ImportError> {
    let empty = painted(tissues).find(|&(paint, tissue)| !tissue.optional && counts[usize::from(paint)] == 0);
    empty.map_or(Ok(()), |(_, tissue)| {
        Err(ImportError::EmptyTissue { tissue: tissue.name.clone(), cause: cause(tissue) })
    })
}

/// Refuses a head whose scalp is buried in its brain, as when one tool's labels are read as another's.
fn require_scalp_outside(paints: &Volume<Paint>, palette: &Palette, counts: &[usize; 256]) -> Result<(), ImportError> {
    let (mut scalp, mut brain) = (0_usize, 0_usize);
    for row in paints.values().chunks(paints.grid().shape()[0]) {
        let mut conductors = row.iter().filter(|&&paint| palette.conducts(paint));
        for &outermost in [conductors.next(), conductors.next_back()].into_iter().flatten() {
            scalp += usize::from(palette.role(outermost) == Role::Scalp);
            brain += usize::from(palette.role(outermost) == Role::Brain);
        }
    }
    let has_scalp = (0..=Paint::MAX).any(|paint| palette.role(paint) == Role::Scalp && counts[usize::from(paint)] > 0);
    if has_scalp && brain > 50 * scalp { Err(ImportError::InsideOut) } else { Ok(()) }
}

/// An inner voxel and the 26 around it.
fn neighbourhood(grid: &Grid, voxel: usize) -> impl Iterator<Item = usize> {
    let lowest = voxel - grid.offset([1, 1, 1]);
    (0..27).map(move |index| lowest + grid.offset([index % 3, index / 3 % 3, index / 9]))
}
