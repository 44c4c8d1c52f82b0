//! The numbers behind the figures of montages, as `web/types.js` describes them.

use aldini_model::montage::{self, Case, Figures};
use aldini_model::{Direction, Feed, LeadField, Waveform, WorldPoint};
use serde::Serialize;

use crate::cards::{method_label, search_label, weight_symbol};
use crate::feeds::feeds;
use crate::packed::Packed;
use crate::scalp_map::Backdrop;
use crate::{Electrode, Optimisation, ReportError};

/// The width of the shells over which the field is averaged against distance.
const SHELL_MM: f64 = 10.0;

#[derive(Debug, Serialize)]
pub(crate) struct MontageChart {
    pub name: String,
    currents_ma: Vec<(usize, f64)>,
    pub waveform: Waveform,
    /// What follows an electrode's name: its circuit or its phase.
    tags: Vec<(usize, String)>,
    pub picture: Option<usize>,
    pub search: Option<SearchChart>,
}

#[derive(Debug, Serialize)]
pub(crate) struct SearchChart {
    pub target: usize,
    method: String,
    case: Case,
    channels: usize,
    measures: Figures,
    deviation: Option<Figures>,
    profile: Vec<[f32; 2]>,
    aims: Vec<Arrow>,
    backdrop: usize,
}

/// A place that a montage stimulates, and the direction along which its Γ is measured there.
#[derive(Debug, Serialize)]
struct Arrow {
    name: String,
    position: WorldPoint,
    direction: Direction,
}

#[derive(Debug, Serialize)]
pub(crate) struct TargetChart {
    name: String,
    min_gamma: f64,
    trade_off: Vec<[f64; 2]>,
    lattices: Vec<LatticeChart>,
    pub recommended: Option<usize>,
}

#[derive(Debug, Serialize)]
struct LatticeChart {
    method: String,
    channels: usize,
    weight_symbol: &'static str,
    alpha_db: Vec<f64>,
    weight_db: Vec<f64>,
    cells: Packed,
    winners: Vec<(Case, [usize; 2])>,
}

impl MontageChart {
    /// With phases, an electrode is drawn with the sign that its current has at the phase 0.
    pub fn new(name: String, waveform: Waveform, currents_a: &[f64]) -> Self {
        let feeds = feeds(waveform, currents_a);
        let sign =
            |feed: &Feed| if feed.phase_deg.is_some_and(|phase| (90.0..270.0).contains(&phase)) { -1.0 } else { 1.0 };
        let currents_ma = feeds.iter().map(|(at, feed)| (*at, sign(feed) * feed.current)).collect();
        let tag = |(at, feed): &(usize, Feed)| {
            let circuit = feed.circuit.map(|circuit| format!("({circuit})"));
            Some((*at, circuit.or(feed.phase_deg.map(|phase| format!("{phase:.0}°")))?))
        };
        Self { name, currents_ma, waveform, tags: feeds.iter().filter_map(tag).collect(), picture: None, search: None }
    }
}

