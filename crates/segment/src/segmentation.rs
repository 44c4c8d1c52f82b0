//! The steps from a scan to its labels.

use std::borrow::Cow;

use aldini_model::{Progress, Silent, Volume, WorldPoint};
use aldini_register::{Detail, MniMap, MniPoint, Quality, Registration, Subject, align, register};

use crate::atlas::Atlas;
use crate::brain::Brain;
use crate::columns::{Columns, envelope_depth};
use crate::mixture::{Corrected, correct, flatten};
use crate::outline::Outline;
use crate::plausibility::Evidence;
use crate::scan::Scan;
use crate::skull::Skull;
use crate::{Doubt, Measures, Place, Priors, SegmentError, face, layers, screen, zones};

/// How to segment.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Options {
    /// The user's priors, in place of the built-in ones.
    pub priors: Option<Priors>,
}

impl Options {
    /// These options with the user's priors.
    pub fn with_priors(mut self, priors: Priors) -> Self {
        self.priors = Some(priors);
        self
    }
}

/// A head's labels, and how far to trust them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Segmentation {
    /// Each voxel's [`Tissue::label`](crate::Tissue::label), and 0 for air. The grid is the scan's if its voxels measure
    /// 0.85 to 1.15 mm; otherwise it has about 1 mm, along the scan's axes and in its world frame.
    pub labels: Volume<u8>,
    /// The scan on the same grid, without its bias and with less noise. Grey matter is at 1.
    pub corrected: Volume<f32>,
    /// The map between the head and MNI space.
    pub map: MniMap,
    /// How well the brain fits the template under that map.
    pub fit: Quality,
    /// Volumes, thicknesses and contrasts.
    pub measures: Measures,
    /// What to warn the user of.
    pub doubts: Vec<Doubt>,
}

/// Segments a T1-weighted scan of a whole head, in any unit, storage order and position. The result is the same at any
/// number of threads.
pub fn segment(t1: &Volume<f32>, options: &Options, progress: &dyn Progress) -> Result<Segmentation, SegmentError> {
    progress.begin("Segmenting the scan", 5);
    let scan = Scan::new(t1)?;
    let priors = options.priors.as_ref().map_or_else(|| Cow::Owned(Priors::built_in()), Cow::Borrowed);
    let Registration { map, quality: fit, doubts: map_doubts, .. } = locate(&scan, &priors, progress)?;
    let atlas = Atlas::new(&scan.lattice, &priors, |point| map.to_mni(point).0);
    let corrected = correct(&scan, &atlas)?;
    progress.advance(1);
    let (labels, measures, mut doubts) = label(&scan, &atlas, &corrected, |mni| map.to_subject(mni));
    doubts.extend(map_doubts.into_iter().map(Doubt::Map));
    progress.advance(1);
    Ok(Segmentation { labels, corrected: scan.result(&corrected.image), map, fit, measures, doubts })
}

/// The map to MNI space. Each map places the priors for a better bias field and brain, which give a better map.
fn locate(scan: &Scan, priors: &Priors, progress: &dyn Progress) -> Result<Registration, SegmentError> {
    let lattice = &scan.lattice;
    let volume = |value: &(dyn Fn(usize) -> f32 + Sync)| {
        let values = lattice.image(|at| if scan.seen[at] { value(at) } else { f32::NAN });
        Volume::new(lattice.grid, values).expect("there is one value for each voxel")
    };
    let flat = flatten(scan);
    let explain = |error| if screen::has_bright_fluid(scan, &flat) { SegmentError::NotT1 } else { error };
    let unlike = |error| explain(SegmentError::NotAHead(error));

    let affine = Subject::from_t1(&volume(&|at| flat[at])).and_then(|subject| align(&subject)).map_err(unlike)?;
    let options = aldini_register::Options::default().with_start(affine);
    let to_mni = affine.inverse().ok_or(SegmentError::NoBrain)?;
    let atlas = Atlas::new(lattice, priors, |point| to_mni.apply(point.0));
    let corrected = correct(scan, &atlas).map_err(explain)?;
    screen::require_scalp_and_air(scan, &flat, &atlas)?;
    progress.advance(1);

    // A warp to the bare intensities can follow a muscle that is as bright as cortex. The priors keep it out.
    let refine = |atlas: Atlas, options: &aldini_register::Options| {
        let brain = Brain::find(scan, &atlas, &corrected);
        let white = volume(&|at| f32::from(brain.white[at]));
        let grey = volume(&|at| f32::from(brain.whole[at] && !brain.white[at]));
        let found = Subject::from_probabilities(&white, &grey).and_then(|subject| register(&subject, options, &Silent));
        progress.advance(1);
        found.map_err(unlike)
    };
    let rough = refine(atlas, &options.with_detail(Detail::Lobes))?;
    refine(Atlas::new(lattice, priors, |point| rough.map.to_mni(point).0), &options)
}

/// Finds the brain, lays CSF, skull and scalp around it, and judges the result.
pub(crate) fn label(
    scan: &Scan,
    atlas: &Atlas,
    corrected: &Corrected,
    to_subject: impl Fn(MniPoint) -> WorldPoint,
) -> (Volume<u8>, Measures, Vec<Doubt>) {
    let brain = &Brain::find(scan, atlas, corrected);
    let depth = envelope_depth(&scan.lattice, &brain.whole);
    let outline = Outline::find(scan, corrected, &depth);
    let columns = Columns::new(&scan.lattice, &depth);
    let skull = Skull::find(&columns, &outline, &scan.seen, atlas);
    let cranial = layers::cranial_cavity(scan, atlas, brain, &outline, columns.beneath(&skull.inner));
    let eyes = zones::EYES.map(|expected| face::find_eye(scan, &outline, atlas, &cranial, expected).ok_or(expected));
    let found: Vec<_> = eyes.into_iter().flatten().collect();
    let labels = layers::labels(scan, atlas, brain, &outline, &cranial, &columns.beneath(&skull.outer), &found);

    let evidence =
        Evidence { scan, atlas, corrected, outline: &outline, columns: &columns, skull: &skull, labels: &labels };
    let measures = evidence.measures();
    let mut doubts = evidence.doubts(&measures);
    for mni in eyes.into_iter().filter_map(Result::err) {
        doubts.push(Doubt::NoEye { place: Place::new(to_subject(MniPoint(mni.map(f64::from))), mni) });
    }
    (scan.result(&labels), measures, doubts)
}
