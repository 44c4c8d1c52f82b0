//! Metal among tissues.
//!
//! The field in and around a conductor tends to a limit as its conductivity grows, while the differences of potential
//! within it sink below the rounding of the potential itself. So a conductivity is solved only up to a ceiling.

use aldini_model::SiemensPerMetre;

/// The ceiling. The differences that give J in a plate then keep two or three of the seven digits of R.
const CEILING: SiemensPerMetre = SiemensPerMetre(1e4);

/// No tissue, gel or rubber conducts better than this.
pub(crate) const LEAST_OF_A_METAL: SiemensPerMetre = SiemensPerMetre(100.0);

/// The conductivities with which a model is solved: those given, up to 10,000 S/m, which among tissues is a perfect
/// conductor. Where even the least is above 1 S/m, the ceiling is 10,000 times that.
///
/// The current density is −∇u times these. The electric field is that density over the given conductivity.
pub fn solved_conductivities(given: &[SiemensPerMetre]) -> Vec<SiemensPerMetre> {
    let least = given.iter().map(|sigma| sigma.0).filter(|&sigma| sigma > 0.0).fold(f64::INFINITY, f64::min);
    let ceiling = SiemensPerMetre(CEILING.0 * least.max(1.0));
    given.iter().map(|&sigma| if sigma.0 > ceiling.0 { ceiling } else { sigma }).collect()
}
