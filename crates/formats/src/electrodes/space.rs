//! The names by which files declare the frame of their positions.

use aldini_model::cap::Frame;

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
    let is_system = |field: &str| ["coordinate_system", "coordinate_space", "space"].contains(&&*key(field));
    fields.find(|(field, _)| is_system(field)).map(|(_, system)| system.trim())
}

/// The `space-` entity of a BIDS file's name, which declares the frame of its positions.
pub fn named_space(file_name: &str) -> Option<&str> {
    file_name.split(['_', '.']).find_map(|entity| entity.strip_prefix("space-"))
}
