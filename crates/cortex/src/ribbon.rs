//! The grey matter of a head, and the tissues that it lies on.

use aldini_model::{Affine, Anatomy, Bounds, Grid, TetMesh, TissueId, Vec3, Volume, WorldPoint};
use rayon::prelude::*;

use crate::error::CortexError;

/// How many steps span the head in the first look at it.
const SURVEY_STEPS: f64 = 80.0;

/// How many points are looked up together, which bounds the memory beside a lattice.
const POINTS_AT_ONCE: usize = 1 << 20;

/// A neighbour lies inside the grey matter when their interface wraps this share of the grey matter's volume.
const LEAST_ENCLOSED_SHARE: f64 = 0.02;

/// A point of the lattice unless an image offers one. It keeps the others off the faces of regular shapes.
const ODD_POINT: WorldPoint = WorldPoint::new(0.4873, 0.4619, 0.5237);

/// What says where a head's tissues are.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Source<'a> {
    /// Labels, probability maps or surfaces, with the grid of their image if they have one.
    Anatomy(&'a dyn Anatomy, Option<&'a Grid>),
    /// A ready mesh.
    Mesh(&'a TetMesh),
}

impl Source<'_> {
    pub(crate) fn tissues_at(self, points: &[WorldPoint]) -> Vec<Option<TissueId>> {
        match self {
            Self::Anatomy(anatomy, _) => points.par_iter().map(|&point| anatomy.tissue_at(point)).collect(),
            Self::Mesh(mesh) => {
                let sites = aldini_leadfield::locate(mesh, None, points).into_iter();
                sites.map(|site| Some(mesh.tissues()[site?.element as usize])).collect()
            }
        }
    }

    /// The thinnest layer that it holds.
    pub(crate) fn detail_mm(self) -> f64 {
        if let Self::Anatomy(anatomy, _) = self { anatomy.detail().0 } else { 0.0 }
    }

    fn bounds(self) -> Option<Bounds> {
        match self {
            Self::Anatomy(anatomy, _) => Some(anatomy.bounds()),
            Self::Mesh(mesh) => mesh.bounds(),
        }
    }

    /// The same in whatever order an image is stored, and a voxel's centre if the image is not oblique.
    fn anchor(self) -> WorldPoint {
        let Self::Anatomy(_, Some(grid)) = self else { return ODD_POINT };
        let voxel = |corner: usize| [0, 1, 2].map(|axis| ((corner >> axis & 1) * (grid.shape()[axis] - 1)) as f64);
        Bounds::around((0..8).map(|corner| grid.to_world(voxel(corner)))).map_or(ODD_POINT, |bounds| bounds.min)
    }

    /// The tissues at the points of a cubic lattice that reaches beyond a box.
    pub(crate) fn sample(self, bounds: Bounds, step_mm: f64) -> Result<Volume<Option<TissueId>>, CortexError> {
        let anchor = self.anchor();
        let first = (bounds.min - anchor).0.map(|mm| (mm / step_mm).floor() - 1.0);
        let WorldPoint([x, y, z]) = anchor + Vec3(first) * step_mm;
        let shape = bounds.size().0.map(|mm| (mm / step_mm) as usize + 5);
        let grid = Grid::new(shape, Affine([[step_mm, 0., 0., x], [0., step_mm, 0., y], [0., 0., step_mm, z]]))?;
        let mut tissues = Vec::with_capacity(grid.voxel_count());
        for start in (0..grid.voxel_count()).step_by(POINTS_AT_ONCE) {
            let offsets = start..grid.voxel_count().min(start + POINTS_AT_ONCE);
            let points: Vec<WorldPoint> = offsets.into_par_iter().map(|offset| grid.centre(offset)).collect();
            tissues.extend(self.tissues_at(&points));
        }
        Ok(Volume::new(grid, tissues)?)
    }
}

/// How far apart in storage the neighbours along each axis are.
pub(crate) fn strides(grid: &Grid) -> [usize; 3] {
    [1, grid.shape()[0], grid.shape()[0] * grid.shape()[1]]
}

/// A head's grey matter.
#[derive(Clone)]
pub struct Ribbon<'a> {
    pub(crate) source: Source<'a>,
    pub(crate) grey: TissueId,
    white: Vec<TissueId>,
    /// It holds the grey matter with room to spare.
    pub(crate) bounds: Bounds,
}

impl<'a> Ribbon<'a> {
    /// One tissue of a head. If the head has none of the `white` ones, those that this one encloses take their place.
    pub fn new(source: Source<'a>, grey: TissueId, white: &[TissueId]) -> Result<Self, CortexError> {
        let head = source.bounds().ok_or(CortexError::NoGrey)?;
        let step_mm = head.longest_side_mm() / SURVEY_STEPS;
        let survey = source.sample(head, step_mm)?;
        let inside = (0..survey.values().len()).filter(|&offset| survey.values()[offset] == Some(grey));
        let inside: Vec<usize> = inside.collect();
        let bounds @ Bounds { min, max } =
            Bounds::around(inside.iter().map(|&offset| survey.grid().centre(offset))).ok_or(CortexError::NoGrey)?;

        let is_there = |&tissue: &TissueId| tissue != grey && survey.values().contains(&Some(tissue));
        let mut white: Vec<TissueId> = white.iter().copied().filter(is_there).collect();
        if white.is_empty() {
            white = enclosed(&survey, &inside, bounds.middle());
        }
        let margin = Vec3([2.0 * step_mm; 3]);
        Ok(Self { source, grey, white, bounds: Bounds { min: min + -margin, max: max + margin } })
    }

    /// The tissues on its inner side.
    pub fn white(&self) -> &[TissueId] {
        &self.white
    }

    pub(crate) fn is_white(&self, tissue: Option<TissueId>) -> bool {
        tissue.is_some_and(|tissue| self.white.contains(&tissue))
    }
}

/// By Gauss's theorem, −⅓ ∮ x·n dS over an interface is the volume that the grey matter wraps there.
fn enclosed(survey: &Volume<Option<TissueId>>, grey: &[usize], centre: WorldPoint) -> Vec<TissueId> {
    let (grid, mut wrapped) = (survey.grid(), [0.0; 256]);
    for &offset in grey {
        let from_centre = WorldPoint(grid.voxel(offset).map(|index| index as f64)) - WorldPoint(grid.to_voxel(centre));
        for (axis, stride) in strides(grid).into_iter().enumerate() {
            for (neighbour, sign) in [(offset + stride, 1.0), (offset.wrapping_sub(stride), -1.0)] {
                let other = survey.values().get(neighbour).copied().flatten();
                if let Some(other) = other.filter(|&other| Some(other) != survey.values()[offset]) {
                    wrapped[other.index()] -= (sign * from_centre[axis] + 0.5) / 3.0;
                }
            }
        }
    }
    let tissues = (0..=u8::MAX).map(TissueId);
    tissues.filter(|tissue| wrapped[tissue.index()] > LEAST_ENCLOSED_SHARE * grey.len() as f64).collect()
}
