//! From a solved head to a [`Head`].

use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_fields::{Fields, Inwards, Spot, SpotField};
use aldini_model::{AmperesPerSquareMetre, FieldMatrix};
use aldini_settings::spec::{AimsSpec, AvoidSpec, find_electrode};

use crate::goal::{Brief, Member, no_limits};
use crate::head::Head;

/// The most electrodes that a refusal names.
const MOST_NAMED: usize = 6;

/// For each of the first head's electrodes, its position among another head's. Both must have the same.
pub fn same_electrodes(first: &[String], own: &[String]) -> Result<Vec<usize>> {
    let find = |name: &String| find_electrode(name, own.iter().map(String::as_str), "").ok();
    let order: Vec<Option<usize>> = first.iter().map(find).collect();
    let is_found = |at: usize| order[at].is_some() && !order[..at].contains(&order[at]);
    let lacking = (0..first.len()).filter(|&at| !is_found(at)).map(|at| first[at].as_str());
    let extra = (0..own.len()).filter(|&at| !order.contains(&Some(at))).map(|at| own[at].as_str());
    let told = |(what, names): (&str, Vec<&str>)| {
        let more = names.get(MOST_NAMED).map(|_| format!(" and {} more", names.len() - MOST_NAMED));
        let named = names[..names.len().min(MOST_NAMED)].join(", ");
        (!names.is_empty()).then(|| format!("{what} {named}{}", more.unwrap_or_default()))
    };
    let differences = [("it lacks", lacking.collect()), ("only it has", extra.collect())];
    let differences: Vec<String> = differences.into_iter().filter_map(told).collect();
    if differences.is_empty() {
        return Ok(order.into_iter().flatten().collect());
    }
    Err(Fault::input("electrodes", format!("they are not the first head's: {}", differences.join(", and ")))
        .remedy("give every head the same electrode names, in any order; electrodes.omit leaves some out"))
}

impl Head {
    /// A head whose columns take the order of `electrodes`. The fields of its regions to avoid may take `most_bytes`.
    pub fn new(
        name: String,
        aims: &AimsSpec,
        (fields, spots): (&Fields, &[Spot]),
        electrodes: &[String],
        most_bytes: u64,
        notices: &Notices,
    ) -> Result<Self> {
        let order =
            same_electrodes(electrodes, &Vec::from_iter(fields.electrodes().iter().map(|row| row.name.clone())))?;
        let columns = |values: &[f64]| -> Vec<f64> {
            values.chunks_exact(order.len()).flat_map(|row| order.iter().map(|&column| row[column])).collect()
        };
        let square = |values: &[f64]| -> Vec<f64> {
            order.iter().flat_map(|&row| columns(&values[row * order.len()..][..order.len()])).collect()
        };
        let ordered = |field: &FieldMatrix| {
            FieldMatrix::new(field.places(), order.len(), columns(field.values())).failed("ordering the electrodes")
        };

        let mut brief = Brief::new(aims, (), fields, spots, Inwards::Unneeded, notices)?;
        let grams = brief.volume_grams()?;
        let cover = |(avoid, spot): &(&AvoidSpec, SpotField)| {
            let cover = fields.cover(spot);
            if (24 * cover.places() * order.len() * aims.avoided.len()) as u64 > most_bytes {
                let cause = format!("its field at {} places in every head does not fit in memory", cover.places());
                return Err(Fault::input(avoid, cause).remedy("make it smaller, or give the run more memory"));
            }
            let field = ordered(&cover.field(&Vec::from_iter(0..cover.places()))?)?;
            Ok((field.into(), avoid.ceiling.map(|ceiling| fields.density(ceiling)).transpose()?))
        };
        let avoided = brief.avoided.iter().map(cover).collect::<Result<_>>()?;

        let targets = brief.goals.iter_mut().flatten().map(|member| &mut member.field);
        for spot in targets.chain(brief.avoided.iter_mut().map(|(_, spot)| spot)) {
            spot.field = ordered(&spot.field)?;
        }
        let sampled = ordered(fields.lead_field().field())?;
        let pose = |(members, gram): (&Vec<Member>, Option<Vec<f64>>)| {
            let gram = gram.as_deref().map(square);
            Ok((brief.posed(members, &sampled, no_limits(order.len())?, gram.as_deref())?, members[0].field.position))
        };
        let electric = |members: &Vec<Member>| match &members[..] {
            [alone] => alone.electric.as_ref().map(|gauge| gauge.reordered(&order)),
            _ => None,
        };
        Ok(Self {
            name,
            electric: brief.goals.iter().map(electric).collect(),
            goals: brief.goals.iter().zip(grams).map(pose).collect::<Result<_>>()?,
            avoided,
            v_m_per_a_m2: fields.field(AmperesPerSquareMetre(1.0)).map(|field| field.0),
            areas_mm2: order.iter().map(|&column| fields.electrodes()[column].area_mm2).collect(),
            voltages: fields.voltages.as_ref().map(|ohms| square(ohms)),
        })
    }
}
