//! One closed surface.

use aldini_model::WorldPoint;

use super::columns::Columns;
use crate::sources::Paint;

/// The inside of one surface.
pub(super) struct Solid {
    pub paint: Paint,
    pub file: String,
    pub columns: Columns,
}

impl Solid {
    #[inline]
    pub fn contains(&self, point: WorldPoint) -> bool {
        self.columns.winding(point) != 0
    }
}
