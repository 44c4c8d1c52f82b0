//! A layered sphere, whose lead field is known exactly, taken through the computing crates.

mod exact;

use std::error::Error;
use std::f64::consts::{FRAC_PI_4, PI};

use aldini_electrodes::{Electrode, Scalp, place};
use aldini_fem::{Options, resistivity};
use aldini_import::{Head, Named, Sources, Tissue};
use aldini_leadfield::{PotentialTable, Recovery, nearest, recovered_density};
use aldini_mesh::outer_surface;
use aldini_model::cap::Shape;
use aldini_model::{
    Affine, Direction, FieldMatrix, Grid, Millimetres, Ohms, SiemensPerMetre, Silent, Surface, TetMesh, TissueId, Vec3,
    Volume, WorldPoint,
};
pub use exact::{Series, Shell};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

const ELECTRODES: usize = 6;
const ELECTRODE_RADIUS: Millimetres = Millimetres(5.0);
/// So far above the head's own resistance that the current enters evenly, as the series assumes.
const IMPEDANCE: Ohms = Ohms(2000.0);
const POINTS: usize = 1000;

/// The usual model of an adult's head.
pub const FIVE_SHELLS: [Shell; 5] = [
    Shell { name: "white", radius_mm: 70.0, conductivity: 0.14 },
    Shell { name: "grey", radius_mm: 78.0, conductivity: 0.33 },
    Shell { name: "csf", radius_mm: 80.0, conductivity: 1.79 },
    Shell { name: "skull", radius_mm: 86.0, conductivity: 0.0064 },
    Shell { name: "scalp", radius_mm: 92.0, conductivity: 0.43 },
];

/// Shells, from the innermost out, with six electrodes on the last and sample points in the second.
#[derive(Debug, Clone, Copy)]
pub struct Sphere<'a> {
    shells: &'a [Shell],
    centre: WorldPoint,
    seed: u32,
}

impl<'a> Sphere<'a> {
    /// Steps for [`Self::surfaces`] that keep a head's triangles within 0.01 mm of the sphere.
    pub const FINE_STEPS: u32 = 100;

    /// Each seed gives another centre and other electrodes.
    pub fn new(shells: &'a [Shell], seed: u32) -> Self {
        let centre =
            WorldPoint([2.0, 3.0, 5.0].map(|prime: f64| 40.0 * (f64::from(seed + 1) * prime.sqrt()).fract() - 20.0));
        Self { shells, centre, seed }
    }

    /// Where it is.
    pub fn centre(&self) -> WorldPoint {
        self.centre
    }

    /// The anatomy of a label image with 1 mm voxels.
    pub fn labels(&self) -> Result<Head> {
        let half = self.shells[self.shells.len() - 1].radius_mm as usize + 4;
        let [x, y, z] = self.centre.0.map(|centre| centre.round() - half as f64);
        let grid = Grid::new([2 * half; 3], Affine([[1., 0., 0., x], [0., 1., 0., y], [0., 0., 1., z]]))?;
        let label = |offset| {
            let radius = grid.centre(offset).distance(self.centre);
            self.shells.iter().filter(|shell| radius < shell.radius_mm).count() as f32
        };
        let labels = (0..grid.voxel_count()).map(label).collect();
        let tissues =
            self.shells.iter().rev().zip(1..).map(|(shell, label)| Tissue::new(shell.name).with_labels([label]));
        let image = Named::new("sphere", Volume::new(grid, labels)?);
        Ok(Sources::new(tissues.collect()).with_label_image(image).check()?.into_head())
    }

    /// The anatomy of closed surfaces with 12 `steps`² triangles each.
    pub fn surfaces(&self, steps: u32) -> Result<Head> {
        let tissue = |shell: &Shell| {
            Ok(Tissue::new(shell.name).with_surface(Named::new(shell.name, self.surface(shell.radius_mm, steps)?)))
        };
        Ok(Sources::new(self.shells.iter().rev().map(tissue).collect::<Result<_>>()?).check()?.into_head())
    }

