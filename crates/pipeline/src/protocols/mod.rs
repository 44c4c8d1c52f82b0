//! The `protocols` stage: fixed montages to their fields.
//!
//! Each is a simulation, which may take a chain of its own with other electrodes on the head. So this stage stands
//! above the chain, and is handed to it.

mod limits;
mod scale;

use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs::File;
use std::io::{self, BufWriter};

use aldini_fault::{Fault, Message, Notices, Result, Severity, nearest};
use aldini_formats::table::{Separator, text_cell};
use aldini_model::Waveform;
use aldini_settings::spec::{Average, ProtocolSpec, Worn};
use aldini_store::files;

use self::limits::Limits;
pub(crate) use self::limits::inflow;
use crate::chain::Chain;
use crate::currents::{Currents, Entry};
use crate::done::Done;
use crate::dosimetry::{self, Dosimetry, DosimetryFile, MontageKind, MontageStatus};
use crate::recipe::Recipe;
use crate::simulate::{self, Driver, Folder};
use crate::stage::{Cost, Job, Size, Stage};
use crate::stage_name::StageName;
use crate::stages::electrodes::ElectrodesStage;
use crate::stages::uncertainty;

struct ProtocolsStage<'a> {
    chain: &'a Chain,
}

pub(crate) fn stage(chain: &Chain) -> Box<dyn Stage + '_> {
    Box::new(ProtocolsStage { chain })
}

/// The currents to type in for the protocol of this name, in any letter case. It finishes the stage.
pub(crate) fn currents(chain: &mut Chain, name: &str) -> Result<Currents> {
    let names = || chain.spec.protocols.iter().map(|protocol| protocol.name.as_str());
    let Some(at) = names().position(|known| known.to_lowercase() == name.to_lowercase()) else {
        let remedy =
            nearest(name, names()).map_or("add a [[protocol]]".into(), |near| format!("did you mean `{near}`?"));
        return Err(Fault::input("protocol", format!("there is none named `{name}`")).remedy(remedy));
    };
    chain.advance(StageName::Protocols)?;
    let found = DosimetryFile::load(&chain.done, StageName::Protocols)?.swap_remove(at);
    Currents::of_protocol(&chain.spec.protocols[at], found.entries())
}

fn given(protocol: &ProtocolSpec) -> Result<Currents> {
    let entry = |(at, (name, ma)): (usize, &(String, f64))| Entry {
        name: name.clone(),
        ma: *ma,
        is_second: protocol.first_circuit.map(|count| at >= count),
        phase_deg: protocol.phases_deg.as_ref().map(|phases| phases[at]),
    };
    Currents::of_protocol(protocol, protocol.currents_ma.iter().enumerate().map(entry).collect())
}

impl Stage for ProtocolsStage<'_> {
    fn version(&self) -> u32 {
        2
    }

    fn recipe(&self, recipe: &mut Recipe) -> Result<()> {
        let Chain { spec, inputs, options, .. } = self.chain;
        spec.stimulator(&recipe.notices)?;
        let mut folders = BTreeSet::new();
        for protocol in &spec.protocols {
            given(protocol)?;
            let is_normal = protocol.scale_to.as_ref().is_some_and(|wanted| wanted.average == Average::NormalMean);
            if is_normal && inputs.head()?.spec.cortex.is_none() {
                recipe.notices.warn(format!(
                    "{protocol} is scaled along the tissue's smoothed normals, which in folded cortex can overstate the \
                     mean normal field severalfold; set leadfield.surface = \"middle\""
                ));
            }
            let folder = files::folder_name(&protocol.name);
            if !folders.insert(folder.to_lowercase()) {
                return Err(Fault::input(protocol, format!("another protocol has the folder {folder} too"))
                    .remedy("give names that differ in their first 60 letters and digits"));
            }
        }
        // Each page shows every setting, as the report does.
        recipe.lineage(&spec.written);
        inputs.head()?.list_atlas(&mut recipe.listing)?;
        inputs.list_places(spec, &mut recipe.listing)?;
        uncertainty::list(inputs, &mut recipe.listing)?;
        recipe.listing.setting("protocol", &spec.written["protocol"])?;
        for key in ["dose_ma", "max_channel_ma", "limits_ma", "exclude", "step_ma"] {
            recipe.listing.setting(&format!("optimize.{key}"), &spec.written["optimize"][key])?;
        }
        recipe.listing.setting("simulate.electrodes", &spec.worn)?;
        recipe.listing.setting("name", &options.study_name())
    }

    fn preflight(&self, done: &Done, _notices: &Notices) -> Result<()> {
        let mut tried = vec![self.chain.inputs.cap()?.absent()?];
        for protocol in &self.chain.spec.protocols {
            let currents = given(protocol)?;
            let absent = simulate::left_off(self.chain, &currents)?;
            let limits = Limits::of(self.chain, &currents)?;
            if protocol.scale_to.is_some() {
                limits.require_room(&currents)?;
            }
            if !tried.contains(&absent) {
                let inputs = self.chain.inputs.without(absent.clone());
                let placed = ElectrodesStage { cap: inputs.cap()? }.preflight(done, &Notices::unheard());
                placed.map_err(|fault| fault.within(protocol))?;
                tried.push(absent);
            }
        }
        simulate::require_inputs(self.chain)
    }

    fn estimate(&self, size: &mut Size) -> Result<Cost> {
        let spec = &self.chain.spec;
        // The page is most of a simulation.
        let page = self.chain.stage(StageName::Report)?.estimate(&mut size.clone())?;
        let count = spec.protocols.len();
        let mut cost = Cost {
            core_seconds: count as f64 * (crate::stages::report::page_seconds(size, 1) + 4e-7 * size.elements as f64),
            peak_bytes: page.peak_bytes,
            disk_bytes: count as u64 * page.disk_bytes,
        };
        let mut sets: BTreeSet<Vec<&str>> = spec.protocols.iter().map(|of| of.electrodes().collect()).collect();
        sets.retain(|electrodes| {
            spec.worn_alone().is_none_or(|first| first.electrodes().ne(electrodes.iter().copied()))
        });
        for electrodes in sets.iter().filter(|_| spec.worn == Worn::Active) {
            let mut own = Size { electrodes: electrodes.len() as u64, ..*size };
            let solve = self.chain.stage(StageName::Resistivity)?.estimate(&mut own)?;
            cost.core_seconds += solve.core_seconds;
            cost.peak_bytes = cost.peak_bytes.max(solve.peak_bytes);
            cost.disk_bytes += solve.disk_bytes;
        }
        Ok((0..count).fold(cost, |cost, _| uncertainty::with_cost(&self.chain.inputs, cost, size, 1)))
    }

    fn run(&self, job: &Job) -> Result<()> {
        let mut chain = Chain { reporter: job.reporter.within_stage(), ..self.chain.clone() };
        let mut driver = Driver::default();
        let mut montages = Vec::new();
        for protocol in &self.chain.spec.protocols {
            let notices = Notices::unheard();
            montages.push(write(&mut chain, &mut driver, protocol, job, &notices)?);
            let is_new = |notice: &Message| job.done.iter().all(|stage| !stage.notices.contains(notice));
            for Message { level, message } in notices.to_vec().into_iter().filter(is_new) {
                job.notices.extend(&[Message { level, message: format!("{protocol}: {message}") }]);
            }
        }
        job.write_json(dosimetry::FILE, &DosimetryFile::new(montages))
    }
}

