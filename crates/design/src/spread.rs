//! The spread of given currents' fields at the targets, over the ranges of conductivity.

use std::collections::BTreeMap;

use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_fields::{Excitation, Fields, Inwards, MeshedHead, Spot};
use aldini_leadfield::Potentials;
use aldini_model::uncertainty::Uncertainty;
use aldini_model::{FieldMatrix, PlacedElectrode, Progress, Waveform};
use aldini_settings::spec::{AimsSpec, UncertaintySpec};
use aldini_uncertainty::{Model, Samples, Varied, mean_strengths};
use rayon::prelude::*;

use crate::amplitudes::means;
use crate::gauge::{self, Gauge};
use crate::goal::{Brief, Member};

/// A basis, with its weights for the drawn conductivities and for the checked ones.
type Weighted<'a> = (&'a dyn Potentials, &'a [Vec<Vec<f64>>; 2]);

const KEY: &str = "uncertainty";
/// The true solves: two at opposite corners of the ranges, and one nearer to the middle.
const CHECKS: usize = 3;
/// A surrogate that is further from them gets a warning.
const USUAL_ERROR: f64 = 0.02;
/// An error is relative to Γ, or to this share of the field's strength where the field hardly has that direction.
const LEAST_ALONG: f64 = 0.1;

/// Currents whose fields' spread is wanted.
pub struct Drive<'a> {
    pub currents: Excitation,
    /// The target or group at which; by default all.
    pub goal: Option<&'a str>,
}

/// A study whose conductivities vary. `electrodes` are those of the fields' columns.
pub struct VariedStudy<'a> {
    pub spec: &'a UncertaintySpec,
    pub aims: &'a AimsSpec,
    pub fields: &'a Fields,
    pub spots: &'a [Spot],
    pub electrodes: &'a [PlacedElectrode],
}

/// What some potentials give at one target, with the tissue's own conductivity.
struct Readout {
    gamma: Gauge,
    electric: Gauge,
    /// σE at its places.
    plain: FieldMatrix,
    /// J there, in a tissue with tensors.
    density: Option<FieldMatrix>,
}

/// One component at one target: a readout, and the weights of its columns for each of some conductivities.
type Part<'a> = (&'a Readout, &'a [Vec<f64>]);

/// Γ, the same in V/m, and the mean of |E|, each for some conductivities.
struct Series([Vec<f64>; 3]);

