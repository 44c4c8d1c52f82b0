//! The page's section on the head model.

use aldini_fault::Result;
use aldini_formats::export::simnibs_tags;
use aldini_import::Summary;
use aldini_inputs::HeadInput;
use aldini_mesh::Quality;
use aldini_model::WorldPoint;
use aldini_report::{HeadModel, MeshSlices, ShownTissue, Table, fixed, significant};
use aldini_settings::spec::HeadSpec;

use crate::done::Done;
use crate::methods::phrase::grouped;
use crate::stages::{import, mesh};

/// How many holes and islands are listed.
const LISTED: usize = 8;

pub(super) fn tissues(head: &HeadSpec) -> Vec<ShownTissue> {
    let tissues = head.tissues.clone();
    let kinds = simnibs_tags(tissues.iter().map(|tissue| tissue.name.as_str()));
    let each = tissues.into_iter().zip(kinds);
    each.map(|(tissue, kind)| {
        ShownTissue::new(tissue.name, tissue.conductivity, kind).with_tensors(tissue.tensors.is_some())
    })
    .collect()
}

pub(super) fn model(head: &HeadInput, done: &Done, centre: WorldPoint) -> Result<HeadModel> {
    let (mesh, quality, summary) = (mesh::load(done)?, mesh::quality(done)?, import::summary(done)?);
    // Off the midline, where a sagittal slice would show little but the fissure.
    let through = centre + aldini_model::Vec3::new(-12.3, 0.3, 10.3);
    let slices = match head.spec.mesh.is_none().then(|| head.imported()).transpose()? {
        Some(source) => MeshSlices::new(&mesh, through, Some(&|point| source.label_at(point))),
        None => MeshSlices::new(&mesh, through, None),
    };
    let (facts, volumes) = (facts(&quality), volumes(&tissues(&head.spec), &summary, &quality));
    Ok(HeadModel::new(slices, quality.min_dihedral_histogram, facts, volumes, defects(&summary)))
}

fn facts(quality: &Quality) -> Vec<(String, String)> {
    let angles = format!("{:.1}° to {:.1}°", quality.min_dihedral_deg, quality.max_dihedral_deg);
    let facts = [
        ("Nodes", Some(grouped(quality.nodes))),
        ("Elements", Some(grouped(quality.elements))),
        ("Median edge on interfaces", quality.median_interface_edge_mm.map(|mm| format!("{mm:.2} mm"))),
        ("Dihedral angles", Some(angles)),
    ];
    facts.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
}

fn volumes(tissues: &[ShownTissue], summary: &Summary, quality: &Quality) -> Table {
    let rows = tissues.iter().zip(&summary.tissues).enumerate().map(|(id, (tissue, source))| {
        let meshed = quality.tissue_volumes_mm3.get(id).copied().unwrap_or(0.0);
        let compared = source.conducts && source.volume_mm3 > 0.0;
        let or_dash = |text: String| if compared { text } else { "–".into() };
        vec![
            tissue.name.clone(),
            tissue.conductivity.0.to_string(),
            fixed(source.volume_mm3 / 1000.0, 1),
            or_dash(fixed(meshed / 1000.0, 1)),
            or_dash(fixed(100.0 * (meshed / source.volume_mm3 - 1.0), 1)),
        ]
    });
    Table::new("Tissues", &["Tissue"], &["σ (S/m)", "Input (cm³)", "Mesh (cm³)", "Change (%)"], rows)
}

fn defects(summary: &Summary) -> Vec<Table> {
    let (holes, islands) = (&summary.skull_holes, &summary.islands);
    let row =
        |size: f64, place: WorldPoint| [size, place[0], place[1], place[2]].map(|number| fixed(number, 0)).to_vec();
    let table = |title, size, rows: Vec<_>| Table::new(title, &[], &[size, "x (mm)", "y (mm)", "z (mm)"], rows);
    let listed =
        |count: usize| if count > LISTED { format!(" The {LISTED} largest are listed.") } else { String::new() };

    let rows = holes.largest.iter().take(LISTED).map(|hole| row(hole.area_mm2, hole.place_mm)).collect();
    let fate = if holes.closed_with_mm3.is_some() { "closed before meshing" } else { "left open" };
    let caption = match holes.count {
        0 => "The scalp touches neither brain nor CSF.".into(),
        count => format!("{count} in the input, {} mm² in all, {fate}.{}", fixed(holes.area_mm2, 0), listed(count)),
    };
    let mut tables = vec![table("Holes in the skull", "Area (mm²)", rows).with_caption(caption)];
    if islands.count > 0 {
        let rows = islands.largest.iter().take(LISTED).map(|island| row(island.volume_mm3, island.place_mm)).collect();
        let (count, volume) = (islands.count, significant(islands.volume_mm3, 2));
        let caption = format!("{count} did not touch the head, {volume} mm³ in all.{}", listed(count));
        tables.push(table("Islands dropped", "Volume (mm³)", rows).with_caption(caption));
    }
    tables
}
