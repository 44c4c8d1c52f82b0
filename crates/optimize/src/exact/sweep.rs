//! Case A's branches searched depth first, with the last two channels sieved rather than branched on.
//!
//! A relaxation knows nothing of the channel count until the channels are all taken, so most of a hard tree lies in its
//! last levels. The sieve settles both for the price of one node, and going depth first spares restoring a solution.

use super::active_set::ActiveSet;
use super::branch::{Branch, Choice};
use super::ellipsoid::Ellipsoids;
use super::focal::{Focal, NODE_WORK};
use super::patch::Patch;
use super::sieve::{self, MOST_TARGETS, padded};
use super::subset::{Demands, MOST_ELECTRODES, Role, try_subset};
use super::tree::{Host, Shortcut};
use crate::dense::{Dense, dot, scaled, scatter, support};

/// The ellipsoids are compared once the sets that passed have cost this much, and then after twice as much each time.
const FIRST_COMPARISON: u64 = 20 * NODE_WORK;
/// A leaf whose sets take more work than this has its relaxation solved first.
const DEAR_LEAF: u64 = NODE_WORK;

pub(super) struct Sweep<'a> {
    focal: &'a Focal<'a>,
    ellipsoids: Option<Ellipsoids<'a>>,
    /// The ellipsoid in use, and the bound on xᵀHx that it was made for.
    ellipsoid: Option<(Dense, f64)>,
    /// The work that no node has been charged for yet.
    work: u64,
    /// The work on sets that passed the sieve, and the amount at which the ellipsoids are next compared.
    passed_work: u64,
    next_comparison: u64,
    /// That work for one of the latest leaves, on average.
    leaf_work: u64,
}

/// The targets' rows, scaled so that each must reach 1.
struct Targets {
    all: Dense,
    /// Those that some good currents reach least, for the sieve.
    weakest: Dense,
}

impl<'a> Sweep<'a> {
    /// Nothing, if there are too many channels for it.
    pub fn new(focal: &'a Focal<'a>) -> Option<Self> {
        let (work, passed_work, next_comparison) = (0, 0, FIRST_COMPARISON);
        let sweep = Self { focal, ellipsoids: None, ellipsoid: None, work, passed_work, next_comparison, leaf_work: 0 };
        (focal.channels <= MOST_ELECTRODES).then_some(sweep)
    }

    fn targets(&self, branch: &Branch, good: &[f64]) -> Targets {
        let Focal { problem, dose, threshold, .. } = self.focal;
        let mut rows = Vec::from_iter(branch.target_rows(problem).iter().map(|row| scaled(row, dose / threshold)));
        rows.sort_by(|a, b| dot(a, good).total_cmp(&dot(b, good)));
        Targets { weakest: padded(good.len(), rows.iter().take(MOST_TARGETS)), all: Dense::from_rows(good.len(), rows) }
    }

    /// Charges the work so far, and says whether to go on.
    fn charge(&mut self, host: &mut dyn Host) -> bool {
        let nodes = self.work / NODE_WORK;
        self.work %= NODE_WORK;
        host.spend(nodes)
    }

