//! Finding a head at any position and tilt: many rough fits, of which ever fewer are refined.

use std::f64::consts::{SQRT_2, TAU};

use aldini_model::{Affine, Vec3};
use rayon::prelude::*;

use crate::RegisterError;
use crate::affine::{Comparison, Pose, centred};
use crate::image::{Image, Quad};
use crate::linear::degrees_between;
use crate::survey::{Survey, trust};
use crate::template::{self, Likeness, Template};

/// So many rotations leave none more than about 30° from the nearest.
const ROTATIONS: usize = 400;
/// The rough fits that are refined.
const FINALISTS: usize = 16;
/// Fits that are turned against each other by more are different answers.
const RIVAL_DEGREES: f64 = 40.0;
/// The best fit must leave at most this share of the variance that its best rival leaves unexplained.
const CLEAR_WIN: f64 = 0.85;

/// The affine map from MNI space to the subject, from a search or from `start`.
pub(crate) fn orient(survey: &Survey, start: Option<Affine>) -> Result<(Affine, Template), RegisterError> {
    // Until the brain is found, it is not known whether it has a cerebellum.
    let cerebrum = Template { hindbrain: survey.likeness != Likeness::Tissues, ..Template::whole(survey.likeness) };
    let medium = Comparison::new(&survey.coarse, cerebrum, 4.0, 3);
    let rough = match start {
        Some(start) => medium.fit_affine(start, 30).to_subject,
        None => search(survey, cerebrum, &medium)?,
    };
    let template = template_for(survey, &rough);
    let refine = |subject: &Image, start| Comparison::new(subject, template, 2.5, 2).fit_affine(start, 30).to_subject;
    if survey.likeness != Likeness::Scan {
        return Ok((refine(&survey.coarse, rough), template));
    }
    // From here on a scan is read as tissues, so that its scalp no longer draws the template. A better map gives a
    // better reading.
    let read_again = |map, _| Ok(refine(&Image::of_means(survey.coarse.lattice, survey.reader(&map)?), map));
    Ok(((0..2).try_fold(rough, read_again)?, template))
}

fn search(survey: &Survey, template: Template, medium: &Comparison) -> Result<Affine, RegisterError> {
    let coarse = Comparison::new(&survey.coarse, template, 7.0, 6);
    let guesses = survey.guesses().into_iter();
    let starts: Vec<_> = guesses
        .flat_map(|(centre, size)| rotations().map(move |axes| centred(axes.map(|axis| axis * size), centre)))
        .collect();
    let rough = ranked(starts.into_par_iter().map(|start| coarse.fit_similarity(start, 10)).collect());
    let mut finalists: Vec<Affine> = Vec::new();
    for Pose { to_subject, .. } in rough {
        let apart = |other: &Affine| {
            let shift = Vec3(other.apply(template::CENTRE)) - Vec3(to_subject.apply(template::CENTRE));
            shift.norm() > 15.0 || degrees_between(other, &to_subject) > 20.0
        };
        if finalists.len() < FINALISTS && finalists.iter().all(apart) {
            finalists.push(to_subject);
        }
    }
    let refine = |start| medium.fit_affine(medium.fit_similarity(start, 10).to_subject, 20);
    let poses = ranked(finalists.into_par_iter().map(refine).collect());
    let best = poses.first().filter(|best| best.score > 0.0).ok_or(RegisterError::NotAHead { fit: 0.0 })?;
    let mut turns = poses.iter().map(|pose| (pose.score, degrees_between(&pose.to_subject, &best.to_subject)));
    let unexplained = |score: f64| 1.0 - score.max(0.0).powi(2);
    match turns.find(|&(_, degrees)| degrees > RIVAL_DEGREES) {
        Some((rival, degrees)) if unexplained(best.score) > CLEAR_WIN * unexplained(rival) => {
            Err(RegisterError::NoOrientation { degrees })
        }
        _ => Ok(best.to_subject),
    }
}

fn ranked(mut poses: Vec<Pose>) -> Vec<Pose> {
    poses.sort_by(|one, other| other.score.total_cmp(&one.score));
    poses
}

/// The images of the axes under no rotation, and under rotations that are evenly spread: quaternions on a spiral whose
/// two angles advance by irrational steps.
fn rotations() -> impl Iterator<Item = [Vec3; 3]> {
    /// The root of ψ⁴ = ψ + 4.
    const PSI: f64 = 1.533_751_168_755_204_3;
    let spiral = (0..ROTATIONS).map(|index| {
        let turns = index as f64 + 0.5;
        let share = turns / ROTATIONS as f64;
        let ((a, b), (c, d)) = ((TAU * turns / SQRT_2).sin_cos(), (TAU * turns / PSI).sin_cos());
        (Vec3::new(a * share.sqrt(), b * share.sqrt(), c * (1.0 - share).sqrt()), d * (1.0 - share).sqrt())
    });
    std::iter::once((Vec3::ZERO, 1.0)).chain(spiral).map(|(vector, scalar)| {
        [0, 1, 2].map(|axis| {
            let axis = Affine::IDENTITY.column(axis);
            axis + vector.cross(vector.cross(axis) + axis * scalar) * 2.0
        })
    })
}

/// The template that a subject's tissues are compared with, less the parts that the subject does not have.
pub(crate) fn template_for(survey: &Survey, to_subject: &Affine) -> Template {
    // The subject's share of a channel within a part of the template; `None` if all of that is unknown.
    let share = |channel: usize, within: fn(&[f64; 3]) -> bool| {
        let values = template::brain_points().filter(within).map(|mni| survey.coarse.at(to_subject.apply(mni)));
        let Quad(sums) = values.fold(Quad::ZERO, |sums, value| sums + value * trust(value));
        (sums[2] > 0.0).then(|| sums[channel] / sums[2])
    };
    match survey.likeness {
        Likeness::Cavity => Template::whole(Likeness::Cavity),
        Likeness::Scan => Template::whole(Likeness::Tissues),
        Likeness::Tissues => Template {
            likeness: Likeness::Tissues,
            hindbrain: share(1, |&mni| template::in_hindbrain(mni)).is_none_or(|brain| brain > 0.4),
            deep: share(0, |&mni| in_nuclei(mni)).is_none_or(|white| white < 0.8),
        },
    }
}

/// Whether a position lies in the lateral ventricles or the nuclei beside them, clear of the gap between hemispheres.
fn in_nuclei(mni: [f64; 3]) -> bool {
    mni[0].abs() > 6.0 && mni[2] > 0.0 && template::is_deep(mni) && template::white(mni) < 0.3
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_quarter_turn_has_a_start_near_it() {
        let axes = || (0..6).map(|index| Affine::IDENTITY.column(index % 3) * [1.0, -1.0][index / 3]);
        for (x, y) in axes().flat_map(|x| axes().map(move |y| (x, y))).filter(|(x, y)| x.dot(*y) == 0.0) {
            let turned = Affine::from_columns([x, y, x.cross(y)], [0.0; 3]);
            assert!(rotations().any(|start| degrees_between(&Affine::from_columns(start, [0.0; 3]), &turned) < 32.0));
        }
    }
}
