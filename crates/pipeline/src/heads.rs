//! The other heads that a study's montages serve. Each is a study of its own, taken through the same stages and cache.

use std::sync::Arc;

use aldini_design::{Design, Head};
use aldini_fault::{Fault, Message, Notices, Result, Severity};
use aldini_fields::Fields;
use aldini_inputs::{InputFiles, Inputs, Listing};
use aldini_model::{Progress, WorldPoint, upper_median};
use aldini_settings::spec::{AimsSpec, CommonSpec, DesignSpec, Origin, OtherHead};
use aldini_settings::{InputPath, Settings, StudySpec};
use aldini_store::{Digest, files};
use serde_json::json;

use crate::chain::Chain;
use crate::done::Done;
use crate::event::{Reporter, Unobserved};
use crate::manifest::{self, Manifest};
use crate::stage::{Cost, Size};
use crate::stage_name::StageName;
use crate::stages::leadfield;
use crate::stages::optimize::{self, Heads};
use crate::stages::uncertainty::Solved;

/// Stored heads whose electrodes of one name lie further apart than this, in the median, do not share a frame.
const SAME_FRAME_MM: f64 = 10.0;

/// Another head on its way, and the study's aims in it.
struct Other {
    chain: Chain,
    aims: AimsSpec,
}

/// Does something with each other head in turn, so that only one is in memory.
fn each<T>(
    first: &Chain,
    design: &DesignSpec,
    common: &CommonSpec,
    mut work: impl FnMut(&str, &OtherHead, Other) -> Result<T>,
) -> Result<Vec<T>> {
    let one = |(name, head): &(String, OtherHead)| {
        let done = Other::open(first, &design.aims, head).and_then(|other| work(name, head, other));
        done.map_err(|fault| fault.within(format_args!("head `{name}`")))
    };
    common.others.iter().map(one).collect()
}

impl Other {
    fn open(first: &Chain, aims: &AimsSpec, head: &OtherHead) -> Result<Self> {
        let (mut spec, mut files, mut aims) = ((*first.spec).clone(), first.inputs.files.clone(), aims.clone());
        match (head, &mut spec.origin) {
            (OtherHead::Stored(stored), origin) => *origin = Origin::Stored(stored.clone()),
            (OtherHead::Study(folder), _) => {
                (spec, files) = recorded(first, folder)?;
                aims = aims.in_other_study(spec.aims().ok())?;
            }
            (OtherHead::Conductivities(ends), Origin::Head { head, .. }) => {
                ends.iter().for_each(|&(tissue, end)| head.tissues[tissue.index()].conductivity = end);
            }
            _ => {}
        }
        if let Origin::Head { head, .. } = &mut spec.origin {
            head.mapped_for = head.mapped_for.take().or(aims.first_in_mni(head));
            head.estimates_error = false;
        }
        // A study of protocols alone has only some electrodes on its head.
        let mut inputs = Inputs::sharing(&spec, files).without(Vec::new());
        if let &OtherHead::Slipped(turn) = head {
            inputs = inputs.slipped(turn);
        }
        let mut options = (*first.options).clone();
        (options.until, options.force) = (None, Vec::new());
        let reporter = Reporter::new(Arc::new(Unobserved));
        let chain = Chain {
            options: Arc::new(options),
            spec: Arc::new(spec),
            inputs,
            reporter,
            done: Done::default(),
            protocols: first.protocols,
        };
        Ok(Self { chain, aims })
    }

    /// The digest of every setting and file that its fields at the aims follow from.
    fn digest(&self) -> Result<Digest> {
        let (recipes, mut places) = (self.chain.recipes(StageName::Leadfield)?, Listing::default());
        self.chain.inputs.list_aims(&self.aims, &mut places)?;
        let stages = Vec::from_iter(recipes.iter().map(|recipe| &recipe.listing.settings));
        let own_aims = self.chain.spec.written.pointer("/optimize/avoid").zip(self.chain.spec.written.get("target"));
        Ok(Digest::of_json(&json!([stages, places.settings, own_aims])))
    }

    fn preflight(&self, electrodes: &[String]) -> Result<()> {
        let Chain { inputs, done, .. } = &self.chain;
        aldini_design::same_electrodes(electrodes, &inputs.electrode_names()?)?;
        inputs.spots(&self.aims, &Notices::unheard())?.iter().try_for_each(|spot| spot.require_known())?;
        inputs.stored().map_or(Ok(()), |_| optimize::require_places(&self.aims, inputs, done))
    }

    fn solve(&mut self) -> Result<Fields> {
        self.chain.advance(StageName::Leadfield)?;
        optimize::fields(&self.aims, &self.chain.inputs, &self.chain.done, leadfield::load(&self.chain.done)?)
    }
}

/// The study that wrote a results folder, with the settings that it had then.
fn recorded(first: &Chain, folder: &InputPath) -> Result<(StudySpec, Arc<InputFiles>)> {
    let results = first.inputs.files.locate(folder);
    let manifest = Manifest::read(&results)?;
    let origin = results.join(manifest::FILE).display().to_string();
    let spec = StudySpec::resolve(&Settings::from_document(manifest.settings, &[], &origin)?)?;
    if spec.written["leadfield"]["stored"].as_array().is_some_and(|paths| paths.len() > 1) {
        return Err(Fault::input(origin, "this study has several heads itself").remedy("list each of them"));
    }
    let inputs = InputFiles::new(files::folder_of(&manifest.pipeline.find(&results)).to_owned());
    Ok((spec, Arc::new(inputs.moved_from(files::folder_of(manifest.pipeline.absolute.as_ref()).to_owned()))))
}

