//! Checking places against standard names. A mirrored cap fits the scalp well, and only its names give it away.

use aldini_model::WorldPoint;
use aldini_model::cap::Cap;

use crate::standard::{GridSite, spot_named};
use crate::{ElectrodeError, Remark};

/// Other systems share a few names with 10-05 (BioSemi has C1 to C32), so nearly all must be standard.
const LEAST_STANDARD_SHARE: f64 = 0.8;

/// With fewer pairs to judge by, a contradiction is only a warning.
const ENOUGH_PAIRS: usize = 10;

/// A quarter turn puts half of the pairs in the wrong order; a head that lies askew, a few.
const MOST_WRONG_SHARE: f64 = 0.3;

/// Rows this many 5% steps apart keep their order from front to back on any head.
const ROWS_APART: i8 = 6;

struct Known<'a> {
    name: &'a str,
    position: WorldPoint,
    spot: GridSite,
}

/// Whether enough of a cap's names are standard to show which way it faces.
pub(crate) fn can_tell(cap: &Cap) -> bool {
    let known = cap.sites.iter().filter(|site| spot_named(&site.name).is_some()).count();
    known > 2 && known as f64 >= LEAST_STANDARD_SHARE * cap.sites.len() as f64
}

pub(crate) fn check(sites: &[(&str, WorldPoint)]) -> Result<Option<Remark>, ElectrodeError> {
    let known = sites.iter().filter_map(|&(name, position)| Some(Known { name, position, spot: spot_named(name)? }));
    let known: Vec<Known> = known.collect();
    if (known.len() as f64) < LEAST_STANDARD_SHARE * sites.len() as f64 {
        return Ok(None);
    }
    let precedes = |axis, a: GridSite, b: GridSite| {
        if axis == 0 { a.column < 0 && b.column > 0 } else { a.row - b.row >= ROWS_APART }
    };
    for (axis, relation) in ["to the right of", "in front of"].into_iter().enumerate() {
        let pairs = known.iter().flat_map(|a| known.iter().map(move |b| (a, b)));
        let pairs: Vec<_> = pairs.filter(|(a, b)| precedes(axis, a.spot, b.spot)).collect();
        let excess = |(a, b): &(&Known, &Known)| a.position[axis] - b.position[axis];
        let (wrong, all) = (pairs.iter().filter(|pair| excess(pair) > 0.0).count(), pairs.len());
        if let Some((a, b)) = pairs.iter().max_by(|a, b| excess(a).total_cmp(&excess(b)))
            && wrong as f64 > MOST_WRONG_SHARE * all as f64
        {
            let evidence =
                format!("{} lies {relation} {}, and {wrong} of {all} such pairs are reversed", a.name, b.name);
            let error = ElectrodeError::Turned(evidence);
            return if all >= ENOUGH_PAIRS { Err(error) } else { Ok(Some(Remark::Warning(error.to_string()))) };
        }
    }
    Ok(None)
}
