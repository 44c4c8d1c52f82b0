//! What the optimisers found: the content of `optimize/results.json`.
//!
//! Γ is the current density along the wanted direction at the target, in A/m². Θ is Γ over the root
//! mean square of the field's components elsewhere.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::heads::HeadFigures;
use crate::placement::FreePlacement;
use crate::uncertainty::Uncertainty;
use crate::{Direction, Waveform, WorldPoint};

/// The version of [`Results`] that this release writes.
pub const FORMAT: u32 = 1;

/// A way to find currents.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// L1-norm fitting with an L1 penalty, searched over a lattice.
    #[default]
    L1L1,
    /// L2-norm fitting with an L1 penalty, searched over a lattice.
    L1L2,
    /// Tikhonov-regularised least squares, searched over a lattice.
    Tls,
    /// The exact optimum, by branch and bound.
    Optimal,
    /// Temporal interference: two circuits, whose envelope takes the place of the field.
    Ti,
}

impl Method {
    /// Every method for one set of currents, which are the default ones. [`Self::Ti`] is not among them.
    pub const ALL: &[Self] = &[Self::L1L1, Self::L1L2, Self::Tls, Self::Optimal];

    /// Its name in settings and file names.
    pub fn name(self) -> &'static str {
        match self {
            Self::L1L1 => "l1l1",
            Self::L1L2 => "l1l2",
            Self::Tls => "tls",
            Self::Optimal => "optimal",
            Self::Ti => "ti",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What makes one montage better than another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Case {
    /// The greatest Θ among the montages whose Γ reaches the threshold.
    #[default]
    A,
    /// The greatest Γ.
    B,
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::A { "A" } else { "B" })
    }
}

/// Whether a montage does what its case asks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// It does.
    #[default]
    Ok,
    /// Case A found nothing that reaches the threshold; this is the most intense montage instead.
    ThresholdNotReached,
}

/// The four measures of a montage.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// Γ in A/m².
    pub gamma: f64,
    /// Θ, over the nuisance field that was optimised.
    pub theta: f64,
    /// The angle between the field at the target and the wanted direction.
    pub angle_deg: f64,
    /// The largest current in any channel.
    pub max_current_ma: f64,
}

impl Figures {
    /// Γ, Θ, the angle and the largest current.
    pub fn to_array(self) -> [f64; 4] {
        [self.gamma, self.theta, self.angle_deg, self.max_current_ma]
    }
}

impl From<[f64; 4]> for Figures {
    fn from([gamma, theta, angle_deg, max_current_ma]: [f64; 4]) -> Self {
        Self { gamma, theta, angle_deg, max_current_ma }
    }
}

/// A cell of a lattice.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cell {
    /// The regularisation α.
    pub alpha_db: f64,
    /// The nuisance weight: ε for L1L1 and L1L2, δ for TLS.
    pub weight_db: f64,
}

impl Cell {
    /// The cell at these levels.
    pub fn new(alpha_db: f64, weight_db: f64) -> Self {
        Self { alpha_db, weight_db }
    }
}

/// What two circuits do beyond Γ and Θ, in A/m². "Elsewhere" is at the sample points outside the target.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InterferenceFigures {
    /// The envelope along the direction that makes it greatest: its mean over the target.
    pub greatest_a_m2: f64,
    /// Its root mean square elsewhere.
    pub elsewhere_a_m2: f64,
    /// The amplitude of each circuit's own field, its carrier: the mean over the target.
    pub carriers_a_m2: [f64; 2],
    /// Each carrier's root mean square elsewhere.
    pub carriers_elsewhere_a_m2: [f64; 2],
    /// Each carrier's greatest value at any sample point.
    pub carriers_peak_a_m2: [f64; 2],
}