impl Optimisation<'_> {
    pub(crate) fn check(&self, electrodes: &[Electrode]) -> Result<(), ReportError> {
        let cells = |of: &montage::Lattice| 4 * of.channels.len() * of.alpha_db.len() * of.weight_db.len();
        let on_cap = electrodes.iter().filter(|electrode| !electrode.is_free).count();
        let fields = self.target_fields.iter().map(|field| (field, on_cap));
        let mut fields = fields.chain([(self.lead_field.field(), electrodes.len())]);
        if !fields.all(|(field, columns)| field.electrodes() == columns && field.places() > 0) {
            Err(ReportError::Mismatch("the number of electrodes"))
        } else if self.target_fields.len() != self.results.targets.len() {
            Err(ReportError::Mismatch("the number of targets"))
        } else if !self.lattice_charts.iter().map(Vec::len).eq(self.results.lattices.iter().map(cells)) {
            Err(ReportError::Mismatch("the lattices' sizes"))
        } else {
            Ok(())
        }
    }

    /// The montages, and the backdrops of their scalp maps: one for each target and direction.
    pub(crate) fn montage_charts(
        &self,
        electrodes: &[Electrode],
    ) -> Result<(Vec<MontageChart>, Vec<Backdrop>), ReportError> {
        let mut backdrops = Vec::new();
        let each = self.results.montages.iter().zip(self.montages(electrodes)?);
        let charts = each.map(|(montage, (target, currents_a))| {
            let montage = &montage.as_typed();
            let aims = aims(&self.results.targets[target], montage);
            let own = self.backdrop(target, &aims);
            let backdrop = backdrops.iter().position(|other| *other == own).unwrap_or_else(|| {
                backdrops.push(own);
                backdrops.len() - 1
            });
            let mut profile = vec![[0.0, montage.figures.gamma.abs() as f32]];
            profile.extend(shell_means(
                self.lead_field,
                aims[0].position,
                aims[0].direction,
                montage.waveform(),
                &currents_a,
            ));
            let search = SearchChart {
                target,
                method: method_label(montage.method),
                case: montage.case,
                channels: montage.channels,
                measures: montage.figures,
                deviation: montage.deviation,
                profile,
                aims,
                backdrop,
            };
            let name = format!("{}: {}", montage.target, search_label(montage));
            MontageChart { search: Some(search), ..MontageChart::new(name, montage.waveform(), &currents_a) }
        });
        Ok((charts.collect(), backdrops))
    }

    pub(crate) fn target_charts(&self) -> Vec<TargetChart> {
        let chart = |target: &montage::Target| {
            let recommended = self.results.recommended(&target.name);
            let lattices = self.results.lattices.iter().zip(self.lattice_charts);
            let own = lattices.filter(|(lattice, _)| lattice.target == target.name);
            TargetChart {
                name: target.name.clone(),
                min_gamma: target.min_gamma,
                trade_off: target.trade_off.iter().map(|point| [point.gamma, point.theta]).collect(),
                lattices: own.flat_map(|(lattice, cells)| self.lattices(lattice, cells)).collect(),
                recommended: self.results.montages.iter().position(|montage| Some(montage) == recommended),
            }
        };
        self.results.targets.iter().map(chart).collect()
    }

    /// A chart for each channel count.
    fn lattices(&self, lattice: &montage::Lattice, cells: &[f64]) -> Vec<LatticeChart> {
        let nearest = |levels: &[f64], db: f64| {
            (0..levels.len()).min_by(|&a, &b| (levels[a] - db).abs().total_cmp(&(levels[b] - db).abs()))
        };
        let chart = |(&channels, cells): (&usize, &[f64])| {
            let own = |montage: &&montage::Montage| {
                (&montage.target, montage.method, montage.channels) == (&lattice.target, lattice.method, channels)
            };
            let winners = self.results.montages.iter().filter(own).filter_map(|montage| {
                let cell = montage.first_run?;
                let levels = [nearest(&lattice.alpha_db, cell.alpha_db)?, nearest(&lattice.weight_db, cell.weight_db)?];
                Some((montage.case, levels))
            });
            LatticeChart {
                method: method_label(lattice.method),
                channels,
                weight_symbol: weight_symbol(lattice.method),
                alpha_db: lattice.alpha_db.clone(),
                weight_db: lattice.weight_db.clone(),
                cells: Packed::floats(cells),
                winners: winners.collect(),
            }
        };
        let each = (cells.len() / lattice.channels.len().max(1)).max(1);
        lattice.channels.iter().zip(cells.chunks(each)).map(chart).collect()
    }

    /// A group's field is that of its first member.
    fn backdrop(&self, target: usize, aims: &[Arrow]) -> Backdrop {
        let field = &self.target_fields[target];
        let (rows, columns, direction) = (field.rows_at(0), field.electrodes(), aims[0].direction.vector());
        let along = |electrode| (0..3).map(|axis| direction[axis] * rows[axis * columns + electrode]).sum();
        Backdrop {
            targets: aims.iter().map(|aim| aim.position).collect(),
            gamma_per_ampere: (0..columns).map(along).collect(),
        }
    }
}

/// Each member of a group, or else the one target. Where any direction will do, each montage has chosen its own.
fn aims(target: &montage::Target, montage: &montage::Montage) -> Vec<Arrow> {
    let aim = |of: &montage::Target, direction| Arrow { name: of.name.clone(), position: of.position_mm, direction };
    if target.members.is_empty() {
        vec![aim(target, montage.direction.unwrap_or(target.direction))]
    } else {
        target.members.iter().map(|member| aim(member, member.direction)).collect()
    }
}

/// The mean distance from a place, and the mean of |J · d| or its envelope, of the sample points in each shell around it.
fn shell_means(
    lead_field: &LeadField,
    place: WorldPoint,
    direction: Direction,
    waveform: Waveform,
    currents_a: &[f64],
) -> Vec<[f32; 2]> {
    let mut shells = std::collections::BTreeMap::<u64, [f64; 3]>::new();
    for (index, point) in lead_field.points().iter().enumerate() {
        let (distance, field, mut parts) = (point.distance(place), lead_field.field(), [0.0; 2]);
        for (part, currents_a) in parts.iter_mut().zip(currents_a.chunks(field.electrodes())) {
            *part = field.density_at(index, currents_a).dot(direction.vector());
        }
        let [count, distances, densities] = shells.entry((distance / SHELL_MM) as u64).or_default();
        *count += 1.0;
        *distances += distance;
        *densities += waveform.along(parts).abs();
    }
    shells
        .values()
        .map(|[count, distances, densities]| [distances, densities].map(|sum| (sum / count) as f32))
        .collect()
}

#[cfg(test)]
mod tests {
    use aldini_model::FieldMatrix;

    use super::*;

    #[test]
    fn the_profile_averages_the_size_of_the_field_along_the_direction_in_each_shell() {
        let points = [[2., 0., 0.], [0., 6., 0.], [0., 0., 25.]].map(WorldPoint).to_vec();
        let values = [[9., 9., 1.], [9., 9., -3.], [9., 9., 7.]].as_flattened().iter().flat_map(|&j| [j, -j]).collect();
        let lead_field = LeadField::new(points, FieldMatrix::new(3, 2, values).unwrap()).unwrap();
        let up = aldini_model::Vec3::new(0., 0., 1.).direction().unwrap();
        assert_eq!(
            shell_means(&lead_field, WorldPoint::ORIGIN, up, Waveform::Direct, &[0.5, -0.5]),
            [[4., 2.], [25., 7.]]
        );
    }
}
