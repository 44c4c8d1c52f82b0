use aldini_model::cap::LengthUnit;

/// Why a cap cannot be put on a scalp. The message gives the cause, and [`ElectrodeError::remedy`] what to do.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ElectrodeError {
    /// The mesh has no outer surface that is open to the room.
    #[error("the head has no outer surface to put electrodes on")]
    NoScalp,
    /// Names that occur more than once, in any letter case.
    #[error("more than one electrode is named {}", list(.0))]
    RepeatedNames(Vec<String>),
    /// An electrode's own values make no sense.
    #[error("electrode {name}: {fault}")]
    #[non_exhaustive]
    Invalid {
        /// Its name.
        name: String,
        /// What is wrong.
        fault: String,
    },
    /// The cap does not fit the head.
    #[error(
        "the cap does not fit the head: before projection its electrodes are {median_mm:.1} mm from the scalp at the \
         median (at most {:.1}) and {:.1} mm at the most (at most {limit_mm:.1}); the furthest are {}",
        limit_mm / 2.0,
        furthest.first().map_or(0.0, |(_, mm)| *mm),
        list(&furthest.iter().map(|(name, mm)| format!("{name} ({mm:.1} mm)")).collect::<Vec<_>>())
    )]
    #[non_exhaustive]
    OffTheScalp {
        /// The median distance.
        median_mm: f64,
        /// The distance allowed for any one electrode. The median may be half of it.
        limit_mm: f64,
        /// The furthest electrodes and their distances, the worst first.
        furthest: Vec<(String, f64)>,
    },
    /// The electrodes' standard names contradict their places.
    #[error("the cap seems mirrored or turned: {0}")]
    Turned(String),
    /// Electrodes on or beyond a plane where the image ends.
    #[error("the head is cut off where these electrodes would lie: {}", list(.0))]
    OnTheCut(Vec<String>),
    /// Electrodes of which too little touches the scalp.
    #[error("too little of these electrodes touches the scalp: {}", list(.0))]
    PoorContact(Vec<String>),
    /// Pairs of electrodes at one place.
    #[error("two electrodes are at one place: {}", pairs(.0))]
    SamePlace(Vec<[String; 2]>),
    /// Pairs of electrodes whose contacts overlap.
    #[error("these electrodes overlap on the scalp: {}", pairs(.0))]
    Overlap(Vec<[String; 2]>),
    /// The cap is in a frame of its own, and the head has no fiducials to bring it to.
    #[error("the positions are in a frame built on the head's landmarks, not in the anatomy's frame")]
    NeedsFiducials,
    /// The head's or the cap's fiducials cannot be right.
    #[error("{0}")]
    BadFiducials(String),
    /// The unit that is stated for the positions cannot be theirs.
    #[error(
        "the unit is stated as {}, but the positions {}",
        stated.symbol(),
        fitting.map_or("lie on a unit sphere".into(), |unit| format!("have the size of a head only in {}", unit.symbol()))
    )]
    #[non_exhaustive]
    WrongUnit {
        /// That unit.
        stated: LengthUnit,
        /// The unit that fits, or `None` for directions of length 1.
        fitting: Option<LengthUnit>,
    },
    /// The cap declares a space that is not the head's, and one of the two lacks the fiducials to align them.
    #[error(
        "the positions are declared to be in {}, not in this head's own frame, and {} no fiducials to align them by",
        if *is_mni { "MNI space" } else { "a template's or a device's space" },
        if *cap_has_fiducials { "the head has" } else { "the cap has" }
    )]
    #[non_exhaustive]
    OtherSpace {
        /// Whether that space is the MNI's.
        is_mni: bool,
        /// Whether it is only the head that lacks them.
        cap_has_fiducials: bool,
    },
    /// A return on the shoulder, for a head that does not end in a cut through its neck.
    #[error("electrode {name} is on the shoulder, which needs a cut through the neck, but {fault}")]
    #[non_exhaustive]
    NoNeck {
        /// Its name.
        name: String,
        /// What the head has instead.
        fault: String,
    },
}

impl ElectrodeError {
    /// What the user can do about it.
    pub fn remedy(&self) -> &'static str {
        match self {
            Self::NoScalp => "check that the anatomy holds a whole head",
            Self::RepeatedNames(_) => "give each electrode a name of its own",
            Self::Invalid { .. } => "correct that value",
            Self::OffTheScalp { .. } | Self::Turned(_) => {
                "check that the cap belongs to this head and is in its frame (x to the right, y to the front, z up), \
                 or give fiducials for both so that it can be aligned"
            }
            Self::OnTheCut(_) => "leave them out, or use an image that reaches further",
            Self::PoorContact(_) => "move them away from the ears and the image's edge, shrink them or leave them out",
            Self::NoNeck { .. } => "use an image that reaches into the neck, or put the return on the head",
            Self::SamePlace(_) => "leave out one of each pair",
            Self::Overlap(_) => "make them smaller, move them apart or leave some out",
            Self::NeedsFiducials => "give the head's fiducials: its nasion, lpa and rpa",
            Self::WrongUnit { .. } => "correct the unit",
            Self::OtherSpace { .. } => {
                "give a nasion, an lpa and an rpa for both the cap and the head, or positions in the head's own frame"
            }
            Self::BadFiducials(_) => {
                "check the nasion, inion, lpa and rpa; the head's are in mm in the anatomy's frame"
            }
        }
    }
}

/// The first two dozen items, and how many more there are.
pub(crate) fn list(items: &[String]) -> String {
    const SHOWN: usize = 24;
    match items.split_at_checked(SHOWN) {
        Some((first, rest)) if !rest.is_empty() => format!("{} and {} more", first.join(", "), rest.len()),
        _ => items.join(", "),
    }
}

fn pairs(pairs: &[[String; 2]]) -> String {
    list(&pairs.iter().map(|[a, b]| format!("{a} with {b}")).collect::<Vec<_>>())
}
