//! The steps from a subject to its map.

use aldini_model::{Affine, Progress};

use crate::affine::could_be_a_head;
use crate::image::Image;
use crate::orient::{orient, template_for};
use crate::quality::assess;
use crate::survey::Survey;
use crate::template::LATTICE;
use crate::{Detail, Doubt, MniMap, Quality, RegisterError, Subject, warp};

/// How to register.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Options {
    /// How closely the map follows the brain.
    pub detail: Detail,
    /// An affine map from MNI space to the head that is right to about 10 mm. With it no orientation is searched for.
    pub start: Option<Affine>,
}

impl Options {
    /// These options with another detail.
    pub fn with_detail(self, detail: Detail) -> Self {
        Self { detail, ..self }
    }

    /// These options with a map to start from.
    pub fn with_start(self, start: Affine) -> Self {
        Self { start: Some(start), ..self }
    }
}

/// A head's map, and how far to trust it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Registration {
    /// The map.
    pub map: MniMap,
    /// Its measures.
    pub quality: Quality,
    /// What to warn the user of.
    pub doubts: Vec<Doubt>,
}

impl Registration {
    /// Measures a map from elsewhere against the head that it is said to belong to. Another head's map is refused,
    /// or doubted if the two heads lie alike.
    pub fn of(map: MniMap, subject: &Subject) -> Result<Self, RegisterError> {
        let survey = Survey::of(subject)?;
        let (quality, doubts) = assess(&map, &survey, template_for(&survey, map.affine()))?;
        Ok(Self { map, quality, doubts })
    }
}

/// Maps a head to MNI space and back. The result is the same at any number of threads.
pub fn register(subject: &Subject, options: &Options, progress: &dyn Progress) -> Result<Registration, RegisterError> {
    if let Some(start) = options.start.filter(|start| !could_be_a_head(start)) {
        return Err(RegisterError::BadShape { scales: start.scales(), mirrored: start.determinant() < 0.0 });
    }
    progress.begin("Finding the brain", 3);
    let survey = Survey::of(subject)?;
    progress.advance(1);
    let (affine, template) = orient(&survey, options.start)?;
    progress.advance(1);
    let read = survey.reader(&affine)?;
    let aligned = Image::of_means(LATTICE, |mni| read(affine.apply(mni)));
    progress.advance(1);
    let displacement = warp::fit(&aligned, template, options.detail, progress);
    let map = MniMap::from_warp(&affine, displacement, subject.bounds)?;
    let (quality, doubts) = assess(&map, &survey, template)?;
    Ok(Registration { map, quality, doubts })
}

/// Only the affine map from MNI space to a head, as a start for other work. Unlike [`register`] it does not measure
/// the fit, and refuses only a head whose orientation is unclear.
pub fn align(subject: &Subject) -> Result<Affine, RegisterError> {
    Ok(orient(&Survey::of(subject)?, None)?.0)
}
