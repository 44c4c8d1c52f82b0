//! One number for how well an element is shaped.

use aldini_model::{Tetrahedron, WorldPoint, vectorised};

use crate::draft::Label;

/// How many shapes [`shapes`] works out at once.
pub(crate) const LANES: usize = 8;

/// The least squared sine of the dihedral angles, which is small near 0° and near 180°, and
/// negative for an inverted element.
#[inline]
pub(crate) fn shape(Tetrahedron([a, b, c, d]): Tetrahedron) -> f64 {
    shape_of_sides((b - a).0, (c - a).0, (d - a).0)
}

/// sin θ = 6V·l / (|n₁||n₂|), with l the edge and |n| twice the area of the faces that meet there.
#[inline(always)]
fn shape_of_sides(u: [f64; 3], v: [f64; 3], w: [f64; 3]) -> f64 {
    let (nb, nc, nd) = (cross(v, w), cross(w, u), cross(u, v));
    let na = [nb[0] + nc[0] + nd[0], nb[1] + nc[1] + nd[1], nb[2] + nc[2] + nd[2]];
    let determinant = dot(u, nb);
    let (fa, fb, fc, fd) = (dot(na, na), dot(nb, nb), dot(nc, nc), dot(nd, nd));
    let less = |x: f64, y: f64| if x < y { x } else { y };
    let least = less(
        less(less(dot(u, u) / (fc * fd), dot(v, v) / (fb * fd)), dot(w, w) / (fb * fc)),
        less(less(apart(v, u) / (fa * fd), apart(w, u) / (fa * fc)), apart(w, v) / (fa * fb)),
    );
    let signed = determinant * determinant.abs() * least;
    if signed.abs() < f64::INFINITY { signed } else { 0.0 }
}

// These must be inlined for the lanes to become vectors, which those of `Vec3` need not be.
#[inline(always)]
pub(crate) fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline(always)]
pub(crate) fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
fn apart(a: [f64; 3], b: [f64; 3]) -> f64 {
    let step = [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
    dot(step, step)
}

/// The [`shape`] of up to [`LANES`] elements, to the same bits, with the processor's widest vectors.
#[inline(always)]
pub(crate) fn shapes(points: &[WorldPoint], elements: impl Iterator<Item = [u32; 4]>) -> [f64; LANES] {
    shapes_of_sides(&sides(points, elements))
}

/// The three sides from the first corner of up to [`LANES`] elements, in the shape (sides × axes, elements).
#[inline(always)]
pub(crate) fn sides(points: &[WorldPoint], elements: impl Iterator<Item = [u32; 4]>) -> [[f64; LANES]; 9] {
    let mut sides = [[0.0; LANES]; 9];
    for (lane, corners) in elements.take(LANES).enumerate() {
        let first = points[corners[0] as usize].0;
        for side in 0..3 {
            let end = points[corners[side + 1] as usize].0;
            for axis in 0..3 {
                sides[3 * side + axis][lane] = end[axis] - first[axis];
            }
        }
    }
    sides
}

fn shapes_of_sides([ux, uy, uz, vx, vy, vz, wx, wy, wz]: &[[f64; LANES]; 9]) -> [f64; LANES] {
    vectorised(
        #[inline(always)]
        || {
            let mut found = [0.0; LANES];
            for at in 0..LANES {
                found[at] =
                    shape_of_sides([ux[at], uy[at], uz[at]], [vx[at], vy[at], vz[at]], [wx[at], wy[at], wz[at]]);
            }
            found
        },
    )
}

/// The same, and the square of each one's shortest edge.
#[inline(always)]
pub(crate) fn shapes_and_shortest(
    points: &[WorldPoint],
    elements: impl Iterator<Item = [u32; 4]>,
) -> [[f64; LANES]; 2] {
    let sides @ [ux, uy, uz, vx, vy, vz, wx, wy, wz] = &sides(points, elements);
    let shortest = vectorised(
        #[inline(always)]
        || {
            let mut found = [0.0; LANES];
            for at in 0..LANES {
                let (u, v, w) = ([ux[at], uy[at], uz[at]], [vx[at], vy[at], vz[at]], [wx[at], wy[at], wz[at]]);
                found[at] = dot(u, u);
                for square in [dot(v, v), dot(w, w), apart(v, u), apart(w, u), apart(w, v)] {
                    found[at] = if square < found[at] { square } else { found[at] };
                }
            }
            found
        },
    );
    [shapes_of_sides(sides), shortest]
}

/// [`shape`] times its [`weight`].
#[inline]
pub(crate) fn merit(tetrahedron: Tetrahedron, label: Label) -> f64 {
    shape(tetrahedron) * weight(label)
}

/// Air is let off lightly: it is thrown away, and only has to stay valid.
#[inline]
pub(crate) fn weight(label: Label) -> f64 {
    if label == Label::AIR { 16.0 } else { 1.0 }
}

/// The [`shape`] of an element whose worst angle is this.
pub(crate) fn shape_at(angle_deg: f64) -> f64 {
    angle_deg.to_radians().sin().powi(2)
}
