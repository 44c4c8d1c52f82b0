//! What every head has in common, as tests of one reading of its classes.

use std::f64::consts::PI;

use aldini_model::TissueKind::{self, *};

use super::Doubt;
use super::layout::{Group, Layout, share};
use crate::{Role, Tissue};

/// A tissue that covers this share of another surrounds it. The patchiest layer, CSF in 2 mm voxels, covers 0.74.
pub(super) const SURROUNDS: f64 = 0.6;

/// A tissue with this share of its surface against another lies within it. A layer on top of it has up to 0.5.
const EMBEDDED: f64 = 0.7;

/// Classes taken for tissues.
pub(super) struct Interpretation<'a> {
    layout: &'a Layout,
    parts: Vec<Part<'a>>,
    head_mm3: f64,
}

struct Part<'a> {
    tissue: &'a Tissue,
    kind: Option<TissueKind>,
    classes: Vec<u8>,
    volume_mm3: f64,
}

impl<'a> Interpretation<'a> {
    pub fn new(layout: &'a Layout, tissues: impl Iterator<Item = (&'a Tissue, Vec<u8>)>) -> Self {
        let part = |(tissue, classes): (&'a Tissue, Vec<u8>)| Part {
            tissue,
            // A role that was set against the name overrules it.
            kind: TissueKind::from_name(&tissue.name).filter(|_| Role::from_name(&tissue.name) == tissue.role),
            volume_mm3: layout.volume_mm3(&classes),
            classes,
        };
        let parts: Vec<_> = tissues.map(part).collect();
        let head_mm3 = parts.iter().filter(|part| part.tissue.conducts).map(|part| part.volume_mm3).sum();
        Self { layout, parts, head_mm3 }
    }

    pub fn doubts(&self) -> Vec<Doubt> {
        let misplaced = self.parts.iter().filter_map(|part| self.misplaced(part));
        let mut doubts: Vec<_> = self.wrong_nesting().into_iter().chain(misplaced).chain(self.scant_white()).collect();
        // What seems to be lacking under a wrong reading is only misnamed.
        if !doubts.iter().any(|doubt| doubt.is_contradiction) {
            doubts.extend(self.lacks());
        }
        doubts
    }

    fn group(&self, is_chosen: impl Fn(&Part) -> bool) -> Vec<u8> {
        let chosen = self.parts.iter().filter(|part| part.volume_mm3 > 0.0 && is_chosen(part));
        chosen.flat_map(|part| part.classes.iter().copied()).collect()
    }

    pub fn of_role(&self, role: Role) -> Vec<u8> {
        self.group(|part| part.tissue.role == role)
    }

    pub fn of_kind(&self, kind: TissueKind) -> Vec<u8> {
        self.group(|part| part.kind == Some(kind))
    }

    /// What lies within the skull and is no fluid.
    fn brain(&self) -> Vec<u8> {
        self.group(|part| part.tissue.role == Role::Brain && !matches!(part.kind, Some(Csf | Ventricles)))
    }

    /// The name of a group's largest tissue, in quotes, and how many others it has.
    fn name(&self, group: &Group) -> String {
        let members = || self.parts.iter().filter(|part| part.classes.iter().any(|class| group.contains(class)));
        let largest = members().max_by(|a, b| a.volume_mm3.total_cmp(&b.volume_mm3));
        let name = largest.map_or("", |part| &part.tissue.name);
        match members().count() {
            0 | 1 => format!("\"{name}\""),
            count => format!("\"{name}\" with {} more", count - 1),
        }
    }

    fn wrong_nesting(&self) -> Vec<Doubt> {
        let [scalp, skull, within] = [Role::Scalp, Role::Skull, Role::Brain].map(|role| self.of_role(role));
        let [csf, grey, white] = [Csf, Grey, White].map(|kind| self.of_kind(kind));
        let brain = self.brain();
        // Each pair as it should lie, with the least share of the two that the outer must have to be judged:
        // a little CSF or grey matter may be only the ventricles or the deep nuclei.
        let pairs = [
            (&scalp, &skull, 0.02),
            (&scalp, &within, 0.02),
            (&skull, &within, 0.02),
            (&csf, &brain, 0.12),
            (&grey, &white, 0.1),
        ];
        let reversed = |(outer, inner, least): (&Vec<u8>, &Vec<u8>, f64)| {
            let [outer_mm3, inner_mm3] = [outer, inner].map(|group| self.layout.volume_mm3(group));
            let covered = self.layout.covering(inner, outer);
            let is_inside = covered > SURROUNDS.max(self.layout.covering(outer, inner));
            (is_inside && share(outer_mm3, outer_mm3 + inner_mm3) >= least).then(|| {
                // The largest tissue of a group need not be the one that does the covering.
                let members = self.parts.iter().filter(|part| part.classes.iter().any(|class| inner.contains(class)));
                let alone = members.map(|part| (&part.classes, self.layout.covering(&part.classes, outer)));
                let best = alone.filter(|&(_, covered)| covered > SURROUNDS).max_by(|a, b| a.1.total_cmp(&b.1));
                let (inner, covered) = best.unwrap_or((inner, covered));
                Doubt::contradiction(format!(
                    "{} ({}) lies inside {} ({}), which covers {} of it, and should lie around it",
                    self.name(outer),
                    millilitres(outer_mm3),
                    self.name(inner),
                    millilitres(self.layout.volume_mm3(inner)),
                    percent(covered)
                ))
            })
        };
        pairs.into_iter().filter_map(reversed).collect()
    }

    /// Judges a tissue that only a preset's label vouches for. One that the user placed may lie anywhere.
    fn misplaced(&self, part: &Part) -> Option<Doubt> {
        const SPECK: f64 = 1e-4;
        let kind = part.kind.filter(|_| part.tissue.optional && part.volume_mm3 > SPECK * self.head_mm3)?;
        let (own, within, bone) = (&part.classes, self.of_role(Role::Brain), self.of_role(Role::Skull));
        let (on_brain, on_bone) = (self.layout.touching(own, &within), self.layout.touching(own, &bone));
        let thickness_mm = self.layout.thickness_mm(own);
        // The thickness against that of two balls of the same volume: 1 for eyes, 1.26 for one ball.
        let roundness = thickness_mm / (2.0 / 3.0 * (3.0 * part.volume_mm3 / (8.0 * PI)).cbrt());
        let is_small = part.volume_mm3 < 0.03 * self.head_mm3;
        let what = format!("\"{}\" ({}, {thickness_mm:.1} mm thick)", part.tissue.name, millilitres(part.volume_mm3));
        let fault = match kind {
            Air | Eyes | Fat | Muscle | Cartilage | Skull | CompactBone | SpongyBone if on_brain > EMBEDDED => {
                format!("lies in the brain: {} of its surface touches brain or CSF", percent(on_brain))
            }
            CompactBone if self.layout.covering(own, &within) < 0.5 * self.layout.covering(&bone, &within) => {
                format!("covers only {} of the brain", percent(self.layout.covering(own, &within)))
            }
            SpongyBone if on_bone < 0.2 => {
                format!("is not in the bone: {} of its surface touches it", percent(on_bone))
            }
            Eyes if !is_small => "is too large for eyes".into(),
            Eyes if roundness < 0.55 && on_bone > 0.25 => "is shaped like the air in the sinuses, not like eyes".into(),
            Air if is_small && (0.7..1.12).contains(&roundness) && on_bone < 0.5 => {
                return Some(Doubt::oddity(format!("{what} is shaped like a pair of eyes; check `anatomy.preset`")));
            }
            Blood if on_brain > EMBEDDED && thickness_mm > 4.0 => {
                let message =
                    format!("{what} is a mass in the brain, unlike vessels; if it is a lesion, give it a [[tissue]]");
                return Some(Doubt::oddity(message));
            }
            _ => return None,
        };
        Some(Doubt::contradiction(format!("{what} {fault}")))
    }

    /// White matter is about 40% of a brain. A preset that is one layer off finds only a nucleus or the brainstem.
    fn scant_white(&self) -> Option<Doubt> {
        let white = self.group(|part| part.kind == Some(White) && part.tissue.optional);
        let is_from_labels = self.parts.iter().all(|part| part.tissue.surfaces.is_empty());
        let found = share(self.layout.volume_mm3(&white), self.layout.volume_mm3(&self.brain()));
        (is_from_labels && !white.is_empty() && found < 0.18).then(|| {
            let (name, found) = (self.name(&white), percent(found));
            Doubt::oddity(format!("{name} is {found} of the brain, where about 40% is usual; check `anatomy.preset`"))
        })
    }

    fn lacks(&self) -> Vec<Doubt> {
        // A large tissue whose name says nothing may be whatever is missed.
        let is_unknown = |part: &Part| part.kind.is_none() && part.tissue.role == Role::Other && part.tissue.conducts;
        if self.parts.iter().any(|part| is_unknown(part) && part.volume_mm3 > 0.03 * self.head_mm3) {
            return Vec::new();
        }
        let (skull, within) = (self.of_role(Role::Skull), self.of_role(Role::Brain));
        let mut lacks = Vec::new();
        let brain_mm3 = self.layout.volume_mm3(&self.brain());
        if brain_mm3 < 0.01 * self.head_mm3 {
            let found = if brain_mm3 > 0.0 { format!("only {} of", millilitres(brain_mm3)) } else { "no".into() };
            let filling = [&within, &skull].into_iter().find(|group| !group.is_empty());
            let filled = filling.map(|group| format!(", so {} fills its place", self.name(group))).unwrap_or_default();
            lacks.push(format!(
                "the head has {found} brain{filled}; add it as a [[tissue]] named \"brain\" or \"grey\""
            ));
        }
        let covered = self.layout.covering(&skull, &within);
        if skull.is_empty() {
            lacks.push(
                "the head has no skull, so fields in the brain will be too strong; add it, or give its tissue \
                 `role = \"skull\"`"
                    .into(),
            );
        } else if !within.is_empty() && covered < 0.5 {
            lacks
                .push(format!("the skull covers only {} of the brain; check its labels or surfaces", percent(covered)));
        }
        if !skull.is_empty() && self.of_role(Role::Scalp).is_empty() {
            lacks.push("the head has no scalp; add it, or give its tissue `role = \"scalp\"`".into());
        }
        lacks.into_iter().map(Doubt::oddity).collect()
    }

    /// `voxels_mm` is the longest side of each tissue's voxels.
    pub fn coarse_voxels(&self, voxels_mm: &[f64]) -> Option<Doubt> {
        /// Up to here a segmentation is as fine as is usual, though the CSF is thinner in places.
        const USUAL_MM: f64 = 2.05;
        /// Beyond this a layer may be lost altogether, and leave nothing to measure.
        const COARSE_MM: f64 = 4.5;
        let large = self.parts.iter().zip(voxels_mm).filter(|(part, _)| part.volume_mm3 > 0.01 * self.head_mm3);
        let measured = large.map(|(part, &voxel_mm)| (part, voxel_mm, self.layout.thickness_mm(&part.classes)));
        let (part, voxel_mm, thickness_mm) = measured
            .filter(|&(part, voxel_mm, thickness_mm)| {
                let is_layer = part.kind == Some(Csf) || matches!(part.tissue.role, Role::Scalp | Role::Skull);
                voxel_mm > COARSE_MM || (is_layer && voxel_mm > USUAL_MM.max(1.1 * thickness_mm))
            })
            .min_by(|a, b| a.2.total_cmp(&b.2))?;
        Some(Doubt::oddity(format!(
            "voxels of up to {voxel_mm:.1} mm are too coarse for the thin layers of a head (\"{}\" is \
             {thickness_mm:.1} mm thick on average), and no finer mesh restores them; segment a scan of about 1 mm",
            part.tissue.name
        )))
    }
}

pub(super) fn millilitres(volume_mm3: f64) -> String {
    format!("{:.1$} ml", volume_mm3 / 1000.0, usize::from(volume_mm3 < 10_000.0))
}

pub(super) fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share.abs())
}
