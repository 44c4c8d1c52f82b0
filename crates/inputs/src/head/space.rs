//! Files that declare a template's space. Unless the settings have them mapped, they serve only a head in that space.

use std::sync::Arc;

use aldini_fault::{Fault, Result};
use aldini_formats::electrodes::named_template;
use aldini_formats::{FormatError, Input, Parsed, Space, image, surface};
use aldini_model::{Grid, Volume};
use aldini_settings::InputPath;
use aldini_settings::spec::SpaceName;

use super::input::{Declared, HeadInput};
use crate::companions;
use crate::files::InputFiles;

/// The corners of one grid, as two tools have stored it, lie no further apart.
const SAME_PLACE_MM: f64 = 0.1;

impl Declared {
    pub fn of_image(input: &Input) -> Result<Self, FormatError> {
        Ok(Self { space: image::read_space(input)?, grid: Some(image::read_grid(input)?.value) })
    }

    pub fn of_surface(input: &Input) -> Result<Self, FormatError> {
        Ok(Self { space: surface::read_space(input)?, grid: None })
    }

    pub fn read(files: &InputFiles, path: &InputPath, of: fn(&Input) -> Result<Self, FormatError>) -> Result<Self> {
        let own = companions::parse(files, path, |input| of(input).map(Parsed::from))?.value;
        // In a surface's name, `space-` may mean only the numbering of its vertices.
        let named = named_template(&companions::file_name(path)).filter(|_| own.grid.is_some());
        Ok(Self { space: named.filter(|_| !own.space.is_template()).unwrap_or(own.space), ..own })
    }

    pub fn says_nothing(&self) -> bool {
        self.space == Space::Unknown
    }
}

/// What a file is to the study, which decides the setting that may overrule its header.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Head,
    Atlas,
    Mask,
}

/// The label image or the first map speaks for the head. A head of single tissues' files is in a template's space
/// only if all of them are.
fn head_files(head: &HeadInput) -> Result<Arc<Declared>> {
    head.declared.get_or_load(|| {
        let (anatomy, tissues) = (&head.spec, &head.spec.tissues);
        if let Some(path) =
            anatomy.t1.iter().chain(&anatomy.volume).chain(anatomy.probabilities.iter().flatten()).next()
        {
            return Declared::read(&head.files, path, Declared::of_image);
        }
        let maps = tissues.iter().flat_map(|tissue| &tissue.source.probabilities);
        let surfaces = tissues.iter().flat_map(|tissue| &tissue.source.surfaces);
        let all = (maps.map(|path| Declared::read(&head.files, path, Declared::of_image)))
            .chain(surfaces.map(|path| Declared::read(&head.files, path, Declared::of_surface)))
            .collect::<Result<Vec<_>>>()?;
        let speaker = all.iter().find(|file| !file.space.is_template()).or(all.first());
        Ok(speaker.copied().unwrap_or(Declared { space: Space::Unknown, grid: None }))
    })
}

/// The head's space: what `anatomy.space` says, or else its files.
pub(crate) fn of_head(head: &HeadInput) -> Result<Space> {
    Ok(match (head.spec.space, head_files(head)?.space) {
        (Some(SpaceName::Mni), _) => Space::Mni,
        (Some(SpaceName::Subject), declared) if declared.is_template() => Space::Aligned,
        (_, declared) => declared,
    })
}

/// Reads a mask, unless it is in a template's space and the head is not.
pub(crate) fn read_mask(files: &InputFiles, head: Option<&HeadInput>, path: &InputPath) -> Result<Parsed<Volume<f32>>> {
    let doubt = admit(files, head, path, Declared::read(files, path, Declared::of_image)?, Purpose::Mask)?;
    let mut mask = companions::parse(files, path, image::read)?;
    mask.warnings.extend(doubt);
    Ok(mask)
}

