//! A montage as the user gives it: `C3=1,Fp2=-1`, two such circuits, currents with phases, or a table.

use std::fs;
use std::path::Path;

use aldini_fault::{Blame, Fault, Message, Notices, Result};
use aldini_formats::table::{Row, TextTable};
use aldini_model::montage::Montage;
use aldini_model::{Waveform, WorldPoint};
use aldini_settings::spec::{ProtocolSpec, USUAL_DOSE_MA};

use crate::error::Error;

const FLAG: &str = "--currents";
const FORMS: &str = "give currents in mA as C3=1,Fp2=-1, or a CSV file with the columns electrode and current_ma; two \
    circuits are F7=1,F8=-1/P7=1,P8=-1 or a column circuit, and phases C3=1@0,C4=1@180 or a column phase_deg";

const NAME_HEADINGS: &[&str] = &["electrode", "name", "label", "channel"];
const CURRENT_HEADINGS: &[&str] = &["current_ma", "currents_ma", "ma"];
const CIRCUIT_HEADINGS: &[&str] = &["circuit"];
const PHASE_HEADINGS: &[&str] = &["phase_deg", "phases_deg"];
/// Those of a freely placed montage's file. No other table is likely to have them by chance.
const PLACE_HEADINGS: [&str; 3] = ["placed_x_mm", "placed_y_mm", "placed_z_mm"];

/// Currents that sum to less than this share of their dose are balanced: 1.1 + 2.2 − 3.3 is not quite zero.
const BALANCED: f64 = 1e-9;
/// The same with phases, where a return of √2 mA can be typed only to a few digits.
const BALANCED_PHASES: f64 = 2e-4;

/// The current through each active electrode, positive into the head. They sum to zero: in each of two interfering
/// circuits, and as complex numbers if they have phases.
#[derive(Debug, Clone, PartialEq)]
pub struct Currents {
    /// The flag or file to blame.
    pub(crate) subject: String,
    /// A name for the montage.
    pub(crate) label: String,
    pub(crate) names: Vec<String>,
    /// With phases, none is negative.
    pub(crate) milliamperes: Vec<f64>,
    pub(crate) waveform: Waveform,
    /// The share of each of those currents that is in each component.
    pub(crate) shares: Vec<[f64; 2]>,
    /// Where the electrodes of a freely placed montage are.
    pub(crate) places: Vec<(String, WorldPoint)>,
    /// For the study that simulates them to give.
    pub(crate) warnings: Vec<Message>,
}

/// One electrode's entry, as it is given.
#[derive(Default)]
pub(crate) struct Entry {
    pub name: String,
    pub ma: f64,
    /// In two circuits: whether it is in the second.
    pub is_second: Option<bool>,
    pub phase_deg: Option<f64>,
}

impl Entry {
    /// A montage's currents to type in.
    pub fn of_montage(montage: &Montage) -> Vec<Self> {
        let typed = montage.as_typed();
        let is_second = |name: &String| typed.circuits_ma.as_ref().map(|[_, second]| second.contains_key(name));
        typed
            .currents_ma
            .iter()
            .map(|(name, &ma)| Self { is_second: is_second(name), ..Self::plain((name, ma)) })
            .collect()
    }

    fn plain((name, ma): (impl Into<String>, f64)) -> Self {
        Self { name: name.into(), ma, ..Self::default() }
    }

    fn in_circuit(self, is_second: bool) -> Self {
        Self { is_second: Some(is_second), ..self }
    }

    /// Its current, and the share of that in each component.
    pub fn parts(&self, waveform: Waveform) -> (f64, [f64; 2]) {
        if waveform != Waveform::Phased {
            return (self.ma, if self.is_second == Some(true) { [0.0, 1.0] } else { [1.0, 0.0] });
        }
        let (sin, cos) = self.phase_deg.unwrap_or(0.0).rem_euclid(360.0).to_radians().sin_cos();
        // The sine of 180° should be zero.
        (self.ma.abs(), [cos, sin].map(|share| if share.abs() < 1e-15 { 0.0 } else { share * self.ma.signum() }))
    }
}

