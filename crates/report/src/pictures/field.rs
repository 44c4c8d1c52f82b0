//! The electric field of each montage, on the cortex, in three slices and more coarsely throughout the brain.

use std::f64::consts::PI;

use aldini_model::{BoundaryFace, Bounds, FieldMatrix, TetMesh, TissueId, Vec3, Waveform, WorldPoint};
use rayon::prelude::*;
use serde::Serialize;

use super::cortex::{Cortex, MiddleSurface, PackedCortex};
use super::raster::Raster;
use super::section::{Plane, Section};
use super::volume::{VoxelGrid, VoxelPicture};
use super::{FieldPoint, SLICE_PIXELS, longest_side, tissue_byte};
use crate::packed::Packed;

/// The pictures' share of a page of 15 MB.
const BUDGET_BYTES: usize = 11_000_000;

/// How many montages fit in the budget at full detail.
const MONTAGES_AT_FULL_DETAIL: f64 = 48.0;

/// The vertices of the whole cortex at full detail, of which about a third can be seen.
const CORTEX_VERTICES: f64 = 240_000.0;

/// The field is taken at every second pixel along each axis of a slice.
const STRIDE: usize = 2;

/// How many voxels span the head at full detail.
const VOLUME_VOXELS: f64 = 160.0;

/// The most places in the volume at which the field is taken: for one montage, and for all together.
const VOLUME_PROBES: f64 = 600_000.0;
const VOLUME_VALUES: f64 = 3_200_000.0;

/// What the pictures of the field show.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Scene<'a> {
    /// The head.
    pub mesh: &'a TetMesh,
    /// The tissue that is shown in three dimensions.
    pub cortex: TissueId,
    /// That tissue's boundary.
    pub cortex_faces: &'a [BoundaryFace],
    /// What is shown in place of that boundary, if anything.
    pub middle: Option<MiddleSurface<'a>>,
    /// The tissues in which slices show the field. The others are drawn as anatomy.
    pub brain: &'a [TissueId],
    /// The points that slices go through.
    pub centres: &'a [WorldPoint],
    /// For each montage, which of those points its slices go through, and its current in A through each electrode.
    /// Two components follow one another.
    pub montages: &'a [(usize, Vec<f64>)],
    /// How the currents of each run in time. Those beyond the end of this list are direct.
    pub waveforms: &'a [Waveform],
}

impl<'a> Scene<'a> {
    /// A head with the places and the montages to be shown in it.
    pub fn new(
        mesh: &'a TetMesh,
        cortex: TissueId,
        cortex_faces: &'a [BoundaryFace],
        brain: &'a [TissueId],
        centres: &'a [WorldPoint],
        montages: &'a [(usize, Vec<f64>)],
    ) -> Self {
        Self { mesh, cortex, cortex_faces, middle: None, brain, centres, montages, waveforms: &[] }
    }
}

/// The field of some montages, in as much detail as a page has room for.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct FieldPictures {
    cortex_tissue: TissueId,
    brain: Vec<TissueId>,
    stride: usize,
    cortex: PackedCortex,
    /// Whether that is the middle surface, rather than the tissue's boundary.
    pub(crate) is_middle: bool,
    slices: Vec<SliceSet>,
    pub(super) volume: VoxelPicture,
    pub(super) montages: Vec<MontagePictures>,
    /// Which of those shows each montage of the scene. Methods often agree, and then share their pictures.
    #[serde(skip)]
    pub(crate) picture_of: Vec<usize>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