/// Reads a mask that is given as in MNI space, unless it was plainly drawn on the head.
pub(crate) fn read_mni_mask(head: &HeadInput, path: &InputPath) -> Result<Parsed<Volume<f32>>> {
    let own = Declared::read(&head.files, path, Declared::of_image)?;
    let is_on_head = head_files(head)?.grid.zip(own.grid).is_some_and(|(head, own)| is_same_grid(&head, &own));
    if is_on_head && !own.space.is_template() && of_head(head)? != Space::Mni {
        return Err(Fault::input(
            head.files.locate(path).display(),
            "it has the head's own voxels, and declares no template",
        )
        .remedy("give it as `mask`; if it is in MNI space all the same, save it with 4 as its sform_code"));
    }
    let mut mask = companions::parse(&head.files, path, image::read)?;
    if !matches!(own.space, Space::Mni | Space::Aligned | Space::Unknown)
        || (is_on_head && of_head(head)? != Space::Mni)
    {
        let seems = if is_on_head { "has the head's own voxels".into() } else { format!("declares {}", own.space) };
        mask.warnings.push(format!("it {seems}, and was taken to be in MNI space, as mask_mni says"));
    }
    Ok(mask)
}

/// Refuses a file that is in a template's space and not in the head's. It returns a warning where that is open.
pub(super) fn admit(
    files: &InputFiles,
    head: Option<&HeadInput>,
    path: &InputPath,
    file: Declared,
    purpose: Purpose,
) -> Result<Option<String>> {
    let (atlas, space) = (head.and_then(|head| head.spec.atlas.as_ref()), file.space);
    let is_overruled = matches!(purpose, Purpose::Atlas) && atlas.is_some_and(|atlas| atlas.space.is_some());
    if !space.is_template() || is_overruled {
        return Ok(None);
    }
    let Some(input) = head else {
        return Ok(Some(format!(
            "it declares {space}, and a stored lead field does not tell its own; unless that is the same, it marks the \
             wrong place"
        )));
    };
    // Tools copy a header's code, or write one by habit. An image on the head's very grid was made for this head.
    let head = of_head(input)?;
    if head == space || head_files(input)?.grid.zip(file.grid).is_some_and(|(head, own)| is_same_grid(&head, &own)) {
        return Ok(None);
    }
    let overrule = match (purpose, input.spec.space) {
        (Purpose::Head, Some(_)) => {
            return Ok(Some(format!(
                "it declares {space}, and was taken to be in the head's frame, as anatomy.space says"
            )));
        }
        (Purpose::Head, None) => "set anatomy.space = \"subject\"",
        (Purpose::Atlas, _) => "set anatomy.atlas.space = \"subject\"",
        (Purpose::Mask, _) => "save it on the head's grid, or with 2 as its sform_code and no template in its name",
    };
    let mapping = match (purpose, space) {
        (Purpose::Atlas, Space::Mni) => "set anatomy.atlas.space = \"mni\" to have it mapped to the head",
        (Purpose::Mask, Space::Mni) => "give it as mask_mni to have it mapped to the head",
        _ => "warp it to the head",
    };
    let head_is = if head.is_template() { format!("is in {head}") } else { "is in a frame of its own".into() };
    let or_head =
        if space == Space::Mni { "; if the head is in MNI space too, set anatomy.space = \"mni\"" } else { "" };
    Err(Fault::input(files.locate(path).display(), format!("it declares {space}, but the head {head_is}"))
        .remedy(format!("{mapping}; if it is in the head's frame already, {overrule}{or_head}")))
}

/// Whether two grids have the same voxels, in any order of storage.
fn is_same_grid(one: &Grid, other: &Grid) -> bool {
    let corners = |grid: &Grid| {
        let voxel = |corner: usize| [0, 1, 2].map(|axis| ((corner >> axis & 1) * (grid.shape()[axis] - 1)) as f64);
        std::array::from_fn::<_, 8, _>(|corner| grid.to_world(voxel(corner)))
    };
    let is_shared = |corner| corners(other).iter().any(|near| near.distance(corner) <= SAME_PLACE_MM);
    one.voxel_count() == other.voxel_count() && corners(one).into_iter().all(is_shared)
}
