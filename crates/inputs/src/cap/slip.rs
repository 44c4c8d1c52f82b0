//! A cap that has slipped on the head.

use aldini_electrodes::{Electrode, ElectrodeError, Placement, Scalp};
use aldini_model::{Millimetres, Vec3};

/// Places electrodes, and then moves each along the scalp by `turn` × its outward normal. On a ball that is a turn of
/// the whole cap about that vector, by its length in mm where the cap moves most.
pub(super) fn place(
    scalp: &Scalp,
    mut electrodes: Vec<Electrode>,
    limit: Millimetres,
    turn: Option<Vec3>,
) -> Result<Placement, ElectrodeError> {
    let worn = aldini_electrodes::place(scalp, &electrodes, limit)?;
    let Some(turn) = turn else { return Ok(worn) };
    for ((electrode, placed), fit) in electrodes.iter_mut().zip(&worn.electrodes).zip(&worn.fits) {
        electrode.position = placed.centre + fit.normal.map_or(Vec3::ZERO, |normal| turn.cross(normal.vector()));
        (electrode.shape, electrode.towards) = (fit.shape, None);
    }
    aldini_electrodes::place(scalp, &electrodes, limit)
}
