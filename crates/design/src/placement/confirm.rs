//! The true solve of a head with electrodes at the places that were found, and its montage.

use std::sync::Arc;

use aldini_electrodes::Placement;
use aldini_fault::{Blame, Notices, Result};
use aldini_fem::resistivity_of;
use aldini_fields::{Fields, MontageField, SolvedHead, Spot};
use aldini_leadfield::PotentialTable;
use aldini_model::montage::{Method, Montage};
use aldini_model::placement::FreePlacement;
use aldini_model::{PlacedElectrode, Silent, WorldPoint};
use aldini_settings::spec::{DesignSpec, is_same_name};

use super::bench::{Bench, Limiter, PLACING};
use super::model::Task;
use super::{FreeElectrode, free_column, free_potential};
use crate::files::DesignFile;
use crate::goal::Member;
use crate::montage::typed_ma;

pub(super) struct Confirmed {
    pub montage: Montage,
    /// Case A's, on Γ.
    pub threshold: f64,
    pub electrodes: Vec<FreeElectrode>,
    pub files: Vec<(String, DesignFile)>,
}

pub(super) struct Confirmer<'a> {
    spec: &'a DesignSpec,
    on_cap: &'a Fields,
    spots: &'a [Spot],
    bench: &'a Bench<'a>,
    limiter: &'a Limiter,
    /// How many names the montages so far have taken.
    named: usize,
}

impl<'a> Confirmer<'a> {
    pub fn new(
        spec: &'a DesignSpec,
        on_cap: &'a Fields,
        spots: &'a [Spot],
        bench: &'a Bench<'a>,
        limiter: &'a Limiter,
    ) -> Self {
        Self { spec, on_cap, spots, bench, limiter, named: 0 }
    }

    pub fn keep_names_of(&mut self, confirmed: &Confirmed) {
        self.named += confirmed.electrodes.len();
    }

    /// Names that neither the cap nor another montage has, so that no name stands for two places.
    fn names(&self, count: usize) -> Vec<String> {
        let is_new = |name: &String| !self.on_cap.electrodes().iter().any(|row| is_same_name(&row.name, name));
        (1..).map(|number| format!("free{number}")).filter(is_new).skip(self.named).take(count).collect()
    }

    /// The best montage at some places, with none but its own electrodes on the head. There is none if they do not
    /// fit the scalp after all, or if no currents through them keep the limits.
    pub fn solve(&self, members: &[Member], task: &Task, mut places: Vec<WorldPoint>) -> Result<Option<Confirmed>> {
        loop {
            let names = self.names(places.len());
            let Ok(placement) = self.bench.place(&names, &places) else { return Ok(None) };
            let fields = self.fields(&placement.electrodes)?;
            let (spec, spots) = self.narrowed(members, task, &placement.electrodes);
            let mut results = match crate::design(&spec, &fields, &spots, &Silent, &Notices::unheard()) {
                Err(fault) if fault.is_bad_input() => return Ok(None),
                design => design?.results,
            };
            let Some(montage) = results.montages.pop() else { return Ok(None) };
            if montage.currents_ma.len() == places.len() {
                return self.describe(montage, results.targets[0].min_gamma, placement, &fields).map(Some);
            }
            let active = names.iter().zip(places).filter(|(name, _)| montage.currents_ma.contains_key(*name));
            places = active.map(|(_, place)| place).collect();
        }
    }

    fn fields(&self, electrodes: &[PlacedElectrode]) -> Result<Fields> {
        let (bench, nodes) = (self.bench, self.bench.head.mesh.nodes().len());
        let solved = resistivity_of(bench.assemble(electrodes)?, nodes, &bench.options, &Silent).failed(PLACING)?;
        let voltages = Arc::new(solved.electrode_voltages().to_vec());
        let table = PotentialTable::new(nodes, electrodes.len(), solved.into_potentials()).failed(PLACING)?;
        let head = Arc::new(SolvedHead::new(bench.head.clone(), Arc::new(table)));
        let sampled = Arc::new((bench.sample)(&head, electrodes)?);
        Ok(Fields { sampled, head: Some(head), voltages: Some(voltages), map: self.on_cap.map.clone() })
    }

    /// The study of one task on these electrodes alone.
    fn narrowed(&self, members: &[Member], task: &Task, electrodes: &[PlacedElectrode]) -> (DesignSpec, Vec<Spot>) {
        let mut spec = self.spec.clone();
        let own = members.iter().map(|member| &self.spots[member.index]);
        let spots = own.chain(&self.spots[spec.aims.targets.len()..]).cloned().collect();
        spec.aims.targets = members.iter().map(|member| member.spec.clone()).collect();
        let search = &mut spec.search;
        search.methods = vec![vec![Method::Optimal]; members.len()];
        (search.cases, search.channels) = (vec![task.case], vec![task.channels]);
        search.stimulator.exclude.clear();
        search.stimulator.limits_ma =
            electrodes.iter().map(|of| (of.name.clone(), self.limiter.most_ma(of.centre))).collect();
        (spec, spots)
    }

    fn describe(&self, mut montage: Montage, threshold: f64, placed: Placement, fields: &Fields) -> Result<Confirmed> {
        // What is proven of the currents at these places says nothing of other places.
        (montage.theta_bound, montage.gamma_bound, montage.gap, montage.nodes) = (None, None, None, None);
        montage.share_of_bound = None;
        montage.rounded.iter_mut().for_each(|rounded| rounded.share_of_bound = None);
        montage.warnings.extend(placed.remarks.iter().map(ToString::to_string));
        montage.positions_mm = placed.electrodes.iter().map(|of| (of.name.clone(), of.centre)).collect();
        let mut placement = FreePlacement::default();
        placement.routes = placed.electrodes.iter().map(|of| (of.name.clone(), self.bench.route(of.centre))).collect();
        montage.placement = Some(placement);

        let amperes = |of: &PlacedElectrode| typed_ma(&montage).get(&of.name).map_or(0.0, |ma| ma / 1e3);
        let head = fields.head.as_ref().ok_or("the head is not solved").failed(PLACING)?;
        let field = MontageField::new(head, &Vec::from_iter(placed.electrodes.iter().map(amperes)))?;
        let array = |values: Vec<f64>| DesignFile::Array { shape: vec![values.len()], values };
        let potential = array(field.potential.values().iter().copied().map(f64::from).collect());
        let mut files = Vec::from_iter(free_potential(&montage).map(|name| (name, potential)));
        let (values, count) = (fields.lead_field().field().values(), placed.electrodes.len());
        for (index, electrode) in placed.electrodes.iter().enumerate() {
            files.push((free_column(&electrode.name), array(values[index..].iter().step_by(count).copied().collect())));
        }
        let each = placed.electrodes.into_iter().zip(placed.fits);
        let electrodes = each.map(|(of, fit)| FreeElectrode { name: of.name, centre: of.centre, fit }).collect();
        Ok(Confirmed { montage, threshold, electrodes, files })
    }
}
