//! A study with its values checked, its defaults filled in and its units settled.
//!
//! A part that only some commands need is a `Result`: a head can be meshed before it has a cap or a target. Each part
//! keeps its section as `written`, for the key under which its results are cached.

mod accuracy;
mod aims;
mod common;
mod cortex;
mod electrodes;
mod head;
mod placement;
mod plausible;
mod protocols;
mod range;
mod sampling;
mod search;
mod tensors;
mod tissues;
mod typed;
mod uncertainty;

use aldini_fault::{Fault, Message, Result};
use aldini_model::target::Place;
use aldini_model::target::TargetSpec;
use serde_json::Value;

pub use self::aims::{AimsSpec, AvoidSpec, UsualLoads, check_place};
pub use self::common::{CommonSpec, OtherHead};
pub use self::cortex::{CortexSpec, SurfaceSpec};
pub use self::electrodes::{CapSpec, find_electrode, is_same_name};
pub use self::head::{HeadSpec, SampledSpec};
pub use self::placement::PlacementSpec;
pub use self::protocols::{Average, ProtocolSpec, RegionSpec, WantedField};
pub use self::sampling::{MOST_POINTS, PointsSpec, StoredSpec, check_count};
pub use self::search::{PAIR_CHANNELS, SearchSpec, StimulatorSpec, USUAL_DOSE_MA};
pub use self::tensors::TensorsSpec;
pub use self::tissues::{TissueSource, TissueSpec};
pub use self::typed::{parse_place, parse_targets};
pub use self::uncertainty::{ConductivityRange, UncertaintySpec};
use crate::file::Settings;
use crate::path::InputPath;
pub use crate::sections::anatomy::{AtlasSettings, AtlasSurface, SpaceName};
pub use crate::sections::electrodes::{BARE_IMPEDANCE, CapUnit, FiducialSource, OwnSettings, impedance};
pub use crate::sections::leadfield::RecoveryName;
pub use crate::sections::optimize::NuisanceOver;
pub use crate::sections::simulate::Worn;
pub use crate::sections::uncertainty::{Distribution, SpreadMontages};

#[derive(Debug, Clone)]
pub struct StudySpec {
    /// Every setting with its default filled in, as the manifest and the pages show it.
    pub written: Value,
    /// Every path, with its dotted key.
    pub paths: Vec<(String, InputPath)>,
    pub origin: Origin,
    /// What a montage is measured by.
    aims: Result<AimsSpec>,
    /// The same, and how montages are found.
    design: Result<DesignSpec>,
    pub protocols: Vec<ProtocolSpec>,
    pub regions: Vec<RegionSpec>,
    pub worn: Worn,
    settings: Settings,
}

/// Where the lead field comes from.
#[derive(Debug, Clone)]
pub enum Origin {
    Head { head: Box<HeadSpec>, cap: Box<Result<CapSpec>>, points: Result<PointsSpec> },
    Stored(StoredSpec),
}

