//! A solved head as the plain data that a figure takes.

use aldini_fault::{Blame, Fault, Result};
use aldini_figure::{Facet, Look, Patch, Slice};
use aldini_import::Role;
use aldini_leadfield::Site;
use aldini_model::{BoundaryFace, Surface, TetMesh, WorldPoint};
use aldini_settings::spec::HeadSpec;

use super::values::{DRAWING, Values};
use crate::simulate::Driven;
use crate::stages::electrodes;
use crate::stages::report::pictures::brain;

/// Some faces as a surface, with the place in the mesh of each of its vertices.
pub(super) fn surface(mesh: &TetMesh, faces: &[BoundaryFace]) -> Result<(Surface, Vec<Site>)> {
    let (mut numbers, mut sites) = (vec![None; mesh.nodes().len()], Vec::new());
    let triangles = faces.iter().map(|face| {
        face.nodes.map(|node| {
            *numbers[node as usize].get_or_insert_with(|| {
                sites.push(Site { element: face.element, position: mesh.nodes()[node as usize] });
                sites.len() as u32 - 1
            })
        })
    });
    let triangles = triangles.collect();
    Ok((Surface::new(sites.iter().map(|site| site.position).collect(), triangles).failed(DRAWING)?, sites))
}

/// Every electrode on the head.
pub(super) fn patches(driven: &Driven) -> Result<Vec<Patch>> {
    let (placed, fits) = (electrodes::load(&driven.chain.done)?, electrodes::fits(&driven.chain.done)?);
    let all = placed.iter().zip(fits).zip(driven.currents.feeds()).map(|((electrode, fit), feed)| {
        let (name, centre) = (electrode.name.clone(), electrode.centre);
        let normal =
            fit.normal.ok_or_else(|| Fault::failure(DRAWING, format!("the scalp has no normal under {name}")))?;
        let (current_ma, is_second) = (feed.current * 1e3, feed.circuit.map(|circuit| circuit == 2));
        Ok(Patch { name, centre, normal, outline: fit.outline, current_ma, is_second, phase_deg: feed.phase_deg })
    });
    all.collect()
}

/// The three planes through a point, with the values in the brain and the other tissues in grey.
pub(super) fn slices(head: &HeadSpec, values: &Values, through: WorldPoint) -> Result<Vec<(Slice, Vec<Facet>)>> {
    let (mesh, brain) = (&*values.field.head.mesh, brain(head, values.field.head.tissue));
    let tissue_of = |element: u32| mesh.tissues()[element as usize];
    let has_values = |element: u32| brain.contains(&tissue_of(element)) && values.are_in(tissue_of(element));
    let slice = |(axis, polygons): (usize, Vec<(u32, [WorldPoint; 4])>)| {
        let coloured = polygons.iter().filter(|(element, _)| has_values(*element));
        let sites = coloured.flat_map(|&(element, corners)| corners.map(|position| Site { element, position }));
        let found = values.at(&sites.collect::<Vec<_>>())?;
        let mut found = found.as_chunks().0.iter();
        let facet = |&(element, corners): &(u32, _)| {
            let tissue = tissue_of(element);
            let own = has_values(element)
                .then(|| found.next())
                .flatten()
                .filter(|own| !own.iter().any(|value| value.is_nan()));
            let grey = match head.tissues[tissue.index()].source.role {
                _ if brain.contains(&tissue) => 190,
                Role::Brain => 252,
                Role::Skull => 205,
                _ => 232,
            };
            Facet { corners, tissue: tissue.0, look: own.map_or(Look::Grey(grey), |own| Look::Value(*own)) }
        };
        Ok((Slice { axis, level_mm: through[axis] }, polygons.iter().map(facet).collect()))
    };
    aldini_report::cut(mesh, through).into_iter().enumerate().map(slice).collect()
}
