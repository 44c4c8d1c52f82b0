//! Where the field is sampled, or the lead field that was stored.

use aldini_fault::{Fault, Result};

use crate::path::InputPath;
use crate::sections::leadfield::{LeadFieldSettings, Points};

/// With 128 electrodes, a lead field of 3 GB.
pub const MOST_POINTS: usize = 1_000_000;

#[derive(Debug, Clone)]
pub enum PointsSpec {
    Drawn { count: usize, seed: u64 },
    Given { file: InputPath, drop_outside: Option<bool> },
}

#[derive(Debug, Clone)]
pub struct StoredSpec {
    pub path: InputPath,
    /// How many of its points to draw.
    pub points: Option<usize>,
    pub seed: u64,
}

impl PointsSpec {
    pub(super) fn resolve(section: &LeadFieldSettings) -> Result<Self> {
        if section.stored_points.is_some() {
            let refusal = Fault::input("leadfield.stored_points", "there is no stored lead field");
            return Err(refusal.remedy("use leadfield.points"));
        }
        match &section.points {
            &Points::Count(count) => {
                check_count(count, "leadfield.points").map(|()| Self::Drawn { count, seed: section.seed })
            }
            Points::File(file) => Ok(Self::Given { file: file.clone(), drop_outside: section.drop_outside }),
        }
    }
}

impl StoredSpec {
    pub(super) fn resolve(path: &InputPath, section: &LeadFieldSettings) -> Result<Self> {
        if section.points != LeadFieldSettings::default().points {
            return Err(Fault::input("leadfield.points", "a stored lead field has its own points")
                .remedy("remove this key; leadfield.stored_points draws some of them"));
        }
        if section.surface.is_some() {
            return Err(Fault::input("leadfield.surface", "a stored lead field has no head to sample")
                .remedy("remove this key; one that was sampled on a surface keeps its normals"));
        }
        section.stored_points.map_or(Ok(()), |count| check_count(count, "leadfield.stored_points"))?;
        Ok(Self { path: path.clone(), points: section.stored_points, seed: section.seed })
    }
}

pub fn check_count(count: usize, subject: impl std::fmt::Display) -> Result<()> {
    if (1..=MOST_POINTS).contains(&count) {
        return Ok(());
    }
    Err(Fault::input(subject, format!("the number of points is {count}"))
        .remedy(format!("give from 1 to {MOST_POINTS}")))
}
