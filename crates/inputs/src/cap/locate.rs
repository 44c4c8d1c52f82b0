//! From a planned position to a place on one scalp.

use aldini_electrodes::standard::Sites;
use aldini_electrodes::{Electrode, ElectrodeError, Remark, Scalp};
use aldini_model::cap::Shape;
use aldini_model::{Millimetres, Ohms, WorldPoint};

use super::planned::Position;

/// Under a deeper target, much of the scalp is about as near as the nearest place.
const DEEPEST_TARGET_MM: f64 = 45.0;

/// Two meshes of one head agree better than this.
const SAME_SCALP_MM: f64 = 2.0;

pub(super) struct Locator<'a> {
    pub scalp: &'a Scalp,
    /// The file's sites in the head's frame.
    pub file: &'a [WorldPoint],
    pub sites: Option<&'a Sites>,
    /// How far a given position may be from the scalp.
    pub limit: Millimetres,
}

impl Locator<'_> {
    /// The place of the electrode `name`, on the scalp or near it.
    pub fn find(&self, name: &str, source: &Position, remarks: &mut Vec<Remark>) -> Result<WorldPoint, ElectrodeError> {
        match source {
            Position::File(index) => Ok(self.file[*index]),
            Position::Given(position) => Ok(*position),
            Position::Standard(site) => {
                self.sites.and_then(|sites| sites.position(site)).ok_or(ElectrodeError::NeedsFiducials)
            }
            Position::Free(position) => {
                let off_mm = self.scalp.walk(name, *position, [0.0; 2])?.distance(*position);
                if off_mm > SAME_SCALP_MM {
                    remarks.push(Remark::Warning(format!(
                        "the place of {name} is {off_mm:.1} mm from this scalp, so its montage seems to be another head's"
                    )));
                }
                Ok(*position)
            }
            Position::Over(target, middle) => {
                let place = self.scalp.over(*middle)?;
                let depth_mm = place.distance(*middle);
                let said =
                    format!("the scalp over the target {target} is at {place}, {depth_mm:.0} mm from its middle");
                remarks.push(if depth_mm > DEEPEST_TARGET_MM {
                    Remark::Warning(format!("{said}; that is so deep that no one place is clearly over it"))
                } else {
                    Remark::Notice(said)
                });
                Ok(place)
            }
            Position::Offset(start, offset_mm) => {
                let start = self.find(name, start, remarks)?;
                // The walk ends on the scalp wherever it starts, so its start is judged as an electrode's place is.
                let marker = Electrode::new(name, start, Shape::Disc { radius: Millimetres(1.0) }, Ohms(1.0));
                remarks.extend(aldini_electrodes::place(self.scalp, &[marker], self.limit)?.remarks);
                self.scalp.walk(name, start, *offset_mm)
            }
            Position::Like(_) | Position::Neck => Err(ElectrodeError::OnTheCut(vec![name.into()])),
        }
    }
}
