//! How long a search may go on.

/// The gaps that are worth more than the usual budget: a narrower one is good enough, and a wider one hopeless.
const WORTH_OVERTIME: std::ops::Range<f64> = 0.009..0.6;

/// The nodes that a search may spend.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Budget {
    pub usual: u64,
    /// While the gap is wide.
    pub most: u64,
}

impl Budget {
    pub fn fixed(nodes: u64) -> Self {
        Self { usual: nodes, most: nodes }
    }

    /// For a search that has come so far.
    pub fn at(self, bound: f64, merit: f64) -> u64 {
        if WORTH_OVERTIME.contains(&(bound / merit - 1.0)) { self.most } else { self.usual }
    }
}
