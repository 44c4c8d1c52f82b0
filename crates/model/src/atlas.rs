//! Named regions of a head.

use std::fmt;
use std::sync::Arc;

use crate::WorldPoint;

/// One region of an atlas.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Region {
    /// Its label in the atlas's file.
    pub id: u32,
    /// Its name, which no other region of the atlas has.
    pub name: String,
}

impl Region {
    /// The region with this label and name.
    pub fn new(id: u32, name: impl Into<String>) -> Self {
        Self { id, name: name.into() }
    }
}

/// Regions as one question: which is at this point?
#[derive(Clone)]
pub struct Atlas {
    regions: Vec<Region>,
    lookup: Arc<dyn Fn(WorldPoint) -> Option<usize> + Send + Sync>,
}

impl Atlas {
    /// An atlas in which `lookup` gives a point's position in `regions`.
    pub fn new(regions: Vec<Region>, lookup: impl Fn(WorldPoint) -> Option<usize> + Send + Sync + 'static) -> Self {
        Self { regions, lookup: Arc::new(lookup) }
    }

    /// The regions. Some may be empty.
    pub fn regions(&self) -> &[Region] {
        &self.regions
    }

    /// The position in [`Self::regions`] of the region at a point.
    #[inline]
    pub fn region_at(&self, point: WorldPoint) -> Option<usize> {
        (self.lookup)(point).filter(|&index| index < self.regions.len())
    }

    /// The position of the region with this name. Letter case counts only where it tells regions apart.
    pub fn find(&self, name: &str) -> Option<usize> {
        let folded = name.trim().to_lowercase();
        let mut alike = (0..self.regions.len()).filter(|&index| self.regions[index].name.to_lowercase() == folded);
        let exact = self.regions.iter().position(|region| region.name == name.trim());
        exact.or_else(|| alike.next().filter(|_| alike.next().is_none()))
    }
}

impl fmt::Debug for Atlas {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Atlas").field("regions", &self.regions).finish_non_exhaustive()
    }
}
