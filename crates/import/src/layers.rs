//! The kinds of source, laid over each other.

use aldini_model::{Bounds, Millimetres, Volume, WorldPoint};

use crate::image::{self, LabelField, ProbabilityField};
use crate::sources::{BARE, Paint, Palette};
use crate::surface::Solids;
use crate::survey::Repairs;
use crate::{ImportError, require_head_size};

/// The thinnest layer that surfaces are trusted to hold.
const SURFACE_DETAIL: Millimetres = Millimetres(0.5);

/// A label image, before or after smoothing.
pub(crate) enum Labels {
    Boxes(Volume<Paint>),
    Smooth(LabelField),
}

impl Labels {
    pub fn smoothed(self) -> Self {
        match self {
            Self::Boxes(voxels) => Self::Smooth(LabelField::new(voxels)),
            smooth => smooth,
        }
    }

    fn voxels(&self) -> &Volume<Paint> {
        match self {
            Self::Boxes(voxels) => voxels,
            Self::Smooth(field) => field.paints(),
        }
    }
}

/// Each kind of source gives its last tissue at a point, and the last of those wins.
pub(crate) struct Layers {
    pub labels: Option<Labels>,
    pub maps: Option<ProbabilityField>,
    pub solids: Option<Solids>,
    /// The repairs of a lone label image are made in its voxels instead.
    pub repairs: Option<Repairs>,
}

impl Layers {
    #[inline(never)]
    pub fn paint_at(&self, point: WorldPoint) -> Paint {
        match &self.labels {
            Some(Labels::Smooth(field)) => self.over(field.paint_at(point), point),
            _ => self.unsmoothed_at(point),
        }
    }

    /// The smoothed label image, if there is nothing else.
    #[inline(always)]
    pub fn lone_field(&self) -> Option<&LabelField> {
        match self {
            Self { labels: Some(Labels::Smooth(field)), maps: None, solids: None, repairs: None } => Some(field),
            _ => None,
        }
    }

    #[inline]
    pub fn unsmoothed_at(&self, point: WorldPoint) -> Paint {
        self.over(self.labels.as_ref().and_then(|labels| labels.voxels().at(point)).copied().unwrap_or(BARE), point)
    }

    #[inline]
    fn over(&self, mut paint: Paint, point: WorldPoint) -> Paint {
        if let Some(maps) = &self.maps {
            paint = paint.max(maps.paint_at(point));
        }
        if let Some(solids) = &self.solids {
            paint = paint.max(solids.paint_at(point));
        }
        self.repairs.as_ref().map_or(paint, |repairs| repairs.at(point, paint))
    }

    /// The box around all that conducts.
    pub fn bounds(&self, palette: &Palette) -> Result<Bounds, ImportError> {
        let conducts = |paint| palette.conducts(paint);
        let of_solids = self.solids.as_ref().and_then(|solids| solids.bounds(conducts));
        let of_images = self.images().filter_map(|paints| image::bounds(paints, conducts));
        let bounds = of_images.chain(of_solids).reduce(Bounds::union).ok_or(ImportError::NothingConducts)?;
        require_head_size("the head", bounds).map(|()| bounds)
    }

    /// The finest detail of any source.
    pub fn detail(&self) -> Millimetres {
        let of_images = self.images().map(|paints| image::voxel_size(paints.grid()));
        let of_solids = self.solids.as_ref().map(|_| SURFACE_DETAIL);
        Millimetres(of_images.chain(of_solids).fold(f64::INFINITY, |least, detail| least.min(detail.0)))
    }

    fn images(&self) -> impl Iterator<Item = &Volume<Paint>> {
        self.labels.iter().map(Labels::voxels).chain(self.maps.as_ref().map(ProbabilityField::paints))
    }
}
