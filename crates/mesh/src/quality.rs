//! A summary of a mesh's size and of its elements' shapes.

use std::sync::LazyLock;

use aldini_model::{TetMesh, Tetrahedron, WorldPoint, vectorised};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::shape::{LANES, cross, dot, sides};

/// Elements are summed in chunks of a fixed size, so that the sums do not depend on the threads.
const CHUNK: usize = 1 << 16;

const COSINE_STEPS: usize = 1 << 13;

/// The whole degrees, up to 70, of the angles in each step of their cosines, where they and their neighbours agree.
static WHOLE_DEGREES: LazyLock<Vec<Option<u8>>> = LazyLock::new(|| {
    let at = |step: f64| (step / COSINE_STEPS as f64).clamp(0.0, 1.0).acos().to_degrees().min(70.0) as u8;
    (0..COSINE_STEPS).map(|step| Some(at(step as f64 - 0.5)).filter(|&own| own == at(step as f64 + 1.5))).collect()
});

/// How large and how well shaped a mesh is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quality {
    /// The number of nodes.
    pub nodes: usize,
    /// The number of elements.
    pub elements: usize,
    /// The volume of each tissue, by its position in the list of tissues, up to the last one used.
    pub tissue_volumes_mm3: Vec<f64>,
    /// The smallest dihedral angle of any element.
    pub min_dihedral_deg: f64,
    /// The largest dihedral angle of any element.
    pub max_dihedral_deg: f64,
    /// The centroid of the element with the smallest angle.
    pub worst_element_mm: WorldPoint,
    /// How many elements have their smallest angle in each whole degree from 0° to 70°.
    pub min_dihedral_histogram: Vec<u64>,
    /// The median length of elements' edges between nodes that tissues share; none with one tissue.
    pub median_interface_edge_mm: Option<f64>,
}

impl Quality {
    /// Measures a mesh.
    pub fn of(mesh: &TetMesh) -> Self {
        let elements = mesh.elements().len();
        let part = |chunk| Self::of_part(mesh, chunk * CHUNK..elements.min((chunk + 1) * CHUNK));
        let parts = || (0..elements.div_ceil(CHUNK)).into_par_iter().map(part).collect::<Vec<_>>();
        let (median_interface_edge_mm, parts) = rayon::join(|| median_interface_edge_mm(mesh), parts);
        Self { median_interface_edge_mm, ..parts.into_iter().fold(Self::of_part(mesh, 0..0), Self::with) }
    }

    fn of_part(mesh: &TetMesh, elements: std::ops::Range<usize>) -> Self {
        let mut part = Self {
            nodes: mesh.nodes().len(),
            elements: elements.len(),
            tissue_volumes_mm3: Vec::new(),
            min_dihedral_deg: 180.0,
            max_dihedral_deg: 0.0,
            worst_element_mm: WorldPoint::ORIGIN,
            min_dihedral_histogram: vec![0; 71],
            median_interface_edge_mm: None,
        };
        let degrees = &*WHOLE_DEGREES;
        let mut least_cosine = 1.0_f64;
        let mut found = [[0.0; LANES]; 3];
        for (element, lane) in elements.clone().zip((0..LANES).cycle()) {
            if lane == 0 {
                found = measures(&sides(mesh.nodes(), mesh.elements()[element..elements.end].iter().copied()));
            }
            let [volume_mm3, least, greatest] = [found[0][lane], found[1][lane], found[2][lane]];
            part.add_volume(mesh.tissues()[element].index(), volume_mm3);
            least_cosine = if least < least_cosine { least } else { least_cosine };
            // A flat element has no gradients, and counts as 0°.
            let greatest = if greatest.abs() < 1.0 { greatest } else { 1.0 };
            let known = degrees.get((greatest * COSINE_STEPS as f64) as usize).copied().flatten();
            if let Some(degree) = known.filter(|&degree| f64::from(degree) > part.min_dihedral_deg) {
                part.min_dihedral_histogram[usize::from(degree)] += 1;
                continue;
            }
            let smallest = greatest.acos().to_degrees();
            part.min_dihedral_histogram[(smallest as usize).min(70)] += 1;
            if smallest < part.min_dihedral_deg {
                (part.min_dihedral_deg, part.worst_element_mm) = (smallest, mesh.tetrahedron(element).centroid());
            }
        }
        part.max_dihedral_deg = least_cosine.max(-1.0).acos().to_degrees();
        part
    }

