//! Electrode currents for a target, from a lead field. This crate knows of no mesh and no file.
//!
//! A [`Problem`] joins targets, the nuisance field and limits. [`Search`] runs one of the three lattice methods of
//! Galaz Prieto et al. on it, and [`Exact`] finds the true optimum and bounds it.
//!
//! Currents are in A, one for each electrode. A function that only measures them panics on any other number.
//!
//! ```
//! use aldini_model::montage::Case;
//! use aldini_model::{Amperes, AmperesPerSquareMetre, FieldMatrix, Vec3};
//! use aldini_optimize::{Aim, Exact, Focus, Limits, Nuisance, Problem, RegionField};
//!
//! // The x, y and z rows of three electrodes, at the target and at one other place.
//! let target = FieldMatrix::new(1, 3, vec![60., -20., -40., 0., 0., 0., 0., 0., 0.])?;
//! let elsewhere = FieldMatrix::new(1, 3, vec![10., 5., -15., 2., -4., 2., 0., 0., 0.])?;
//! let right = Aim::Along(Vec3::new(1., 0., 0.).direction().unwrap());
//! let focus = Focus::new(RegionField::new(&target, &[1.0])?, right, AmperesPerSquareMetre(0.11))?;
//! let limits = Limits::new(Amperes(4e-3), [Amperes(2e-3); 3])?;
//! let problem = Problem::new(vec![focus], Nuisance::sampled(&elsewhere, &[])?, limits)?;
//!
//! let optima = Exact::default().solve(&problem, &[Case::A, Case::B], 2, &[])?;
//! let microamperes = |case: usize| problem.round(&optima[case].currents_a, Amperes(1e-6));
//! assert_eq!(microamperes(0), Some(vec![2000, -2000, 0])); // the most focal pair
//! assert_eq!(microamperes(1), Some(vec![2000, 0, -2000])); // the most intense
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod conic;
mod dense;
mod error;
mod exact;
mod focus;
mod interference;
mod lattice;
mod level;
mod limits;
mod nuisance;
mod problem;
mod round;

pub use error::OptimizeError;
pub use exact::{Exact, Frontier, Optimum};
pub use focus::{Aim, Focus, RegionField};
pub use interference::{Circuits, Interference, InterferenceOptimum};
pub use lattice::{Grid, Search, Searched, WANTED_DENSITY, Winner};
pub use limits::Limits;
pub use nuisance::Nuisance;
pub use problem::Problem;

/// The earlier name of [`RegionField`].
#[deprecated(note = "renamed to `RegionField`")]
pub type Region<'a> = RegionField<'a>;

#[cfg(test)]
mod tests;
