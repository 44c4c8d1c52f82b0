//! From a preset and the `[[tissue]]` entries to the study's list of tissues.

use aldini_fault::{Fault, Result, nearest};
use aldini_import::{Preset, Role};
use aldini_model::{SiemensPerMetre, TissueId};
use serde::Serialize;

use super::tensors::TensorsSpec;
use crate::path::InputPath;
use crate::sections::anatomy::{AnatomySettings, TissueSettings};

/// A tissue of the study. Its position in the list is its [`TissueId`].
#[derive(Debug, Clone)]
pub struct TissueSpec {
    pub name: String,
    pub conductivity: SiemensPerMetre,
    pub tensors: Option<TensorsSpec>,
    pub source: TissueSource,
    /// Whether a `[[tissue]]` entry names it, and the labels that the entry lists.
    pub entry: Option<Vec<i64>>,
}

/// All that the mesh depends on.
#[derive(Debug, Clone, Serialize)]
pub struct TissueSource {
    pub role: Role,
    pub conducts: bool,
    pub optional: bool,
    pub labels: Vec<i64>,
    pub surfaces: Vec<InputPath>,
    pub probabilities: Vec<InputPath>,
    /// A preset's labels for a tissue whose shape now comes from elsewhere.
    pub superseded_labels: Vec<i64>,
}

/// The preset's tissues as `[[tissue]]` changes them, and then the other entries.
pub(super) fn resolve(anatomy: &AnatomySettings, entries: &[TissueSettings]) -> Result<Vec<TissueSpec>> {
    let mut tissues = preset_tissues(anatomy, entries);
    for (index, entry) in entries.iter().enumerate() {
        let is_named = |name: &str| name.to_lowercase() == entry.name.to_lowercase();
        if entry.name.trim().is_empty() || entries[..index].iter().any(|other| is_named(&other.name)) {
            return Err(Fault::input(entry.key("name"), "this name is blank, or used twice")
                .remedy("give each tissue one entry, which may list many labels and surfaces"));
        }
        let known = tissues.iter().position(|tissue| is_named(&tissue.name));
        if known.is_none() {
            tissues.push(TissueSpec::new(entry, &tissues)?);
        }
        let position = known.unwrap_or(tissues.len() - 1);
        tissues[position].change(entry)?;
    }
    if !(1..=TissueId::LIMIT).contains(&tissues.len()) {
        let cause = format!("there are {} tissues, and a head may have from 1 to {}", tissues.len(), TissueId::LIMIT);
        return Err(Fault::input("tissue", cause).remedy("set `anatomy.preset`, or write a [[tissue]] for each"));
    }
    if let Some(maps) = &anatomy.probabilities {
        assign_maps(maps, anatomy.ignore_labels.as_deref().unwrap_or_default(), &mut tissues)?;
    }
    Ok(tissues)
}

impl TissueSettings {
    fn key(&self, field: &str) -> String {
        format!("tissue.{}.{field}", self.name)
    }
}

impl TissueSource {
    fn new(role: Role, conducts: bool, optional: bool, labels: Vec<i64>) -> Self {
        Self { role, conducts, optional, labels, surfaces: vec![], probabilities: vec![], superseded_labels: vec![] }
    }
}

impl TissueSpec {
    fn new(entry: &TissueSettings, known: &[Self]) -> Result<Self> {
        let conductivity = entry.conductivity.map(SiemensPerMetre).ok_or_else(|| {
            let near = nearest(&entry.name, known.iter().map(|tissue| tissue.name.as_str()));
            let other =
                near.map(|name| format!(", or name the tissue \"{name}\" to change that one")).unwrap_or_default();
            Fault::input(entry.key("conductivity"), "this key is missing").remedy(format!("give it in S/m{other}"))
        })?;
        let source = TissueSource::new(Role::from_name(&entry.name), true, false, vec![]);
        Ok(Self { name: entry.name.clone(), conductivity, tensors: None, source, entry: None })
    }

    fn change(&mut self, entry: &TissueSettings) -> Result<()> {
        let conductivity = entry.conductivity.unwrap_or(self.conductivity.0);
        if !(conductivity == 0.0 || (1e-20..=1e9).contains(&conductivity)) {
            return Err(Fault::input(entry.key("conductivity"), format!("{conductivity:?} is no conductivity"))
                .remedy("give a positive number in S/m, or 0 for an insulator"));
        }
        self.entry = Some(entry.labels.clone().unwrap_or_default());
        self.conductivity = SiemensPerMetre(conductivity);
        self.tensors = TensorsSpec::resolve(entry, self.conductivity)?;
        let source = &mut self.source;
        source.conducts = conductivity != 0.0;
        source.role = entry.role.map_or(source.role, Role::from);
        source.surfaces = entry.surfaces.clone().unwrap_or_default();
        source.probabilities.extend(entry.probability.clone());
        if let Some(labels) = &entry.labels {
            source.labels.clone_from(labels);
        } else if entry.surfaces.is_some() || entry.probability.is_some() {
            source.superseded_labels = std::mem::take(&mut source.labels);
        }
        // A new conductivity leaves the source, and so the mesh, as it is.
        source.optional &= entry.labels.is_none() && entry.surfaces.is_none() && entry.probability.is_none();
        Ok(())
    }
}

/// The preset's tissues, without the labels that the settings put to another use.
fn preset_tissues(anatomy: &AnatomySettings, entries: &[TissueSettings]) -> Vec<TissueSpec> {
    let has_labels =
        anatomy.t1.is_some() || anatomy.volume.is_some() || anatomy.mesh.is_some() || anatomy.probabilities.is_some();
    let taken = entries.iter().filter_map(|entry| entry.labels.as_ref()).chain(&anatomy.ignore_labels);
    let taken: Vec<i64> = taken.flatten().copied().collect();
    let tissues = anatomy.preset.into_iter().flat_map(|name| Preset::from(name).tissues());
    let resolve = |(mut tissue, conductivity): (aldini_import::Tissue, _)| {
        tissue.labels.retain(|label| has_labels && !taken.contains(label));
        let source = TissueSource::new(tissue.role, tissue.conducts, tissue.optional, tissue.labels);
        TissueSpec { name: tissue.name, conductivity, tensors: None, source, entry: None }
    };
    tissues.map(resolve).collect()
}

/// Gives each tissue the maps that its labels count to.
fn assign_maps(maps: &[InputPath], ignored: &[i64], tissues: &mut [TissueSpec]) -> Result<()> {
    let refuse = |cause: String| {
        Fault::input("anatomy.probabilities", cause).remedy("list one map for each label, in the order of the labels")
    };
    for (label, map) in (1..).zip(maps) {
        let is_spare = ignored.contains(&label) || tissues.iter().any(|t| t.source.superseded_labels.contains(&label));
        let mut owners = tissues.iter_mut().filter(|tissue| tissue.source.labels.contains(&label));
        match (owners.next(), owners.next()) {
            (Some(owner), None) => owner.source.probabilities.push(map.clone()),
            (Some(a), Some(b)) => return Err(refuse(format!("\"{}\" and \"{}\" both claim {map}", a.name, b.name))),
            _ if is_spare => {}
            _ => return Err(refuse(format!("no tissue claims label {label}, which is {map}"))),
        }
    }
    for TissueSpec { name, source, .. } in tissues {
        let beyond =
            std::mem::take(&mut source.labels).into_iter().find(|label| !(1..=maps.len() as i64).contains(label));
        if let Some(label) = beyond.filter(|_| !source.optional) {
            return Err(refuse(format!("\"{name}\" has label {label}, but there are {} maps", maps.len())));
        }
    }
    Ok(())
}
