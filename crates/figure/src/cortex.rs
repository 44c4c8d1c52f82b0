//! Values on the cortex.

use aldini_model::{Surface, WorldPoint};
use rayon::prelude::*;

use crate::colour::{NO_VALUE, Scale};
use crate::figure::Figure;
use crate::solid::{Hit, Solid};
use crate::view::View;

impl Figure {
    /// A surface with a value at each vertex, or NaN for none. `is_left` parts the hemispheres for a medial view.
    pub fn cortex(
        &mut self,
        surface: &Surface,
        values: &[f64],
        is_left: &(dyn Fn(WorldPoint) -> bool + Sync),
        views: &[View],
        scale: &Scale,
    ) {
        let solid = Solid::new(surface);
        let is_parted = views.iter().any(View::is_medial);
        let sides: Vec<bool> = surface.vertices().par_iter().map(|&vertex| is_parted && is_left(vertex)).collect();
        let shows = |view: &View, vertex: usize| view.shows_left.is_none_or(|left| sides[vertex] == left);
        let panels: Vec<_> = views.iter().map(|view| solid.panel(*view, |vertex| shows(view, vertex))).collect();
        let frames = self.arrange(&panels);
        let paint = |hit: &Hit| {
            let value: f64 = (0..3).map(|at| hit.weights[at] * values[hit.corners[at]]).sum();
            if value.is_nan() { NO_VALUE } else { scale.colour(value) }
        };
        self.marks.par_extend(views.par_iter().zip(&frames).map(|(view, frame)| {
            frame.develop(&solid.draw(view.camera(), &frame.raster, |vertex| shows(view, vertex), paint))
        }));
        self.note_values(values.iter().copied());
    }
}
