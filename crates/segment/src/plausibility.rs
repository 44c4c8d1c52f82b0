//! Measures of a segmentation, and the doubts that follow from them.

use crate::atlas::Atlas;
use crate::columns::Columns;
use crate::layers::AIR;
use crate::mixture::Corrected;
use crate::outline::Outline;
use crate::scan::Scan;
use crate::skull::Skull;
use crate::statistics::median;
use crate::zones::{FRONTAL_SINUS, NEAR_VENTRICLES, under_the_cap, vault};
use crate::{Doubt, Place, Tissue};

/// Coarser voxels are doubted.
const COARSE_MM: f64 = 1.5;
const LEAST_CONTRAST_TO_NOISE: f64 = 2.5;
const GREATEST_BIAS_RATIO: f64 = 3.0;
/// Each tissue's usual share of the cranial cavity, from youth to old age.
const USUAL_SHARES: [(Tissue, [f64; 2]); 3] =
    [(Tissue::White, [0.24, 0.45]), (Tissue::Grey, [0.33, 0.58]), (Tissue::Csf, [0.08, 0.35])];
/// Each layer's usual thickness under the cap, as a mean over about 3 cm².
const USUAL_THICKNESSES: [Usual; 3] = [
    Usual { tissue: Tissue::Csf, least_mm: [0.0, 0.0], most_mm: 9.0 },
    Usual { tissue: Tissue::Skull, least_mm: [1.5, 2.4], most_mm: 15.5 },
    Usual { tissue: Tissue::Scalp, least_mm: [2.5, 2.5], most_mm: 24.0 },
];
/// The mean thickness of the one voxel that always covers the brain.
const THINNEST_CSF_MM: f32 = 0.8;
const PATCH_ROUNDS: usize = 12;
/// The least rise in brightness from skull to scalp.
const FAINTEST_EDGE: f32 = 0.1;
const NEGLIGIBLE_CUT_MM2: f64 = 300.0;
const NEGLIGIBLE_COVER_ML: f64 = 1.0;
const NEGLIGIBLE_LOSS_ML: f64 = 2.0;

struct Usual {
    tissue: Tissue,
    /// At the temples and on the crown.
    least_mm: [f32; 2],
    most_mm: f32,
}

/// Figures by which to judge a segmentation, and to compare it with a cohort's.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Measures {
    /// Each tissue's volume in ml. Those of skull and scalp depend on how much of the neck was scanned.
    pub volumes_ml: Vec<(Tissue, f64)>,
    /// The median distance from the crowns of the gyri to the skull, above the line from the brows to the inion.
    pub csf_thickness_mm: f64,
    /// The skull's median thickness there.
    pub skull_thickness_mm: f64,
    /// The scalp's median thickness there.
    pub scalp_thickness_mm: f64,
    /// The intensity of white matter over that of grey.
    pub white_to_grey: f64,
    /// The intensity of CSF over that of grey matter.
    pub csf_to_grey: f64,
    /// The difference between white and grey matter over the noise's standard deviation, at about 1 mm.
    pub contrast_to_noise: f64,
    /// The median rise from skull to scalp, on a scale from 0 for bone to 1 for soft tissue.
    pub skull_contrast: f64,
    /// The bias field's highest gain in the brain over its lowest.
    pub bias_ratio: f64,
}

/// A finished segmentation, with what was found on the way.
pub(crate) struct Evidence<'a> {
    pub scan: &'a Scan,
    pub atlas: &'a Atlas<'a>,
    pub corrected: &'a Corrected,
    pub outline: &'a Outline,
    pub columns: &'a Columns<'a>,
    pub skull: &'a Skull,
    pub labels: &'a [u8],
}

