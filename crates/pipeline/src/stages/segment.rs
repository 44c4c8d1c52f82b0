//! The `segment` stage: a scan to labels.

use aldini_fault::{AtPath, Blame, Notices, Result};
use aldini_formats::export::{Voxels, write_nifti_in};
use aldini_inputs::HeadInput;
use aldini_report::{Overlay, fixed};
use aldini_segment::{Segmentation, Tissue};
use aldini_settings::InputPath;
use serde::{Deserialize, Serialize};

use crate::done::Done;
use crate::recipe::Recipe;
use crate::stage::{Cost, Job, Size, Stage};
use crate::stage_name::StageName;

const LABELS: &str = "tissues.nii.gz";
/// The labels' names, where a BIDS tool or a later run on the edited labels looks for them.
const NAMES: &str = "tissues.tsv";
const QUALITY: &str = "quality.json";
const PICTURE: &str = "overlay.png";

/// An edge takes the colour of the inner tissue.
const OUTWARDS: [Tissue; 6] = [Tissue::White, Tissue::Grey, Tissue::Csf, Tissue::Skull, Tissue::Eyes, Tissue::Scalp];

/// White matter is shown as white, and is this much brighter than grey at most.
const BRIGHTEST: f32 = 1.8;

#[derive(Serialize, Deserialize)]
struct QualityFile {
    format: u32,
    csf_thickness_mm: f64,
    skull_thickness_mm: f64,
    scalp_thickness_mm: f64,
    white_to_grey: f64,
    csf_to_grey: f64,
    contrast_to_noise: f64,
    skull_contrast: f64,
    bias_ratio: f64,
}

pub(crate) struct SegmentStage<'a> {
    pub head: &'a HeadInput,
}

impl Stage for SegmentStage<'_> {
    fn version(&self) -> u32 {
        2
    }

    fn recipe(&self, recipe: &mut Recipe) -> Result<()> {
        self.head.list_scan(&mut recipe.listing)?;
        recipe.listing.setting("anatomy.space", &self.head.spec.space)
    }

    fn preflight(&self, _done: &Done, notices: &Notices) -> Result<()> {
        self.head.scan(notices).and(self.head.priors(notices)).map(drop)
    }

    fn estimate(&self, _size: &mut Size) -> Result<Cost> {
        // The work is done on the head's own box at 1 mm, whatever the scan's voxels.
        Ok(Cost { core_seconds: 38.0, peak_bytes: 1_500_000_000, disk_bytes: 2_000_000 })
    }

    fn run(&self, job: &Job) -> Result<()> {
        let ((scan, file), mut options) = (self.head.scan(job.notices)?, aldini_segment::Options::default());
        options.priors = self.head.priors(job.notices)?;
        let Segmentation { labels, corrected, map, measures, doubts, .. } =
            aldini_segment::segment(&scan, &options, job.progress()).blame(file)?;
        // The `register` stage judges the map that is used.
        let own = doubts.iter().filter(|doubt| !matches!(doubt, aldini_segment::Doubt::Map(_)));
        own.for_each(|doubt| job.notices.warn(doubt));

        let (numbers, space) = (labels.map(|&label| u16::from(label)), self.head.space()?);
        let description = "Tissues by SimNIBS's labels";
        job.write(LABELS, |out| {
            write_nifti_in(out, space, labels.grid(), Voxels::Labels(numbers.values()), description)
        })?;
        let rows = Tissue::ALL.iter().map(|tissue| format!("{}\t{tissue}\n", tissue.label()));
        job.write_bytes(NAMES, rows.fold("index\tname\n".to_owned(), |table, row| table + &row))?;
        let look = |point| {
            let class = OUTWARDS.iter().position(|tissue| labels.at(point) == Some(&tissue.label()));
            (corrected.at(point).map_or(0.0, |value| value / BRIGHTEST), class.map_or(0, |class| class as u8 + 1))
        };
        job.write_bytes(PICTURE, aldini_report::outlines(map.affine(), look).failed(PICTURE)?)?;
        job.write_json(
            QUALITY,
            &QualityFile {
                format: 1,
                csf_thickness_mm: measures.csf_thickness_mm,
                skull_thickness_mm: measures.skull_thickness_mm,
                scalp_thickness_mm: measures.scalp_thickness_mm,
                white_to_grey: measures.white_to_grey,
                csf_to_grey: measures.csf_to_grey,
                contrast_to_noise: measures.contrast_to_noise,
                skull_contrast: measures.skull_contrast,
                bias_ratio: measures.bias_ratio,
            },
        )
    }

    fn hand_over(&self, done: &Done) -> Result<()> {
        let labels = done.path(StageName::Segment, LABELS)?;
        self.head.take_labels(InputPath::new(std::path::absolute(&labels).at(&labels)?));
        Ok(())
    }
}

/// The finished stage's picture and figures, for a page.
pub(crate) fn overlay(done: &Done) -> Result<Overlay> {
    let quality: QualityFile = done.read_json(StageName::Segment, QUALITY)?;
    let mut overlay = Overlay::new("The tissues on the scan", done.read(StageName::Segment, PICTURE)?);
    overlay.legend = OUTWARDS.iter().map(ToString::to_string).collect();
    overlay.caption =
        "Each line is a tissue's outer edge, on the scan without its bias. Where one is wrong, edit a copy of \
        segment/tissues.nii.gz and give it as anatomy.volume."
            .into();
    let layers =
        [quality.csf_thickness_mm, quality.skull_thickness_mm, quality.scalp_thickness_mm].map(|mm| fixed(mm, 1));
    overlay.facts = vec![
        ("Median CSF, skull and scalp".into(), format!("{} mm", layers.join(", "))),
        ("White over grey matter".into(), fixed(quality.white_to_grey, 2)),
        ("Their contrast over the noise".into(), fixed(quality.contrast_to_noise, 1)),
        ("Greatest bias over least".into(), fixed(quality.bias_ratio, 2)),
    ];
    Ok(overlay)
}
