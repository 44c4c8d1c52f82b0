//! What a user should know about a head before trusting it.

use aldini_model::WorldPoint;
use serde::{Deserialize, Serialize};

use crate::{Role, Tissue};

/// How many islands and holes are listed one by one.
const LISTED: usize = 20;

/// The tissues' volumes, and what was found and mended.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this layout.
    pub format: u32,
    /// Each tissue, in the order given.
    pub tissues: Vec<TissueVolume>,
    /// The detached pieces that were dropped.
    pub islands: Islands,
    /// Where the scalp touches the brain or the CSF in the sources.
    pub skull_holes: SkullHoles,
}

/// How much there is of a tissue.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TissueVolume {
    /// The tissue's name.
    pub name: String,
    /// Where it lies in relation to the skull.
    pub role: Role,
    /// False for an insulator.
    pub conducts: bool,
    /// Its volume once islands are dropped and holes closed.
    pub volume_mm3: f64,
}

/// Conducting tissue that does not touch the rest of the head.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Islands {
    /// How many pieces there were.
    pub count: usize,
    /// Their volume in all.
    pub volume_mm3: f64,
    /// The largest twenty, from the largest down.
    pub largest: Vec<Island>,
}

/// One detached piece.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Island {
    /// Its volume.
    pub volume_mm3: f64,
    /// A point in it.
    pub place_mm: WorldPoint,
}

/// The holes in the skull. Unless a mesh was given, areas are those of voxel faces, which exceed a slanted hole's by about half.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SkullHoles {
    /// How many holes there were.
    pub count: usize,
    /// Their area in all.
    pub area_mm2: f64,
    /// The largest twenty, from the largest down.
    pub largest: Vec<Hole>,
    /// How much scalp became skull, if the holes were closed.
    pub closed_with_mm3: Option<f64>,
    /// Where scalp touches brain or CSF at the foramen magnum and down the spinal canal, which is no hole.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub foramen_magnum: Option<Hole>,
}

/// One hole in the skull.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Hole {
    /// Its area.
    pub area_mm2: f64,
    /// A point in it.
    pub place_mm: WorldPoint,
}

impl TissueVolume {
    /// The volume of a tissue.
    pub fn of(tissue: &Tissue, volume_mm3: f64) -> Self {
        Self { name: tissue.name.clone(), role: tissue.role, conducts: tissue.conducts, volume_mm3 }
    }
}

impl Islands {
    /// Sums up pieces, each given by its volume in mm³ and its place.
    pub fn of(pieces: Vec<(f64, WorldPoint)>) -> Self {
        let (count, volume_mm3, largest) = sum_up(pieces, |volume_mm3, place_mm| Island { volume_mm3, place_mm });
        Self { count, volume_mm3, largest }
    }
}

impl SkullHoles {
    /// Sums up open holes, each given by its area in mm² and its place.
    pub fn of(holes: Vec<(f64, WorldPoint)>) -> Self {
        let (count, area_mm2, largest) = sum_up(holes, |area_mm2, place_mm| Hole { area_mm2, place_mm });
        Self { count, area_mm2, largest, closed_with_mm3: None, foramen_magnum: None }
    }

    /// Adds the patches of contact at the foramen magnum, each given by its area in mm² and its place.
    pub fn beside_foramen_magnum(self, patches: Vec<(f64, WorldPoint)>) -> Self {
        let (_, area_mm2, places) = sum_up(patches, |_, place_mm| place_mm);
        Self { foramen_magnum: places.first().map(|&place_mm| Hole { area_mm2, place_mm }), ..self }
    }
}

/// The count, the total size and the largest few.
fn sum_up<T>(mut found: Vec<(f64, WorldPoint)>, item: impl Fn(f64, WorldPoint) -> T) -> (usize, f64, Vec<T>) {
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let largest = found.iter().take(LISTED).map(|&(size, place)| item(size, place)).collect();
    (found.len(), found.iter().fold(0.0, |total, (size, _)| total + size), largest)
}

impl Summary {
    /// A summary from its parts.
    pub fn new(tissues: Vec<TissueVolume>, islands: Islands, skull_holes: SkullHoles) -> Self {
        Self { format: 1, tissues, islands, skull_holes }
    }

    /// A warning for each tissue of which a mesh with these volumes has lost a twentieth or more.
    pub fn about_losses(&self, meshed_mm3: &[f64]) -> Vec<String> {
        let warning = |(tissue, meshed_mm3): (&TissueVolume, &f64)| {
            let (name, lost_mm3) = (&tissue.name, tissue.volume_mm3 - meshed_mm3);
            let percent = 100.0 * lost_mm3 / tissue.volume_mm3;
            (tissue.conducts && percent >= 5.0).then(|| {
                format!("the mesh has lost {lost_mm3:.0} mm³ ({percent:.0}%) of \"{name}\"; lower `mesh.resolution_mm`")
            })
        };
        self.tissues.iter().zip(meshed_mm3).filter_map(warning).collect()
    }

    /// A sentence about the islands, if there were any.
    pub fn about_islands(&self) -> Option<String> {
        let Islands { count, volume_mm3, largest } = &self.islands;
        let Island { volume_mm3: most, place_mm } = largest.first()?;
        Some(format!(
            "dropped {count} island(s) of {volume_mm3:.0} mm³ in all that do not touch the head; \
             the largest has {most:.0} mm³ at {place_mm}"
        ))
    }

    /// A sentence about the holes in the skull, if there were any.
    pub fn about_holes(&self) -> Option<String> {
        let SkullHoles { count, area_mm2, largest, closed_with_mm3, .. } = &self.skull_holes;
        let Hole { area_mm2: most, place_mm } = largest.first()?;
        let holes =
            format!("{count} hole(s) in the skull, {area_mm2:.0} mm² in all, the largest {most:.0} mm² at {place_mm}");
        Some(match closed_with_mm3 {
            Some(volume) => format!("closed {holes}, by turning {volume:.0} mm³ of scalp into skull"),
            None => {
                format!("scalp touches brain or CSF through {holes}")
            }
        })
    }
}
