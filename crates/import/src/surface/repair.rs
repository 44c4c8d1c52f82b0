//! From any heap of triangles to a closed surface that winds once around what it encloses.

use std::collections::BTreeMap;

use aldini_model::{Bounds, Components, Surface, Triangle, WorldPoint};
use rayon::prelude::*;

use crate::{ImportError, Named};

/// Vertices this close are one vertex.
const WELD_MM: f64 = 1e-4;

/// Inside and outside are clear while the openings have at most this share of the area. A neck has about a tenth.
const MOST_OPEN: f64 = 0.25;

/// Triangles in which every edge is walked equally often in both directions.
pub(super) struct Closed {
    pub vertices: Vec<WorldPoint>,
    pub triangles: Vec<[u32; 3]>,
    /// How many of the triangles are the file's own; the rest close its openings.
    pub given: usize,
}

/// An edge as one triangle walks it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Side {
    ends: [u32; 2],
    triangle: u32,
    ascending: bool,
}

impl Closed {
    /// Welds, orients and closes a surface, with a warning for each kind of defect.
    pub fn repair(surface: &Named<Surface>, warnings: &mut Vec<String>) -> Result<Self, ImportError> {
        let file = &surface.name;
        let mut closed = Self::weld(&surface.content);
        if closed.triangles.is_empty() {
            return Err(ImportError::NoTriangles(file.clone()));
        }
        if let Some((count, place)) = closed.drop_repeats() {
            warnings.push(format!("{file}: dropped {count} triangle(s) that were listed twice, the first at {place}"));
        }
        let mut sides = closed.sides();
        let mut crowded = sides.chunk_by(|a, b| a.ends == b.ends).filter(|around| around.len() > 2);
        if let Some(first) = crowded.next() {
            let (count, place) = (1 + crowded.count(), closed.vertices[first[0].ends[0] as usize]);
            warnings.push(format!("{file}: {count} edge(s) belong to more than two triangles, the first at {place}"));
        }

        let (patches, mut flips) = closed.patches(&sides);
        let mut flipped = (0..flips.len()).filter(|&triangle| flips[triangle]);
        if let Some(first) = flipped.next() {
            let (count, place) = (1 + flipped.count(), closed.corners(first).centroid());
            warnings.push(format!("{file}: turned {count} triangle(s) that faced the wrong way, the first at {place}"));
        }
        closed.face_outwards(&patches, &mut flips);
        for (triangle, _) in closed.triangles.iter_mut().zip(&flips).filter(|(_, flip)| **flip) {
            triangle.swap(1, 2);
        }
        sides.iter_mut().for_each(|side| side.ascending ^= flips[side.triangle as usize]);

        let openings = closed.cap(&sides);
        if let Some(&(_, place)) = openings.iter().max_by(|a, b| a.0.total_cmp(&b.0)) {
            let area_mm2: f64 = openings.iter().map(|opening| opening.0).sum();
            let given_mm2: f64 = (0..closed.given).map(|index| closed.corners(index).area_vector_mm2().norm()).sum();
            if area_mm2 > MOST_OPEN * given_mm2 {
                return Err(ImportError::OpenSurface { file: file.clone(), area_mm2, place });
            }
            let count = openings.len();
            warnings.push(format!("{file}: closed {count} opening(s) of {area_mm2:.1} mm², the largest at {place}"));
        }
        Ok(closed)
    }

    #[inline]
    pub fn corners(&self, triangle: usize) -> Triangle {
        let [a, b, c] = self.triangles[triangle];
        Triangle([self.vertices[a as usize], self.vertices[b as usize], self.vertices[c as usize]])
    }

    pub fn bounds_of(&self, triangle: usize) -> Bounds {
        let [a, b, c] = self.corners(triangle).0.map(|corner| Bounds { min: corner, max: corner });
        a.union(b).union(c)
    }

    fn weld(surface: &Surface) -> Self {
        let mut used = vec![false; surface.vertices().len()];
        surface.triangles().as_flattened().iter().for_each(|&vertex| used[vertex as usize] = true);
        let key = |vertex: usize| surface.vertices()[vertex].0.map(|mm| (mm / WELD_MM).round() as i64);
        let mut keyed: Vec<_> = (0..used.len()).filter(|&index| used[index]).map(|index| (key(index), index)).collect();
        keyed.par_sort_unstable();
        let (mut vertices, mut welded) = (Vec::new(), vec![0; used.len()]);
        for same in keyed.chunk_by(|a, b| a.0 == b.0) {
            same.iter().for_each(|&(_, vertex)| welded[vertex] = vertices.len() as u32);
            vertices.push(surface.vertices()[same[0].1]);
        }
        let renumbered = surface.triangles().iter().map(|triangle| triangle.map(|vertex| welded[vertex as usize]));
        let triangles: Vec<_> = renumbered.filter(|[a, b, c]| a != b && b != c && c != a).collect();
        Self { vertices, given: triangles.len(), triangles }
    }

