//! What a table calls a label, against the tissue that takes it.

use aldini_model::TissueKind::{self, *};

use super::Doubt;

impl Doubt {
    /// The doubt, if any, about giving the tissue named `tissue` a label that its own table calls `name`.
    pub fn about_name(label: i64, name: &str, tissue: &str) -> Option<Self> {
        let taken = TissueKind::from_name(tissue).filter(|kind| !matches!(kind, Lesion | Implant))?;
        let message = format!("label {label} is named \"{name}\", but is taken for \"{tissue}\"");
        match TissueKind::from_name(name) {
            Some(Lesion | Implant) => Some(Self::contradiction(message)),
            Some(_) if TissueKind::all_in(name).any(|named| includes(taken, named)) => {
                // Bone cement is no bone.
                let own = TissueKind::unknown_words(tissue);
                TissueKind::unknown_words(name).iter().any(|word| !own.contains(word)).then(|| Self::oddity(message))
            }
            Some(_) => Some(Self::contradiction(message)),
            // A name in another language is no evidence against the layers, which their nesting confirms.
            None if matches!(taken, Scalp | Skull | CompactBone | Csf | Grey | White | Brain) => None,
            None => Some(Self::oddity(message)),
        }
    }
}

/// Whether it is usual to model `named` as `taken`.
fn includes(taken: TissueKind, named: TissueKind) -> bool {
    taken == named
        || matches!(
            (taken, named),
            (Scalp, Fat | Muscle)
                | (Skull, CompactBone | SpongyBone)
                | (CompactBone | SpongyBone, Skull)
                | (Csf | Ventricles, Csf | Ventricles)
                | (Grey | White, BrainPart)
                | (Grey, Brain)
                | (Brain | BrainPart, Grey | White | Brain | BrainPart)
                | (Brain, Csf | Ventricles)
        )
}
