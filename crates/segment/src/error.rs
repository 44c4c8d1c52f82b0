use aldini_register::RegisterError;

/// Why a scan was not segmented.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SegmentError {
    /// The scan is too small or too large to be of a head.
    #[error(
        "the scan measures {:.0} × {:.0} × {:.0} mm, which is not the size of a head; check its voxel size, or crop it to the head and neck",
        .size_mm[0], .size_mm[1], .size_mm[2]
    )]
    #[non_exhaustive]
    WrongSize {
        /// Its sides.
        size_mm: [f64; 3],
    },
    /// The voxels are too large to show the skull.
    #[error("the scan's voxels are {voxel_mm:.1} mm long, too coarse to show the skull; give a T1 of about 1 mm")]
    #[non_exhaustive]
    TooCoarse {
        /// Their longest side.
        voxel_mm: f64,
    },
    /// The scan holds one value, or no numbers.
    #[error("the scan is blank; give a T1-weighted scan of a head")]
    Blank,
    /// The image is already segmented.
    #[error(
        "this is a label image or a mask, not a scan; give it as a volume of labels, or give the T1 that it was made from"
    )]
    LabelImage,
    /// The tissues' intensities are not in the order of a T1.
    #[error(
        "the scan is not T1-weighted: white matter should be brighter than grey, and CSF darker; it looks like a T2, \
         FLAIR or proton-density scan, so give the head's T1"
    )]
    NotT1,
    /// There is no scalp around the brain.
    #[error("the scan is skull-stripped: there is no scalp around the brain; give the T1 of the whole head")]
    SkullStripped,
    /// The air is as bright as tissue, so the head has no outline.
    #[error(
        "the air around the head is nearly as bright as tissue, as in a very noisy scan or the uniform image of an \
         MP2RAGE; remove the background's noise, or give another T1"
    )]
    BrightBackground,
    /// Too little of a brain was found.
    #[error("no whole brain was found in the scan; give a T1-weighted scan that covers the head")]
    NoBrain,
    /// The scan could not be matched to the template.
    #[error("the scan could not be matched to a T1 of a head: {0}")]
    NotAHead(RegisterError),
    /// The user's priors are not what they should be.
    #[error(
        "the priors {cause}; give probabilities in MNI space of grey matter, white matter, CSF, bone, soft tissue and \
         air, as in SPM's TPM.nii"
    )]
    #[non_exhaustive]
    BadPriors {
        /// What is wrong with them.
        cause: &'static str,
    },
}
