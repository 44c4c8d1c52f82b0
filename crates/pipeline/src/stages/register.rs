//! The `register` stage: the head's map to MNI space and back.

use aldini_fault::{AtPath, Blame, Fault, Notices, Result};
use aldini_formats::Space;
use aldini_formats::export::{Voxels, write_nifti_in};
use aldini_inputs::{HeadInput, Layered, WARPS};
use aldini_model::{Affine, Grid, Volume, WorldPoint};
use aldini_register::{Layer, MniMap, Quality, Registration, Subject};
use aldini_report::{Overlay, fixed};
use aldini_settings::InputPath;
use aldini_settings::spec::SpaceName;
use serde::{Deserialize, Serialize};

use crate::done::Done;
use crate::recipe::Recipe;
use crate::stage::{Cost, Job, Size, Stage};
use crate::stage_name::StageName;

const QUALITY: &str = "quality.json";
const PICTURE: &str = "overlay.png";

/// A head that an affine map has put in MNI space fits the template better than this.
const LEAST_FIT_IN_PLACE: f64 = 0.55;

#[derive(Serialize, Deserialize)]
struct QualityFile {
    format: u32,
    fit: f64,
    overlap: f64,
    scales: [f64; 3],
    turn_deg: f64,
    unknown_share: f64,
    volume_change: [f64; 2],
    folded_mm3: f64,
    round_trip_mm: f64,
}

impl From<Quality> for QualityFile {
    fn from(quality: Quality) -> Self {
        let Quality {
            fit, overlap, scales, turn_degrees, unknown_share, volume_change, folded_mm3, round_trip_mm, ..
        } = quality;
        Self {
            format: 1,
            fit,
            overlap,
            scales,
            turn_deg: turn_degrees,
            unknown_share,
            volume_change,
            folded_mm3,
            round_trip_mm,
        }
    }
}

pub(crate) struct RegisterStage<'a> {
    pub head: &'a HeadInput,
}

impl Stage for RegisterStage<'_> {
    fn version(&self) -> u32 {
        2
    }

    fn recipe(&self, recipe: &mut Recipe) -> Result<()> {
        recipe.after(StageName::Import);
        self.head.list_warps(&mut recipe.listing)
    }

    fn preflight(&self, _done: &Done, _notices: &Notices) -> Result<()> {
        self.head.given_map().map(drop)
    }

    fn estimate(&self, size: &mut Size) -> Result<Cost> {
        Ok(Cost { core_seconds: 8.0, peak_bytes: size.anatomy_bytes + 500_000_000, disk_bytes: 35_000_000 })
    }

    fn run(&self, job: &Job) -> Result<()> {
        let imported = self.head.imported()?;
        let layered = Layered::new(&imported, &self.head.spec.tissues);
        let map = match self.head.given_map()? {
            None if self.head.spec.space == Some(SpaceName::Mni) => {
                job.notices
                    .note("anatomy.space says that the head is in MNI space, so places there are taken as they are");
                let map = identity()?;
                // What is no head, such as a phantom, has nothing to test the claim by.
                if let Ok(subject) = Subject::from_layers(layered.bounds, |point| layered.at(point)) {
                    let fit = Registration::of(map.clone(), &subject).map(|found| found.quality.fit);
                    if !fit.as_ref().is_ok_and(|&fit| fit >= LEAST_FIT_IN_PLACE) {
                        let how = fit.map_or_else(|error| error.to_string(), |fit| format!("its fit is {fit:.2}"));
                        return Err(Fault::input(
                            "anatomy.space",
                            format!("the head does not lie on the MNI template: {how}"),
                        )
                        .remedy("remove this key, or set it to \"subject\", to have the head mapped to MNI space"));
                    }
                }
                map
            }
            given => self.fit(given, &layered, job)?,
        };
        let fields = [(Space::Mni, map.mni_to_subject()), (self.head.space()?, map.subject_to_mni())];
        for (name, (space, field)) in WARPS.into_iter().zip(fields) {
            let positions = Voxels::Vectors(field.values());
            job.write(name, |out| write_nifti_in(out, space, field.grid(), positions, "Positions in mm"))?;
        }
        let look = |point| (brightness(layered.at(point)), template_at(WorldPoint(map.to_mni(point).0)));
        job.write_bytes(PICTURE, aldini_report::outlines(map.affine(), look).failed(PICTURE)?)
    }

    fn hand_over(&self, done: &Done) -> Result<()> {
        let folder = done.path(StageName::Register, WARPS[0])?.with_file_name("");
        self.head.take_warps(InputPath::new(std::path::absolute(&folder).at(&folder)?));
        Ok(())
    }
}