/// A montage on a stimulator's grid of currents.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rounded {
    /// The grid's step.
    pub step_ma: f64,
    /// The current of each active electrode. Their numbers of steps sum to zero.
    pub currents_ma: BTreeMap<String, f64>,
    /// As [`Montage::circuits_ma`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub circuits_ma: Option<[BTreeMap<String, f64>; 2]>,
    /// As [`Montage::interference`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interference: Option<InterferenceFigures>,
    /// The measures of these currents.
    #[serde(flatten)]
    pub figures: Figures,
    /// Whether these currents do what was asked. Early results have neither this nor what follows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status: Option<Status>,
    /// As [`Montage::theta_points`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub theta_points: Option<f64>,
    /// As [`Montage::theta_volume`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub theta_volume: Option<f64>,
    /// As [`Montage::field_v_m`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field_v_m: Option<f64>,
    /// As [`Montage::direction`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<Direction>,
    /// As [`Montage::members`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<MemberFigures>,
    /// As [`Montage::heads`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub heads: Vec<HeadFigures>,
    /// As [`Montage::avoided_peak_a_m2`].
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub avoided_peak_a_m2: BTreeMap<String, f64>,
    /// As [`Montage::share_of_bound`], against the same bound.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub share_of_bound: Option<f64>,
}

impl Rounded {
    /// The decimals that show a multiple of the step exactly.
    pub fn decimals(&self) -> usize {
        let is_whole = |scaled: f64| (scaled - scaled.round()).abs() < 1e-9 * scaled;
        (0..12).find(|&decimals| is_whole(self.step_ma * 10f64.powi(decimals))).unwrap_or(12) as usize
    }
}

/// What a montage does at one member of a group of targets.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MemberFigures {
    /// The member's name.
    pub name: String,
    /// Its own Γ in A/m².
    pub gamma: f64,
    /// Its own angle error.
    pub angle_deg: f64,
    /// Its own electric field along its direction, in a tissue with tensors, where Γ does not tell it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field_v_m: Option<f64>,
}

/// One optimised montage.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Montage {
    /// The name of its entry in [`Results::targets`].
    pub target: String,
    /// What found it.
    pub method: Method,
    /// What was asked of it.
    pub case: Case,
    /// The most channels that it was allowed.
    pub channels: usize,
    /// Whether it does what was asked.
    pub status: Status,
    /// The current of each active electrode, unrounded; positive enters the head.
    /// With [`Self::circuits_ma`] these are the amplitudes of both circuits, and do not flow as one current.
    pub currents_ma: BTreeMap<String, f64>,
    /// For `ti`: the amplitudes in each circuit. Each sums to zero, and they have no electrode in common.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub circuits_ma: Option<[BTreeMap<String, f64>; 2]>,
    /// For `ti`: the greatest envelope and the carriers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interference: Option<InterferenceFigures>,
    /// For `ti`: what is and is not proven, in words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proof: Option<String>,
    /// The measures of those currents.
    #[serde(flatten)]
    pub figures: Figures,
    /// Θ over the sample points outside the target, with no region weighted.
    pub theta_points: f64,
    /// Θ over the whole tissue outside the target by volume, when there is a mesh.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub theta_volume: Option<f64>,
    /// Γ as an electric field, when the tissue's conductivity is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field_v_m: Option<f64>,
    /// The direction along which Γ is measured, for a target that takes any. The polarity is the anodal one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<Direction>,
    /// The figures of each member, for a group of targets.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<MemberFigures>,
    /// The figures in each head, if it serves several. Γ is then the least of theirs, and Θ that over the root of the
    /// mean of their mean square nuisance fields.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub heads: Vec<HeadFigures>,
    /// Short of the threshold: the limits that it has reached, such as `optimize.dose_ma`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub limited_by: Vec<String>,
    /// The greatest current density in A/m² in the elements that each region to avoid touches.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub avoided_peak_a_m2: BTreeMap<String, f64>,

    /// With `mesh.estimate_error`: the error that the mesh leaves in each measure of the currents to type in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub estimated_error: Option<Figures>,

    /// Which run of a lattice method won: 1 or 2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run: Option<u8>,
    /// α of that run's winner.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alpha_db: Option<f64>,
    /// The nuisance weight of that run's winner.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight_db: Option<f64>,
    /// How far each measure may change within half a cell; `null` with too few neighbours, or no lattice.
    pub deviation: Option<Figures>,
    /// The first run's winner, which the charts show.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_run: Option<Cell>,

    /// For `optimal` and `ti` in case A: no montage of this many channels that reaches the threshold has a greater Θ.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub theta_bound: Option<f64>,
    /// For those in case B or short of the threshold: no montage of this many channels has a greater Γ.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gamma_bound: Option<f64>,
    /// With either bound: the bound over the measure, less one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap: Option<f64>,
    /// For `optimal` and `ti`: the nodes of the budget that were spent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nodes: Option<u64>,
    /// Θ (case A) or Γ (case B) over the best bound known for this many channels; none when short of the threshold.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub share_of_bound: Option<f64>,

    /// The currents to type in; none when no multiple of the step keeps every limit.
    pub rounded: Option<Rounded>,
    /// The mean current density in A/m² under each electrode from the currents to type in, when areas are known.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub electrode_density_a_m2: BTreeMap<String, f64>,
    /// The voltage between the highest and the lowest electrode with a current to type in, when it is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub voltage_v: Option<f64>,
    /// The spread of the field of the currents to type in, over the conductivities' ranges.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uncertainty: Option<Uncertainty>,
    /// With free placement, the centre of each of its electrodes.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub positions_mm: BTreeMap<String, WorldPoint>,
    /// Only if its electrodes have left the cap's sites. They then have names that the cap lacks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub placement: Option<FreePlacement>,
    /// What to know before using it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Its CSV file, relative to the folder of `results.json`.
    pub file: String,
}

