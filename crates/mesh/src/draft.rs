//! The mesh while it is being made. It fills a box, air included, so that every node of the head is
//! an inner node and any change that keeps all volumes positive keeps the mesh conforming.

use std::ops::Range;

use aldini_model::{Tetrahedron, TissueId, WorldPoint};

/// A tissue, or air.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Label(pub u8);

impl Label {
    pub const AIR: Self = Self(u8::MAX);
    /// Marks the slot of an element that has been removed.
    pub const REMOVED: Self = Self(u8::MAX - 1);

    #[inline]
    pub fn of(tissue: Option<TissueId>) -> Self {
        tissue.map_or(Self::AIR, |tissue| Self(tissue.0))
    }

    #[inline]
    pub fn is_tissue(self) -> bool {
        self < Self::REMOVED
    }
}

/// The two labels that meet at a node; the same one twice inside a tissue.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Sides(pub [Label; 2]);

impl Sides {
    #[inline]
    pub fn inside(label: Label) -> Self {
        Self([label; 2])
    }

    #[inline]
    pub fn has(self, label: Label) -> bool {
        self.0[0] == label || self.0[1] == label
    }

    #[inline]
    pub fn is_interface(self) -> bool {
        self.0[0] != self.0[1]
    }

    /// The labels that both have.
    #[inline]
    pub fn shared(self, other: Self) -> Option<Self> {
        match self.0.map(|label| other.has(label)) {
            [true, true] => Some(self),
            [true, false] => Some(Self::inside(self.0[0])),
            [false, true] => Some(Self::inside(self.0[1])),
            [false, false] => None,
        }
    }
}

/// What the anatomy showed for a node.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Witness {
    /// A point in the first of `sides`, touching the second. The node itself may have been set
    /// aside from it to leave room for a thin layer.
    pub at: WorldPoint,
    pub sides: Sides,
    /// 0 on the lattice, 1 on a cut lattice edge, 2 on an edge that such a cut made, and so on.
    pub generation: u8,
}

pub(crate) struct Draft {
    /// The side of the finest lattice cell: the length that every tolerance is relative to.
    pub cell_mm: f64,
    pub points: Vec<WorldPoint>,
    pub witnesses: Vec<Witness>,
    /// Nodes on the outside of the box or far from any interface, which never change.
    pub pinned: Vec<bool>,
    pub elements: Vec<[u32; 4]>,
    pub labels: Vec<Label>,
}

impl Draft {
    /// Some slots, each with its corners and its label.
    #[inline]
    pub fn run(&self, slots: &Range<u32>) -> impl Iterator<Item = (u32, [u32; 4], Label)> {
        let span = slots.start as usize..slots.end as usize;
        let each = slots.clone().zip(&self.elements[span.clone()]).zip(&self.labels[span]);
        each.map(|((slot, &nodes), &label)| (slot, nodes, label))
    }
}

#[inline]
pub(crate) fn tetrahedron(points: &[WorldPoint], [a, b, c, d]: [u32; 4]) -> Tetrahedron {
    Tetrahedron([points[a as usize], points[b as usize], points[c as usize], points[d as usize]])
}
