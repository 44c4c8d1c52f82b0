//! Reading the anatomy's files.

use aldini_fault::{Fault, Result};
use aldini_formats::{FormatError, Input, Parsed};
use aldini_import::{ImportError, Named};
use aldini_model::{Grid, Surface, Volume};
use aldini_settings::InputPath;
use aldini_settings::spec::HeadSpec;

use super::input::{Declared, HeadInput};
use super::space::{self, Purpose};
use crate::companions;
use crate::listing::Listing;

const REFERENCE: &str = "anatomy.surface_reference";

const LEFT_IN_PLACE: &str = "the GIFTI surface does not name its frame, and was taken to be in the scanner's; if it is in \
    FreeSurfer's surface frame, give the subject's mri/orig.mgz as anatomy.surface_reference";

/// Reads files and calls each by its key, because warnings are cached and paths may change. Errors get the path.
pub(super) struct Reader<'a> {
    head: &'a HeadInput,
    purpose: Purpose,
    paths: Vec<(String, InputPath)>,
    /// The reference volume's grid, once a surface has needed it.
    reference: Option<Grid>,
    /// Each with its key.
    warnings: Vec<(String, String)>,
}

impl<'a> Reader<'a> {
    pub fn new(head: &'a HeadInput) -> Self {
        Self { head, purpose: Purpose::Head, paths: Vec::new(), reference: None, warnings: Vec::new() }
    }

    pub fn for_atlas(head: &'a HeadInput) -> Self {
        Self { purpose: Purpose::Atlas, ..Self::new(head) }
    }

    pub fn read<T>(
        &mut self,
        key: &str,
        path: &InputPath,
        parser: impl FnOnce(&Input) -> Result<Parsed<T>, FormatError>,
    ) -> Result<T> {
        let Parsed { value, warnings, .. } = companions::parse(&self.head.files, path, parser)?;
        self.warnings.extend(warnings.into_iter().map(|warning| (key.to_owned(), warning)));
        self.paths.push((key.to_owned(), path.clone()));
        Ok(value)
    }

    /// Reads a file that lies somewhere, unless that is in the space of a template which the head is not in.
    fn placed<T>(
        &mut self,
        key: &str,
        path: &InputPath,
        declared: Declared,
        parser: impl FnOnce(&Input) -> Result<Parsed<T>, FormatError>,
    ) -> Result<T> {
        let doubt = space::admit(&self.head.files, Some(self.head), path, declared, self.purpose)?;
        self.warnings.extend(doubt.map(|doubt| (key.to_owned(), doubt)));
        self.read(key, path, parser)
    }

    pub fn image(&mut self, key: &str, path: &InputPath) -> Result<Named<Volume<f32>>> {
        let declared = Declared::read(&self.head.files, path, Declared::of_image)?;
        Ok(Named::new(key, self.placed(key, path, declared, aldini_formats::image::read)?))
    }

    fn read_reference(&mut self, path: &InputPath) -> Result<Grid> {
        let Parsed { value, warnings, .. } =
            companions::parse(&self.head.files, path, aldini_formats::image::read_grid)?;
        self.warnings.extend(warnings.into_iter().map(|warning| (REFERENCE.to_owned(), warning)));
        Ok(value)
    }

    pub fn surface(&mut self, key: &str, path: &InputPath) -> Result<Surface> {
        let anatomy = &self.head.spec;
        if let (None, Some(volume)) = (self.reference, surface_reference(anatomy)) {
            self.reference = Some(self.read_reference(volume)?);
        }
        let (mut reference, declared) = (self.reference, Declared::read(&self.head.files, path, Declared::of_surface)?);
        // Many tools write GIFTI in the scanner's frame, so a label image that happens to be MGH is no reason to move it.
        if declared.says_nothing() && anatomy.surface_reference.is_none() && reference.take().is_some() {
            self.warnings.push((key.to_owned(), LEFT_IN_PLACE.into()));
        }
        self.placed(key, path, declared, |input| aldini_formats::surface::read(input, reference.as_ref()))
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
    pub fn explain(&self, error: &ImportError) -> Fault {
        let message = error.to_string();
        let named =
            self.paths.iter().find_map(|(key, path)| Some((path, message.strip_prefix(key)?.strip_prefix(": ")?)));
        match (named, self.paths.as_slice()) {
            (Some((path, cause)), _) => Fault::input(self.head.files.locate(path).display(), cause),
            (None, [(_, only)]) => Fault::input(self.head.files.locate(only).display(), message),
            (None, _) => Fault::input("anatomy", message),
        }
    }
}

/// Puts the settings that say where files lie in a listing that reads them.
pub(super) fn list_frames(anatomy: &HeadSpec, listing: &mut Listing) -> Result<()> {
    listing.setting("anatomy.space", &anatomy.space)?;
    // A reference that is only implied moves fewer surfaces than the same file when it is named.
    listing.setting(&format!("{REFERENCE}.named"), &anatomy.surface_reference.as_ref().map(|_| true))
}

/// The volume that places FreeSurfer surfaces which have no geometry footer.
pub(super) fn surface_reference(anatomy: &HeadSpec) -> Option<&InputPath> {
    let is_mgh = |path: &&InputPath| {
        let name = path.to_string().to_lowercase();
        [".mgh", ".mgz", ".mgh.gz"].iter().any(|ending| name.ends_with(ending))
    };
    anatomy.surface_reference.as_ref().or(anatomy.volume.as_ref().filter(is_mgh))
}