impl Montage {
    /// How its currents run in time.
    pub fn waveform(&self) -> Waveform {
        if self.circuits_ma.is_some() { Waveform::Interference } else { Waveform::Direct }
    }

    /// The currents of each of that waveform's components.
    pub fn components_ma(&self) -> &[BTreeMap<String, f64>] {
        self.circuits_ma.as_ref().map_or(std::slice::from_ref(&self.currents_ma), |circuits| circuits)
    }

    /// What the user gets: this montage with the currents to type in, and with their figures and status in place of
    /// the unrounded ones. What early results do not hold for those currents stays as it is.
    pub fn as_typed(&self) -> Self {
        let Some(rounded) = self.rounded.clone() else { return self.clone() };
        let typed = Self { currents_ma: rounded.currents_ma, figures: rounded.figures, ..self.clone() };
        let typed = Self { circuits_ma: rounded.circuits_ma, interference: rounded.interference, ..typed };
        let Some(status) = rounded.status else { return typed };
        Self {
            status,
            theta_points: rounded.theta_points.unwrap_or(self.theta_points),
            theta_volume: rounded.theta_volume,
            field_v_m: rounded.field_v_m,
            direction: rounded.direction,
            members: rounded.members,
            heads: rounded.heads,
            avoided_peak_a_m2: rounded.avoided_peak_a_m2,
            share_of_bound: rounded.share_of_bound,
            ..typed
        }
    }
}

/// One point of the curve from the most focal montage to the most intense.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TradeOff {
    /// A Γ in A/m².
    pub gamma: f64,
    /// The greatest Θ that any number of channels allows at that Γ.
    pub theta: f64,
}

impl From<Figures> for TradeOff {
    fn from(Figures { gamma, theta, .. }: Figures) -> Self {
        Self { gamma, theta }
    }
}

/// A target as it was used, or a group of targets that share their montages.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Target {
    /// The user's name for it.
    pub name: String,
    /// Where it is: a region's centroid, and for a group its first member's.
    pub position_mm: WorldPoint,
    /// The same in MNI space, if the study mapped the head to it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position_mni: Option<[f64; 3]>,
    /// The wanted direction. For a region along its normals, their mean; for any direction, the strongest.
    pub direction: Direction,
    /// Its shape and direction in words, such as "ball of 10 mm, along the local normal".
    #[serde(default)]
    pub description: String,
    /// Case A's threshold on Γ in A/m².
    #[serde(default)]
    pub min_gamma: f64,
    /// The volume of a region.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume_mm3: Option<f64>,
    /// The bound on Θ at the threshold for any number of channels; none when it is out of reach.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub theta_bound: Option<f64>,
    /// The bound on Γ for any number of channels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gamma_bound: Option<f64>,
    /// The curve of Θ against Γ, with Γ ascending.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub trade_off: Vec<TradeOff>,
    /// The members of a group.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<Target>,
    /// The file of its (3, electrodes) lead field, relative to the folder of `results.json`.
    #[serde(default)]
    pub file: String,
}