    /// Keeps the first triangle on each three vertices. Gives how many others there were, and the place of one.
    fn drop_repeats(&mut self) -> Option<(usize, WorldPoint)> {
        let mut keyed: Vec<_> = self.triangles.iter().copied().zip(0..).collect();
        keyed.iter_mut().for_each(|(vertices, _)| vertices.sort_unstable());
        keyed.par_sort_unstable();
        let mut repeats: Vec<_> =
            keyed.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| pair[1].1).collect();
        repeats.sort_unstable();
        let place = self.corners(*repeats.first()?).centroid();
        let mut indices = 0..;
        self.triangles.retain(|_| indices.next().is_some_and(|index| repeats.binary_search(&index).is_err()));
        self.given = self.triangles.len();
        Some((repeats.len(), place))
    }

    /// Every side, with those of one edge together.
    fn sides(&self) -> Vec<Side> {
        let of = |(triangle, &[a, b, c]): (u32, &[u32; 3])| {
            [[a, b], [b, c], [c, a]].map(|[a, b]| Side { ends: [a.min(b), a.max(b)], triangle, ascending: a < b })
        };
        let mut sides: Vec<_> = (0..).zip(&self.triangles).flat_map(of).collect();
        sides.par_sort_unstable();
        sides
    }

    /// The sets of triangles that join across plain edges, and which triangles face against most of their set.
    fn patches(&self, sides: &[Side]) -> (Vec<Vec<u32>>, Vec<bool>) {
        let mut neighbours = vec![[None; 3]; self.triangles.len()];
        for around in sides.chunk_by(|a, b| a.ends == b.ends) {
            let &[a, b] = around else { continue };
            for (from, to) in [(a, b), (b, a)] {
                if let Some(free) = neighbours[from.triangle as usize].iter_mut().find(|slot| slot.is_none()) {
                    *free = Some((to.triangle, a.ascending == b.ascending));
                }
            }
        }
        let (mut seen, mut flips) = (vec![false; neighbours.len()], vec![false; neighbours.len()]);
        let mut patches = Vec::new();
        for seed in 0..neighbours.len() {
            if std::mem::replace(&mut seen[seed], true) {
                continue;
            }
            let (mut patch, mut next) = (vec![seed as u32], 0);
            while let Some(&triangle) = patch.get(next) {
                next += 1;
                for (other, disagrees) in neighbours[triangle as usize].into_iter().flatten() {
                    if !std::mem::replace(&mut seen[other as usize], true) {
                        flips[other as usize] = flips[triangle as usize] ^ disagrees;
                        patch.push(other);
                    }
                }
            }
            if 2 * patch.iter().filter(|&&triangle| flips[triangle as usize]).count() > patch.len() {
                patch.iter().for_each(|&triangle| flips[triangle as usize] ^= true);
            }
            patches.push(patch);
        }
        (patches, flips)
    }

    /// Turns each patch outwards, but for a cavity: one that lies within a patch wound the other way.
    fn face_outwards(&self, patches: &[Vec<u32>], flips: &mut [bool]) {
        /// Only the largest few are tried as walls, which keeps the work linear.
        const WALLS: usize = 16;
        let measure = |patch: &Vec<u32>| {
            let bounds = patch.iter().map(|&triangle| self.bounds_of(triangle as usize)).reduce(Bounds::union)?;
            let centre = bounds.middle();
            let cone = |&triangle: &u32| {
                let corners = self.corners(triangle as usize);
                corners.area_vector_mm2().dot(corners.0[0] - centre) / if flips[triangle as usize] { -3.0 } else { 3.0 }
            };
            Some((patch.iter().map(cone).sum::<f64>(), bounds))
        };
        let mut solids: Vec<_> = patches.iter().filter_map(|patch| Some((measure(patch)?, patch))).collect();
        solids.sort_by(|(a, _), (b, _)| b.0.abs().total_cmp(&a.0.abs()));
        for &((volume, bounds), patch) in &solids {
            let holds = |wall: &Bounds| wall.contains(bounds.min) && wall.contains(bounds.max);
            let outermost = solids.iter().take(WALLS).find(|((_, wall), _)| holds(wall));
            if outermost.map_or(volume, |((volume, _), _)| *volume) < 0.0 {
                patch.iter().for_each(|&triangle| flips[triangle as usize] ^= true);
            }
        }
    }

    /// Closes each opening with a fan around its centre, and gives their areas and centres.
    fn cap(&mut self, sides: &[Side]) -> Vec<(f64, WorldPoint)> {
        let missing: Vec<[u32; 2]> = sides
            .chunk_by(|a, b| a.ends == b.ends)
            .flat_map(|around| {
                let surplus: i32 = around.iter().map(|side| if side.ascending { 1 } else { -1 }).sum();
                let [low, high] = around[0].ends;
                std::iter::repeat_n(
                    if surplus > 0 { [high, low] } else { [low, high] },
                    surplus.unsigned_abs() as usize,
                )
            })
            .collect();
        let rim_of = Components::roots(self.vertices.len(), missing.iter().copied());
        let mut rims = BTreeMap::<u32, Vec<[u32; 2]>>::new();
        for edge in missing {
            rims.entry(rim_of[edge[0] as usize]).or_default().push(edge);
        }
        let fan = |rim: Vec<[u32; 2]>| {
            let starts = (1_u32..).zip(&rim).map(|(count, edge)| (count, self.vertices[edge[0] as usize]));
            let centre = starts.fold(WorldPoint::ORIGIN, |mean, (count, at)| mean.lerp(at, f64::from(count).recip()));
            let (hub, first) = (self.vertices.len() as u32, self.triangles.len());
            self.vertices.push(centre);
            self.triangles.extend(rim.iter().map(|&[from, to]| [from, to, hub]));
            ((first..self.triangles.len()).map(|index| self.corners(index).area_vector_mm2().norm()).sum(), centre)
        };
        rims.into_values().map(fan).collect()
    }
}
