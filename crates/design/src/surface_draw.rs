//! What a montage owes to the draw of its points on the cortex, whose Θ differs from the volume's whatever the draw.

use aldini_fault::{Notices, Result};
use aldini_fields::{Excitation, Fields, Inwards, Spot};
use aldini_model::montage::{Case, Method, Results, Status};
use aldini_settings::spec::AimsSpec;

use crate::accuracy::{USUAL_DRAW_GAP, goals};
use crate::goal::Brief;

/// Warns of the montages that were chosen for their Θ over so many points, and have another over the `dense` ones.
/// Their electrodes must be those of the cap.
pub fn warn_of_surface_draw(
    points: usize,
    aims: &AimsSpec,
    (dense, spots): (&Fields, &[Spot]),
    results: &mut Results,
    notices: &Notices,
) -> Result<()> {
    let brief = Brief::new(aims, (), dense, spots, Inwards::Unneeded, &Notices::unheard())?;
    let goals = goals(&brief)?;
    let recommended: Vec<_> = results.all_recommended().cloned().collect();
    for montage in &mut results.montages {
        let typed = montage.as_typed();
        // This Θ is that of one set of currents, and the most intense montage is the same whatever the points.
        let is_judged = typed.case == Case::A && typed.status == Status::Ok && Method::ALL.contains(&typed.method);
        let Some(goal) = goals.iter().find(|goal| is_judged && goal.name == montage.target) else { continue };
        let currents = Excitation::of_montage(montage, dense.electrodes().iter().map(|electrode| &electrode.name));
        let theta = goal.problem.figures(&currents.components_a[0]).theta;
        if (typed.theta_points / theta - 1.0).abs() > USUAL_DRAW_GAP {
            let warning = format!(
                "it depends on the draw of the {points} sample points: Θ is {:.2} over them and {theta:.2} over {} points \
                 of the surface, so another leadfield.seed may give other electrodes; raise leadfield.points",
                typed.theta_points,
                dense.lead_field().points().len()
            );
            if recommended.contains(montage) {
                notices.warn(format_args!("target {}, recommended montage: {warning}", montage.target));
            }
            montage.warnings.push(warning);
        }
    }
    Ok(())
}
