//! The atlas. It shapes no mesh, so only the stages that ask it have it in their keys.

use std::sync::Arc;

use aldini_formats::Parsed;
use aldini_import::Named;
use aldini_import::atlas::{self, LabelledSurface};
use aldini_model::atlas::Atlas;

use super::files;
pub(crate) use super::reader::space;
use super::reader::{Reader, declare_frames, surface_reference};
use crate::recipe::Recipe;
use crate::settings::anatomy::{AtlasSettings, AtlasSurface};
use crate::study::Study;
use crate::{Error, Result};

const KEY: &str = "anatomy.atlas";

/// Puts the atlas, if there is one, in the recipe of a stage that asks it.
pub(crate) fn declare(study: &Study, recipe: &mut Recipe) -> Result<()> {
    let anatomy = study.settings().anatomy();
    let Some(AtlasSettings { volume, names, surfaces, space }) = &anatomy.atlas else { return Ok(()) };
    volume.iter().try_for_each(|volume| files::declare(study, recipe, "anatomy.atlas.volume", volume))?;
    recipe.setting("anatomy.atlas.names", names)?;
    recipe.setting("anatomy.atlas.surfaces", surfaces)?;
    recipe.setting("anatomy.atlas.space", space)?;
    declare_frames(&anatomy, recipe)?;
    let reference = surfaces.as_ref().and(surface_reference(&anatomy));
    reference.iter().try_for_each(|volume| files::declare(study, recipe, "anatomy.surface_reference", volume))
}

/// The study's atlas, if it has one, with the warnings about its files.
pub(crate) fn load(study: &Study) -> Result<Option<Arc<Parsed<Atlas>>>> {
    let load = |settings| {
        let mut reader = Reader::for_atlas(study);
        read(study, &mut reader, &settings).map(|value| Parsed::new(value, reader.warnings()))
    };
    study.settings().anatomy().atlas.map(|settings| study.shared(|| load(settings))).transpose()
}

fn read(study: &Study, reader: &mut Reader, settings: &AtlasSettings) -> Result<Atlas> {
    space::check_atlas_setting(study, settings.space)?;
    let atlas = match settings {
        AtlasSettings { volume: Some(volume), names, surfaces: None, .. } => {
            let image = reader.image("anatomy.atlas.volume", volume)?;
            let table = |path| {
                let bytes = study.read(path)?;
                reader.read("anatomy.atlas.names", path, |_| aldini_formats::names::read(&bytes))
            };
            atlas::from_image(&image, names.as_ref().map(table).transpose()?.as_deref())
        }
        AtlasSettings { volume: None, names: None, surfaces: Some(surfaces), .. } if !surfaces.is_empty() => {
            let each = surfaces.iter().enumerate().map(|(index, one)| read_surface(reader, index, one));
            atlas::from_surfaces(&each.collect::<Result<Vec<_>>>()?)
        }
        _ => {
            return Err(Error::input(KEY, "an atlas is either an image or labelled surfaces")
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
