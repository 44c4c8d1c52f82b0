//! The place on a surface that is nearest to a point.

use aldini_model::{Surface, Triangle, WorldPoint};
use rstar::{AABB, PointDistance, RTree, RTreeObject};

pub(crate) fn triangle(surface: &Surface, corners: [u32; 3]) -> Triangle {
    Triangle(corners.map(|corner| surface.vertices()[corner as usize]))
}

/// A place on a triangle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Blend {
    pub corners: [u32; 3],
    /// Barycentric.
    pub weights: [f64; 3],
    /// From the point that was asked for.
    pub distance: f64,
}

/// The triangles that have an area.
#[derive(Debug)]
pub(crate) struct Triangles(RTree<Face>);

#[derive(Debug)]
struct Face {
    shape: Triangle,
    corners: [u32; 3],
}

impl Triangles {
    pub fn of(surface: &Surface) -> Self {
        let faces = surface.triangles().iter().map(|&corners| Face { shape: triangle(surface, corners), corners });
        Self(RTree::bulk_load(faces.filter(|face| face.shape.area_vector_mm2().norm_squared() > 0.0).collect()))
    }

    pub fn nearest(&self, point: WorldPoint) -> Option<Blend> {
        // The tree cannot order distances that overflow.
        let is_sane = point.0.iter().all(|mm| mm.abs() < 1e100);
        let &Face { shape, corners } = is_sane.then(|| self.0.nearest_neighbor(point.0))??;
        let (foot, whole) = (shape.nearest(point), shape.area_vector_mm2());
        let weights = [0, 1, 2].map(|corner| {
            let opposite = Triangle([foot, shape.0[(corner + 1) % 3], shape.0[(corner + 2) % 3]]);
            opposite.area_vector_mm2().dot(whole) / whole.norm_squared()
        });
        Some(Blend { corners, weights, distance: foot.distance(point) })
    }
}

impl RTreeObject for Face {
    type Envelope = AABB<[f64; 3]>;
    fn envelope(&self) -> Self::Envelope {
        AABB::from_points(self.shape.0.iter().map(|corner| &corner.0))
    }
}

impl PointDistance for Face {
    fn distance_2(&self, &point: &[f64; 3]) -> f64 {
        (self.shape.nearest(WorldPoint(point)) - WorldPoint(point)).norm_squared()
    }
}