/// Simulates one protocol into its folder.
fn write(
    chain: &mut Chain,
    driver: &mut Driver,
    protocol: &ProtocolSpec,
    job: &Job,
    notices: &Notices,
) -> Result<Dosimetry> {
    let given = given(protocol)?;
    let limits = Limits::of(chain, &given)?;
    let (currents, scaling) = match &protocol.scale_to {
        Some(wanted) => {
            let field = driver.drive(chain, &given, |_| Ok(()))?.field()?;
            let (milliamperes, scaling) = scale::to(wanted, chain, &field, &given, &limits, notices)?;
            (Currents::of_protocol(protocol, given.entries_with(&milliamperes))?, Some(scaling))
        }
        None => {
            limits.warn_of_excess(&given, notices);
            (given, None)
        }
    };
    let driven = driver.drive(chain, &currents, |_| Ok(()))?;
    let of_head = driven.chain.done.iter().flat_map(|stage| &stage.notices);
    notices.extend(&Vec::from_iter(of_head.filter(|notice| notice.level == Severity::Warning).cloned()));

    let mut folder = Subfolder { job, name: files::folder_name(&protocol.name) };
    let title = format!("{}: protocol {}", chain.options.study_name(), protocol.name);
    let summary = simulate::write(&driven, title, scaling, notices, &mut folder)?;
    let mut montage = Dosimetry::new(protocol.name.clone(), MontageKind::Protocol, &summary.currents(&currents)?);
    folder.write_text("currents.csv", &csv(&montage))?;
    if let Some(scaling) = &summary.scaling {
        montage.needed_current_ma = Some(scaling.needed_current_ma);
        montage.status = if scaling.limited_by.is_some() { MontageStatus::Limited } else { MontageStatus::Ok };
    }
    let head = &chain.inputs.head()?.spec;
    montage.image =
        head.mapped_for.as_ref().map(|_| format!("{}/{}/{}", job.stage, folder.name, dosimetry::image::FILE));
    summary.into_regions(&head.tissues[head.sampled()?.id.index()].name).for_each(|region| montage.add(region));
    Ok(montage)
}

/// The currents to type in, from the strongest anode to the strongest cathode.
fn csv(montage: &Dosimetry) -> String {
    let timing = match montage.waveform() {
        Waveform::Interference => ",circuit",
        Waveform::Phased => ",phase_deg",
        _ => "",
    };
    montage.entries().into_iter().fold(format!("electrode,current_ma{timing}\n"), |mut text, entry| {
        let circuit = entry.is_second.map(|is_second| format!(",{}", 1 + u8::from(is_second)));
        let timing = circuit.or(entry.phase_deg.map(|degrees| format!(",{degrees:?}"))).unwrap_or_default();
        let _ = writeln!(text, "{},{:?}{timing}", text_cell(&entry.name, Separator::Comma), entry.ma);
        text
    })
}

/// One protocol's part of the stage's outputs.
struct Subfolder<'a> {
    job: &'a Job<'a>,
    name: String,
}

impl Folder for Subfolder<'_> {
    fn write(&mut self, name: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        self.job.write(&format!("{}/{name}", self.name), write)
    }

    fn write_text(&mut self, name: &str, text: &str) -> Result<()> {
        if text.is_empty() { Ok(()) } else { self.job.write_bytes(&format!("{}/{name}", self.name), text) }
    }
}
