//! What a head is made from.

use aldini_model::{Surface, TissueId, TissueKind, Volume};
use serde::{Deserialize, Serialize};

use crate::ImportError;

/// An input with the name that messages call it by.
#[derive(Debug, Clone, PartialEq)]
pub struct Named<T> {
    pub(crate) name: String,
    pub(crate) content: T,
}

impl<T> Named<T> {
    /// Names an input, usually after its file.
    pub fn new(name: impl Into<String>, content: T) -> Self {
        Self { name: name.into(), content }
    }
}

/// Where a tissue lies in relation to the skull. A hole is where `Scalp` touches `Brain`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Role {
    /// Soft tissue outside the skull.
    Scalp,
    /// Bone.
    Skull,
    /// Anything inside the skull, the CSF included.
    Brain,
    /// A tissue that may lie on either side, such as blood or air.
    Other,
}

impl Role {
    /// The role that a tissue's name suggests.
    pub fn from_name(name: &str) -> Self {
        use TissueKind::*;
        let role = |kind| match kind {
            Scalp | Fat | Muscle | Eyes => Some(Self::Scalp),
            Skull | CompactBone | SpongyBone => Some(Self::Skull),
            Csf | Ventricles | Grey | White | Brain | BrainPart => Some(Self::Brain),
            _ => None,
        };
        TissueKind::all_in(name).find_map(role).unwrap_or(Self::Other)
    }
}

/// One tissue. It fills the union of its labels, its probability maps and its surfaces.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Tissue {
    /// What messages and the summary call it.
    pub name: String,
    /// Where it lies in relation to the skull.
    pub role: Role,
    /// False for an insulator, which paints over earlier tissues and is then left out of the head.
    pub conducts: bool,
    /// Whether it may be absent from this head, as a preset's tissues may.
    pub optional: bool,
    /// Its values in the label image.
    pub labels: Vec<i64>,
    /// Maps whose sum is its probability. It lies where it is more probable than any other tissue, and than none.
    pub probabilities: Vec<Named<Volume<f32>>>,
    /// Closed surfaces, each filled with it.
    pub surfaces: Vec<Named<Surface>>,
}

impl Tissue {
    /// A conducting tissue with the role that its name suggests, and no shape yet.
    pub fn new(name: impl Into<String>) -> Self {
        let name = name.into();
        let role = Role::from_name(&name);
        Self { name, role, conducts: true, optional: false, labels: vec![], probabilities: vec![], surfaces: vec![] }
    }

    /// Adds values of the label image.
    pub fn with_labels(mut self, labels: impl IntoIterator<Item = i64>) -> Self {
        self.labels.extend(labels);
        self
    }

    /// Adds a probability map.
    pub fn with_probability(mut self, map: Named<Volume<f32>>) -> Self {
        self.probabilities.push(map);
        self
    }

    /// Adds a closed surface.
    pub fn with_surface(mut self, surface: Named<Surface>) -> Self {
        self.surfaces.push(surface);
        self
    }

    /// Makes it an insulator.
    pub fn insulating(self) -> Self {
        Self { conducts: false, ..self }
    }
}

/// Everything that a head is made from.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sources {
    /// The tissues. A later one paints over earlier ones.
    pub tissues: Vec<Tissue>,
    /// The image that the tissues' labels refer to.
    pub label_image: Option<Named<Volume<f32>>>,
    /// Labels that are treated as background, as 0 is.
    pub ignored_labels: Vec<i64>,
    /// Whether scalp that touches the brain or CSF becomes skull.
    pub close_skull_holes: bool,
}

impl Sources {
    /// Sources with no label image, which leave holes in the skull open.
    pub fn new(tissues: Vec<Tissue>) -> Self {
        Self { tissues, label_image: None, ignored_labels: vec![], close_skull_holes: false }
    }

    /// Sets the label image.
    pub fn with_label_image(self, image: Named<Volume<f32>>) -> Self {
        Self { label_image: Some(image), ..self }
    }

    /// For each tissue, the longest side of the voxels that shape it. It is 0 where surfaces do.
    pub(crate) fn voxels_mm(&self) -> Vec<f64> {
        let longest = |tissue: &Tissue| {
            let images = self.label_image.iter().filter(|_| !tissue.labels.is_empty()).chain(&tissue.probabilities);
            let sides =
                images.flat_map(|image| [0, 1, 2].map(|axis| image.content.grid().voxel_to_world().column(axis)));
            sides.filter(|_| tissue.surfaces.is_empty()).map(|side| side.norm()).fold(0.0, f64::max)
        };
        self.tissues.iter().map(longest).collect()
    }

    pub(crate) fn require_shapes(&self) -> Result<(), ImportError> {
        if !(1..=TissueId::LIMIT).contains(&self.tissues.len()) {
            return Err(ImportError::TissueCount(self.tissues.len()));
        }
        for Tissue { name, optional, labels, probabilities, surfaces, .. } in &self.tissues {
            if !labels.is_empty() && self.label_image.is_none() {
                return Err(ImportError::NoLabelImage(name.clone()));
            }
            if !optional && labels.is_empty() && probabilities.is_empty() && surfaces.is_empty() {
                return Err(ImportError::NoSource(name.clone()));
            }
        }
        Ok(())
    }
}

/// A tissue's position plus one, so that painting in order is taking the maximum.
pub(crate) type Paint = u8;

/// The paint of a place that no tissue claims.
pub(crate) const BARE: Paint = 0;

/// Each tissue with its paint.
pub(crate) fn painted(tissues: &[Tissue]) -> impl Iterator<Item = (Paint, &Tissue)> + Clone {
    (1..=Paint::MAX).zip(tissues)
}

/// For each paint, its tissue if that conducts, and its role.
#[derive(Clone, Copy)]
pub(crate) struct Palette([(Option<TissueId>, Role); 256]);

impl Palette {
    pub fn of(tissues: &[Tissue]) -> Self {
        let mut entries = [(None, Role::Other); 256];
        for (paint, tissue) in painted(tissues) {
            entries[usize::from(paint)] = (tissue.conducts.then_some(TissueId(paint - 1)), tissue.role);
        }
        Self(entries)
    }

    #[inline]
    pub fn conductor(&self, paint: Paint) -> Option<TissueId> {
        self.0[usize::from(paint)].0
    }

    #[inline]
    pub fn conducts(&self, paint: Paint) -> bool {
        self.conductor(paint).is_some()
    }

    #[inline]
    pub fn role(&self, paint: Paint) -> Role {
        self.0[usize::from(paint)].1
    }
}