    /// The bound of what is left of a branch from its parent's solution, or nothing if the host called a halt.
    fn descend(
        &mut self,
        mut set: ActiveSet<'a>,
        branch: &mut Branch,
        targets: &Targets,
        horizon: f64,
        host: &mut dyn Host,
    ) -> Option<f64> {
        let (focal, mut left) = (self.focal, 0.0f64);
        let (spare, cuts) = (focal.channels - branch.channels_taken(), focal.target_cuts(branch, 0.0));
        loop {
            let horizon = horizon.max(host.cutoff());
            let is_solved = focal.advance(&mut set, branch, &cuts, horizon, 0.0).is_some();
            self.work += std::mem::take(&mut set.work);
            self.charge(host).then_some(())?;
            let bound = (!is_solved).then(|| focal.bound(&set, branch));
            if let Some(bound) = bound.filter(|&bound| bound <= horizon) {
                return Some(left.max(bound));
            }
            if self.is_leaf(branch) {
                return self.complete(branch, targets, true, host).map(|()| left);
            }
            let costs = if is_solved { set.ban_costs(&branch.choices) } else { Vec::new() };
            let Some(&(j, _)) = costs.iter().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| costs.len() > spare) else {
                // Its solution has few enough channels, or the solver gave up.
                host.examine(branch.clone(), &if is_solved { set.x() } else { Vec::new() });
                return Some(left);
            };
            branch.choices[j] = Choice::Kept;
            // Taking a channel tightens the relaxation a little, which is worth solving only to spare a dear leaf.
            if self.is_leaf(branch) && self.leaf_work < DEAR_LEAF {
                self.complete(branch, targets, true, host)?;
            } else {
                self.work += (costs.len() as u64).pow(2) / 4;
                left = left.max(self.descend(set.clone(), &mut branch.clone(), targets, horizon, host)?);
            }
            branch.choices[j] = Choice::Banned;
        }
    }

    fn is_leaf(&self, branch: &Branch) -> bool {
        branch.channels_taken() >= self.focal.channels.saturating_sub(2).max(1)
    }

    /// Hands the host each way of filling up to two more channels that may beat its best montage. A proof needs it to
    /// examine them, where a guess need only try their currents.
    fn complete(&mut self, branch: &Branch, targets: &Targets, proves: bool, host: &mut dyn Host) -> Option<()> {
        let (focal, choices) = (self.focal, &branch.choices);
        let role = |choice: &Choice| match *choice {
            Choice::Kept => Some(Role::Active),
            Choice::Signed(sign) => Some(Role::Signed(sign.into())),
            _ => None,
        };
        let (mut electrodes, roles): (Vec<usize>, Vec<Role>) =
            choices.iter().enumerate().filter_map(|(j, choice)| Some((j, role(choice)?))).unzip();
        let open = Vec::from_iter((0..choices.len()).filter(|&j| choices[j] == Choice::Open));
        let added = (focal.channels - roles.len()).min(open.len()).min(2);
        if roles.len() + added < 2 {
            return Some(());
        }

        let most_square = 2.0 * focal.enough(host.cutoff());
        let ellipsoids =
            self.ellipsoids.get_or_insert_with(|| Ellipsoids::new(focal.problem, &focal.hessian, focal.dose));
        let matrix_work = (choices.len() as u64).pow(2);
        if added == 2 && self.passed_work >= self.next_comparison {
            ellipsoids.compare(most_square, |ellipsoid| {
                self.work += matrix_work;
                sieve::pairs(ellipsoid, &targets.weakest, &electrodes, &open, &mut self.work).len()
            });
            (self.ellipsoid, self.next_comparison) = (None, 2 * self.passed_work);
        }
        self.ellipsoid.take_if(|(_, made_for)| *made_for != most_square);
        let ellipsoid = &self.ellipsoid.get_or_insert_with(|| (ellipsoids.tightest(most_square), most_square)).0;
        let completions = match added {
            2 => sieve::pairs(ellipsoid, &targets.weakest, &electrodes, &open, &mut self.work),
            1 => open.iter().map(|&j| [j; 2]).collect(),
            _ => vec![[0; 2]],
        };

        let mut work = 0;
        for completion in completions {
            electrodes.truncate(roles.len());
            electrodes.extend(&completion[..added]);
            let Focal { problem, dose, ref hessian, .. } = *focal;
            // With no montage to beat, any nuisance field will do.
            let most_square = if host.cutoff() > 0.0 { 2.0 * focal.enough(host.cutoff()) } else { f64::INFINITY };
            let demands = Demands { problem, dose, targets: &targets.all, hessian, most_square, ellipsoid };
            let Some(currents) = try_subset(&demands, &electrodes, &roles, &mut work) else { continue };
            let currents = scatter(&currents, &electrodes, choices.len());
            if proves {
                let mut own = branch.clone();
                open.iter().filter(|j| !electrodes.contains(j)).for_each(|&j| own.choices[j] = Choice::Banned);
                host.examine(own, &currents);
            } else {
                host.attempt(&currents);
            }
            host.spend(0).then_some(())?;
        }
        (self.work, self.passed_work) = (self.work + work, self.passed_work + work);
        self.leaf_work = (15 * self.leaf_work + work) / 16;
        self.charge(host).then_some(())
    }
}

impl<'a> Shortcut<ActiveSet<'a>> for Sweep<'a> {
    fn sweep(&mut self, warm: &ActiveSet<'a>, branch: &Branch, horizon: f64, host: &mut dyn Host) -> Option<f64> {
        let targets = self.targets(branch, &warm.x());
        self.descend(warm.clone().without_work(), &mut branch.clone(), &targets, horizon, host)
    }

    fn exchange(&mut self, currents: &[f64], host: &mut dyn Host) {
        let (problem, active) = (self.focal.problem, support(currents));
        if active.len() > self.focal.channels {
            return;
        }
        let patch = problem.is_undirected().then(|| Box::new(Patch::only(problem.foci[0].density(currents))));
        let open = Branch { choices: vec![Choice::Open; currents.len()], patch };
        let targets = self.targets(&open, currents);
        let dropped = (active.len() + 2).saturating_sub(self.focal.channels).min(active.len().saturating_sub(1));
        for set in (0..1u32 << active.len()).filter(|set| set.count_ones() as usize == dropped) {
            let mut branch = open.clone();
            let kept = active.iter().enumerate().filter(|(at, _)| set >> at & 1 == 0);
            kept.for_each(|(_, &j)| branch.choices[j] = Choice::Kept);
            if self.complete(&branch, &targets, false, host).is_none() {
                break;
            }
        }
    }
}