struct SliceSet {
    centre_mm: WorldPoint,
    slices: Vec<Slice>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
struct Slice {
    plane: Plane,
    raster: Raster,
    tissues: Packed,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub(super) struct MontagePictures {
    /// Its set of slices.
    slice_set: usize,
    /// At each vertex.
    pub on_cortex: Strengths,
    /// At each vertex, the angle between E and the normal into the cortex, from 0 to 126 for 180°.
    /// With two components, its cosine is the figure along the normal over the strength.
    pub angles: Packed,
    /// With two components, whose parts do not add in squares: the figure along the cortex, as 126ths of the strength.
    tangential: Option<Packed>,
    /// At the sampled pixels of brain in the three slices, one after another.
    pub in_slices: Strengths,
    /// At the sampled voxels of brain.
    pub in_volume: Strengths,
}

/// |E| as bytes: |E| = max (byte / 255)², which keeps the detail of weak fields.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(super) struct Strengths {
    pub max_v_per_m: f64,
    /// The 99.9th percentile by area in the tissue of the cortex, for the colour scale.
    peak_v_per_m: f64,
    pub bytes: Packed,
}

impl FieldPictures {
    /// Draws a scene. `electric_field(probes, currents_a)` gives V/m at each probe, with a column for each list of
    /// currents.
    pub fn new<E>(
        scene: &Scene,
        electric_field: impl Fn(&[FieldPoint], &[Vec<f64>]) -> Result<FieldMatrix, E>,
    ) -> Result<Self, E> {
        Self::within(BUDGET_BYTES, scene, electric_field)
    }

    pub(super) fn within<E>(
        budget_bytes: usize,
        scene: &Scene,
        electric_field: impl Fn(&[FieldPoint], &[Vec<f64>]) -> Result<FieldMatrix, E>,
    ) -> Result<Self, E> {
        let (distinct, picture_of) = distinct(scene.montages);
        let mut waveforms = vec![Waveform::Direct; distinct.len()];
        picture_of.iter().zip(scene.waveforms).for_each(|(&picture, &waveform)| waveforms[picture] = waveform);
        let scene = Scene { montages: &distinct, waveforms: &waveforms, ..*scene };
        let mut detail = (MONTAGES_AT_FULL_DETAIL / distinct.len() as f64).min(1.0);
        loop {
            let pictures = Self::with_detail(&scene, detail, &electric_field)?;
            let room = budget_bytes as f64 / pictures.len() as f64;
            if room >= 1.0 || detail < 1e-3 {
                return Ok(Self { picture_of, ..pictures });
            }
            detail *= 0.85 * room;
        }
    }