impl Target {
    /// A target of which nothing else is known yet.
    pub fn new(name: String, position_mm: WorldPoint, direction: Direction) -> Self {
        Self {
            name,
            position_mm,
            position_mni: None,
            direction,
            description: String::new(),
            min_gamma: 0.0,
            volume_mm3: None,
            theta_bound: None,
            gamma_bound: None,
            trade_off: Vec::new(),
            members: Vec::new(),
            file: String::new(),
        }
    }
}

/// The first run of one lattice method on one target. Files are relative to the folder of `results.json`.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lattice {
    /// The target's name.
    pub target: String,
    /// The method.
    pub method: Method,
    /// The levels of α, ascending.
    pub alpha_db: Vec<f64>,
    /// The levels of the nuisance weight, ascending.
    pub weight_db: Vec<f64>,
    /// The raw solutions in A: float64 of the shape (α, weight, electrodes), zero in empty cells.
    pub file: String,
    /// The channel counts of `charts`.
    pub channels: Vec<usize>,
    /// Each cell's [`Figures::to_array`]: float64 of the shape (channel counts, α, weight, 4), NaN in empty cells.
    pub charts: String,
    /// The largest relative duality gap of any cell of either run; 0 for TLS, which has a formula.
    pub worst_gap: f64,
    /// How many cells of either run the general solver had to take over.
    pub fallbacks: usize,
}

/// Everything that the optimize stage found.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Results {
    /// The version of this layout.
    pub format: u32,
    /// The limit on Σ|y|.
    #[serde(default)]
    pub dose_ma: f64,
    /// The limit on a channel that has none of its own.
    #[serde(default)]
    pub max_channel_ma: f64,
    /// Whether the sampled tissue has tensors, so that no one factor turns A/m² into V/m.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_tensors: bool,
    /// The targets, in the order of the settings.
    pub targets: Vec<Target>,
    /// The montages by target, then channel count, case and method.
    pub montages: Vec<Montage>,
    /// The lattices that were searched.
    #[serde(default)]
    pub lattices: Vec<Lattice>,
}

impl Results {
    /// The montage to use for a target: with the fewest channels that reach the threshold, the most
    /// focal. When none reaches it, or only case B was run, it is the most intense. Each is judged by
    /// its currents to type in, and one that has none is taken only if no other has any. Nor is one of
    /// interference taken beside others, for its Θ is another measure.
    pub fn recommended(&self, target: &str) -> Option<&Montage> {
        let every = || self.montages.iter().filter(|montage| montage.target == target);
        let any_direct = every().any(|montage| montage.waveform().is_direct());
        let all = || every().filter(|montage| montage.waveform().is_direct() == any_direct);
        let any_rounded = all().any(|montage| montage.rounded.is_some());
        let own = || all().filter(|montage| montage.rounded.is_some() == any_rounded);
        let focal = || own().filter(|montage| montage.case == Case::A && montage.as_typed().status == Status::Ok);
        match focal().map(|montage| montage.channels).min() {
            Some(fewest) => greatest(focal().filter(|montage| montage.channels == fewest), |figures| figures.theta),
            None => greatest(own(), |figures| figures.gamma),
        }
    }

    /// That montage of each target that has one, in the targets' order.
    #[doc(hidden)]
    pub fn all_recommended(&self) -> impl Iterator<Item = &Montage> {
        self.targets.iter().filter_map(|target| self.recommended(&target.name))
    }
}

/// Among equals, `optimal` wins because it carries a proof, and then the first.
fn greatest<'a>(montages: impl Iterator<Item = &'a Montage>, measure: fn(&Figures) -> f64) -> Option<&'a Montage> {
    montages.reduce(|best, next| {
        let lead = measure(&next.as_typed().figures) / measure(&best.as_typed().figures) - 1.0;
        let proven = next.method == Method::Optimal && best.method != Method::Optimal;
        if lead > 1e-6 || (lead > -1e-6 && proven) { next } else { best }
    })
}
