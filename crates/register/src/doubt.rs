//! What a user should know before trusting a map.

use std::fmt;

use aldini_model::WorldPoint;

use crate::{MniMap, MniPoint, template};

/// A place in the brain, in both frames.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// In the head's frame.
    pub subject: WorldPoint,
    /// In MNI space.
    pub mni: MniPoint,
    /// The nearest part of the brain, such as "left insula".
    pub name: &'static str,
}

impl Place {
    pub(crate) fn new(map: &MniMap, mni: [f64; 3]) -> Self {
        let away = |parcel: &aldini_templates::Parcel| parcel.centre.distance(WorldPoint(mni));
        let nearest = aldini_templates::parcels().iter().min_by(|one, other| away(one).total_cmp(&away(other)));
        let name = match nearest.and_then(|parcel| parcel.description.split(',').next()) {
            _ if template::in_hindbrain(mni) => "cerebellum or brainstem",
            Some(cortex) if !template::is_deep(mni) => cortex,
            _ => "ventricles or deep nuclei",
        };
        Self { subject: map.to_subject(MniPoint(mni)), mni: MniPoint(mni), name }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "near the {}, at {} or {}", self.name, self.subject, self.mni)
    }
}

/// A reason to look at a map before using it. Its text is a warning for the user.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Doubt {
    /// The head is far from upright in its own frame.
    #[non_exhaustive]
    Turned {
        /// The angle between its axes and those of MNI space.
        degrees: f64,
    },
    /// White and grey matter are not told apart, so only the brain's outline was matched.
    OutlineOnly,
    /// The head has no cerebellum, so only the cerebrum was matched.
    NoCerebellum,
    /// The ventricles and the deep nuclei are white matter in this head, so they were not matched.
    NoDeepNuclei,
    /// A part of the brain is cut off or unknown.
    #[non_exhaustive]
    Incomplete {
        /// The share of the template's brain.
        share: f64,
        /// Where most of it lies.
        place: Place,
    },
    /// The brain's size or proportions are not those of an adult's.
    #[non_exhaustive]
    UnusualShape {
        /// See [`Quality::scales`](crate::Quality::scales).
        scales: [f64; 3],
    },
    /// The brain as a whole is less like the template than brains are.
    #[non_exhaustive]
    WeakFit {
        /// See [`Quality::fit`](crate::Quality::fit).
        fit: f64,
    },
    /// A part of the brain is unlike the template.
    #[non_exhaustive]
    Mismatch {
        /// The worst place.
        place: Place,
    },
    /// The map squeezes or swells a part of the brain greatly.
    #[non_exhaustive]
    Distorted {
        /// The change of volume, beyond that of the whole brain.
        factor: f64,
        /// The worst place.
        place: Place,
    },
    /// The map turns a part of the brain inside out.
    #[non_exhaustive]
    Folded {
        /// The volume in MNI space.
        volume_mm3: f64,
        /// The worst place.
        place: Place,
    },
    /// The two directions of the map disagree.
    #[non_exhaustive]
    PoorInverse {
        /// How far off a position comes back.
        error_mm: f64,
        /// The worst place.
        place: Place,
    },
    /// The scalp is not where a fiducial was expected.
    #[non_exhaustive]
    Fiducial {
        /// Which fiducial.
        name: &'static str,
        /// Where it was put.
        position: WorldPoint,
        /// How far that is from where the map has it.
        distance_mm: f64,
    },
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Turned { degrees } => write!(
                f,
                "the head is turned by {degrees:.0}° from upright, and was registered so; if its file's axes are \
                 wrong, left and right may be swapped too, which no registration can tell"
            ),
            Self::OutlineOnly => write!(
                f,
                "the head does not tell white from grey matter, so only the brain's outline was matched to the MNI \
                 template; expect a quarter or more of MNI positions to fall in a neighbouring gyrus"
            ),
            Self::NoCerebellum => {
                write!(f, "the head has no cerebellum; MNI positions in it and in the brainstem are estimates")
            }
            Self::NoDeepNuclei => {
                write!(f, "the head has no ventricles and deep nuclei; MNI positions in them are estimates")
            }
            Self::Incomplete { share, place } => write!(
                f,
                "{:.0}% of the brain is cut off or unknown, most of it {place}; MNI positions there are estimates",
                100.0 * share
            ),
            Self::UnusualShape { scales: [x, y, z] } => write!(
                f,
                "the brain is {x:.2}, {y:.2} and {z:.2} times as wide, long and high as the MNI template, which is \
                 unusual for an adult; check the voxel size, or whether an adult template suits this head"
            ),
            Self::WeakFit { fit } => write!(
                f,
                "the brain fits the MNI template poorly (their correlation is {fit:.2}); check its tissues before \
                 using MNI positions"
            ),
            Self::Mismatch { place } => {
                write!(f, "the brain is unlike the MNI template {place}; check its tissues and MNI positions there")
            }
            Self::Distorted { factor, place } => {
                write!(
                    f,
                    "the map from MNI space changes volumes by a factor of {factor:.2} {place}; check MNI positions \
                     there"
                )
            }
            Self::Folded { volume_mm3, place } => {
                write!(
                    f,
                    "the map from MNI space folds {volume_mm3:.0} mm³ of the brain, worst {place}; MNI positions \
                     there are ambiguous"
                )
            }
            Self::PoorInverse { error_mm, place } => {
                write!(f, "the maps to and from MNI space disagree by up to {error_mm:.1} mm {place}")
            }
            Self::Fiducial { name, position, distance_mm } => write!(
                f,
                "the {name} was put at {position}, {distance_mm:.0} mm from where the brain suggests; if the head is \
                 defaced or cut there, give the fiducials' positions"
            ),
        }
    }
}