impl RegisterStage<'_> {
    /// Finds a map, or measures the given one against the head.
    fn fit(&self, given: Option<MniMap>, layered: &Layered, job: &Job) -> Result<MniMap> {
        let key = if given.is_some() { "anatomy.warps" } else { "anatomy" };
        let found = Subject::from_layers(layered.bounds, |point| layered.at(point)).and_then(|subject| match given {
            Some(map) => Registration::of(map, &subject),
            None => aldini_register::register(&subject, &aldini_register::Options::default(), job.progress()),
        });
        let Registration { map, quality, doubts, .. } = found.map_err(|error| match &self.head.spec.mapped_for {
            Some(reason) => Fault::input(key, error).remedy(format!("the head is mapped to MNI space for {reason}")),
            None => Fault::input(key, error),
        })?;
        doubts.iter().for_each(|doubt| job.notices.warn(doubt));
        job.write_json(QUALITY, &QualityFile::from(quality)).map(|()| map)
    }
}

/// The map of a head that is in MNI space.
fn identity() -> Result<MniMap> {
    let (step_mm, first_mm) = (4.0, -140.0);
    let affine = Affine([[step_mm, 0., 0., first_mm], [0., step_mm, 0., first_mm], [0., 0., step_mm, first_mm]]);
    let grid = Grid::new([71; 3], affine).failed("the map")?;
    let position = |voxel| grid.to_world(grid.voxel(voxel).map(|index| index as f64)).0.map(|mm| mm as f32);
    let field = Volume::new(grid, (0..grid.voxel_count()).map(position).collect()).failed("the map")?;
    MniMap::from_fields(field.clone(), field).failed("the map")
}

/// As a T1 would show it.
fn brightness(layer: Layer) -> f32 {
    match layer {
        Layer::White => 0.8,
        Layer::Grey | Layer::Brain => 0.52,
        Layer::Scalp | Layer::Unknown => 0.38,
        Layer::Csf => 0.24,
        Layer::Skull => 0.12,
        _ => 0.0,
    }
}

/// 1 in the template's white matter, and 2 in the rest of its brain.
fn template_at(mni: WorldPoint) -> u8 {
    let [white, grey] =
        [aldini_templates::white(), aldini_templates::grey()].map(|map| map.at(mni).copied().unwrap_or(0));
    if white > 127 { 1 } else { 2 * u8::from(white.saturating_add(grey) > 127) }
}

/// The finished stage's picture and figures, for a page.
pub(crate) fn overlay(done: &Done) -> Result<Overlay> {
    let mut overlay = Overlay::new("The MNI template on the head", done.read(StageName::Register, PICTURE)?);
    overlay.legend = vec!["the template's white matter".into(), "its brain".into()];
    overlay.caption =
        "The greys are the head's tissues. The lines should follow its lobes and ventricles; the template is an \
        average, and has few of a person's smaller folds."
            .into();
    if done.has(StageName::Register, QUALITY) {
        let quality: QualityFile = done.read_json(StageName::Register, QUALITY)?;
        overlay.facts = vec![
            ("Correlation with the template".into(), fixed(quality.fit, 2)),
            ("Overlap of the brains (Dice)".into(), fixed(quality.overlap, 2)),
            ("Width, length and height against it".into(), quality.scales.map(|scale| fixed(scale, 2)).join(", ")),
            ("Folded".into(), format!("{} mm³", fixed(quality.folded_mm3, 0))),
        ];
    }
    Ok(overlay)
}
