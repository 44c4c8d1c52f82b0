//! The skull's two surfaces. Outward from the cortex a T1 shows CSF (dark), dura (grey), the inner table (black), marrow
//! (anything), the outer table (black) and the scalp (grey or bright). No intensity tells these apart, but their order does.

use std::array::from_fn;

use crate::atlas::{Atlas, Outer};
use crate::columns::{Columns, HEIGHTS, Profile, STEP_MM, height_mm};
use crate::outline::Outline;
use crate::statistics::ramp;
use crate::zones::{FRONTAL_SINUS, ORBIT, SPINAL_CANAL, under_the_cap, vault};

// Costs are in units of a full edge from bone to soft tissue, and these are the costs of one mm.
/// Of what is as dark as bone, in the scalp.
const BONE_IN_SCALP: f32 = 0.3;
/// Of what is as bright as muscle, in the skull. On the vault it costs less, since there it is marrow.
const MUSCLE_IN_SKULL: [f32; 2] = [0.15, 0.06];
/// Of what is too dark for CSF, in the CSF.
const BONE_IN_CSF: f32 = 0.2;
/// Of skull and of scalp beyond `THICK_MM`.
const THICK_SKULL: f32 = 0.1;
const THICK_SCALP: f32 = 0.05;
const THICK_MM: f32 = 8.0;
/// Of skull where it is known to be thin.
const THIN_BONE: f32 = 0.3;
/// Of a tissue that the user's priors do not expect.
const PRIORS: f32 = 0.08;

/// Layers thinner than this are ever less likely.
const THIN_MM: f32 = 3.0;
/// The usual heights of the two surfaces above the gyri.
const USUAL_INNER_MM: f32 = 1.2;
const USUAL_OUTER_MM: f32 = 7.0;
/// The edge that shows is the dura's outer one. Half of the dura is given to the skull, since it conducts less than CSF.
const DURA_MM: f32 = 0.5;

/// Heights in mm on each column.
pub(crate) struct Skull {
    pub inner: Vec<f32>,
    pub outer: Vec<f32>,
    /// Where the column leaves the head, if it does so within its length and the scan.
    pub skin: Vec<Option<f32>>,
    /// The rise in brightness at the outer surface.
    pub edge: Vec<f32>,
    /// The least brightness between the surfaces.
    pub darkest: Vec<f32>,
}

/// What is known along one column.
struct Section {
    brightness: Profile,
    skin_mm: Option<f32>,
    /// Its foot in MNI space.
    mni: [f32; 3],
}

impl Skull {
    pub fn find(columns: &Columns, outline: &Outline, seen: &[bool], atlas: &Atlas) -> Self {
        let sections = columns.each(|column| {
            let exit = (0..HEIGHTS).map(height_mm).find(|&height| !outline.head[columns.voxel(column, height)]);
            Section {
                brightness: columns.profile(column, &outline.brightness),
                skin_mm: exit.filter(|&exit| seen[columns.voxel(column, exit)]).map(|exit| exit - STEP_MM / 2.0),
                mni: atlas.mni[columns.voxel(column, 0.0)],
            }
        });
        // The user's priors charge a surface for each mm beneath it that they expect to lie beyond it.
        let with_priors = |column: usize, mut costs: Profile, beyond: fn(Outer) -> f32| {
            let mut charge = 0.0;
            for (index, cost) in costs.iter_mut().enumerate() {
                charge += PRIORS * STEP_MM * atlas.outer(columns.voxel(column, height_mm(index))).map_or(0.0, beyond);
                *cost += charge;
            }
            costs
        };
        let costs = columns.each(|column| with_priors(column, sections[column].outer_costs(), |is| is.soft - is.bone));
        let outer = columns.cheapest_surface(costs);
        let costs = columns.each(|column| {
            with_priors(column, sections[column].inner_costs(outer[column], outline), |is| is.bone - is.csf)
        });
        let inner: Vec<f32> = columns.cheapest_surface(costs).into_iter().map(|height| height - DURA_MM).collect();
        let edge = columns.each(|column| {
            let index = (0..HEIGHTS).find(|&index| height_mm(index) > outer[column] - STEP_MM / 2.0).unwrap_or(0);
            rise(&sections[column].brightness, index, 1.0)
        });
        let darkest = columns.each(|column| {
            let within = (0..HEIGHTS).filter(|&index| (inner[column]..outer[column]).contains(&height_mm(index)));
            within.map(|index| sections[column].brightness[index]).fold(1.0, f32::min)
        });
        Self { inner, outer, skin: sections.iter().map(|section| section.skin_mm).collect(), edge, darkest }
    }
}

