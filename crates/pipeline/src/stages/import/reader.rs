//! Reading the anatomy's files.

use aldini_formats::{FormatError, Input, Parsed};
use aldini_import::{ImportError, Named};
use aldini_model::{Grid, Surface, Volume};

use super::files;
use crate::input::InputPath;
use crate::settings::anatomy::AnatomySettings;
use crate::study::Study;
use crate::{Error, Result};

/// Reads files and calls each by its key, because warnings are cached and paths may change. Errors get the path.
pub(super) struct Reader<'a> {
    study: &'a Study,
    paths: Vec<(String, InputPath)>,
    /// The reference volume's grid, once a surface has needed it.
    reference: Option<Grid>,
    /// Each with its key.
    warnings: Vec<(String, String)>,
}

impl<'a> Reader<'a> {
    pub fn new(study: &'a Study) -> Self {
        Self { study, paths: Vec::new(), reference: None, warnings: Vec::new() }
    }

    pub fn read<T>(
        &mut self,
        key: &str,
        path: &InputPath,
        parser: impl FnOnce(&Input) -> Result<Parsed<T>, FormatError>,
    ) -> Result<T> {
        let Parsed { value, warnings, .. } = files::parse(self.study, path, parser)?;
        self.warnings.extend(warnings.into_iter().map(|warning| (key.to_owned(), warning)));
        self.paths.push((key.to_owned(), path.clone()));
        Ok(value)
    }

    pub fn image(&mut self, key: &str, path: &InputPath) -> Result<Named<Volume<f32>>> {
        Ok(Named::new(key, self.read(key, path, aldini_formats::image::read)?))
    }

    fn read_reference(&mut self, path: &InputPath) -> Result<Grid> {
        let Parsed { value, warnings, .. } = files::parse(self.study, path, aldini_formats::image::read_grid)?;
        self.warnings.extend(warnings.into_iter().map(|warning| ("anatomy.surface_reference".to_owned(), warning)));
        Ok(value)
    }

    pub fn surface(&mut self, key: &str, path: &InputPath) -> Result<Surface> {
        if let (None, Some(volume)) = (self.reference, surface_reference(&self.study.settings().anatomy())) {
            self.reference = Some(self.read_reference(volume)?);
        }
        let reference = self.reference;
        self.read(key, path, |input| aldini_formats::surface::read(input, reference.as_ref()))
    }

    /// The warnings, each said once for all the files that it is true of.
    pub fn warnings(&self) -> Vec<String> {
        let said = self.warnings.iter().enumerate().filter_map(|(index, (key, text))| {
            let mut alike = (0..self.warnings.len()).filter(|&other| self.warnings[other].1 == *text);
            (alike.next() == Some(index)).then(|| match alike.count() {
                0 => format!("{key}: {text}"),
                others => format!("{key} and {others} more: {text}"),
            })
        });
        said.collect()
    }

    /// The error with the file that it is about, or else with the image or section that it comes from.
    pub fn explain(&self, error: &ImportError) -> Error {
        let message = error.to_string();
        let named =
            self.paths.iter().find_map(|(key, path)| Some((path, message.strip_prefix(key)?.strip_prefix(": ")?)));
        match (named, self.paths.as_slice()) {
            (Some((path, cause)), _) => Error::input(self.study.locate(path).display(), cause),
            (None, [(_, only)]) => Error::input(self.study.locate(only).display(), message),
            (None, _) => Error::input("anatomy", message),
        }
    }
}

/// The volume that places FreeSurfer surfaces which have no geometry footer.
pub(super) fn surface_reference(anatomy: &AnatomySettings) -> Option<&InputPath> {
    let is_mgh = |path: &&InputPath| {
        let name = path.to_string().to_lowercase();
        [".mgh", ".mgz", ".mgh.gz"].iter().any(|ending| name.ends_with(ending))
    };
    anatomy.surface_reference.as_ref().or(anatomy.volume.as_ref().filter(is_mgh))
}