    /// A cube's faces, divided by equal angles and blown up to a sphere.
    fn surface(&self, radius_mm: f64, steps: u32) -> Result<Surface> {
        let along = |step: u32| (FRAC_PI_4 * (f64::from(2 * step) / f64::from(steps) - 1.0)).tan();
        let (mut vertices, mut triangles) = (Vec::new(), Vec::new());
        for (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, steps)]) {
            for (u, v) in (0..=steps).flat_map(|u| (0..=steps).map(move |v| (u, v))) {
                let mut on_cube = if side == 0 { [side, u, v] } else { [side, v, u] };
                on_cube.rotate_right(axis);
                let (ray, at) = (Vec3(on_cube.map(along)), vertices.len() as u32);
                vertices.push(self.centre + ray * (radius_mm / ray.norm()));
                if u < steps && v < steps {
                    triangles.extend([[at, at + 1, at + steps + 2], [at, at + steps + 2, at + steps + 1]]);
                }
            }
        }
        Ok(Surface::new(vertices, triangles)?)
    }

    /// The relative L2 error of the current density over the points, for the worst electrode, on a mesh of this sphere.
    pub fn error_on(&self, mesh: &TetMesh) -> Result<f64> {
        Ok(self.errors_on(mesh)?[0][0])
    }

    /// The same inside the shell and then beside its faces, each fitted and then averaged.
    pub fn errors_on(&self, mesh: &TetMesh) -> Result<[[f64; 2]; 2]> {
        let turn = f64::from(self.seed) + 0.4;
        let axes: Vec<Direction> = spiral(ELECTRODES, turn).filter_map(Vec3::direction).collect();
        let scalp_mm = self.shells[self.shells.len() - 1].radius_mm;
        let electrode = |(index, axis): (usize, &Direction)| {
            let shape = Shape::Disc { radius: ELECTRODE_RADIUS };
            Electrode::new(format!("E{index}"), self.centre + axis.vector() * scalp_mm, shape, IMPEDANCE)
        };
        let cap: Vec<_> = axes.iter().enumerate().map(electrode).collect();
        let placed = place(&Scalp::new(mesh, &outer_surface(mesh))?, &cap, ELECTRODE_RADIUS)?.electrodes;

        let conductivities: Vec<_> =
            self.shells.iter().rev().map(|shell| SiemensPerMetre(shell.conductivity)).collect();
        let r = resistivity(mesh, &conductivities, &placed, &Options::default(), &Silent)?;
        let potentials = PotentialTable::new(mesh.nodes().len(), ELECTRODES, r.into_potentials())?;

        // Uniform by volume, and at least 1 mm from the shell's faces.
        let [inner, outer] =
            [self.shells[0].radius_mm + 1.0, self.shells[1].radius_mm - 1.0].map(|radius| radius.powi(3));
        let radius = |index: usize| (inner + (outer - inner) * (index as f64 * 2_f64.sqrt()).fract()).cbrt();
        // From 0.1 to 0.5 mm from either face.
        let beside = |index: usize| {
            let depth = 0.1 + 0.4 * (index as f64 * 2_f64.sqrt()).fract();
            [self.shells[0].radius_mm + depth, self.shells[1].radius_mm - depth][index % 2]
        };
        let errors = |radius: &dyn Fn(usize) -> f64| -> Result<[f64; 2]> {
            let points: Vec<_> =
                spiral(POINTS, 0.0).enumerate().map(|(index, ray)| self.centre + ray * radius(index)).collect();
            let sampled = TissueId(self.shells.len() as u8 - 2);
            let sites: Option<Vec<_>> = nearest(mesh, Some(sampled), &points, ELECTRODE_RADIUS).into_iter().collect();
            let sites = sites.ok_or("a point is not in its shell")?;
            let [fitted, averaged] = [Recovery::Harmonic, Recovery::Average]
                .map(|recovery| recovered_density(mesh, &conductivities, &sites, &potentials, |_| recovery));
            Ok([fitted?, averaged?].map(|found| self.worst_error(&found, &points, &axes)))
        };
        Ok([errors(&radius)?, errors(&beside)?])
    }

    fn worst_error(&self, found: &FieldMatrix, points: &[WorldPoint], axes: &[Direction]) -> f64 {
        let series = Series::new(self.shells, ELECTRODE_RADIUS.0);
        let mut squares = [[0.0; 2]; ELECTRODES];
        for (place, &point) in points.iter().enumerate() {
            let exact: Vec<Vec3> = axes.iter().map(|&axis| series.current_density(point - self.centre, axis)).collect();
            let mean = exact.iter().fold(Vec3([0.0; 3]), |sum, &density| sum + density) / ELECTRODES as f64;
            for (electrode, [error, size]) in squares.iter_mut().enumerate() {
                let density = Vec3([0, 1, 2].map(|axis| found.rows_at(place)[axis * ELECTRODES + electrode]));
                *error += (density - (exact[electrode] - mean)).norm_squared();
                *size += (exact[electrode] - mean).norm_squared();
            }
        }
        squares.iter().map(|[error, size]| (error / size).sqrt()).max_by(f64::total_cmp).unwrap_or(f64::NAN)
    }
}

/// Unit vectors spread evenly by the golden angle, then tilted about x by `turn` radians.
pub fn spiral(count: usize, turn: f64) -> impl Iterator<Item = Vec3> {
    (0..count).map(move |index| {
        let height = 1.0 - (2 * index + 1) as f64 / count as f64;
        let (sine, cosine) = (turn + index as f64 * PI * (3.0 - 5_f64.sqrt())).sin_cos();
        let [x, y] = [cosine, sine].map(|part| part * (1.0 - height * height).sqrt());
        Vec3([x, y * turn.cos() - height * turn.sin(), y * turn.sin() + height * turn.cos()])
    })
}

/// The slope of the least-squares line through (ln x, ln y): p in y ∝ xᵖ.
pub fn exponent(points: &[(f64, f64)]) -> f64 {
    let mean = points.iter().map(|(x, _)| x.ln()).sum::<f64>() / points.len() as f64;
    let moment = |value: fn(&(f64, f64)) -> f64| {
        points.iter().map(|point| (point.0.ln() - mean) * value(point).ln()).sum::<f64>()
    };
    moment(|point| point.1) / moment(|point| point.0)
}