impl VariedStudy<'_> {
    /// For each drive, the spread at its targets and groups by their names.
    pub fn spread(
        &self,
        drives: &[Drive],
        progress: &dyn Progress,
        notices: &Notices,
    ) -> Result<Vec<BTreeMap<String, Uncertainty>>> {
        let head = &*self.fields.head.as_ref().ok_or("a stored lead field has no conductivities").failed(KEY)?.meshed;
        let brief = Brief::new(self.aims, (), self.fields, self.spots, Inwards::Unneeded, &Notices::unheard())?;
        progress.begin("varying the conductivities", (1 + CHECKS + drives.len()) as u64);
        let model = self.model(head)?;
        progress.advance(1);

        let checked: Vec<Vec<f64>> = (0..CHECKS).map(|check| self.conductivities(&self.corner(check))).collect();
        let currents: Vec<&[f64]> =
            drives.iter().flat_map(|drive| &drive.currents.components_a).map(Vec::as_slice).collect();
        let mut truths: Vec<Vec<Readout>> = Vec::new();
        for conductivities in &checked {
            let solved = model.solve(conductivities, &currents).failed(KEY)?;
            let mut members: Vec<&Member> = brief.goals.iter().flatten().collect();
            members.sort_by_key(|member| member.index);
            truths.push(members.into_iter().map(|member| self.read(head, member, &solved)).collect::<Result<_>>()?);
            progress.advance(1);
        }

        let samples = Samples::new(self.spec.ranges.iter().map(|range| range.name.clone()).collect());
        let drawn: Vec<Vec<f64>> =
            samples.quantiles.par_iter().map(|quantiles| self.conductivities(quantiles)).collect();
        let of_drive = |drive: usize, bases: &[Weighted]| {
            let waveform = drives[drive].currents.waveform;
            let first: usize = drives[..drive].iter().map(|earlier| earlier.currents.components_a.len()).sum();
            let of_member = |member: &Member| {
                let readouts =
                    bases.iter().map(|(basis, _)| self.read(head, member, *basis)).collect::<Result<Vec<_>>>()?;
                let [values, foreseen] = [(&drawn, 0), (&checked, 1)].map(|(conductivities, which)| {
                    let parts =
                        readouts.iter().zip(bases).map(|(readout, (_, weights))| (readout, &weights[which][..]));
                    self.series(head, member, waveform, &Vec::from_iter(parts), conductivities)
                });
                let error = |(check, readouts): (usize, &Vec<Readout>)| {
                    let columns = readouts[member.index].plain.electrodes();
                    let only = |column: usize| [Vec::from_iter((0..columns).map(|at| f64::from(at == column)))];
                    let own = Vec::from_iter((first..first + bases.len()).map(only));
                    let parts = Vec::from_iter(own.iter().map(|weights| (&readouts[member.index], &weights[..])));
                    foreseen.error(check, &self.series(head, member, waveform, &parts, &checked[check..=check]))
                };
                Ok((values, truths.iter().enumerate().map(error).fold(0.0, f64::max)))
            };
            let goals = brief
                .goals
                .iter()
                .filter(|members| drives[drive].goal.is_none_or(|goal| goal == members[0].spec.goal()));
            let of_goal = |members: &Vec<Member>| {
                let found = members.iter().map(of_member).collect::<Result<Vec<_>>>()?;
                Ok((members[0].spec.goal().to_owned(), sum_up(&brief, members, &found, &samples)?))
            };
            goals.map(of_goal).collect::<Result<BTreeMap<_, _>>>()
        };
        let found = model.reducing(|reducer| {
            let each = drives.iter().enumerate().map(|(at, drive)| {
                let mut bases = Vec::new();
                for currents_a in &drive.currents.components_a {
                    let (basis, reduced) = reducer.reduce(currents_a).failed(KEY)?;
                    let weights =
                        [&drawn, &checked].map(|all| all.par_iter().map(|one| reduced.weights(one)).collect());
                    bases.push((basis, weights));
                }
                let bases = Vec::from_iter(bases.iter().map(|(basis, weights)| (basis as &dyn Potentials, weights)));
                of_drive(at, &bases).inspect(|_| progress.advance(1))
            });
            each.collect::<Result<Vec<_>>>()
        });
        let found = found.failed(KEY)??;
        warn_of_errors(&found, notices);
        Ok(found)
    }

    fn model(&self, head: &MeshedHead) -> Result<Model> {
        let MeshedHead { mesh, conduction, tissue, .. } = head;
        let varied = self.spec.ranges.iter().map(|range| Varied {
            tissue: range.tissue,
            assembled: conduction.solved()[range.tissue.index()],
            least: range.least,
            most: range.most,
        });
        let system = conduction.assemble(mesh, self.electrodes).failed(KEY)?;
        Ok(Model::new(&system, mesh, &conduction.in_elements(mesh), varied.collect(), *tissue))
    }

    fn corner(&self, check: usize) -> Vec<f64> {
        let quantile = |tissue: usize| match check {
            0 | 1 => [0.05, 0.95][(tissue + check) % 2],
            _ => [0.2, 0.8][tissue / 2 % 2],
        };
        (0..self.spec.ranges.len()).map(quantile).collect()
    }

    fn conductivities(&self, quantiles: &[f64]) -> Vec<f64> {
        let ranges = self.spec.ranges.iter().zip(quantiles);
        ranges.map(|(range, &share)| range.quantile(self.spec.distribution, share).0).collect()
    }

    fn read(&self, head: &MeshedHead, member: &Member, potentials: &dyn Potentials) -> Result<Readout> {
        let [density, plain] = member.field.of_potentials(head, potentials)?;
        let gamma = Gauge::new(&density, &member.field.weights, member.aim());
        Ok(Readout {
            gamma,
            electric: member.electric_gauge(self.fields, &plain)?,
            plain,
            density: self.fields.has_tensors().then_some(density),
        })
    }

    /// The figures for some conductivities, from each of the waveform's components.
    fn series(
        &self,
        head: &MeshedHead,
        member: &Member,
        waveform: Waveform,
        parts: &[Part],
        conductivities: &[Vec<f64>],
    ) -> Series {
        let own = head.conduction.given()[head.tissue.index()].0;
        let varied = self.spec.ranges.iter().position(|range| range.tissue == head.tissue);
        let scale = |all: &[f64]| varied.map_or(1.0, |at| all[at] / own);
        if let &[first, second] = parts {
            let figures = |(sample, all): (usize, &Vec<f64>)| {
                let of = |field: fn(&Readout) -> &FieldMatrix| {
                    means(member, waveform, |place| {
                        [first, second].map(|(readout, weights)| field(readout).density_at(place, &weights[sample]))
                    })
                };
                let [along, strength] = of(|readout| &readout.plain);
                let with_tensors = || of(|readout| readout.density.as_ref().unwrap_or(&readout.plain))[0];
                [
                    scale(all) * if first.0.density.is_some() { with_tensors() } else { along },
                    along / own,
                    strength / own,
                ]
            };
            let all: Vec<[f64; 3]> = conductivities.par_iter().enumerate().map(figures).collect();
            return Series([0, 1, 2].map(|figure| all.iter().map(|figures| figures[figure]).collect()));
        }
        let (readout, weights) = parts[0];
        let gamma = |(all, weights): (&Vec<f64>, &Vec<f64>)| readout.gamma.read(weights) * scale(all);
        Series([
            conductivities.iter().zip(weights).map(gamma).collect(),
            weights.iter().map(|weights| readout.electric.read(weights)).collect(),
            mean_strengths(&readout.plain, &member.field.weights, weights)
                .into_iter()
                .map(|plain| plain / own)
                .collect(),
        ])
    }
}

