//! A mesh's outer surface, and the questions that placement asks of it.

use aldini_model::{BoundaryFace, Bounds, TetMesh, TissueId, Triangle, Vec3, WorldPoint};
use rayon::prelude::*;
use rstar::{AABB, PointDistance, RTree, RTreeObject, SelectionFunction};

use crate::ElectrodeError;
use crate::cut::{self, Plane};
use crate::face::{Face, commonest_tissue};

/// The cranium lies within this distance of the head's top; the nose, neck and shoulders do not.
const CRANIUM_HEIGHT_MM: f64 = 100.0;

/// A place on the outer surface.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Foot {
    pub face: usize,
    pub point: WorldPoint,
}

/// The surface of a head that faces the room.
#[derive(Debug, Clone)]
pub struct Scalp {
    faces: Vec<Face>,
    tree: RTree<Indexed>,
    cuts: Vec<Plane>,
    skin: TissueId,
    cranium: Bounds,
}

impl Scalp {
    /// The scalp of a mesh, from its outer surface: the boundary without islands and the walls of enclosed pockets.
    pub fn new(mesh: &TetMesh, outer_surface: &[BoundaryFace]) -> Result<Self, ElectrodeError> {
        let face = |boundary: &BoundaryFace| {
            let triangle = Triangle(boundary.nodes.map(|node| mesh.nodes()[node as usize]));
            let (area, tissue) = (triangle.area_vector_mm2(), mesh.tissues()[boundary.element as usize]);
            let normal = area.direction()?.vector();
            Some(Face { nodes: boundary.nodes, triangle, normal, area_mm2: area.norm(), tissue })
        };
        let faces: Vec<Face> = outer_surface.par_iter().filter_map(face).collect();
        let corners = || faces.iter().flat_map(|face| face.triangle.0);
        let bounds = Bounds::around(corners()).ok_or(ElectrodeError::NoScalp)?;
        let cranium = Bounds::around(corners().filter(|corner| corner[2] >= bounds.max[2] - CRANIUM_HEIGHT_MM));
        let indexed = faces.iter().enumerate().map(|(face, &Face { triangle, .. })| Indexed {
            face,
            triangle,
            envelope: AABB::from_points(&triangle.0.map(|corner| corner.0)),
        });
        let (tree, cuts) = rayon::join(|| RTree::bulk_load(indexed.collect()), || cut::find(&faces, bounds));
        let skin = commonest_tissue(faces.iter()).0;
        Ok(Self { faces, tree, cuts, skin, cranium: cranium.unwrap_or(bounds) })
    }

    pub(crate) fn faces(&self) -> &[Face] {
        &self.faces
    }

    /// The tissue of most of the surface.
    pub(crate) fn skin(&self) -> TissueId {
        self.skin
    }

    /// The cranium's half width and half length.
    pub(crate) fn radii_mm(&self) -> [f64; 2] {
        [self.cranium.size()[0] / 2.0, self.cranium.size()[1] / 2.0]
    }

    /// The mean of those.
    pub(crate) fn radius_mm(&self) -> f64 {
        self.radii_mm().iter().sum::<f64>() / 2.0
    }

    /// The centre of a ball that fills the cranium.
    pub(crate) fn centre(&self) -> WorldPoint {
        let (middle, [across, along]) = (self.cranium.min.lerp(self.cranium.max, 0.5), self.radii_mm());
        WorldPoint::new(middle[0], middle[1], self.cranium.max[2] - (across + along) / 2.0)
    }

    /// Whether a face is part of a plane where the image ends.
    pub(crate) fn is_cut(&self, face: usize) -> bool {
        self.cuts.iter().any(|plane| plane.holds(&self.faces[face]))
    }

    /// The cut that faces downwards, if there is one.
    pub(crate) fn lowest_cut(&self) -> Option<Plane> {
        let lowest = self.cuts.iter().copied().min_by(|a, b| a.normal[2].total_cmp(&b.normal[2]));
        lowest.filter(|plane| plane.normal[2] < -0.5)
    }

    /// Whether a point lies where the head has been cut away.
    pub(crate) fn is_beyond_cut(&self, point: WorldPoint) -> bool {
        self.cuts.iter().any(|plane| plane.height(point) > 0.0)
    }

    /// The distance to the nearest face of any kind.
    pub(crate) fn distance_mm(&self, point: WorldPoint) -> f64 {
        self.tree
            .nearest_neighbor_iter_with_distance_2(point.0)
            .next()
            .map_or(f64::INFINITY, |(_, squared)| squared.sqrt())
    }

