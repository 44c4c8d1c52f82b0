//! The triangles of a scalp.

use aldini_model::{TissueId, Triangle, Vec3};

/// One triangle of the outer surface.
#[derive(Debug, Clone)]
pub(crate) struct Face {
    pub nodes: [u32; 3],
    pub triangle: Triangle,
    /// Of length one, outwards.
    pub normal: Vec3,
    pub area_mm2: f64,
    pub tissue: TissueId,
}

/// The tissue with the most area among some faces, and that area.
pub(crate) fn commonest_tissue<'a>(faces: impl Iterator<Item = &'a Face>) -> (TissueId, f64) {
    let mut areas = [0.0; 256];
    faces.for_each(|face| areas[face.tissue.index()] += face.area_mm2);
    let most = |best: (TissueId, f64), next: (TissueId, f64)| if next.1 > best.1 { next } else { best };
    (0..=u8::MAX).map(TissueId).zip(areas).fold((TissueId(0), 0.0), most)
}
