//! The files of places that are measured.

use aldini_fault::Result;
use aldini_model::target::Place;
use aldini_settings::{InputPath, StudySpec};

use crate::all::Inputs;
use crate::companions;
use crate::listing::Listing;

impl Inputs {
    /// Lists the targets, the regions to avoid and the named regions, with their files. The atlas is not among those.
    pub fn list_places(&self, spec: &StudySpec, listing: &mut Listing) -> Result<()> {
        let places = spec.aims()?.places().chain(spec.regions.iter().map(|region| &region.place));
        for (index, place) in places.enumerate() {
            if let Place::Mask(path) = place.in_its_frame() {
                companions::list(&self.files, listing, &format!("masks.{index}"), &InputPath::new(path))?;
            }
        }
        spec.written_places().iter().try_for_each(|(key, section)| listing.with_files(key, section, &self.files))
    }
}
