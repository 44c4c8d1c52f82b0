//! A montage as it goes into the stimulator. The page shows no other.

use aldini_model::montage::{Case, Montage};

pub(crate) trait AsTyped {
    /// The montage with the currents to type in, and with their figures.
    fn as_typed(&self) -> Montage;
}

impl AsTyped for Montage {
    fn as_typed(&self) -> Montage {
        let mut typed = self.clone();
        if let Some(rounded) = &self.rounded {
            (typed.currents_ma, typed.figures) = (rounded.currents_ma.clone(), rounded.figures);
            let (gamma, theta) =
                (rounded.figures.gamma / self.figures.gamma, rounded.figures.theta / self.figures.theta);
            typed.share_of_bound =
                self.share_of_bound.map(|share| share * if self.case == Case::A { theta } else { gamma });
            if self.theta_points == self.figures.theta {
                typed.theta_points = rounded.figures.theta;
            }
        }
        typed
    }
}
