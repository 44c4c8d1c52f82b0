//! How far a montage's figures can be trusted: their error from the mesh, and what they owe to the draw of points.

use aldini_fault::{Blame, Notices, Result};
use aldini_fields::estimate::{Change, error_of, usual};
use aldini_fields::{Excitation, Fields, Inwards, Spot};
use aldini_model::Amperes;
use aldini_model::montage::{Case, Figures, Results, Status};
use aldini_optimize::Limits;
use aldini_settings::spec::{AimsSpec, NuisanceOver};

use crate::amplitudes::Alternating;
use crate::goal::{Brief, Goal};

/// A Θ over the points that is further than this share from the whole tissue's owes too much to their draw.
pub(crate) const USUAL_DRAW_GAP: f64 = 0.1;
/// From this share on, a recommended montage gets a note.
const NOTED_DRAW_GAP: f64 = 0.03;

/// A study's fields and places on one mesh. The spots are the targets' and then those to avoid.
pub type OnMesh<'a> = (&'a Fields, &'a [Spot]);

/// The estimated error of the figures of some currents in A, each at the target or group of some name. The second mesh
/// is the coarser one, and has the same sample points.
pub fn estimate_errors(aims: &AimsSpec, meshes: [OnMesh; 2], montages: &[(&str, Excitation)]) -> Result<Vec<Figures>> {
    let unheard = Notices::unheard();
    let [own, coarse] = meshes.map(|(fields, spots)| Brief::new(aims, (), fields, spots, Inwards::Unneeded, &unheard));
    let briefs = [own?, coarse?];
    let (own, coarse) = (goals(&briefs[0])?, goals(&briefs[1])?);
    let change = Change { own: meshes[0].0.lead_field().field(), coarse: meshes[1].0.lead_field().field() };
    let errors = |(name, currents): &(&str, Excitation)| {
        let goals = own.iter().zip(&coarse).find(|(goal, _)| goal.name == *name);
        let (own, coarse) = goals.ok_or("there is no such target").failed(name)?;
        let figures = |brief: &Brief<()>, goal: &Goal| match Alternating::of(currents) {
            Some(currents) => brief.amplitudes(goal.members, currents).map(|found| found.figures),
            None => Ok(goal.problem.figures(&currents.components_a[0])),
        };
        let delta = currents.components_a.iter().map(|currents| change.of_montage(currents)).fold(0.0, f64::max);
        Ok(errors_at(own, [figures(&briefs[0], own)?, figures(&briefs[1], coarse)?], currents, delta))
    };
    montages.iter().map(errors).collect()
}

pub(crate) fn goals<'a>(brief: &'a Brief<'a, ()>) -> Result<Vec<Goal<'a>>> {
    let limits = brief.fields.electrodes().iter().map(|_| Amperes(1.0));
    let unlimited = Limits::new(Amperes(1.0), limits).failed("the limits")?;
    let grams = match brief.aims.nuisance {
        NuisanceOver::Volume => brief.volume_grams()?,
        NuisanceOver::Points => vec![None; brief.goals.len()],
    };
    let each = brief.goals.iter().zip(&grams);
    each.map(|(members, gram)| brief.goal(members, unlimited.clone(), gram.as_deref())).collect()
}

/// `delta` is the relative change of the montage's field at the median point, and `both` are its figures on either mesh.
fn errors_at(goal: &Goal, both: [Figures; 2], currents: &Excitation, delta: f64) -> Figures {
    // A group is as uncertain as its most uncertain member.
    let (mut share, mut density) = (0.0_f64, 0.0_f64);
    for field in goal.members.iter().map(|member| &member.field.field) {
        let own = delta * if field.places() == 1 { usual::AT_A_POINT } else { usual::MEAN };
        let strongest = |place| currents.waveform.strongest(currents.both_a().map(|own| field.density_at(place, own)));
        let square: f64 = (0..field.places()).map(|place| strongest(place).norm_squared()).sum();
        (share, density) = (share.max(own), density.max(own * (square / field.places() as f64).sqrt()));
    }
    let gamma = error_of(both.map(|figures| figures.gamma), density);
    // Θ = Γ / rms, so the usual errors of both add in squares.
    let per_gamma = Some(both[0].theta / both[0].gamma).filter(|ratio| ratio.is_finite()).unwrap_or(0.0);
    let usual_theta = (density * per_gamma).hypot(usual::MEAN * delta * both[0].theta);
    let theta = error_of(both.map(|figures| figures.theta), usual_theta);
    let has_angle = both[0].angle_deg > 0.0;
    let angle = error_of(both.map(|figures| figures.angle_deg), if has_angle { share.to_degrees() } else { 0.0 });
    [gamma, theta, angle, 0.0].into()
}

/// Gives each montage on the cap the estimated error of its currents to type in.
pub fn add_errors(aims: &AimsSpec, meshes: [OnMesh; 2], results: &mut Results) -> Result<()> {
    let amperes = |montage| Excitation::of_montage(montage, meshes[0].0.electrodes().iter().map(|at| &at.name));
    let montages: Vec<_> = results
        .montages
        .iter()
        .filter(|of| of.placement.is_none())
        .map(|montage| (montage.target.as_str(), amperes(montage)))
        .collect();
    let errors = estimate_errors(aims, meshes, &montages)?;
    results
        .montages
        .iter_mut()
        .filter(|of| of.placement.is_none())
        .zip(errors)
        .for_each(|(montage, errors)| montage.estimated_error = Some(errors));
    Ok(())
}

/// Warns of the montages that were chosen for their Θ over so many drawn points, and have another over the whole tissue.
pub fn warn_of_draw(points: usize, results: &mut Results, notices: &Notices) {
    let recommended: Vec<_> = results.all_recommended().cloned().collect();
    for montage in &mut results.montages {
        let typed = montage.as_typed();
        // The most intense montage is the same whatever the points.
        let volume = typed.theta_volume.filter(|_| typed.case == Case::A && typed.status == Status::Ok);
        let gap = |volume: f64| (typed.theta_points / volume - 1.0).abs();
        let Some(volume) = volume.filter(|&volume| gap(volume) > NOTED_DRAW_GAP) else { continue };
        let warning = format!(
            "it depends on the draw of the {points} sample points: Θ is {:.2} over them and {volume:.2} over the whole \
             tissue, so another leadfield.seed may give other electrodes; set optimize.nuisance = \"volume\", which \
             needs no draw, or for l1l1 and l1l2 raise leadfield.points",
            typed.theta_points
        );
        let said =
            recommended.contains(montage).then(|| format!("target {}, recommended montage: {warning}", montage.target));
        if gap(volume) > USUAL_DRAW_GAP {
            said.into_iter().for_each(|said| notices.warn(said));
            montage.warnings.push(warning);
        } else {
            said.into_iter().for_each(|said| notices.note(said));
        }
    }
}
