use aldini_model::{Bounds, TissueId, WorldPoint};

/// Why some sources make no head. Each message gives the cause and the remedy.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the variants and their fields")]
pub enum ImportError {
    #[error("there are {0} tissues, and a head may have from 1 to {limit}; list them or merge some", limit = TissueId::LIMIT)]
    TissueCount(usize),
    #[error("tissue \"{0}\" has no shape; give it `labels`, `surfaces` or `probability`")]
    NoSource(String),
    #[error("tissue \"{0}\" uses `labels`, but there is no label image; set `anatomy.volume`")]
    NoLabelImage(String),
    #[error("label {label} belongs to both \"{first}\" and \"{second}\"; give it to one of them")]
    #[non_exhaustive]
    LabelClaimedTwice { label: i64, first: String, second: String },
    #[error("{file}: the voxel at {place} holds {value}, which is not a label; {}", remedy_for_fractions(*.looks_like_a_scan))]
    #[non_exhaustive]
    NotALabel { file: String, value: f32, place: WorldPoint, looks_like_a_scan: bool },
    #[error(
        "{file}: with {distinct} different values this looks like an unsegmented scan, such as a T1; \
         segment it first, for example with SimNIBS's charm or SPM"
    )]
    #[non_exhaustive]
    Unsegmented { file: String, distinct: usize },
    #[error("{file}: no tissue claims {labels}; add to a tissue's `labels`, or to `anatomy.ignore_labels`")]
    #[non_exhaustive]
    UnclaimedLabels { file: String, labels: String },
    #[error("tissue \"{tissue}\" is empty: {cause}; correct its source or remove the tissue")]
    #[non_exhaustive]
    EmptyTissue { tissue: String, cause: String },
    #[error("the head has no conducting tissue; check the tissues' sources and conductivities")]
    NothingConducts,
    #[error(
        "{file}: values from {least} to {most} are no probabilities, which run from 0 to 1, 100 or 255; \
             give a label image as `anatomy.volume`"
    )]
    #[non_exhaustive]
    NotProbabilities { file: String, least: f32, most: f32 },
    #[error("{0}: the surface has no triangle with an area; export it again as a triangle mesh in mm")]
    NoTriangles(String),
    #[error(
        "{file}: the surface is open over {area_mm2:.0} mm², most widely at {place}, so that it has no clear \
             inside; close it in a mesh editor"
    )]
    #[non_exhaustive]
    OpenSurface { file: String, area_mm2: f64, place: WorldPoint },
    #[error(
        "{what}: it measures {size_mm:.3} mm across, where a head measures about 200; \
             convert the coordinates to mm in one frame"
    )]
    #[non_exhaustive]
    NotInMillimetres { what: String, size_mm: f64 },
    #[error("`anatomy.close_skull_holes` needs a skull; give one tissue `role = \"skull\"`, or leave the holes open")]
    NoSkull,
    #[error(
        "the brain lies on the outside of this head and the scalp within; \
             check `anatomy.preset`, and each tissue's labels, order and `role`"
    )]
    InsideOut,
    #[error(
        "{file}: {unnamed} of its {labels} labels have no name; set `anatomy.atlas.names` to this atlas's table, \
             which only FreeSurfer's labels can do without"
    )]
    #[non_exhaustive]
    UnnamedRegions { file: String, unnamed: usize, labels: usize },
    #[error("{file}: it has {labels} labels for {vertices} vertices; give the surface that it was made for")]
    #[non_exhaustive]
    LabelsOfAnotherSurface { file: String, labels: usize, vertices: usize },
}

/// Refuses a box of the size that a head in metres or micrometres has.
pub(crate) fn require_head_size(what: &str, bounds: Bounds) -> Result<(), ImportError> {
    let refusal = |size_mm| Err(ImportError::NotInMillimetres { what: what.into(), size_mm });
    bounds.size_in_a_wrong_unit().map_or(Ok(()), refusal)
}

fn remedy_for_fractions(looks_like_a_scan: bool) -> &'static str {
    if looks_like_a_scan {
        "this looks like an unsegmented scan, such as a T1: segment it first, for example with SimNIBS's charm or SPM"
    } else {
        "labels are whole numbers: resample with nearest-neighbour interpolation, or give a map as `probability`"
    }
}