impl Heads for Chain {
    fn list(&self, design: &DesignSpec, common: &CommonSpec, listing: &mut Listing) -> Result<()> {
        listing.setting("common.name", &common.name)?;
        let list = |name: &str, _: &OtherHead, other: Other| {
            let digest = format!("{}{}", aldini_inputs::DIGEST_PREFIX, other.digest()?);
            listing.setting(&format!("head `{name}`"), &digest).map(|()| name.to_owned())
        };
        let order = each(self, design, common, list)?;
        listing.setting("common.heads", &order.join("; "))
    }

    fn preflight(&self, design: &DesignSpec, common: &CommonSpec) -> Result<()> {
        let electrodes = self.inputs.electrode_names()?;
        each(self, design, common, |_, _, other| other.preflight(&electrodes)).map(drop)
    }

    fn estimate(&self, common: &CommonSpec, size: &Size, alone: Cost) -> Result<Cost> {
        let (mut solve, mut mesh, mut own) = (Cost::default(), Cost::default(), *size);
        for name in self.stages().filter(|name| *name <= StageName::Leadfield) {
            let cost = self.stage(name)?.estimate(&mut own)?;
            let sum = if name >= StageName::Electrodes { &mut solve } else { &mut mesh };
            sum.core_seconds += cost.core_seconds;
            (sum.peak_bytes, sum.disk_bytes) = (sum.peak_bytes.max(cost.peak_bytes), sum.disk_bytes + cost.disk_bytes);
        }
        // The others are taken to be as large as this one. Only another study's head needs a mesh of its own.
        let others = common.others.len() as u64;
        let meshes = common.others.iter().filter(|(_, head)| matches!(head, OtherHead::Study(_))).count() as u64;
        // Each head's lead field is held for each target, on its own and pooled, and again by each lattice.
        let held_bytes = 12 * (others + 1) * 24 * size.points * size.electrodes;
        let making_bytes = solve.peak_bytes.max(mesh.peak_bytes * meshes.min(1));
        Ok(Cost {
            core_seconds: (2 * others + 3) as f64 * alone.core_seconds
                + others as f64 * solve.core_seconds
                + meshes as f64 * mesh.core_seconds,
            // A solve fits itself to the memory that there is.
            peak_bytes: (alone.peak_bytes + held_bytes).max(making_bytes),
            disk_bytes: alone.disk_bytes + others * solve.disk_bytes + meshes * mesh.disk_bytes,
        })
    }

    fn design(&self, design: &DesignSpec, common: &CommonSpec, notices: &Notices) -> Result<Design> {
        let (electrodes, count) = (self.inputs.electrode_names()?, common.others.len() as u64);
        let most_bytes = self.options.working_bytes() / (2 * (count + 1));
        let sampled = leadfield::load(&self.done)?;
        let known: Vec<Message> = self.done.iter().flat_map(|done| done.notices.clone()).collect();
        let spots = self.inputs.spots(&design.aims, notices)?;
        let fields = optimize::fields(&design.aims, &self.inputs, &self.done, sampled)?;
        let first = Head::new(common.name.clone(), &design.aims, (&fields, &spots), &electrodes, most_bytes, notices)?;

        self.reporter.begin("solving the other heads", count);
        let reduce = |name: &str, kind: &OtherHead, mut other: Other| {
            let (own, said) = (other.solve()?, Notices::unheard());
            let spots = other.chain.inputs.spots(&other.aims, &said)?;
            let head = Head::new(name.to_owned(), &other.aims, (&own, &spots), &electrodes, most_bytes, &said)?;
            if matches!(kind, OtherHead::Stored(_)) {
                warn_of_other_frame(&fields, &own, &said);
            }
            // Another study has told of its stages itself.
            let stages = other.chain.done.iter().filter(|_| !matches!(kind, OtherHead::Study(_)));
            let doubts = stages.flat_map(|done| done.notices.clone()).filter(|said| said.level == Severity::Warning);
            let told = notices.to_vec();
            for said in doubts.chain(said.to_vec()).filter(|said| !known.contains(said) && !told.contains(said)) {
                notices.extend(&[Message { level: said.level, message: format!("head `{name}`: {}", said.message) }]);
            }
            self.reporter.advance(1);
            Ok(head)
        };
        let mut heads = each(self, design, common, reduce)?;
        heads.insert(0, first);
        let mut found = aldini_design::design_for_all(design, &fields, &spots, &heads, &self.reporter, notices)?;
        drop(heads);
        let solved = Solved {
            aims: &design.aims,
            inputs: &self.inputs,
            done: &self.done,
            fields: &fields,
            progress: &self.reporter,
        };
        optimize::assess(&solved, &spots, &mut found.results, notices)?;
        if found
            .results
            .montages
            .iter()
            .any(|montage| montage.estimated_error.is_some() || montage.uncertainty.is_some())
        {
            notices.note(format!("a montage's spread and estimated error are those in the head `{}`", common.name));
        }
        Ok(found)
    }
}

/// Stored lead fields share their positions and vectors, which mean the same only in heads that lie alike.
fn warn_of_other_frame(first: &Fields, own: &Fields, notices: &Notices) {
    let names = |of: &Fields| Vec::from_iter(of.electrodes().iter().map(|row| row.name.clone()));
    let Ok(order) = aldini_design::same_electrodes(&names(first), &names(own)) else { return };
    let centre = |of: &Fields, at: usize| -> WorldPoint { of.electrodes()[at].centre };
    let apart = order.iter().enumerate().map(|(at, &other)| centre(first, at).distance(centre(own, other)));
    if let Some(mm) = upper_median(apart).filter(|&mm| mm > SAME_FRAME_MM) {
        notices.warn(format!(
            "its electrodes lie a median {mm:.0} mm from the first head's, so one position may mark different places in \
             the two; `aldini common` finds a region or an MNI position in each head"
        ));
    }
}
