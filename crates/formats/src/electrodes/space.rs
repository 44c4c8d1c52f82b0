//! The names by which files declare the frame of their positions.

use aldini_model::cap::{CapPoint, Frame};

use crate::Space;
use crate::error::{Result, invalid};
use crate::table::key;

/// How the names of BIDS's templates start, other than the MNI's.
const OTHER_TEMPLATES: [&str; 9] =
    ["talairach", "fsaverage", "fslr", "icbm452", "ixi549", "nihpd", "oasis30", "uncinfant", "mniinfant"];

/// The frame of a template, if the name is that of one.
pub(super) fn template(name: &str) -> Option<Frame> {
    key(name).split('_').find_map(|word| {
        let starts = |starts: &[&str]| starts.iter().any(|start| word.starts_with(start));
        let foreign = (starts(&OTHER_TEMPLATES) || starts(&["mnipediatric"])).then_some(Frame::Foreign);
        foreign.or(starts(&["mni", "icbm152", "colin27"]).then_some(Frame::Mni))
    })
}

/// A coordinate system of BIDS.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct NamedSystem {
    pub(super) frame: Frame,
    /// Whether x points to the nose and y to the left.
    pub(super) is_nose_first: bool,
}

impl NamedSystem {
    pub(super) fn named(name: &str) -> Option<Self> {
        let (frame, is_nose_first) = match key(name).replace('_', "").as_str() {
            "captrak" | "elektaneuromag" | "neuromagelektamegin" | "chietiitab" => (Frame::Head, false),
            "ctf" | "4dbti" | "kityokogawa" | "eeglab" | "eeglabhj" => (Frame::Head, true),
            "scanras" => (Frame::Anatomy, false),
            _ => (template(name)?, false),
        };
        Some(Self { frame, is_nose_first })
    }
}

/// What a comment such as `# Coordinate system: MNI` names.
pub(super) fn commented(text: &str) -> Option<&str> {
    let mut fields = text.lines().filter_map(|line| line.strip_prefix(['#', '%'])?.split_once([':', '=']));
    let is_system =
        |field: &str| ["coordinatesystem", "coordinatespace", "space"].contains(&&*key(field).replace('_', ""));
    fields.find(|(field, _)| is_system(field)).map(|(_, system)| system.trim())
}

/// Axes that are named by where x, y and z point, such as `LPS`.
pub(super) struct Axes(pub(super) String);

impl Axes {
    /// Both ends of each of our axes, the positive one first.
    const ENDS: [[char; 2]; 3] = [['R', 'L'], ['A', 'P'], ['S', 'I']];

    /// The axes that a file's comment names, unless they are ours. 3D Slicer's `.fcsv` may give them by a number.
    pub(super) fn commented(text: &str) -> Result<Option<Self>> {
        let system = key(commented(text).unwrap_or_default()).to_uppercase();
        let is_code = |word: &&str| word.len() == 3 && Self::ENDS.iter().all(|&ends| word.contains(ends));
        let code = match &*system {
            "1" => Some("LPS"),
            "2" | "IJK" => return Err(invalid("its positions are indices of voxels", "save them in RAS or LPS")),
            words => words.split('_').find(is_code),
        };
        Ok(code.filter(|&code| code != "RAS").map(|code| Self(code.into())))
    }

    pub(super) fn to_ras(&self, point: CapPoint) -> CapPoint {
        let along = |end: char| self.0.find(end).map_or(0.0, |axis| point[axis]);
        Self::ENDS.map(|[positive, negative]| along(positive) - along(negative))
    }
}

/// The `space-` entity of a BIDS file's name, which declares the frame of its positions.
pub fn named_space(file_name: &str) -> Option<&str> {
    file_name.split(['_', '.']).find_map(|entity| entity.strip_prefix("space-"))
}

/// The template that the `space-` entity of a BIDS file's name declares, if it declares one.
pub fn named_template(file_name: &str) -> Option<Space> {
    let name = named_space(file_name)?;
    Some(match template(name)? {
        Frame::Mni => Space::Mni,
        _ if name.eq_ignore_ascii_case("talairach") => Space::Talairach,
        _ => Space::OtherTemplate,
    })
}
