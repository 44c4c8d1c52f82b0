//! A mesh that another program made.

use std::collections::BTreeMap;

use aldini_fault::{Blame, Result};
use aldini_import::{Inspection, Islands, Role, SkullHoles, Sources, Summary, TissueVolume};
use aldini_mesh::ready;
use aldini_model::{TetMesh, TissueId};
use aldini_settings::InputPath;
use aldini_settings::spec::TissueSpec;

use super::doubts;
use super::imported::{Form, Imported};
use super::input::HeadInput;
use super::reader::Reader;

const KEY: &str = "anatomy.mesh";

pub(super) fn import(
    head: &HeadInput,
    mut reader: Reader,
    path: &InputPath,
    sources: &Sources,
    listed: &[TissueSpec],
) -> Result<Imported> {
    let tagged = reader.read(KEY, path, aldini_formats::mesh::read)?;
    let mut elements_by_tag = BTreeMap::new();
    for run in tagged.tags.chunk_by(|a, b| a == b) {
        *elements_by_tag.entry(i64::from(run[0])).or_default() += run.len();
    }
    let owners = sources.assign_tags(KEY, &elements_by_tag).map_err(|error| reader.explain(&error))?;
    let own_names = tagged.names.iter().map(|(tag, name)| (i64::from(*tag), name.clone())).collect();
    let mut disputes =
        [doubts::of_names(head, listed, "the mesh", &own_names), doubts::of_table(head, listed)].concat();
    disputes.retain(|(tag, _)| elements_by_tag.contains_key(tag));
    let owned =
        tagged.elements.iter().zip(&tagged.tags).filter_map(|(&nodes, &tag)| Some((nodes, *owners.get(&tag.into())?)));
    let (elements, tissues) = owned.unzip();
    let file = head.files.locate(path);
    let given = TetMesh::new(tagged.nodes, elements, tissues).blame(file.display())?;
    // The insulators are evidence too, and are about to go.
    let inspection = ready::rasterise(&given).map(|image| Inspection::of(&image, &sources.tissues));
    let tissue = |id: TissueId| &sources.tissues[id.index()];
    let ready::ReadyMesh { mesh, reoriented, welded, islands, .. } =
        ready::prepare(given, |id| tissue(id).conducts).blame(file.display())?;

    let doubts = doubts::judge(head, disputes, inspection.as_ref().map_or(&[][..], |found| &found.doubts))?;
    let mut warnings = reader.warnings();
    warnings
        .extend((reoriented > 0).then(|| format!("{KEY}: turned {reoriented} inverted element(s) the right way out")));
    warnings.extend((welded > 0).then(|| format!("{KEY}: welded {welded} node(s) to others at the same place")));
    let mut volumes: Vec<_> = sources.tissues.iter().map(|tissue| TissueVolume::of(tissue, 0.0)).collect();
    for (element, id) in mesh.tissues().iter().enumerate() {
        volumes[id.index()].volume_mm3 += mesh.tetrahedron(element).volume_mm3();
    }
    let has_skull = volumes.iter().any(|tissue| tissue.role == Role::Skull && tissue.volume_mm3 > 0.0);
    let [holes, foramen] = ready::contacts(
        &mesh,
        |a, b| has_skull && (tissue(a).role, tissue(b).role) == (Role::Scalp, Role::Brain),
        |place| inspection.as_ref().is_some_and(|found| found.is_at_foramen_magnum(place)),
    );
    let summary = Summary::new(volumes, Islands::of(islands), SkullHoles::of(holes).beside_foramen_magnum(foramen));
    Ok(Imported { form: Form::Mesh(mesh), summary, doubts, warnings })
}