/// All that finding montages takes.
#[derive(Debug, Clone)]
pub struct DesignSpec {
    pub aims: AimsSpec,
    pub search: SearchSpec,
    /// Only if the electrodes may leave the cap.
    pub placement: Option<PlacementSpec>,
    /// The other heads that the montages serve.
    pub common: Option<CommonSpec>,
    pub messages: Vec<Message>,
    /// `[[target]]` and `[optimize]`, by their keys.
    pub written: [(&'static str, Value); 2],
}

impl StudySpec {
    pub fn resolve(settings: &Settings) -> Result<Self> {
        accuracy::require_own_mesh(settings)?;
        let mut origin = match settings.leadfield.stored.as_ref().map(|stored| stored.paths()) {
            Some([]) => return Err(Fault::input("leadfield.stored", "the list is empty").remedy("name a lead field")),
            Some([path, ..]) => Origin::Stored(StoredSpec::resolve(path, &settings.leadfield)?),
            None => Origin::Head {
                head: Box::new(HeadSpec::resolve(settings)?),
                cap: Box::new(CapSpec::resolve(settings.electrodes.as_ref())),
                points: PointsSpec::resolve(&settings.leadfield),
            },
        };
        let aims = aims::targets(&settings.target).and_then(|targets| AimsSpec::resolve(targets, settings));
        let regions = protocols::regions(settings)?;
        if let Origin::Head { head, cap, .. } = &mut origin {
            **cap = cap.clone().and_then(|cap| cap.over_targets(&aims));
            let of_cap = cap.iter().find_map(CapSpec::mapped_for).map(str::to_owned);
            let of_aims = aims.iter().find_map(|aims| aims.first_in_mni(head));
            head.mapped_for = head.mapped_for.take().or(of_aims).or(of_cap);
            let of_regions = regions.iter().find(|region| head.needs_map_for(&region.place));
            head.mapped_for = head.mapped_for.take().or(of_regions.map(ToString::to_string));
        }
        let spec = Self {
            written: settings.resolved(),
            paths: settings.paths(),
            origin,
            design: aims.clone().and_then(|aims| DesignSpec::resolve(aims, settings)),
            aims,
            protocols: protocols::protocols(settings)?,
            regions,
            worn: settings.simulate.clone().unwrap_or_default().electrodes,
            settings: settings.clone(),
        };
        if settings.common.is_some() && !spec.optimises() {
            let cause = "one montage for several heads is an optimised one, and this study has nothing to optimise";
            return Err(Fault::input("common", cause).remedy("give a [[target]], and optimize.methods = [\"optimal\"]"));
        }
        Ok(spec)
    }

    pub fn aims(&self) -> Result<&AimsSpec> {
        self.aims.as_ref().map_err(Fault::clone)
    }

    pub fn design(&self) -> Result<&DesignSpec> {
        self.design.as_ref().map_err(Fault::clone)
    }

    /// Whether a run searches for montages. Only a study with protocols can do without.
    pub fn optimises(&self) -> bool {
        let has_no_method = self.settings.optimize.methods.as_ref().is_some_and(Vec::is_empty);
        self.protocols.is_empty() || !(self.settings.target.is_empty() || has_no_method)
    }

    /// The protocol whose electrodes alone are on the head in the study's own stages: with nothing to optimise, the first.
    pub fn worn_alone(&self) -> Option<&ProtocolSpec> {
        self.protocols.first().filter(|_| !self.optimises() && self.worn == Worn::Active)
    }

    /// The stimulator's limits, which need no target.
    pub fn stimulator(&self, notices: &aldini_fault::Notices) -> Result<StimulatorSpec> {
        StimulatorSpec::resolve(&self.settings.optimize, notices)
    }

    /// The sections that name places, by their keys. An empty one is null.
    pub fn written_places(&self) -> [(&'static str, Value); 3] {
        let Settings { target, region, optimize, .. } = &self.settings;
        let written = |section: Value| if section == serde_json::json!([]) { Value::Null } else { section };
        [
            ("target", written(serde_json::json!(target))),
            ("region", written(serde_json::json!(region))),
            ("optimize.avoid", written(serde_json::json!(optimize.avoid))),
        ]
    }

    /// The scan, with those places and masks that are given in its own frame.
    pub fn drawn_on_scan(&self) -> Option<(&InputPath, Vec<String>)> {
        let Origin::Head { head, .. } = &self.origin else { return None };
        let regions = self.regions.iter().map(|region| &region.place);
        let places = self.aims.iter().flat_map(AimsSpec::places).chain(regions).filter_map(|place| match place {
            Place::Point(centre) | Place::Ball { centre, .. } => Some(format!("the position {centre}")),
            Place::Mask(path) => Some(format!("the mask {}", path.display())),
            _ => None,
        });
        let masks = head.tissues.iter().flat_map(|tissue| &tissue.source.probabilities);
        Some((
            head.t1.as_ref()?,
            places.chain(masks.map(|path| format!("the mask {}", path.as_written().display()))).collect(),
        ))
    }

    /// The study's methods and limits, for other targets than its own.
    pub fn design_for(&self, targets: &[TargetSpec]) -> Result<DesignSpec> {
        DesignSpec::resolve(AimsSpec::resolve(targets.to_vec(), &self.settings)?, &self.settings)
    }
}

impl DesignSpec {
    fn resolve(aims: AimsSpec, settings: &Settings) -> Result<Self> {
        let notices = aldini_fault::Notices::unheard();
        let search = SearchSpec::resolve(&settings.optimize, &aims, &notices)?;
        let placement = PlacementSpec::resolve(settings, &notices)?;
        let written =
            [("target", serde_json::json!(settings.target)), ("optimize", serde_json::json!(settings.optimize))];
        let common = CommonSpec::resolve(settings, &aims, &search)?;
        if common.is_some() && placement.is_some() {
            return Err(Fault::input(
                "optimize.placement",
                "free places are found on one head, and this study has several",
            )
            .remedy("keep the electrodes on the cap's sites, or optimise each head on its own"));
        }
        Ok(Self { aims, search, placement, common, messages: notices.to_vec(), written })
    }
}
