//! The atlas's files.

use aldini_fault::{Fault, Result};
use aldini_formats::Parsed;
use aldini_import::Named;
use aldini_import::atlas::{self, LabelledSurface};
use aldini_model::atlas::Atlas;
use aldini_settings::spec::{AtlasSettings, AtlasSurface};

use super::input::HeadInput;
use super::reader::{Reader, list_frames, surface_reference};
use crate::companions;
use crate::listing::Listing;

const KEY: &str = "anatomy.atlas";

pub(super) fn list(head: &HeadInput, listing: &mut Listing) -> Result<()> {
    let anatomy = &head.spec;
    let Some(AtlasSettings { volume, names, surfaces, space }) = &anatomy.atlas else { return Ok(()) };
    volume.iter().try_for_each(|volume| companions::list(&head.files, listing, "anatomy.atlas.volume", volume))?;
    listing.with_files("anatomy.atlas.names", names, &head.files)?;
    listing.with_files("anatomy.atlas.surfaces", surfaces, &head.files)?;
    listing.setting("anatomy.atlas.space", space)?;
    list_frames(anatomy, listing)?;
    let reference = surfaces.as_ref().and(surface_reference(anatomy));
    reference.iter().try_for_each(|volume| companions::list(&head.files, listing, "anatomy.surface_reference", volume))
}

pub(super) fn load(head: &HeadInput, settings: &AtlasSettings) -> Result<Parsed<Atlas>> {
    let mut reader = Reader::for_atlas(head);
    read(head, &mut reader, settings).map(|value| Parsed::new(value, reader.warnings()))
}

fn read(head: &HeadInput, reader: &mut Reader, settings: &AtlasSettings) -> Result<Atlas> {
    let atlas = match settings {
        AtlasSettings { volume: Some(volume), names, surfaces: None, .. } => {
            let image = reader.image("anatomy.atlas.volume", volume)?;
            let table = |path| {
                let bytes = head.files.read(path)?;
                reader.read("anatomy.atlas.names", path, |_| aldini_formats::names::read(&bytes))
            };
            atlas::from_image(&image, names.as_ref().map(table).transpose()?.as_deref())
        }
        AtlasSettings { volume: None, names: None, surfaces: Some(surfaces), .. } if !surfaces.is_empty() => {
            let each = surfaces.iter().enumerate().map(|(index, one)| read_surface(reader, index, one));
            atlas::from_surfaces(&each.collect::<Result<Vec<_>>>()?)
        }
        _ => {
            return Err(Fault::input(KEY, "an atlas is either an image or labelled surfaces")
                .remedy("give `volume`, usually with `names`, or else `surfaces` alone"));
        }
    };
    atlas.map_err(|error| reader.explain(&error))
}

fn read_surface(reader: &mut Reader, index: usize, settings: &AtlasSurface) -> Result<LabelledSurface> {
    let surface = reader.surface(&format!("{KEY}.surfaces.{index}.surface"), &settings.surface)?;
    let key = format!("{KEY}.surfaces.{index}.labels");
    let found = reader.read(&key, &settings.labels, aldini_formats::labels::read)?;
    let names = found.names.into_iter().map(|(id, name)| (id, format!("{}{name}", settings.prefix))).collect();
    Ok(LabelledSurface::new(surface, Named::new(key, found.labels), names))
}
