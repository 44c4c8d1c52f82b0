//! The scalp on a disc: the azimuthal equidistant projection about the vertical through the middle of the brain.

use aldini_model::WorldPoint;
use serde::Serialize;
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation, mitigate_underflow};

use crate::Electrode;
use crate::packed::Packed;
use crate::pictures::raster::Raster;

/// The disc's rim lies this far beyond the lowest electrode, and no nearer the top than a usual cap's.
const MARGIN_DEG: f64 = 4.0;
const LEAST_RIM_DEG: f64 = 120.0;
/// An electrode that is further from the top, as one on the neck's cut is, is drawn on the rim.
const UNDERNEATH_DEG: f64 = 160.0;

/// Pixels across the disc.
const SIDE: usize = 240;

#[derive(Debug, Serialize)]
pub(crate) struct ScalpMap {
    electrodes: Vec<[f64; 2]>,
    targets: Vec<Vec<[f64; 2]>>,
    sensitivities: Vec<Option<Sensitivity>>,
}

/// What a map shows besides the currents.
#[derive(Debug, PartialEq)]
pub(crate) struct Backdrop {
    /// The places to mark.
    pub targets: Vec<WorldPoint>,
    /// Γ at the first of them for each ampere through each electrode.
    pub gamma_per_ampere: Vec<f64>,
}

/// Γ for each mA into the scalp at each place, against the mean of the electrodes.
#[derive(Debug, Serialize)]
struct Sensitivity {
    side: usize,
    max: f64,
    /// 0 outside the cap, and otherwise −max to max as 1 to 255.
    bytes: Packed,
}

impl ScalpMap {
    pub fn new(centre: WorldPoint, electrodes: &[Electrode], backdrops: &[Backdrop]) -> Self {
        let polar = |point: WorldPoint| {
            let [x, y, z] = (point - centre).0;
            (x.hypot(y).atan2(z).to_degrees(), y.atan2(x))
        };
        let angles = electrodes.iter().map(|at| polar(at.position).0).filter(|&angle| angle < UNDERNEATH_DEG);
        let rim = angles.map(|angle| angle + MARGIN_DEG).fold(LEAST_RIM_DEG, f64::max);
        let project = |point: WorldPoint| {
            let (from_top, azimuth) = polar(point);
            [azimuth.cos(), azimuth.sin()].map(|part| (part * (from_top / rim).min(1.0) * 1e4).round() / 1e4)
        };
        let electrodes: Vec<[f64; 2]> = electrodes.iter().map(|electrode| project(electrode.position)).collect();
        Self {
            targets: backdrops.iter().map(|of| of.targets.iter().copied().map(project).collect()).collect(),
            sensitivities: backdrops.iter().map(|of| Sensitivity::between(&electrodes, &of.gamma_per_ampere)).collect(),
            electrodes,
        }
    }
}

struct Sample {
    place: Point2<f64>,
    value: f64,
}

impl HasPosition for Sample {
    type Scalar = f64;
    fn position(&self) -> Point2<f64> {
        self.place
    }
}

impl Sensitivity {
    /// Natural-neighbour interpolation, which never exceeds the values at the electrodes.
    fn between(places: &[[f64; 2]], gamma_per_ampere: &[f64]) -> Option<Self> {
        let mut triangulation = DelaunayTriangulation::<Sample>::new();
        for (&[x, y], &value) in places.iter().zip(gamma_per_ampere) {
            triangulation.insert(Sample { place: mitigate_underflow(Point2::new(x, y)), value }).ok()?;
        }
        let max = gamma_per_ampere.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        if max == 0.0 || triangulation.num_inner_faces() == 0 {
            return None;
        }
        let raster = Raster { corner_mm: [-1.0; 2], pixel_mm: 2.0 / SIDE as f64, shape: [SIDE; 2] };
        let neighbours = triangulation.natural_neighbor();
        let bytes = (0..raster.len()).map(|pixel| {
            let value = neighbours.interpolate(|vertex| vertex.data().value, raster.centre_of(pixel).into());
            value.map_or(0, |value| (128.5 + 127.0 * value / max) as u8)
        });
        Some(Self { side: SIDE, max: max / 1000.0, bytes: Packed::bytes(bytes) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_front_is_up_the_left_is_left_and_the_backdrop_follows_the_electrodes() {
        let places = [[0., 0., 90.], [0., 90., 0.], [-90., 0., 0.], [90., 0., 0.], [0., -90., 0.]];
        let electrodes = places.map(|place| Electrode::new("", place.into()));
        let backdrop = Backdrop { targets: vec![places[2].into()], gamma_per_ampere: vec![0., 0., 50., -50., 0.] };
        let map = ScalpMap::new(WorldPoint::ORIGIN, &electrodes, &[backdrop]);
        assert_eq!(map.electrodes[..3], [[0.0, 0.0], [0.0, 0.75], [-0.75, 0.0]]);

        let backdrop = map.sensitivities[0].as_ref().unwrap();
        let middle_row = &backdrop.bytes.unpack_bytes()[SIDE * SIDE / 2..][..SIDE];
        assert_eq!((backdrop.max, middle_row[0]), (0.05, 0));
        assert!(middle_row[SIDE / 8 + 2] > 245 && middle_row[SIDE * 7 / 8 - 3] < 10);
    }
}
