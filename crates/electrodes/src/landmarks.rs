//! Fiducials, and the frame that they span.

use aldini_model::cap::Fiducials;
use aldini_model::{Affine, WorldPoint};

use crate::position::LARGEST_COORDINATE;
use crate::{ElectrodeError, Scalp};

/// A fiducial further from the scalp belongs to another head or frame.
const FURTHEST_FROM_SCALP_MM: f64 = 20.0;

/// A head's fiducials.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Landmarks {
    pub(crate) nasion: WorldPoint,
    pub(crate) lpa: WorldPoint,
    pub(crate) rpa: WorldPoint,
    pub(crate) inion: Option<WorldPoint>,
}

impl Landmarks {
    /// Fiducials in mm in the anatomy's frame, checked against its scalp. Only the inion may be missing.
    pub fn on(scalp: &Scalp, fiducials: &Fiducials) -> Result<Self, ElectrodeError> {
        let bad = |fault: &str| ElectrodeError::BadFiducials(format!("the head's {fault}"));
        let head = Self::of(fiducials)
            .ok_or_else(|| bad("fiducials must include a nasion, an lpa and an rpa that span a plane"))?;
        for (name, point) in
            [("nasion", Some(head.nasion)), ("lpa", Some(head.lpa)), ("rpa", Some(head.rpa)), ("inion", head.inion)]
        {
            let distance = point.map_or(0.0, |point| scalp.distance_mm(point));
            if distance > FURTHEST_FROM_SCALP_MM {
                return Err(bad(&format!("{name} is {distance:.1} mm from the scalp")));
            }
        }
        let frame = head.frame();
        if frame.column(2)[2] <= 0.0 {
            return Err(bad("lpa and rpa seem swapped, or its nasion and inion: with them it would be upside down"));
        }
        if head.inion.is_some_and(|inion| (inion - head.lpa).dot(frame.column(1)) >= 0.0) {
            return Err(bad("inion does not lie behind its ears"));
        }
        Ok(head)
    }

    /// The fiducials as they are, if the three needed ones are there and span a plane.
    pub(crate) fn of(fiducials: &Fiducials) -> Option<Self> {
        let point =
            |at: Option<[f64; 3]>| at.filter(|at| at.iter().all(|x| x.abs() < LARGEST_COORDINATE)).map(WorldPoint);
        let (nasion, lpa, rpa) = (point(fiducials.nasion)?, point(fiducials.lpa)?, point(fiducials.rpa)?);
        let found = Self { nasion, lpa, rpa, inion: point(fiducials.inion) };
        ((rpa - lpa).cross(nasion - lpa).norm() > 0.1 * found.size().powi(2)).then_some(found)
    }

    pub(crate) fn three(&self) -> [WorldPoint; 3] {
        [self.nasion, self.lpa, self.rpa]
    }

    /// The mean side of their triangle.
    pub(crate) fn size(&self) -> f64 {
        (self.nasion.distance(self.lpa) + self.lpa.distance(self.rpa) + self.rpa.distance(self.nasion)) / 3.0
    }

    /// From the landmarks' own frame: x through the ears to the right, y through the nasion, z upwards.
    pub(crate) fn frame(&self) -> Affine {
        let x = (self.rpa - self.lpa) / self.rpa.distance(self.lpa);
        let origin = self.lpa + x * (self.nasion - self.lpa).dot(x);
        let y = (self.nasion - origin) / self.nasion.distance(origin);
        Affine::from_columns([x, y, x.cross(y)], origin.0)
    }
}
