//! The page's slices of a mesh, for figures that are drawn outside it.

use aldini_model::{TetMesh, WorldPoint};

use crate::pictures::section::Section;

/// For the plane across each axis through a point: the elements that it cuts, each with the corners of its polygon in
/// order. A triangle repeats one.
pub fn cut(mesh: &TetMesh, through: WorldPoint) -> [Vec<(u32, [WorldPoint; 4])>; 3] {
    Section::through(mesh, through).map(|section| {
        let corners = |element| section.polygon(element).map(|crossing| section.plane.lift(crossing.point));
        section.elements.iter().map(|&element| (element, corners(element))).collect()
    })
}
