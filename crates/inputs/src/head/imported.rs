use aldini_fault::Notices;
use aldini_import::{Checked, Hole, Summary};
use aldini_model::{TetMesh, TissueId, WorldPoint};

/// The study's head.
pub struct Imported {
    pub form: Form,
    pub summary: Summary,
    /// What is unusual or lacking in the anatomy.
    pub doubts: Vec<String>,
    pub(super) warnings: Vec<String>,
}

pub enum Form {
    /// Images and surfaces, still to be meshed.
    Anatomy(Box<Checked>),
    /// A ready mesh.
    Mesh(TetMesh),
}

impl Imported {
    /// The tissue that the images and surfaces have at a point.
    pub fn label_at(&self, point: WorldPoint) -> Option<TissueId> {
        if let Form::Anatomy(anatomy) = &self.form { anatomy.label_at(point) } else { None }
    }

    /// A copy, if it is small enough to keep.
    pub(super) fn copied(&self) -> Option<Self> {
        let Form::Anatomy(anatomy) = &self.form else { return None };
        let (summary, doubts, warnings) = (self.summary.clone(), self.doubts.clone(), self.warnings.clone());
        Some(Self { form: Form::Anatomy(anatomy.copied()?.into()), summary, doubts, warnings })
    }

    /// Gives all that was found in it.
    pub fn tell(&self, notices: &Notices) {
        let Self { form, summary, doubts, warnings } = self;
        warnings.iter().chain(doubts).chain(&summary.about_islands()).for_each(|warning| notices.warn(warning));
        match (summary.about_holes(), summary.skull_holes.closed_with_mm3) {
            (Some(closed), Some(_)) => notices.note(closed),
            (Some(open), None) if matches!(form, Form::Mesh(_)) => notices.warn(open),
            (Some(open), None) => notices.warn(format!("{open}; `anatomy.close_skull_holes = true` closes them")),
            (None, _) => {}
        }
        if let Some(Hole { area_mm2, place_mm, .. }) = summary.skull_holes.foramen_magnum {
            notices.note(format!(
                "{area_mm2:.0} mm² without bone around {place_mm} are the foramen magnum and the spinal canal, and stay open"
            ));
        }
    }
}