    /// `detail` is the share of the full number of pixels and vertices.
    fn with_detail<E>(
        scene: &Scene,
        detail: f64,
        electric_field: impl Fn(&[FieldPoint], &[Vec<f64>]) -> Result<FieldMatrix, E>,
    ) -> Result<Self, E> {
        let origin = Bounds { min: WorldPoint::ORIGIN, max: WorldPoint::ORIGIN };
        let bounds = scene.mesh.bounds().unwrap_or(origin);
        let all: Vec<usize> = (0..scene.montages.len()).collect();
        let currents = |chosen: &[usize]| chosen.iter().flat_map(|&at| scene.components(at)).collect::<Vec<_>>();
        let grid = VoxelGrid::within(bounds, longest_side(bounds) / (VOLUME_VOXELS * detail.cbrt()));
        // The field is linear in an element, so a coarse mesh needs few probes.
        let most = VOLUME_PROBES.min(VOLUME_VALUES / all.len() as f64).min(scene.mesh.elements().len() as f64 / 2.0);
        let cortex = || {
            let cortex = match scene.middle {
                Some(middle) => Cortex::of_middle(middle, CORTEX_VERTICES * detail),
                None => Cortex::new(scene.mesh, scene.cortex_faces, CORTEX_VERTICES * detail),
            };
            (cortex.pack(), cortex)
        };
        let volume = || VoxelPicture::new(scene.mesh, scene.brain, grid, most * detail);
        let pixel_mm = longest_side(bounds) / (SLICE_PIXELS * detail.sqrt());
        let slices = || scene.centres.par_iter().map(|&centre| scene.slices(centre, bounds, pixel_mm)).unzip();
        let ((packed, cortex), ((volume, probes), (slices, slice_probes))): (_, (_, (_, Vec<_>))) =
            rayon::join(cortex, || rayon::join(volume, slices));

        let mut in_slices = Vec::new();
        for (set, probes) in slice_probes.into_iter().enumerate() {
            let own: Vec<usize> = all.iter().copied().filter(|&at| scene.montages[at].0 == set).collect();
            if !own.is_empty() {
                let field = electric_field(&probes, &currents(&own))?;
                let in_cortex = |place: usize| f64::from(scene.tissue_of(probes[place].element) == scene.cortex);
                let strengths = |&montage| (montage, Strengths::of(&scene.strongest(&field, &own, montage), in_cortex));
                in_slices.par_extend(own.par_iter().map(strengths));
            }
        }
        in_slices.sort_by_key(|&(montage, _)| montage);

        let mut in_volume = Vec::new();
        if !all.is_empty() {
            let field = electric_field(&probes, &currents(&all))?;
            let in_cortex = |place: usize| f64::from(scene.tissue_of(probes[place].element) == scene.cortex);
            let strengths = |&montage| Strengths::of(&scene.strongest(&field, &all, montage), in_cortex);
            in_volume.par_extend(all.par_iter().map(strengths));
        }

        let probes: Vec<FieldPoint> = cortex.vertices.iter().map(|vertex| vertex.probe).collect();
        let mut montages = Vec::new();
        if !all.is_empty() {
            let field = electric_field(&probes, &currents(&all))?;
            montages.par_extend(in_slices.into_par_iter().zip(in_volume).map(|((montage, in_slices), in_volume)| {
                let (vectors, waveform) = (scene.strongest(&field, &all, montage), scene.waveforms[montage]);
                // At each vertex: the figure along the normal, that along the cortex, and the strength.
                let each = scene.fields(&field, &all, montage).zip(&cortex.vertices).zip(&vectors);
                let parts = each.map(|((own, at), strongest)| {
                    let inward = waveform.along(own.map(|e| -e.dot(at.outward)));
                    [inward, waveform.strength(own.map(|e| e.cross(at.outward))), strongest.norm().max(1e-300)]
                });
                let parts: Vec<[f64; 3]> = parts.collect();
                let angles = parts.iter().map(|&[inward, along, strength]| match waveform {
                    Waveform::Direct => along.atan2(inward),
                    _ => (inward / strength).min(1.0).acos(),
                });
                let shares = parts.iter().map(|[_, along, strength]| (126.0 * along / strength + 0.5) as u8);
                MontagePictures {
                    slice_set: scene.montages[montage].0,
                    on_cortex: Strengths::of(&vectors, |vertex| cortex.vertices[vertex].area_mm2),
                    angles: Packed::bytes(angles.map(|angle| (126.0 * angle / PI + 0.5) as u8)),
                    tangential: (!waveform.is_direct()).then(|| Packed::bytes(shares)),
                    in_slices,
                    in_volume,
                }
            }));
        }
        let (cortex_tissue, brain) = (scene.cortex, scene.brain.to_vec());
        Ok(Self {
            cortex_tissue,
            brain,
            stride: STRIDE,
            cortex: packed,
            is_middle: scene.middle.is_some(),
            slices,
            volume,
            montages,
            picture_of: all,
        })
    }

    pub(super) fn len(&self) -> usize {
        let slices = self.slices.iter().flat_map(|set| &set.slices).map(|slice| slice.tissues.len());
        let fields = self
            .montages
            .iter()
            .flat_map(|of| [&of.on_cortex.bytes, &of.angles, &of.in_slices.bytes, &of.in_volume.bytes])
            .chain(self.montages.iter().filter_map(|of| of.tangential.as_ref()));
        self.cortex.len() + self.volume.tissues.len() + slices.chain(fields.map(Packed::len)).sum::<usize>()
    }
}

impl Scene<'_> {
    fn components(&self, montage: usize) -> impl Iterator<Item = Vec<f64>> {
        let currents = &self.montages[montage].1;
        currents.chunks(currents.len().div_ceil(self.waveforms[montage].components()).max(1)).map(<[f64]>::to_vec)
    }

