//! One montage through all subjects: a protocol, or each head's recommended montage for a target.

use aldini_pipeline::dosimetry::{COLUMNS, Dosimetry, MontageKind, MontageStatus, RegionFigures, RegionKind};

use crate::roll::{Measure, Outcome};

/// How many subjects a warning names.
const MOST_NAMED: usize = 8;

pub(crate) struct Series {
    pub kind: MontageKind,
    /// The protocol's name, or the target's.
    pub name: String,
    /// The same for a heading, with what its figures are if they are not the field itself.
    pub label: String,
    /// The rows of the subjects that have it.
    pub rows: Vec<usize>,
    /// Those in which it falls short of what was asked.
    pub short: Vec<usize>,
    /// Each image in MNI space, by its subject's row and its path in that subject's results.
    pub images: Vec<(usize, String)>,
    pub currents: Vec<Measure>,
    /// The atlas's regions are too many for a page, and only in the long table.
    pub places: Vec<Place>,
}

pub(crate) struct Place {
    pub name: String,
    pub kind: RegionKind,
    pub measures: Vec<Measure>,
}

/// Adds the montage of the subject in a `row`, of so many `subjects`, to its series.
pub(crate) fn add(all: &mut Vec<Series>, row: usize, subjects: usize, montage: &Dosimetry) {
    let kind = montage.kind;
    let Some(name) = (kind == MontageKind::Protocol).then_some(&montage.name).or(montage.recommended_for.as_ref())
    else {
        return;
    };
    let new = || {
        let (rows, short, images, currents, places) = Default::default();
        let label = match (&montage.circuits_ma, &montage.phases_deg) {
            (Some(_), _) => format!("{name} (envelope)"),
            (_, Some(_)) => format!("{name} (amplitude)"),
            _ => name.clone(),
        };
        Series { kind, name: name.clone(), label, rows, short, images, currents, places }
    };
    let series = entry(all, |series| series.kind == kind && series.name == *name, new);
    series.rows.push(row);
    series.short.extend((montage.status != MontageStatus::Ok).then_some(row));
    series.images.extend(montage.image.clone().map(|path| (row, path)));

    let record = |measures: &mut Vec<Measure>, region: Option<&RegionFigures>| {
        for (column, value) in COLUMNS.iter().filter_map(|column| Some((column, column.number(montage, region)?))) {
            let title = || format!("{}, {}", column.title, column.unit.unwrap_or_default().replace("^3", "³"));
            let new = || Measure { key: column.name.into(), title: title(), values: vec![None; subjects], usual: None };
            entry(measures, |measure| measure.key == column.name, new).values[row] = Some(value);
        }
    };
    record(&mut series.currents, None);
    for region in montage.regions.iter().filter(|region| region.kind != RegionKind::Atlas) {
        let new = || Place { name: region.name.clone(), kind: region.kind, measures: Vec::new() };
        record(&mut entry(&mut series.places, |place| place.name == region.name, new).measures, Some(region));
    }
}

fn entry<T>(list: &mut Vec<T>, is_it: impl Fn(&T) -> bool, new: impl FnOnce() -> T) -> &mut T {
    let at = list.iter().position(is_it).unwrap_or_else(|| {
        list.push(new());
        list.len() - 1
    });
    &mut list[at]
}

impl Series {
    pub fn measures_mut(&mut self) -> impl Iterator<Item = &mut Measure> {
        self.currents.iter_mut().chain(self.places.iter_mut().flat_map(|place| &mut place.measures))
    }

    /// Says which subjects do not get the field that a protocol asks for.
    pub fn limit_warning(&self, rows: &[Outcome]) -> Option<String> {
        let (name, count, all) = (self.name.escape_debug(), self.short.len(), self.rows.len());
        let named = self.short.iter().take(MOST_NAMED).map(|row| &*rows[*row].subject);
        let named = Vec::from_iter(named.chain((count > MOST_NAMED).then_some("…"))).join(", ");
        (self.kind == MontageKind::Protocol && count > 0).then(|| {
            format!(
                "protocol {name}: the stimulator's limits forbid the current that {count} of {all} subjects need \
                 ({named}); they are held at the limit, and needed_current_ma is what they would take"
            )
        })
    }

    /// What `summary.tsv` has of a protocol: its currents, and its mean field in each target and named region.
    pub fn main_measures(&self) -> Vec<Measure> {
        let name = &self.name;
        let current = |of: &Measure| {
            let title = format!("{name}: {}", of.title.replacen('C', "c", 1));
            Measure { key: format!("{name}.{}", of.key), title, ..of.clone() }
        };
        let mean = |place: &Place| {
            let of = place.measures.iter().find(|measure| measure.key == "mean_v_per_m")?;
            let title = format!("{}: mean in {}, V/m", self.label, place.name);
            Some(Measure { key: format!("{name}.{}.{}", place.name, of.key), title, ..of.clone() })
        };
        let named = self.places.iter().filter(|place| matches!(place.kind, RegionKind::Target | RegionKind::Region));
        let all = self.currents.iter().map(current).chain(named.filter_map(mean));
        all.filter(|_| self.kind == MontageKind::Protocol).collect()
    }
}
