//! From the head's files to one checked anatomy.

use aldini_fault::Result;
use aldini_import::{Named, Sources, Tissue};
use aldini_settings::spec::{TissueSource, TissueSpec};

use super::imported::{Form, Imported};
use super::input::HeadInput;
use super::reader::{self, Reader, surface_reference};
use super::{doubts, ready};
use crate::companions;
use crate::listing::Listing;

pub(super) fn list(head: &HeadInput, listing: &mut Listing) -> Result<()> {
    let (anatomy, tissues) = (&head.spec, &head.spec.tissues);
    listing.setting("tissue", &tissues.iter().map(|tissue| &tissue.name).collect::<Vec<_>>())?;
    for TissueSpec { name, source, .. } in tissues {
        listing.with_files(
            &format!("tissue.{name}"),
            &TissueSource { probabilities: vec![], ..source.clone() },
            &head.files,
        )?;
        for (index, map) in source.probabilities.iter().enumerate() {
            companions::list(&head.files, listing, &map_key(name, index), map)?;
        }
    }
    let reference = surface_reference(anatomy).filter(|_| tissues.iter().any(|t| !t.source.surfaces.is_empty()));
    for (key, path) in
        [("volume", anatomy.volume.as_ref()), ("mesh", anatomy.mesh.as_ref()), ("surface_reference", reference)]
    {
        path.iter().try_for_each(|path| companions::list(&head.files, listing, &format!("anatomy.{key}"), path))?;
    }
    reader::list_frames(anatomy, listing)?;
    // Only what a table disputes is in the key, so that one which agrees may come and go without a new solve.
    let disputes = doubts::of_table(head, tissues);
    let disputes: Vec<_> = disputes.iter().map(|(_, doubt)| (doubt.is_contradiction, &doubt.message)).collect();
    listing.setting("the names of the labels", &Some(disputes).filter(|disputes| !disputes.is_empty()))?;
    listing.setting("anatomy.trust_tissues", &anatomy.trust_tissues.then_some(true))?;
    listing.setting("anatomy.ignore_labels", &anatomy.ignore_labels)?;
    listing.setting("anatomy.close_skull_holes", &anatomy.close_skull_holes)
}

fn map_key(tissue: &str, index: usize) -> String {
    format!("tissue.{tissue}.probability{}", if index == 0 { String::new() } else { format!(".{index}") })
}

pub(super) fn read(head: &HeadInput) -> Result<Imported> {
    let (anatomy, tissues) = (&head.spec, &head.spec.tissues);
    let mut reader = Reader::new(head);
    let mut sources =
        Sources::new(tissues.iter().map(|tissue| read_tissue(&mut reader, tissue)).collect::<Result<_>>()?);
    let superseded = tissues.iter().map(|tissue| &tissue.source.superseded_labels);
    sources.ignored_labels = anatomy.ignore_labels.iter().chain(superseded).flatten().copied().collect();
    sources.close_skull_holes = anatomy.close_skull_holes;
    if let Some(path) = &anatomy.mesh {
        return ready::import(head, reader, path, &sources, tissues);
    }
    sources.label_image = head.volume().map(|path| reader.image("anatomy.volume", path)).transpose()?;
    let mut disputes = doubts::of_table(head, tissues);
    if let Some(image) = &sources.label_image {
        disputes.retain(|&(label, _)| image.has_label(label));
    }
    let checked = sources.check().map_err(|error| reader.explain(&error))?;
    let doubts = doubts::judge(head, disputes, checked.doubts())?;
    let warnings = [&reader.warnings(), checked.warnings()].concat();
    Ok(Imported { summary: checked.summary().clone(), form: Form::Anatomy(Box::new(checked)), doubts, warnings })
}

fn read_tissue(reader: &mut Reader, TissueSpec { name, source, .. }: &TissueSpec) -> Result<Tissue> {
    let mut tissue = Tissue::new(name).with_labels(source.labels.iter().copied());
    (tissue.role, tissue.conducts, tissue.optional) = (source.role, source.conducts, source.optional);
    for (index, path) in source.probabilities.iter().enumerate() {
        tissue.probabilities.push(reader.image(&map_key(name, index), path)?);
    }
    for (index, path) in source.surfaces.iter().enumerate() {
        let key = format!("tissue.{name}.surfaces.{index}");
        tissue.surfaces.push(Named::new(&key, reader.surface(&key, path)?));
    }
    Ok(tissue)
}
