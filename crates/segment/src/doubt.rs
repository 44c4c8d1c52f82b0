//! What a user should know before trusting the labels.

use std::fmt;

use aldini_model::WorldPoint;
use aldini_register::MniPoint;

use crate::Tissue;
use crate::zones::under_the_cap;

/// A place on or in the head, in both frames.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// In the scan's frame.
    pub subject: WorldPoint,
    /// In MNI space.
    pub mni: MniPoint,
    /// The part of the head, such as "left temple".
    pub name: &'static str,
}

impl Place {
    pub(crate) fn new(subject: WorldPoint, mni: [f32; 3]) -> Self {
        let [x, y, z] = mni;
        let sided = |left, right| if x < 0.0 { left } else { right };
        let name = match () {
            () if (x / 45.0).hypot((y + 18.0) / 58.0).hypot((z - 12.0) / 40.0) < 1.0 => "middle of the head",
            () if y > 40.0 && z < -20.0 && x.abs() < 15.0 => "middle of the face",
            () if y > 40.0 && z < -20.0 => sided("left side of the face", "right side of the face"),
            () if x.abs() > 50.0 && z < 30.0 && y > -20.0 => sided("left temple", "right temple"),
            () if y < -75.0 && z > -45.0 => "back of the head",
            () if !under_the_cap(mni) && x.abs() <= 50.0 && y <= 40.0 => "base of the skull",
            () if y > 35.0 => "forehead",
            () if x.abs() < 35.0 => "top of the head",
            () => sided("left side of the head", "right side of the head"),
        };
        Self { subject, mni: MniPoint(mni.map(f64::from)), name }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at the {}, near {} or {}", self.name, self.subject, self.mni)
    }
}

/// A reason to look at the labels before using them. Its text is a warning for the user.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Doubt {
    /// The voxels are larger than the thinnest layers.
    #[non_exhaustive]
    Coarse {
        /// Their longest side.
        voxel_mm: f64,
    },
    /// White and grey matter differ by little more than the noise.
    #[non_exhaustive]
    Noisy {
        /// See [`Measures::contrast_to_noise`](crate::Measures::contrast_to_noise).
        contrast_to_noise: f64,
    },
    /// The bias field is so strong that some of it may remain.
    #[non_exhaustive]
    StrongBias {
        /// See [`Measures::bias_ratio`](crate::Measures::bias_ratio).
        ratio: f64,
    },
    /// A tissue's volume is not that of an adult's.
    #[non_exhaustive]
    UnusualVolume {
        /// Which tissue.
        tissue: Tissue,
        /// Its volume.
        millilitres: f64,
        /// The range that is not doubted in a skull of this size.
        usual: [f64; 2],
    },
    /// A layer is unusually thin or thick over some square centimetres.
    #[non_exhaustive]
    UnusualThickness {
        /// CSF, skull or scalp.
        tissue: Tissue,
        /// Its thickness at the worst place.
        thickness_mm: f64,
        /// The worst place.
        place: Place,
    },
    /// The scan shows no dark bone, or no edge between it and the scalp, so the skull was continued from its surroundings.
    #[non_exhaustive]
    FaintSkull {
        /// The worst place.
        place: Place,
    },
    /// The edge of the scan passes through the brain, or through the skull or scalp where electrodes lie.
    #[non_exhaustive]
    Cut {
        /// The innermost tissue that is cut.
        tissue: Tissue,
        /// The area of the cut through it.
        area_mm2: f64,
        /// A place on the cut.
        place: Place,
    },
    /// The scan has no tissue where skull or scalp must be, so a thin layer was added.
    #[non_exhaustive]
    Uncovered {
        /// The volume that was added.
        millilitres: f64,
        /// A place in it.
        place: Place,
    },
    /// A part of the brain is as dark as CSF, and was labelled so.
    #[non_exhaustive]
    MissingBrain {
        /// Its volume.
        millilitres: f64,
        /// A place in it.
        place: Place,
    },
    /// An eye was not found.
    #[non_exhaustive]
    NoEye {
        /// Where it was looked for.
        place: Place,
    },
    /// The map to MNI space, which placed the priors, is in doubt.
    Map(aldini_register::Doubt),
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Coarse { voxel_mm } => write!(
                f,
                "the scan's voxels are {voxel_mm:.1} mm long, so the thickness of skull and CSF is rough; a T1 of 1 mm is better"
            ),
            Self::Noisy { contrast_to_noise } => write!(
                f,
                "white and grey matter differ by only {contrast_to_noise:.1} times the scan's noise; check the labels against the scan"
            ),
            Self::StrongBias { ratio } => write!(
                f,
                "the scan is {ratio:.1} times as bright in one part of the brain as in another; that was corrected, but \
                 check the labels where it is darkest"
            ),
            Self::UnusualVolume { tissue, millilitres, usual: [low, high] } => write!(
                f,
                "the head has {millilitres:.0} ml of {tissue}, where {low:.0} to {high:.0} ml is usual; check the labels against the scan"
            ),
            Self::UnusualThickness { tissue, thickness_mm, place } => {
                write!(
                    f,
                    "the {tissue} is {thickness_mm:.1} mm thick {place}, which is unusual; check the labels there"
                )
            }
            Self::FaintSkull { place } => write!(
                f,
                "the scan shows no clear skull {place}, so one was continued from its surroundings; \
                 if there is an opening or an implant, paint it in"
            ),
            Self::Cut { tissue, area_mm2, place } => write!(
                f,
                "the edge of the scan cuts {area_mm2:.0} mm² of {tissue} {place}; the head ends there, so fields nearby will be wrong"
            ),
            Self::Uncovered { millilitres, place } => write!(
                f,
                "the scan shows no scalp {place}, as after defacing; {millilitres:.1} ml of thin skull and scalp were \
                 added, so keep electrodes away from there"
            ),
            Self::MissingBrain { millilitres, place } => write!(
                f,
                "at least {millilitres:.0} ml that should be brain were labelled otherwise {place}; if that is a lesion \
                 or an artefact, paint it as what it is"
            ),
            Self::NoEye { place } => {
                write!(
                    f,
                    "no eye was found {place}; if the scan is defaced or cut there, fields near the face are rough"
                )
            }
            Self::Map(doubt) => doubt.fmt(f),
        }
    }
}
