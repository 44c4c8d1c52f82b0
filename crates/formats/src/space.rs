use std::fmt;

/// The space that a file declares for its coordinates: the codes of NIfTI, which GIFTI shares.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Space {
    /// The file does not say.
    Unknown,
    /// The scanner's frame.
    Scanner,
    /// The frame of some other file.
    Aligned,
    /// Talairach and Tournoux's atlas.
    Talairach,
    /// The MNI 152 template.
    Mni,
    /// Any other template.
    OtherTemplate,
}

/// In the order of their codes.
const NAMED: [(Space, &str); 6] = [
    (Space::Unknown, "NIFTI_XFORM_UNKNOWN"),
    (Space::Scanner, "NIFTI_XFORM_SCANNER_ANAT"),
    (Space::Aligned, "NIFTI_XFORM_ALIGNED_ANAT"),
    (Space::Talairach, "NIFTI_XFORM_TALAIRACH"),
    (Space::Mni, "NIFTI_XFORM_MNI_152"),
    (Space::OtherTemplate, "NIFTI_XFORM_TEMPLATE_OTHER"),
];

impl Space {
    /// Whether it belongs to a template rather than to one head.
    pub fn is_template(self) -> bool {
        matches!(self, Self::Talairach | Self::Mni | Self::OtherTemplate)
    }

    pub(crate) fn code(self) -> i16 {
        self as i16
    }

    pub(crate) fn from_code(code: i32) -> Self {
        usize::try_from(code).ok().and_then(|code| NAMED.get(code)).map_or(Self::Unknown, |&(space, _)| space)
    }

    /// GIFTI allows any name, and some writers put their own, such as `MNI305`.
    pub(crate) fn from_name(name: &str) -> Self {
        let name = name.to_uppercase();
        match NAMED.iter().find(|(_, known)| *known == name) {
            Some(&(space, _)) => space,
            None if name.is_empty() => Self::Unknown,
            None if name.contains("MNI") => Self::Mni,
            None if name.contains("TALAIRACH") => Self::Talairach,
            None if name.contains("TEMPLATE") || name.contains("FSAVERAGE") => Self::OtherTemplate,
            None => Self::Aligned,
        }
    }
}

impl fmt::Display for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unknown => "no space",
            Self::Scanner => "the scanner's space",
            Self::Aligned => "the space of another file",
            Self::Talairach => "Talairach space",
            Self::Mni => "MNI space",
            Self::OtherTemplate => "a template's space",
        })
    }
}
