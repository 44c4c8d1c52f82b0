/// Why a head has no map to MNI space.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum RegisterError {
    /// The box around the subject cannot be that of a head in mm.
    #[error("the head measures {:.3} × {:.3} × {:.3} mm; check its unit", .size_mm[0], .size_mm[1], .size_mm[2])]
    #[non_exhaustive]
    BadBounds {
        /// The box's sides.
        size_mm: [f64; 3],
    },
    /// The maps of white and grey matter lie on different grids.
    #[error("the maps of white and grey matter lie on different grids; resample one to the other's")]
    DifferentGrids,
    /// A map of probabilities holds something else.
    #[error("a map of probabilities holds {value}; scale it to run from 0 to 1")]
    #[non_exhaustive]
    NotProbabilities {
        /// The first value out of range.
        value: f32,
    },
    /// There is too little brain to register.
    #[error(
        "the head has {millilitres:.0} ml of brain and CSF, too little to find in MNI space; check the \
         tissues' names"
    )]
    #[non_exhaustive]
    NoBrain {
        /// The volume of the brain and the CSF.
        millilitres: f64,
    },
    /// Most of the brain is cut off or unknown.
    #[error("{:.0}% of the brain is cut off or unknown; MNI positions need a head with most of it", 100.0 * .share)]
    #[non_exhaustive]
    MostlyMissing {
        /// The share of the template's brain.
        share: f64,
    },
    /// A scan shows no tissues.
    #[error("the scan shows no contrast between CSF, grey and white matter; give a T1-weighted scan of a head")]
    NoContrast,
    /// The subject fits the template about as well in two orientations.
    #[error(
        "the head fits the MNI template no better one way than turned by {degrees:.0}°, as a sphere would; \
         check that it is a real head with most of its brain, and its tissues rightly named or T1-weighted"
    )]
    #[non_exhaustive]
    NoOrientation {
        /// The angle between the two.
        degrees: f64,
    },
    /// Under the map, the subject is not like the template.
    #[error(
        "the head does not look like the MNI template under the map (their correlation is {fit:.2}); check that it \
         is a human head with its tissues rightly named or T1-weighted, and that any given warps are its own"
    )]
    #[non_exhaustive]
    NotAHead {
        /// See [`Quality::fit`](crate::Quality::fit).
        fit: f64,
    },
    /// The map gives a brain of an impossible size or shape.
    #[error(
        "the map {}scales the MNI template by {:.2}, {:.2} and {:.2}, which fits no human head; check the unit and \
         the axes, and that any given warps hold positions in mm",
        if *.mirrored { "mirrors and " } else { "" }, .scales[0], .scales[1], .scales[2]
    )]
    #[non_exhaustive]
    BadShape {
        /// From left to right, back to front and bottom to top.
        scales: [f64; 3],
        /// Whether it swaps left and right.
        mirrored: bool,
    },
    /// The field from MNI space has no positions for a part of the brain.
    #[error("the warp from MNI space covers {:.0}% of the template's brain; check that the two warps are not \
         swapped", 100.0 * .share)]
    #[non_exhaustive]
    FieldMissesBrain {
        /// The share that it covers.
        share: f64,
    },
    /// Two fields do not undo each other.
    #[error("the two warps bring a position back a median {median_mm:.1} mm off; give both from one registration")]
    #[non_exhaustive]
    NotInverses {
        /// The median distance within the brain.
        median_mm: f64,
    },
    /// There is no scalp near the place of a fiducial.
    #[error("the head has no scalp near {expected}, where its {name} should be; give the fiducials' positions")]
    #[non_exhaustive]
    NoFiducial {
        /// Which fiducial.
        name: &'static str,
        /// Where the map puts it.
        expected: aldini_model::WorldPoint,
    },
}
