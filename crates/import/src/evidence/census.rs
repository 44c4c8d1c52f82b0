//! Telling the numbering of labels that come with no settings.

use std::collections::BTreeMap;

use aldini_model::TissueKind::{self, Csf, Grey, White};
use aldini_model::Volume;

use super::Doubt;
use super::layout::Layout;
use super::rules::{Interpretation, SURROUNDS, millilitres, percent};
use crate::{Preset, Role, Tissue};

/// The presets of whole heads. Where two fit alike, the first is taken.
const PRESETS: [Preset; 4] = [Preset::Paper, Preset::Roast, Preset::Spm, Preset::Simnibs];

/// The sizes and the nesting of a head's labels.
#[derive(Debug, Clone)]
pub struct Census {
    /// Each label with its class, from the outside in.
    labels: Vec<(i64, u8)>,
    layout: Layout,
}

/// What the labels were found to be.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Numbering {
    /// A preset's, but for the listed labels, which their names set apart.
    Preset(Preset, Vec<i64>),
    /// No preset's, but plainly scalp, skull, CSF, grey matter and white matter, in this order.
    Layers([i64; 5]),
    /// The numbers of these presets, each with the reason why the tissues are not theirs.
    Misleading(Vec<(Preset, String)>),
    /// Like no preset's.
    Unknown,
}

impl Census {
    /// Measures an image that holds 1 for the first of `labels`, 2 for the second and so on, and 0 for none.
    pub fn new(image: &Volume<u8>, labels: &[i64]) -> Self {
        let layout = Layout::of(image);
        let mut labels: Vec<_> = labels.iter().copied().zip(1..=u8::MAX).collect();
        let classes = 1..=labels.len() as u8;
        let depth = |class| classes.clone().map(|outer| layout.covering(&[outer], &[class])).sum::<f64>();
        labels.sort_by_cached_key(|&(_, class)| (1e6 * depth(class)) as u64);
        Self { labels, layout }
    }

    /// Measures the most probable of some maps, which count as labels from 1. They must share a grid.
    pub fn of_maps(maps: &[Volume<f32>]) -> Option<Self> {
        let grid = *maps.first()?.grid();
        if maps.iter().any(|map| *map.grid() != grid) {
            return None;
        }
        let certain: Vec<_> = maps.iter().map(|map| map.values().iter().copied().fold(1.0, f32::max)).collect();
        let most_probable = |voxel: usize| {
            let (mut best, mut rest) = ((0.0, 0), 1.0);
            for ((map, certain), class) in maps.iter().zip(&certain).zip(1..=u8::MAX) {
                let probability = (map.values()[voxel] / certain).max(0.0);
                rest -= probability;
                best = if probability > best.0 { (probability, class) } else { best };
            }
            if best.0 >= rest { best.1 } else { 0 }
        };
        let image = Volume::new(grid, (0..grid.voxel_count()).map(most_probable).collect()).ok()?;
        Some(Self::new(&image, &(1..).take(maps.len()).collect::<Vec<_>>()))
    }

    /// The labels, from the outside in.
    pub fn outside_in(&self) -> impl Iterator<Item = i64> {
        self.labels.iter().map(|&(label, _)| label)
    }

    /// Each label from the outside in, with its volume, its thickness and the innermost label that surrounds it.
    pub fn evidence(&self) -> Vec<(i64, String)> {
        let describe = |(depth, &(label, class)): (usize, &(i64, u8))| {
            let mut outer =
                self.labels[..depth].iter().map(|&(outer, by)| (outer, self.layout.covering(&[by], &[class])));
            let place = match outer.rfind(|&(_, covered)| covered > SURROUNDS) {
                Some((outer, covered)) => format!("{} inside label {outer}", percent(covered)),
                None => "inside no other".into(),
            };
            let (volume, thickness_mm) =
                (millilitres(self.layout.volume_mm3(&[class])), self.layout.thickness_mm(&[class]));
            (label, format!("{volume}, {thickness_mm:.1} mm thick, {place}"))
        };
        self.labels.iter().enumerate().map(describe).collect()
    }

    /// Tells the numbering from the shapes and from the `names` that a table gives to some labels.
    ///
    /// A preset that is `expected`, as from the file's name, stands unless it is contradicted. So does one that the
    /// names bear out. Any other must find a whole head with nothing unusual in it.
    pub fn numbering(&self, expected: Option<Preset>, names: &BTreeMap<i64, String>) -> Numbering {
        let others = PRESETS.into_iter().filter(|&preset| Some(preset) != expected);
        let (mut fitting, mut misleading) = (Vec::new(), Vec::new());
        for preset in expected.into_iter().chain(others) {
            let Some((tissues, apart)) = self.under(preset, names) else { continue };
            let reading = self.reading(&tissues);
            let is_whole = !reading.of_kind(Grey).is_empty() && !reading.of_kind(White).is_empty();
            let is_named = self.outside_in().all(|label| names.get(&label).is_some_and(|name| is_telling(name)));
            let objection = if Some(preset) == expected || is_named {
                reading.doubts().into_iter().find(|doubt| doubt.is_contradiction).map(|doubt| doubt.message)
            } else if is_whole {
                self.objection(&reading, 1.5)
            } else {
                continue;
            };
            match objection {
                Some(objection) => misleading.push((preset, objection)),
                None => fitting.push((preset, apart)),
            }
        }
        // The maker's own preset keeps its conductivities even if another needs fewer exceptions.
        let best = fitting.into_iter().min_by_key(|(preset, apart)| (Some(*preset) != expected, apart.len()));
        match (best, self.layers(names)) {
            (Some((preset, apart)), _) => Numbering::Preset(preset, apart),
            (None, Some(layers)) => Numbering::Layers(layers),
            _ if misleading.is_empty() => Numbering::Unknown,
            _ => Numbering::Misleading(misleading),
        }
    }