impl Currents {
    /// From electrodes' names and their currents in mA.
    pub fn new(milliamperes: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Result<Self, Error> {
        Self::unnamed(milliamperes.into_iter().map(Entry::plain))
    }

    /// Two circuits for temporal interference, from their electrodes' names and amplitudes in mA.
    pub fn interfering<Name: Into<String>>(
        circuits: [impl IntoIterator<Item = (Name, f64)>; 2],
    ) -> Result<Self, Error> {
        let [first, second] = circuits.map(|circuit| Vec::from_iter(circuit.into_iter().map(Entry::plain)));
        let first = first.into_iter().map(|entry| entry.in_circuit(false));
        Self::unnamed(first.chain(second.into_iter().map(|entry| entry.in_circuit(true))))
    }

    /// Currents at one frequency, from electrodes' names, their amplitudes in mA and their phases in degrees.
    pub fn phased(electrodes: impl IntoIterator<Item = (impl Into<String>, f64, f64)>) -> Result<Self, Error> {
        let entry = |(name, ma, degrees)| Entry { phase_deg: Some(degrees), ..Entry::plain((name, ma)) };
        Self::unnamed(electrodes.into_iter().map(entry))
    }

    fn unnamed(entries: impl Iterator<Item = Entry>) -> Result<Self, Error> {
        Ok(Self::checked(entries.collect(), "the currents", &Notices::unheard())?)
    }

    /// An optimised montage's currents to type in, with its electrodes' places if it is freely placed.
    pub fn of_montage(montage: &Montage) -> Result<Self, Error> {
        Ok(Self::typed_for(montage)?)
    }

    pub(crate) fn typed_for(montage: &Montage) -> Result<Self> {
        let places = montage.positions_mm.clone().into_iter().filter(|_| montage.placement.is_some()).collect();
        Ok(Self { places, ..Self::checked(Entry::of_montage(montage), &montage.file, &Notices::unheard())? })
    }

    /// From text such as `C3=1,Fp2=-1` in mA, or from the path of a montage's CSV file. A slash parts two circuits, as
    /// in `F7=1,F8=-1/P7=1,P8=-1`, and `C3=1@90` has a phase in degrees.
    pub fn read(text: &str) -> Result<Self, Error> {
        let (path, notices) = (Path::new(text), Notices::unheard());
        if path.is_file() || !text.contains('=') {
            let label = path.file_stem().unwrap_or_default().display().to_string();
            let mut places = Vec::new();
            let rows = read_table(path, &mut places, &notices)?;
            return Ok(Self { label, places, ..Self::checked(rows, text, &notices)? });
        }
        Ok(Self::checked(parse(text)?, FLAG, &notices)?)
    }

    /// A protocol's currents, as given or as scaled.
    pub(crate) fn of_protocol(protocol: &ProtocolSpec, rows: Vec<Entry>) -> Result<Self> {
        if rows.iter().all(|row| row.ma == 0.0) {
            let remedy = "give currents_ma as { F3 = 2.0, Fp2 = -2.0 }; a sham has no field to simulate";
            return Err(Fault::input(protocol, "no electrode carries current").remedy(remedy));
        }
        let checked = Self::checked(rows, &protocol.to_string(), &Notices::unheard())?;
        Ok(Self { label: protocol.name.clone(), ..checked })
    }

    /// Its electrodes, circuits and phases, with other currents.
    pub(crate) fn entries_with(&self, milliamperes: &[f64]) -> Vec<Entry> {
        let entry = |((name, &ma), &shares): ((&String, &f64), &[f64; 2])| {
            let feed = self.waveform.feed(shares);
            Entry { name: name.clone(), ma, is_second: feed.circuit.map(|own| own == 2), phase_deg: feed.phase_deg }
        };
        self.names.iter().zip(milliamperes).zip(&self.shares).map(entry).collect()
    }

    /// Each electrode's current in both components.
    pub(crate) fn parts_ma(&self) -> impl Iterator<Item = [f64; 2]> {
        self.milliamperes.iter().zip(&self.shares).map(|(ma, shares)| shares.map(|share| share * ma + 0.0))
    }

    fn checked(mut rows: Vec<Entry>, subject: &str, notices: &Notices) -> Result<Self> {
        let waveform = waveform(&rows, subject)?;
        let remedy = match waveform {
            Waveform::Interference => "give each electrode one current, in one circuit",
            _ => "give each electrode one current",
        };
        let repeats = aldini_electrodes::check_names(rows.iter().map(|row| row.name.as_str()));
        repeats.map_err(|error| Fault::input(subject, error).remedy(remedy))?;
        rows.retain(|row| row.ma != 0.0);
        let (milliamperes, shares) = rows.iter().map(|row| row.parts(waveform)).unzip();
        let names: Vec<String> = rows.into_iter().map(|row| row.name).collect();
        let (subject, label, places, warnings) = (subject.into(), names.join("_"), Vec::new(), Vec::new());
        let currents = Self { subject, label, names, milliamperes, waveform, shares, places, warnings };
        currents.check(notices)?;
        Ok(Self { warnings: notices.to_vec(), ..currents })
    }

    fn check(&self, notices: &Notices) -> Result<()> {
        let dose: f64 = self.milliamperes.iter().map(|ma| ma.abs()).sum();
        let refuse = |cause: String, remedy: &str| Err(Fault::input(&self.subject, cause).remedy(remedy));
        if !(1e-6..=1e6).contains(&dose) {
            return refuse(format!("the currents amount to {:.3} mA", dose.abs()), FORMS);
        }
        let sums = [0, 1].map(|own| self.parts_ma().map(|parts| parts[own]).sum::<f64>());
        if self.waveform == Waveform::Phased && sums[0].hypot(sums[1]) > BALANCED_PHASES * dose {
            let [sum, missing] = [sums, sums.map(|sum| -sum)].map(|parts| self.waveform.feed(parts));
            let words = |of: aldini_model::Feed| format!("{:.4} mA at {:.2}°", of.current, of.phase_deg.unwrap_or(0.0));
            let remedy =
                format!("they must sum to zero at every moment: a further electrode with {} would do", words(missing));
            return refuse(format!("with their phases the currents sum to {}", words(sum)), &remedy);
        }
        for own in (0..self.waveform.components()).filter(|_| self.waveform != Waveform::Phased) {
            let whose = if self.waveform.is_direct() { String::new() } else { format!(" of circuit {}", own + 1) };
            if self.parts_ma().all(|parts| parts[own] == 0.0) {
                return refuse(format!("there are no currents{whose}"), "give both circuits, or one set of currents");
            }
            if sums[own].abs() > BALANCED * dose {
                let remedy = "make them sum to zero: what enters the head (+) must leave it (−)";
                return refuse(format!("the currents{whose} sum to {} mA", sums[own] as f32), remedy);
            }
        }
        if dose > USUAL_DOSE_MA * (1.0 + BALANCED) {
            let (own, usual) = ((dose / 2.0) as f32, USUAL_DOSE_MA / 2.0);
            let up_to = if self.waveform.is_direct() { "" } else { "up to " };
            notices.warn(format!("{up_to}{own} mA enter the head, which is more than the usual {usual} mA"));
        }
        Ok(())
    }
}

fn waveform(rows: &[Entry], subject: &str) -> Result<Waveform> {
    if let Some(row) = rows.iter().find(|row| row.phase_deg.is_some_and(|degrees| !degrees.is_finite())) {
        let cause = format!("the phase of {} is not a number", row.name.escape_debug());
        return Err(Fault::input(subject, cause).remedy("give it in degrees"));
    }
    match (rows.iter().any(|row| row.is_second.is_some()), rows.iter().any(|row| row.phase_deg.is_some())) {
        (true, true) => Err(Fault::input(subject, "it has both circuits and phases")
            .remedy("give one or the other; within a circuit, a minus sign is the opposite phase")),
        (true, false) => Ok(Waveform::Interference),
        (false, true) => Ok(Waveform::Phased),
        (false, false) => Ok(Waveform::Direct),
    }
}

/// A slash parts two circuits only where it follows a current, for an electrode's name may hold one too.
fn parse(text: &str) -> Result<Vec<Entry>> {
    let items =
        |text: &str| text.split(',').filter(|item| !item.trim().is_empty()).map(parse_item).collect::<Result<Vec<_>>>();
    let ends_item = |&at: &usize| {
        text[..at].trim_end_matches([',', ' ']).rsplit(',').next().is_some_and(|item| parse_item(item).is_ok())
    };
    match Vec::from_iter(text.match_indices('/').map(|(at, _)| at).filter(ends_item))[..] {
        [] => items(text),
        [at] => {
            let first = items(&text[..at])?.into_iter().map(|entry| entry.in_circuit(false));
            Ok(first.chain(items(&text[at + 1..])?.into_iter().map(|entry| entry.in_circuit(true))).collect())
        }
        _ => Err(Fault::input(FLAG, "there are more than two circuits").remedy(FORMS)),
    }
}

fn parse_item(item: &str) -> Result<Entry> {
    let number = |text: &str, unit: &str| {
        text.replace('−', "-")
            .trim()
            .trim_end_matches(unit)
            .trim()
            .parse::<f64>()
            .ok()
            .filter(|value| value.is_finite())
    };
    let entry = item.rsplit_once('=').and_then(|(name, value)| match value.split_once('@') {
        Some((ma, degrees)) => {
            Some(Entry { phase_deg: Some(number(degrees, "°")?), ..Entry::plain((name.trim(), number(ma, "mA")?)) })
        }
        None => Some(Entry::plain((name.trim(), number(value, "mA")?))),
    });
    entry.ok_or_else(|| Fault::input(FLAG, format!("`{}` is not a name and a current", item.trim())).remedy(FORMS))
}

fn read_table(path: &Path, places: &mut Vec<(String, WorldPoint)>, notices: &Notices) -> Result<Vec<Entry>> {
    let refuse = |cause: &str| Fault::input(path.display(), cause).remedy(FORMS);
    let size =
        fs::metadata(path).ok().filter(|found| found.is_file()).ok_or_else(|| refuse("there is no such file"))?.len();
    aldini_formats::limits::FILE_BYTES.check(size).blame(path.display())?;
    let parsed = TextTable::read(&fs::read(path).blame(path.display())?, 1).blame(path.display())?;
    parsed.warnings.iter().for_each(|warning| notices.warn(format!("{FLAG}: {warning}")));
    let table = parsed.value;
    let missing = || refuse("no row names a column of electrodes and one of currents in mA");
    let header = table.header(&[NAME_HEADINGS, CURRENT_HEADINGS]).ok_or_else(missing)?;
    let column = |headings| header.only_column(headings).blame(path.display())?.ok_or_else(missing);
    let (names, currents) = (column(NAME_HEADINGS)?, column(CURRENT_HEADINGS)?);
    table.rows_below(&header).try_for_each(|row| table.require_fit(&header, row)).blame(path.display())?;
    // A further heading hides the surplus cell. A cathode's own figures, such as its exact current, have a sign or a point.
    let is_short = |row: &Row| row.cells().len() < header.keys().len();
    let is_cathode = |row: &&Row| row.text(currents).starts_with(['-', '−']);
    let split = table.rows_below(&header).filter(|row| table.may_be_split(row, currents));
    if let Some(row) = split.into_iter().find(|row| is_cathode(row) || is_short(row)) {
        let (whole, rest) = (row.text(currents), row.text(currents + 1));
        let cause = format!("line {} may give {whole} mA, or {whole}.{rest} mA with a decimal comma", row.line());
        return Err(
            Fault::input(path.display(), cause).remedy(format!("write it with a point: {whole}.0 or {whole}.{rest}"))
        );
    }
    let axes = PLACE_HEADINGS.map(|heading| header.column(&[heading]));
    for row in table.rows_below(&header).filter(|_| axes != [None; 3]) {
        let along = |axis: Option<usize>| axis.map_or(Ok(None), |axis| table.number(row, axis).blame(path.display()));
        match (along(axes[0])?, along(axes[1])?, along(axes[2])?) {
            (Some(x), Some(y), Some(z)) => places.push((row.text(names).to_owned(), WorldPoint::new(x, y, z))),
            (None, None, None) => {}
            _ => {
                let cause = format!("line {} has only a part of a place", row.line());
                return Err(Fault::input(path.display(), cause).remedy(format!("give {}", PLACE_HEADINGS.join(", "))));
            }
        }
    }
    if header.column(&["phase"]).is_some() {
        notices.warn(format!("{FLAG}: the column phase is not read; name it phase_deg if it holds phases in degrees"));
    }
    let [circuits, phases] = [CIRCUIT_HEADINGS, PHASE_HEADINGS].map(|headings| header.only_column(headings));
    let (circuits, phases) = (circuits.blame(path.display())?, phases.blame(path.display())?);
    let read = |row: &Row| {
        let number = |column: usize, what: &str| {
            let lacking = || refuse(&format!("line {} has no {what}", row.line()));
            table.number(row, column).blame(path.display())?.ok_or_else(lacking)
        };
        let is_second = |column: usize| match number(column, "circuit")? {
            1.0 => Ok(false),
            2.0 => Ok(true),
            other => Err(refuse(&format!("line {} has the circuit {other}, which is neither 1 nor 2", row.line()))),
        };
        Ok(Entry {
            name: row.text(names).to_owned(),
            ma: number(currents, "current")?,
            is_second: circuits.map(is_second).transpose()?,
            phase_deg: phases.map(|column| number(column, "phase")).transpose()?,
        })
    };
    table.rows_below(&header).map(read).collect()
}