    fn add_volume(&mut self, tissue: usize, volume_mm3: f64) {
        if self.tissue_volumes_mm3.len() <= tissue {
            self.tissue_volumes_mm3.resize(tissue + 1, 0.0);
        }
        self.tissue_volumes_mm3[tissue] += volume_mm3;
    }

    fn with(mut self, other: Self) -> Self {
        self.elements += other.elements;
        for (tissue, volume_mm3) in other.tissue_volumes_mm3.into_iter().enumerate() {
            self.add_volume(tissue, volume_mm3);
        }
        for (count, more) in self.min_dihedral_histogram.iter_mut().zip(other.min_dihedral_histogram) {
            *count += more;
        }
        if other.min_dihedral_deg < self.min_dihedral_deg {
            (self.min_dihedral_deg, self.worst_element_mm) = (other.min_dihedral_deg, other.worst_element_mm);
        }
        self.max_dihedral_deg = self.max_dihedral_deg.max(other.max_dihedral_deg);
        self
    }
}

/// The volumes of some elements, and the least and the greatest cosines of their dihedral angles.
fn measures([ux, uy, uz, vx, vy, vz, wx, wy, wz]: &[[f64; LANES]; 9]) -> [[f64; LANES]; 3] {
    #[inline(always)]
    fn scaled([x, y, z]: [f64; 3], factor: f64) -> [f64; 3] {
        [x * factor, y * factor, z * factor]
    }
    #[inline(always)]
    fn unit(vector: [f64; 3]) -> [f64; 3] {
        scaled(vector, dot(vector, vector).sqrt().recip())
    }
    vectorised(
        #[inline(always)]
        || {
            let mut found = [[0.0; LANES]; 3];
            for at in 0..LANES {
                let (u, v, w) = ([ux[at], uy[at], uz[at]], [vx[at], vy[at], vz[at]], [wx[at], wy[at], wz[at]]);
                let determinant = dot(u, cross(v, w));
                let scale = 1.0 / determinant;
                let (b, c, d) = (scaled(cross(v, w), scale), scaled(cross(w, u), scale), scaled(cross(u, v), scale));
                let a = unit([-(b[0] + c[0] + d[0]), -(b[1] + c[1] + d[1]), -(b[2] + c[2] + d[2])]);
                let (b, c, d) = (unit(b), unit(c), unit(d));
                let (mut least, mut greatest) = (1.0, f64::MIN);
                for own in [-dot(a, b), -dot(a, c), -dot(a, d), -dot(b, c), -dot(b, d), -dot(c, d)] {
                    least = if own < least { own } else { least };
                    greatest = if own > greatest { own } else { greatest };
                }
                (found[0][at], found[1][at], found[2][at]) = (determinant / 6.0, least, greatest);
            }
            found
        },
    )
}

fn median_interface_edge_mm(mesh: &TetMesh) -> Option<f64> {
    let mut first_tissue = vec![None; mesh.nodes().len()];
    let mut shared = vec![false; mesh.nodes().len()];
    for (nodes, &tissue) in mesh.elements().iter().zip(mesh.tissues()) {
        for node in nodes.map(|node| node as usize) {
            shared[node] |= *first_tissue[node].get_or_insert(tissue) != tissue;
        }
    }
    // A million elements fix the median to far more digits than are shown.
    let mut lengths: Vec<f64> = (mesh.elements().iter().step_by(1 + mesh.elements().len() / 1_000_000))
        .flat_map(|nodes| Tetrahedron::EDGES.map(|edge| edge.map(|corner| nodes[corner] as usize)))
        .filter(|&[a, b]| shared[a] && shared[b])
        .map(|[a, b]| mesh.nodes()[a].distance(mesh.nodes()[b]))
        .collect();
    let middle = lengths.len() / 2;
    (!lengths.is_empty()).then(|| *lengths.select_nth_unstable_by(middle, f64::total_cmp).1)
}
