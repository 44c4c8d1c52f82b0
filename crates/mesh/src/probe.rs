//! Finding interfaces by asking the anatomy about points.

use aldini_model::{Anatomy, Millimetres, Vec3, WorldPoint};

use crate::draft::{Label, Sides};

/// Interfaces are located to this share of a cell; the final fit goes further.
const CROSSING_TOLERANCE: f64 = 1.0 / 100.0;
/// The fit looks this far for an interface, in cells.
const LONGEST_OFFSET: f64 = 0.3;

/// Where a segment passes from one label to another.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Crossing {
    /// The last fraction of the segment that was seen to be in the first side.
    pub fraction: f64,
    pub sides: Sides,
}

pub(crate) struct Probe<'a> {
    anatomy: &'a dyn Anatomy,
    pub cell_mm: f64,
    /// How far apart an edge is sampled, so that no layer worth meshing hides between two samples.
    pub step_mm: f64,
}

impl<'a> Probe<'a> {
    pub fn new(anatomy: &'a dyn Anatomy, cell_mm: f64) -> Self {
        let step_mm = (0.55 * anatomy.detail().0).max(cell_mm / 6.0).min(cell_mm / 2.0);
        Self { anatomy, cell_mm, step_mm }
    }

    #[inline]
    pub fn label(&self, point: WorldPoint) -> Label {
        Label::of(self.anatomy.tissue_at(point))
    }

    /// Whether it is sure that no interface comes this near to a point.
    #[inline]
    pub fn is_clear(&self, point: WorldPoint, radius_mm: f64) -> bool {
        self.anatomy.is_uniform_in(point, Millimetres(radius_mm))
    }

    /// Appends the crossings between two fractions of a segment whose labels are known. Bisection
    /// finds a layer that separates two different labels, however thin it is.
    pub fn crossings(&self, ends: [WorldPoint; 2], from: (f64, Label), to: (f64, Label), found: &mut Vec<Crossing>) {
        if from.1 == to.1 {
            return;
        }
        let tolerance = CROSSING_TOLERANCE * self.cell_mm / ends[0].distance(ends[1]);
        let (mut low, mut high) = (from.0, to.0);
        while high - low > tolerance {
            let middle = 0.5 * (low + high);
            match self.label(ends[0].lerp(ends[1], middle)) {
                label if label == from.1 => low = middle,
                label if label == to.1 => high = middle,
                between => {
                    self.crossings(ends, (low, from.1), (middle, between), found);
                    return self.crossings(ends, (middle, between), (high, to.1), found);
                }
            }
        }
        found.push(Crossing { fraction: low, sides: Sides([from.1, to.1]) });
    }

    /// How far along `normal`, which points from the first side to the second, the interface lies
    /// from a point near it. Zero if the point is in neither side.
    pub fn offset_mm(&self, point: WorldPoint, normal: Vec3, Sides([inner, outer]): Sides) -> f64 {
        let here = self.label(point);
        let sign = match here {
            _ if here == inner => 1.0,
            _ if here == outer => -1.0,
            _ => return 0.0,
        };
        let still_here = |distance: f64| self.label(point + normal * (sign * distance)) == here;
        let (mut near, mut far) = (0.0, self.cell_mm / 48.0);
        while still_here(far) {
            if far > self.cell_mm * LONGEST_OFFSET {
                return sign * far;
            }
            (near, far) = (far, 2.0 * far);
        }
        for _ in 0..2 {
            let middle = 0.5 * (near + far);
            if still_here(middle) { near = middle } else { far = middle }
        }
        sign * 0.5 * (near + far)
    }
}
