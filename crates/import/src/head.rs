//! The checked anatomy.

use aldini_model::{Anatomy, Bounds, Grid, Millimetres, TissueId, WorldPoint};

use crate::image::{self, ProbabilityField};
use crate::layers::{Labels, Layers};
use crate::sources::{BARE, Palette};
use crate::surface::Solids;
use crate::survey::{self, Survey};
use crate::{Doubt, ImportError, Role, Sources, Summary};

/// An anatomy with smooth interfaces, from any mixture of sources.
pub struct Head {
    layers: Layers,
    palette: Palette,
    bounds: Bounds,
}

impl Anatomy for Head {
    fn tissue_at(&self, point: WorldPoint) -> Option<TissueId> {
        self.palette.conductor(match self.layers.lone_field() {
            Some(field) => field.paint_at(point),
            None => self.layers.paint_at(point),
        })
    }

    fn bounds(&self) -> Bounds {
        self.bounds
    }

    fn detail(&self) -> Millimetres {
        self.layers.detail()
    }

    fn is_uniform_in(&self, centre: WorldPoint, radius: Millimetres) -> bool {
        self.layers.lone_field().is_some_and(|field| field.is_uniform_in(centre, radius))
    }
}

/// Sources that make a head, with islands dropped and holes closed.
pub struct Checked {
    /// A lone label image is not yet smoothed here.
    head: Head,
    grid: Option<Grid>,
    summary: Summary,
    warnings: Vec<String>,
    doubts: Vec<Doubt>,
}

impl Sources {
    /// Refuses what is broken, mends what can be mended and measures the result.
    pub fn check(self) -> Result<Checked, ImportError> {
        self.require_shapes()?;
        let voxels_mm = self.voxels_mm();
        let Self { tissues, label_image, ignored_labels, close_skull_holes } = self;
        let first_map = tissues.iter().find_map(|tissue| tissue.probabilities.first());
        let grid = label_image.as_ref().or(first_map).map(|image| *image.content.grid());
        let mut warnings = Vec::new();
        let mut voxels = label_image
            .filter(|_| tissues.iter().any(|tissue| !tissue.labels.is_empty()))
            .map(|image| image::paint_labels(&image, &tissues, &ignored_labels))
            .transpose()?;
        let mut maps = ProbabilityField::new(&tissues, &mut warnings)?;
        if let Some(masks) = maps.take_if(|maps| voxels.is_none() && maps.is_certain()) {
            voxels = Some(masks.paints().clone());
        }
        let solids = Solids::new(&tissues, &mut warnings)?;
        let mut layers = Layers { labels: voxels.map(Labels::Boxes), maps, solids, repairs: None };
        let palette = Palette::of(&tissues);

        let Survey { summary, doubts } = if let (Some(Labels::Boxes(voxels)), None, None) =
            (&mut layers.labels, &layers.maps, &layers.solids)
        {
            survey::survey(voxels, &tissues, &voxels_mm, close_skull_holes, |_, _| false)?.0
        } else {
            // Smoothing moves labels against the other sources, and so decides where the holes are.
            layers.labels = layers.labels.take().map(Labels::smoothed);
            let mut paints = match (&layers.labels, &layers.maps, &layers.solids) {
                (None, Some(maps), None) => maps.paints().clone(),
                _ => survey::sample(layers.bounds(&palette)?, |point| layers.paint_at(point)),
            };
            // A skull may be thinner than the samples are apart.
            let is_sealed = |from: WorldPoint, to| {
                (1..8).any(|step| palette.role(layers.paint_at(from.lerp(to, f64::from(step) / 8.0))) == Role::Skull)
            };
            let (survey, repairs) = survey::survey(&mut paints, &tissues, &voxels_mm, close_skull_holes, is_sealed)?;
            layers.repairs = repairs;
            survey
        };
        let bounds = layers.bounds(&palette)?;
        Ok(Checked { head: Head { layers, palette, bounds }, grid, summary, warnings, doubts })
    }
}

impl Checked {
    /// The tissues' volumes, the islands and the holes.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The defects found in the sources, apart from the summary's islands and holes.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Where the shapes do not bear out the tissues' names and roles. Judge these before trusting a field.
    pub fn doubts(&self) -> &[Doubt] {
        &self.doubts
    }

    /// The grid of the label image, or else of the first probability map, as its file stores it.
    pub fn grid(&self) -> Option<&Grid> {
        self.grid.as_ref()
    }

    /// The tissue at a point, insulators included, with a label image's voxels left as boxes.
    pub fn label_at(&self, point: WorldPoint) -> Option<TissueId> {
        self.head.layers.unsmoothed_at(point).checked_sub(1).map(TissueId)
    }

    /// A copy of a lone label image, which is small and quicker to copy than to check again.
    #[doc(hidden)]
    pub fn copied(&self) -> Option<Self> {
        let Layers { labels: Some(Labels::Boxes(voxels)), maps: None, solids: None, repairs: None } = &self.head.layers
        else {
            return None;
        };
        let layers = Layers { labels: Some(Labels::Boxes(voxels.clone())), maps: None, solids: None, repairs: None };
        let (summary, warnings, doubts) = (self.summary.clone(), self.warnings.clone(), self.doubts.clone());
        Some(Self { head: Head { layers, ..self.head }, grid: self.grid, summary, warnings, doubts })
    }

    /// The head to mesh. This smooths a lone label image, which takes longer than all the checks.
    pub fn into_head(self) -> Head {
        let mut head = self.head;
        if let Some(Labels::Boxes(voxels)) = &mut head.layers.labels {
            // With nothing to paint over, air and the room are one, and the border between them needs no shape.
            let insulators = voxels.values_mut().iter_mut().filter(|paint| !head.palette.conducts(**paint));
            insulators.for_each(|paint| *paint = BARE);
        }
        head.layers.labels = head.layers.labels.map(Labels::smoothed);
        head
    }
}

/// The head to within a voxel, for quick estimates.
impl Anatomy for Checked {
    fn tissue_at(&self, point: WorldPoint) -> Option<TissueId> {
        self.head.tissue_at(point)
    }

    fn bounds(&self) -> Bounds {
        self.head.bounds
    }

    fn detail(&self) -> Millimetres {
        self.head.detail()
    }
}