    /// The nearest place on a face of any kind.
    pub(crate) fn nearest(&self, point: WorldPoint) -> Option<Foot> {
        let near = self.tree.nearest_neighbor(point.0)?;
        Some(Foot { face: near.face, point: near.triangle.nearest(point) })
    }

    /// The nearest place that can be reached from the room, which may lie on a cut.
    pub(crate) fn project(&self, point: WorldPoint) -> Result<Foot, ElectrodeError> {
        self.feet(point).next().ok_or(ElectrodeError::NoScalp)
    }

    /// The nearest place on each face that can be reached from the room, from near to far.
    pub(crate) fn feet(&self, point: WorldPoint) -> impl Iterator<Item = Foot> {
        let reached = self.tree.nearest_neighbor_iter(point.0).filter(|near| self.is_open(near.face));
        reached.map(move |near| Foot { face: near.face, point: near.triangle.nearest(point) })
    }

    /// The faces with a point within `radius_mm` of another, in ascending order.
    pub(crate) fn faces_near(&self, point: WorldPoint, radius_mm: f64) -> Vec<usize> {
        let near = self.tree.locate_within_distance(point.0, radius_mm * radius_mm);
        let mut faces: Vec<usize> = near.map(|near| near.face).collect();
        faces.sort_unstable();
        faces
    }

    /// Where a ray leaves the head for the last time.
    pub(crate) fn exit(&self, from: WorldPoint, along: Vec3) -> Option<WorldPoint> {
        self.crossings(Ray { from, along }).reduce(f64::max).map(|steps| from + along * steps)
    }

    /// Whether a face sees the room. The walls of a sinus that opens at a nostril or at a cut belong to the outer
    /// surface too, but they look at more of the head or out through the cut.
    pub(crate) fn is_open(&self, index: usize) -> bool {
        let face = &self.faces[index];
        let from = face.triangle.centroid() + face.normal * 1e-3;
        let radial = (from - self.centre()).direction().map_or(face.normal, |direction| direction.vector());
        let escapes = |along: Vec3| {
            let through_cut = self.cuts.iter().any(|plane| plane.normal.dot(along) > 0.8);
            !through_cut && self.crossings(Ray { from, along }).next().is_none()
        };
        self.is_cut(index) || escapes(face.normal) || escapes(radial)
    }

    fn crossings(&self, ray: Ray) -> impl Iterator<Item = f64> {
        self.tree.locate_with_selection_function(ray).filter_map(move |met| ray.meets(&met.triangle))
    }
}

#[derive(Debug, Clone)]
struct Indexed {
    face: usize,
    triangle: Triangle,
    /// Building the tree asks for it many times.
    envelope: AABB<[f64; 3]>,
}

impl RTreeObject for Indexed {
    type Envelope = AABB<[f64; 3]>;

    fn envelope(&self) -> Self::Envelope {
        self.envelope
    }
}

impl PointDistance for Indexed {
    fn distance_2(&self, point: &[f64; 3]) -> f64 {
        (self.triangle.nearest(WorldPoint(*point)) - WorldPoint(*point)).norm_squared()
    }
}

#[derive(Debug, Clone, Copy)]
struct Ray {
    from: WorldPoint,
    along: Vec3,
}

impl Ray {
    /// After how many steps the ray meets a triangle. Edges are widened a little, so that none slips between two.
    fn meets(&self, triangle: &Triangle) -> Option<f64> {
        let [a, b, c] = triangle.0.map(|corner| corner - self.from);
        let normal = (b - a).cross(c - a);
        let facing = normal.dot(self.along);
        let inside = [(a, b), (b, c), (c, a)].iter().all(|&(p, q)| p.cross(q).dot(self.along) / facing >= -1e-9);
        Some(normal.dot(a) / facing).filter(|&steps| inside && steps > 0.0 && steps.is_finite())
    }
}

impl SelectionFunction<Indexed> for Ray {
    fn should_unpack_parent(&self, envelope: &AABB<[f64; 3]>) -> bool {
        let (mut enters, mut leaves) = (0.0_f64, f64::INFINITY);
        for axis in 0..3 {
            let walls = [envelope.lower()[axis] - 1e-6, envelope.upper()[axis] + 1e-6];
            let [low, high] = walls.map(|wall| (wall - self.from[axis]) / self.along[axis]);
            (enters, leaves) = (enters.max(low.min(high)), leaves.min(low.max(high)));
        }
        enters <= leaves
    }
}