    /// A montage's fields at each place of a matrix that has a column for each component of the `chosen` montages.
    fn fields(&self, field: &FieldMatrix, chosen: &[usize], montage: usize) -> impl Iterator<Item = [Vec3; 2]> {
        let before = chosen.iter().take_while(|&&other| other != montage);
        let first: usize = before.map(|&other| self.waveforms[other].components()).sum();
        let (own, columns) = ([first, first + self.waveforms[montage].components() - 1], field.electrodes());
        let vectors = move |rows: &[f64]| own.map(|at| Vec3::new(rows[at], rows[columns + at], rows[2 * columns + at]));
        field.values().chunks_exact(3 * columns).map(vectors)
    }

    fn strongest(&self, field: &FieldMatrix, chosen: &[usize], montage: usize) -> Vec<Vec3> {
        self.fields(field, chosen, montage).map(|fields| self.waveforms[montage].strongest(fields)).collect()
    }

    fn tissue_of(&self, element: u32) -> TissueId {
        self.mesh.tissues()[element as usize]
    }

    fn slices(&self, centre_mm: WorldPoint, bounds: Bounds, pixel_mm: f64) -> (SliceSet, Vec<FieldPoint>) {
        let slice = |section: &Section| {
            let (plane, raster) = (section.plane, section.plane.raster(bounds, pixel_mm));
            let owners = section.paint(&raster);
            let [width, height] = raster.shape;
            let rows = (0..height).step_by(STRIDE);
            let probes = rows.flat_map(|row| (row * width..(row + 1) * width).step_by(STRIDE)).filter_map(|pixel| {
                let element = owners[pixel].filter(|&element| self.brain.contains(&self.tissue_of(element)))?;
                Some(FieldPoint { element, position: plane.lift(raster.centre_of(pixel)) })
            });
            let tissues = owners.iter().map(|owner| tissue_byte(owner.map(|element| self.tissue_of(element))));
            (Slice { plane, raster, tissues: Packed::bytes(tissues) }, probes.collect())
        };
        let (slices, probes): (_, Vec<Vec<FieldPoint>>) =
            Section::through(self.mesh, centre_mm).par_iter().map(slice).unzip();
        (SliceSet { centre_mm, slices }, probes.concat())
    }
}

impl Strengths {
    /// `area(place)` is what a place counts for in the percentile.
    fn of(field: &[Vec3], area: impl Fn(usize) -> f64) -> Self {
        let max_v_per_m = field.iter().map(|vector| vector.norm()).fold(f64::MIN_POSITIVE, f64::max);
        let bytes: Vec<u8> = field.iter().map(|e| (255.0 * (e.norm() / max_v_per_m).sqrt() + 0.5) as u8).collect();
        let mut areas = [0.0; 256];
        bytes.iter().enumerate().for_each(|(place, &byte)| areas[usize::from(byte)] += area(place));
        let (allowed, mut above) = (1e-3 * areas.iter().sum::<f64>(), 0.0);
        let peak = areas.iter().rposition(|area| {
            above += area;
            above > allowed
        });
        let peak_v_per_m = max_v_per_m * (peak.unwrap_or(0) as f64 / 255.0).powi(2);
        Self { max_v_per_m, peak_v_per_m, bytes: Packed::bytes(bytes) }
    }
}

/// The montages that differ by more than a picture can show, and which of them stands for each montage.
fn distinct(montages: &[(usize, Vec<f64>)]) -> (Vec<(usize, Vec<f64>)>, Vec<usize>) {
    let mut kept: Vec<(usize, Vec<f64>)> = Vec::new();
    let mut stands_for = Vec::new();
    for montage @ (centre, currents) in montages {
        let agrees = |other: &[f64]| {
            let alike = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-4 * a.abs().max(b.abs());
            currents.len() == other.len() && currents.iter().zip(other).all(alike)
        };
        stands_for.push(kept.iter().position(|other| other.0 == *centre && agrees(&other.1)).unwrap_or(kept.len()));
        if stands_for.last() == Some(&kept.len()) {
            kept.push(montage.clone());
        }
    }
    (kept, stands_for)
}