/// The rise of a profile over the 2 mm around a height, with all that is brighter than `ceiling` taken as equal.
fn rise(profile: &Profile, index: usize, ceiling: f32) -> f32 {
    let at = |index: usize| profile[index.min(HEIGHTS - 1)].min(ceiling);
    (at(index + 1) + at(index + 2) - at(index.saturating_sub(1)) - at(index.saturating_sub(2))) / 2.0
}

/// The integral of a function of the profile between two heights.
fn integral(profile: &Profile, from_mm: f32, to_mm: f32, weight: impl Fn(f32) -> f32) -> f32 {
    let within = (0..HEIGHTS).filter(|&index| (from_mm..to_mm).contains(&height_mm(index)));
    within.map(|index| weight(profile[index])).sum::<f32>() * STEP_MM
}

impl Section {
    /// The outer surface is a rising edge with no more bone beyond it, and little soft tissue beneath.
    fn outer_costs(&self) -> Profile {
        let (profile, vault) = (&self.brightness, vault(self.mni));
        let by_region = |[low, crown]: [f32; 2]| low + (crown - low) * vault;
        // Beyond these lie dark fat, muscle or CSF, which pass for bone.
        let is_thin = ORBIT.holds(self.mni) || SPINAL_CANAL.holds(self.mni);
        let under_skin = self.skin_mm.map_or(f32::INFINITY, |skin| skin - THIN_MM);
        from_fn(|index| {
            let height = height_mm(index);
            let bone = integral(profile, height + 0.5, under_skin.min(height + 7.0), |value| ramp(value, 0.45, 0.15));
            let muscle = integral(profile, 2.0, height, |value| ramp(value, 0.5, 0.9));
            let seen = BONE_IN_SCALP * bone + by_region(MUSCLE_IN_SKULL) * muscle - rise(profile, index, 0.8);
            let scalp = self.skin_mm.map_or(THICK_MM, |skin| skin - height);
            let expected = by_region([0.003, 0.001]) * (height - USUAL_OUTER_MM).powi(2)
                + THICK_SCALP * vault * (scalp - THICK_MM).max(0.0)
                + THIN_BONE * f32::from(is_thin) * (height - 3.5).max(0.0)
                + 2.0 * (ramp(height, THIN_MM, 0.0) + ramp(scalp, THIN_MM, 0.0));
            seen + expected
        })
    }

    /// The inner surface is the edge that falls into the inner table. Where the gap to the outer surface is wide, as over
    /// a shrunken brain, more of it is expected to be CSF, and less surely.
    fn inner_costs(&self, outer_mm: f32, outline: &Outline) -> Profile {
        let share_of_excess = 0.12 + 0.28 * vault(self.mni);
        let usual = USUAL_INNER_MM + share_of_excess * (outer_mm - USUAL_OUTER_MM).max(0.0);
        let latitude = 1.0 + 0.25 * (outer_mm - 6.0).max(0.0);
        let is_plate = under_the_cap(self.mni) && !FRONTAL_SINUS.holds(self.mni);
        from_fn(|index| {
            let (height, thickness) = (height_mm(index), outer_mm - height_mm(index));
            let bone = integral(&self.brightness, 0.0, height, |value| outline.darker_than_csf(value));
            // The low ceiling hides most of the cortex's own edge.
            let seen = BONE_IN_CSF * bone + rise(&self.brightness, index, 0.5);
            let expected = 0.05 * ((height - usual) / latitude).powi(2)
                + THICK_SKULL * f32::from(is_plate) * (thickness - THICK_MM).clamp(0.0, THICK_MM)
                + ramp(thickness, THIN_MM, 0.0)
                + ramp(height, 0.5, -1.5);
            seen + expected
        })
    }
}