impl Evidence<'_> {
    pub fn measures(&self) -> Measures {
        let mut counts = [0; 256];
        self.labels.iter().for_each(|&label| counts[usize::from(label)] += 1);
        let volume = |&tissue: &Tissue| (tissue, self.scan.lattice.volume_ml(counts[usize::from(tissue.label())]));
        let cap = self.cap();
        let typical = |values: &[f32]| f64::from(median(cap.iter().map(|&column| values[column])).unwrap_or(0.0));
        let Corrected { mixture, noise, bias_ratio, .. } = *self.corrected;
        Measures {
            volumes_ml: Tissue::ALL.iter().map(volume).collect(),
            csf_thickness_mm: typical(&self.thickness(Tissue::Csf)),
            skull_thickness_mm: typical(&self.thickness(Tissue::Skull)),
            scalp_thickness_mm: typical(&self.thickness(Tissue::Scalp)),
            white_to_grey: mixture.white.into(),
            csf_to_grey: mixture.csf.into(),
            contrast_to_noise: ((mixture.white - 1.0) / noise.max(1e-3)).into(),
            skull_contrast: typical(&self.skull.edge),
            bias_ratio: bias_ratio.into(),
        }
    }

    pub fn doubts(&self, measures: &Measures) -> Vec<Doubt> {
        let (voxel_mm, &Measures { contrast_to_noise, bias_ratio: ratio, .. }) = (self.scan.voxel_mm, measures);
        let mut doubts = Vec::new();
        doubts.extend((voxel_mm > COARSE_MM).then_some(Doubt::Coarse { voxel_mm }));
        doubts.extend((contrast_to_noise < LEAST_CONTRAST_TO_NOISE).then_some(Doubt::Noisy { contrast_to_noise }));
        doubts.extend((ratio > GREATEST_BIAS_RATIO).then_some(Doubt::StrongBias { ratio }));
        let inside = &measures.volumes_ml[..USUAL_SHARES.len()];
        let cavity_ml: f64 = inside.iter().map(|(_, millilitres)| millilitres).sum();
        for ((tissue, shares), &(_, millilitres)) in USUAL_SHARES.into_iter().zip(inside) {
            let usual = shares.map(|share| share * cavity_ml);
            if !(usual[0]..=usual[1]).contains(&millilitres) {
                doubts.push(Doubt::UnusualVolume { tissue, millilitres, usual });
            }
        }
        doubts.extend(self.odd_layers());
        doubts.extend(self.cuts());
        doubts.extend(self.uncovered());
        doubts.extend(self.missing_brain());
        doubts
    }

    /// The columns that lie where electrodes do, and cross the whole scalp within the scan.
    fn cap(&self) -> Vec<usize> {
        let on_cap = |&column: &usize| {
            let mni = self.atlas.mni[self.columns.voxel(column, 0.0)];
            self.skull.skin[column].is_some() && under_the_cap(mni) && !FRONTAL_SINUS.holds(mni)
        };
        (0..self.columns.all.len()).filter(on_cap).collect()
    }

    /// A layer's thickness on each column. Where the skin is not seen, the scalp is taken as ordinary.
    fn thickness(&self, tissue: Tissue) -> Vec<f32> {
        let Skull { inner, outer, skin, .. } = self.skull;
        self.columns.each(|column| match tissue {
            Tissue::Csf => inner[column].max(THINNEST_CSF_MM),
            Tissue::Skull => outer[column] - inner[column].max(THINNEST_CSF_MM),
            _ => skin[column].map_or(6.0, |skin| skin - outer[column]),
        })
    }

    fn odd_layers(&self) -> Vec<Doubt> {
        let (cap, columns) = (self.cap(), self.columns);
        let mni = |column: usize| self.atlas.mni[columns.voxel(column, 0.0)];
        // The place with the greatest excess, if that is positive.
        let worst = |excess: &dyn Fn(usize) -> f32| {
            let column = cap.iter().copied().max_by(|&one, &other| excess(one).total_cmp(&excess(other)))?;
            (excess(column) > 0.0).then(|| (column, self.place(columns.voxel(column, self.skull.outer[column]))))
        };
        let mut doubts = Vec::new();
        for Usual { tissue, least_mm: [low, crown], most_mm } in USUAL_THICKNESSES {
            let means = columns.smooth(&self.thickness(tissue), PATCH_ROUNDS);
            let thin = worst(&|column| low + (crown - low) * vault(mni(column)) - means[column]);
            for (column, place) in thin.into_iter().chain(worst(&|column| means[column] - most_mm)) {
                doubts.push(Doubt::UnusualThickness { tissue, thickness_mm: means[column].max(0.0).into(), place });
            }
        }
        let [edges, darkest, thickness] = [&self.skull.edge, &self.skull.darkest, &self.thickness(Tissue::Skull)]
            .map(|values| columns.smooth(values, PATCH_ROUNDS));
        // In the midline the sagittal suture and the inion blur the edge in any head.
        let no_edge = |column| if mni(column)[0].abs() < 6.0 { -1.0 } else { FAINTEST_EDGE - edges[column] };
        // Under an opening, the CSF passes for a thin skull.
        let csf = (0.8 * self.outline.csf).max(0.25);
        let no_bone = |column: usize| (darkest[column] - csf).min(1.5 + 2.0 * vault(mni(column)) - thickness[column]);
        let faint = worst(&no_edge).into_iter().chain(worst(&no_bone));
        doubts.extend(faint.map(|(_, place)| Doubt::FaintSkull { place }));
        doubts
    }

    /// Every scan cuts the neck, and many the brainstem, the nose or an ear: those cuts do not count.
    fn cuts(&self) -> Vec<Doubt> {
        let (lattice, seen) = (&self.scan.lattice, &self.scan.seen);
        let rim =
            lattice.select(|at| self.labels[at] != AIR && lattice.neighbours(at).iter().any(|&other| !seen[other]));
        let cut = |side: usize, tissue: Tissue| {
            let counts = |&at: &usize| {
                let mni = self.atlas.mni[at];
                let matters = if tissue == Tissue::Grey { mni[2] > -62.0 } else { under_the_cap(mni) };
                matters && self.labels[at] == tissue.label() && !seen[lattice.neighbours(at)[side]]
            };
            let voxels: Vec<usize> = rim.iter().copied().filter(counts).collect();
            let area_mm2 =
                voxels.len() as f64 * lattice.grid.voxel_volume_mm3() / f64::from(lattice.spacing_mm[side / 2]);
            let place = self.central(&voxels).filter(|_| area_mm2 > NEGLIGIBLE_CUT_MM2)?;
            Some(Doubt::Cut { tissue, area_mm2, place })
        };
        let innermost =
            |side| [Tissue::Grey, Tissue::Skull, Tissue::Scalp].into_iter().find_map(|tissue| cut(side, tissue));
        (0..6).filter_map(innermost).collect()
    }

    fn uncovered(&self) -> Option<Doubt> {
        let added = self.scan.lattice.select(|at| self.labels[at] != AIR && !self.outline.head[at]);
        let millilitres = self.scan.lattice.volume_ml(added.len());
        Some(Doubt::Uncovered {
            millilitres,
            place: self.central(&added).filter(|_| millilitres > NEGLIGIBLE_COVER_ML)?,
        })
    }

    /// A lump, wider than a sulcus, of something else where the atlas is sure of brain. Large ventricles are common.
    fn missing_brain(&self) -> Option<Doubt> {
        let (lattice, atlas) = (&self.scan.lattice, self.atlas);
        let is_brain = |at: usize| [Tissue::White, Tissue::Grey].map(Tissue::label).contains(&self.labels[at]);
        let lost = lattice.image(|at| {
            self.scan.seen[at] && atlas.brain(at) > 0.7 && !is_brain(at) && !NEAR_VENTRICLES.holds(atlas.mni[at])
        });
        let lumps = lattice.open(&lost, 3.5);
        let voxels = lattice.select(|at| lumps[at]);
        let millilitres = lattice.volume_ml(voxels.len());
        Some(Doubt::MissingBrain {
            millilitres,
            place: self.central(&voxels).filter(|_| millilitres > NEGLIGIBLE_LOSS_ML)?,
        })
    }

    /// The one of some voxels that lies nearest to their median.
    fn central(&self, voxels: &[usize]) -> Option<Place> {
        let mni = &self.atlas.mni;
        let middle = [0, 1, 2].map(|axis| median(voxels.iter().map(|&at| mni[at][axis])).unwrap_or(0.0));
        let away = |at: usize| (0..3).map(|axis| (mni[at][axis] - middle[axis]).powi(2)).sum::<f32>();
        voxels.iter().min_by(|&&one, &&other| away(one).total_cmp(&away(other))).map(|&at| self.place(at))
    }

    fn place(&self, at: usize) -> Place {
        Place::new(self.scan.lattice.world(self.scan.lattice.place(at)), self.atlas.mni[at])
    }
}