    /// A preset's tissues and one for each label that is named otherwise, with those labels.
    /// There are none if a label is left without a tissue, or if the names deny one of the preset's layers.
    fn under(&self, preset: Preset, names: &BTreeMap<i64, String>) -> Option<(Vec<Tissue>, Vec<i64>)> {
        let mut tissues: Vec<_> = preset.tissues().into_iter().map(|(tissue, _)| tissue).collect();
        let mut apart = Vec::new();
        for label in self.outside_in() {
            match (tissues.iter_mut().find(|tissue| tissue.labels.contains(&label)), names.get(&label)) {
                (None, None) => return None,
                (None, Some(_)) => apart.push(label),
                (Some(owner), Some(name)) if Doubt::about_name(label, name, &owner.name).is_some() => {
                    if ["scalp", "skull", "csf", "grey", "white"].contains(&owner.name.as_str()) {
                        return None;
                    }
                    owner.labels.retain(|&own| own != label);
                    apart.push(label);
                }
                (Some(_), _) => {}
            }
        }
        let is_present = |tissue: &Tissue| self.outside_in().any(|label| tissue.labels.contains(&label));
        if !tissues.iter().all(|tissue| tissue.optional || is_present(tissue)) {
            return None;
        }
        tissues.extend(apart.iter().map(|label| Tissue::new(&names[label]).with_labels([*label])));
        Some((tissues, apart))
    }

    fn reading<'a>(&'a self, tissues: &'a [Tissue]) -> Interpretation<'a> {
        let classes = |tissue: &Tissue| {
            self.labels.iter().filter(|(label, _)| tissue.labels.contains(label)).map(|&(_, class)| class).collect()
        };
        Interpretation::new(&self.layout, tissues.iter().map(|tissue| (tissue, classes(tissue))))
    }

    /// What speaks against a reading that has only the shapes to rest on.
    fn objection(&self, reading: &Interpretation, most_csf_per_grey: f64) -> Option<String> {
        let [csf_mm, grey_mm] = [Csf, Grey].map(|kind| self.layout.thickness_mm(&reading.of_kind(kind)));
        let [scalp, skull] = [Role::Scalp, Role::Skull].map(|role| reading.of_role(role));
        let doubt = reading.doubts().into_iter().next();
        // The remedy of a doubt is for a pipeline file, and there is none yet.
        let finding = doubt.and_then(|doubt| doubt.message.split("; ").next().map(String::from));
        finding
            .or_else(|| {
                (csf_mm > most_csf_per_grey * grey_mm)
                    .then(|| format!("the CSF ({csf_mm:.1} mm) is thicker than the grey matter ({grey_mm:.1} mm)"))
            })
            .or_else(|| (self.layout.covering(&scalp, &skull) < SURROUNDS).then(|| "the skull is bare".into()))
    }

    /// Five labels of which each surrounds the next, if they have the proportions of a head.
    fn layers(&self, names: &BTreeMap<i64, String>) -> Option<[i64; 5]> {
        /// More than the scalp of a head with its neck, and less than a labelled background.
        const THICKEST_MM: f64 = 20.0;
        let layers = <[_; 5]>::try_from(self.labels.as_slice()).ok()?;
        let is_nested = layers.windows(2).all(|pair| self.layout.covering(&[pair[0].1], &[pair[1].1]) > SURROUNDS);
        let is_thin = layers[..4].iter().all(|&(_, class)| self.layout.thickness_mm(&[class]) < THICKEST_MM);
        let relabel = |((tissue, _), (label, _)): ((Tissue, _), _)| Tissue { labels: vec![label], ..tissue };
        let tissues: Vec<_> = Preset::Paper.tissues().into_iter().zip(layers).map(relabel).collect();
        let is_denied = tissues.iter().zip(layers).any(|(tissue, (label, _))| {
            names.get(&label).is_some_and(|name| Doubt::about_name(label, name, &tissue.name).is_some())
        });
        let is_sure = is_nested && is_thin && !is_denied && self.objection(&self.reading(&tissues), 1.0).is_none();
        is_sure.then(|| layers.map(|(label, _)| label))
    }
}

fn is_telling(name: &str) -> bool {
    TissueKind::from_name(name).is_some()
}