impl Series {
    /// The larger relative error of the field along the aim and of its strength, against a series of one true value.
    fn error(&self, index: usize, truth: &Self) -> f64 {
        let ([_, along, strength], [_, true_along, true_strength]) = (&self.0, &truth.0);
        let scale = true_along[0].abs().max(LEAST_ALONG * true_strength[0]);
        ((along[index] - true_along[0]).abs() / scale).max((strength[index] / true_strength[0] - 1.0).abs())
    }
}

/// `found` has each member's series over the samples, and its error.
fn sum_up(brief: &Brief<()>, members: &[Member], found: &[(Series, f64)], samples: &Samples) -> Result<Uncertainty> {
    if found.iter().flat_map(|(series, _)| series.0.iter().flatten()).any(|value| !value.is_finite()) {
        return Err(Fault::failure(KEY, "the reduced model has no solution for some conductivities"));
    }
    let of = |gamma: &[f64], field: &[f64], strength: Option<&[f64]>, error: f64| {
        let mut own = Uncertainty::default();
        (own.gamma, own.field_v_m) = (samples.spread(gamma), samples.spread(field));
        (own.mean_v_per_m, own.surrogate_error, own.true_solves) =
            (strength.map(|values| samples.spread(values)), error, CHECKS);
        own
    };
    let mut each =
        found.iter().map(|(Series([gamma, field, strength]), error)| of(gamma, field, Some(strength), *error));
    if members[0].spec.group.is_none() {
        return each.next().ok_or("a target has no field").failed(KEY);
    }
    let (thresholds, common) = brief.thresholds(members)?;
    let least = |figure: usize| {
        let at = |sample: usize| {
            found.iter().map(move |(series, _)| series.0[figure][sample]).zip(thresholds.iter().copied())
        };
        Vec::from_iter((0..samples.quantiles.len()).map(|sample| gauge::of_group(at(sample), common)))
    };
    let mut whole = of(&least(0), &least(1), None, found.iter().map(|(_, error)| *error).fold(0.0, f64::max));
    whole.members = members.iter().map(|member| member.spec.name.clone()).zip(each).collect();
    Ok(whole)
}

fn warn_of_errors(found: &[BTreeMap<String, Uncertainty>], notices: &Notices) {
    let worst = found.iter().flatten().max_by(|a, b| a.1.surrogate_error.total_cmp(&b.1.surrogate_error));
    if let Some((name, Uncertainty { surrogate_error, .. })) =
        worst.filter(|(_, worst)| worst.surrogate_error > USUAL_ERROR)
    {
        notices.warn(format!(
            "{KEY}: at the target {name} the surrogate is up to {:.1}% from {CHECKS} true solves, and its spread may be \
             as far off; give fewer or narrower ranges",
            100.0 * surrogate_error
        ));
    }
}
