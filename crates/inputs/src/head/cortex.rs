//! The cortex's middle surface: extracted from the head, or read from the user's files and tested against it.

use std::sync::Arc;

use aldini_cortex::{Cortex, CortexError, Middle, Piece, Registration, Ribbon, Source, halfway};
use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_formats::surface;
use aldini_model::{Anatomy, Surface, TissueId, TissueKind, Vec3};
use aldini_settings::InputPath;
use aldini_settings::spec::{CortexSpec, SurfaceSpec};

use super::imported::{Form, Imported};
use super::input::HeadInput;
use super::reader::{self, Reader, surface_reference};
use crate::companions;
use crate::listing::Listing;

const KEY: &str = "leadfield.surface";

/// The name of the extracted surface.
const MIDDLE: &str = "middle";

/// A surface with less of its area in the grey matter is refused, and one with less than the second is doubted.
/// Another person's cortex in the same frame has about 60% there.
const LEAST_SHARE: f64 = 0.7;
const USUAL_SHARE: f64 = 0.8;

/// Voxels larger than this do not hold the cortex, so only a gross misfit shows against them.
const COARSE_MM: f64 = 1.5;
const LEAST_COARSE_SHARE: f64 = 0.55;

/// A surface that gains this share of its area by another placement lies in the wrong one.
const CLEAR_GAIN: f64 = 0.05;

/// The shifts that are tried along each axis.
const SHIFTS_MM: [f64; 4] = [-3.0, -1.5, 1.5, 3.0];

impl HeadInput {
    /// Lists what `leadfield.surface` adds to the imported head.
    pub fn list_cortex(&self, listing: &mut Listing) -> Result<()> {
        let Some(CortexSpec::Given(surfaces)) = &self.spec.cortex else {
            return listing.setting(KEY, &self.spec.cortex.as_ref().map(|_| MIDDLE));
        };
        for (index, surface) in surfaces.iter().enumerate() {
            listing.setting(&format!("{KEY}.{index}.name"), &surface.name)?;
            listing.with_files(&format!("{KEY}.{index}"), &surface.files, &self.files)?;
            listing.with_files(&format!("{KEY}.{index}.sphere"), &self.sphere(surface), &self.files)?;
        }
        if let Some(path) = surface_reference(&self.spec) {
            companions::list(&self.files, listing, &format!("{KEY}.reference"), path)?;
        }
        reader::list_frames(&self.spec, listing)
    }

    /// The surface that `leadfield.surface` names, or else the extracted one. The head must have its labels.
    pub fn cortex(&self, notices: &Notices) -> Result<Arc<Cortex>> {
        let found = self.cortex.get_or_load(|| {
            let said = Notices::unheard();
            Ok((Arc::new(Cortex::new(self.pieces(&said)?).blame(KEY)?), said.to_vec()))
        })?;
        notices.extend(&found.1);
        Ok(found.0.clone())
    }

    /// The cortex of a study that sets `leadfield.surface`.
    pub fn chosen_cortex(&self, notices: &Notices) -> Result<Option<Arc<Cortex>>> {
        (self.spec.cortex.is_some() && self.has_labels()).then(|| self.cortex(notices)).transpose()
    }

    /// Says which file holds the extracted surface, which is quicker to read than to extract again.
    pub fn take_middle(&self, file: InputPath) {
        self.extracted.get_or_init(|| file);
    }

    fn pieces(&self, notices: &Notices) -> Result<Vec<Piece>> {
        if let Some(CortexSpec::Given(surfaces)) = &self.spec.cortex {
            let imported = self.imported()?;
            let (source, is_coarse) = match &imported.form {
                Form::Anatomy(head) => (Source::Anatomy(&**head, head.grid()), head.detail().0 > COARSE_MM),
                Form::Mesh(mesh) => (Source::Mesh(mesh), false),
            };
            let judge = Judge { head: self, ribbon: self.ribbon(source)?, is_coarse, notices };
            return surfaces.iter().enumerate().map(|(index, spec)| judge.piece(index, spec)).collect();
        }
        let surface = match self.extracted.get() {
            Some(file) => companions::parse(&self.files, file, surface::read_as_stored)?.value,
            None => self.extract(notices)?,
        };
        Ok(vec![Piece::new(MIDDLE, surface)])
    }

    fn ribbon<'a>(&self, source: Source<'a>) -> Result<Ribbon<'a>> {
        let tissues = (0..=u8::MAX).map(TissueId).zip(&self.spec.tissues);
        let white = tissues.filter(|(_, tissue)| TissueKind::from_name(&tissue.name) == Some(TissueKind::White));
        let white: Vec<TissueId> = white.map(|(id, _)| id).collect();
        Ribbon::new(source, self.spec.sampled()?.id, &white).map_err(|error| self.explain(&error))
    }

    fn explain(&self, error: &CortexError) -> Fault {
        let tissue = self.spec.sampled().map_or("", |sampled| &sampled.name);
        Fault::input(KEY, format!("the sampled tissue, {tissue}, is no cortex: {error}"))
            .remedy("name the grey matter as leadfield.tissue, and give the head its white matter; or remove this key")
    }

    fn extract(&self, notices: &Notices) -> Result<Surface> {
        let middle = |source: Source<'_>| -> Result<(Middle, Vec<TissueId>)> {
            let ribbon = self.ribbon(source)?;
            Ok((ribbon.middle().map_err(|error| self.explain(&error))?, ribbon.white().to_vec()))
        };
        let (found, white) = match self.spec.mesh.as_ref().map(|_| self.imported()).transpose()?.as_deref() {
            Some(Imported { form: Form::Mesh(mesh), .. }) => middle(Source::Mesh(mesh)),
            _ => match self.take()?.form {
                Form::Mesh(mesh) => middle(Source::Mesh(&mesh)),
                Form::Anatomy(checked) => {
                    let grid = checked.grid().copied();
                    middle(Source::Anatomy(&checked.into_head(), grid.as_ref()))
                }
            },
        }?;
        let Middle { surface, thickness_mm, left_out_mm2, unattached_share, .. } = found;
        let white: Vec<&str> = white.iter().map(|id| &*self.spec.tissues[id.index()].name).collect();
        let (grey, white) = (&self.spec.sampled()?.name, white.join(" or "));
        let left_out = match left_out_mm2 / 100.0 {
            cm2 if cm2 < 0.5 => String::new(),
            cm2 => format!("; {cm2:.0} cm² of small separate pieces, as in deep nuclei, are left out"),
        };
        notices.note(format!(
            "the middle surface has {} vertices in the {grey} that lies on {white}, with a median thickness of \
             {thickness_mm:.1} mm{left_out}",
            surface.vertices().len()
        ));
        if unattached_share > 0.05 {
            let percent = 100.0 * unattached_share;
            notices.warn(format!("{KEY}: {percent:.0}% of the {grey} touches no {white}, and has no middle surface"));
        }
        Ok(surface)
    }

    /// The registration that the settings name, or else one that lies beside the surface.
    fn sphere(&self, spec: &SurfaceSpec) -> Option<InputPath> {
        spec.sphere.clone().or_else(|| spec.usual_spheres().into_iter().find(|path| self.files.exists(path)))
    }
}

/// Reads the user's surfaces, and holds them against the head's grey matter.
struct Judge<'a> {
    head: &'a HeadInput,
    ribbon: Ribbon<'a>,
    is_coarse: bool,
    notices: &'a Notices,
}

impl Judge<'_> {
    fn piece(&self, index: usize, spec: &SurfaceSpec) -> Result<Piece> {
        let (key, files) = (format!("{KEY}.{index}"), &self.head.files);
        let names: Vec<String> = spec.files.iter().map(|path| files.locate(path).display().to_string()).collect();
        let subject = names.join(" and ");
        let surface = self.placed(&key, spec, &subject)?;
        self.require_fit(&key, &surface, &subject)?;
        let remedy = "give the surface as its tool wrote it, or set leadfield.surface = \"middle\"";
        let wound =
            self.ribbon.wound_outwards(&surface).map_err(|error| Fault::input(subject, error).remedy(remedy))?;
        let mut piece = Piece::new(&spec.name, wound);
        piece.registration = self.registration(&key, spec, &surface)?;
        Ok(piece)
    }

    /// The middle surface where its files say that it is, unless their bare coordinates fit the head clearly better.
    fn placed(&self, key: &str, spec: &SurfaceSpec, subject: &str) -> Result<Surface> {
        let middle = |mut surfaces: Vec<Surface>| match &surfaces[..] {
            [white, pial] => halfway(white, pial).map_err(|error| {
                Fault::input(subject, error).remedy("give the white and pial surfaces of one hemisphere and one run")
            }),
            _ => Ok(surfaces.swap_remove(0)),
        };
        let mut reader = Reader::new(self.head);
        let placed = middle(spec.files.iter().map(|path| reader.surface(key, path)).collect::<Result<_>>()?)?;
        let bare = |path| Ok(companions::parse(&self.head.files, path, surface::read_as_stored)?.value);
        let stored = middle(spec.files.iter().map(bare).collect::<Result<_>>()?)?;
        let share = |surface| self.ribbon.shares_of(surface, &[Vec3::ZERO])[0];
        if stored != placed && share(&stored) > share(&placed) + CLEAR_GAIN {
            self.notices.note(format!(
                "{key}: its coordinates fit the head as they are stored, so the shift from FreeSurfer's surface frame \
                 is not applied"
            ));
            return Ok(stored);
        }
        Ok(placed)
    }

    fn require_fit(&self, key: &str, surface: &Surface, subject: &str) -> Result<()> {
        let along = |axis: usize| SHIFTS_MM.map(|mm| Vec3([0, 1, 2].map(|at| if at == axis { mm } else { 0.0 })));
        let shifts: Vec<Vec3> = [Vec3::ZERO].into_iter().chain((0..3).flat_map(along)).collect();
        let shares = self.ribbon.shares_of(surface, &shifts);
        let best = (0..shifts.len()).fold(0, |best, at| if shares[at] > shares[best] { at } else { best });
        let (grey, Vec3([x, y, z])) = (&self.head.spec.sampled()?.name, shifts[best]);
        let mut fit = format!("{:.0}% of the surface lies in the tissue {grey}", 100.0 * shares[0]);
        let is_shifted = shares[best] > shares[0] + CLEAR_GAIN;
        if is_shifted {
            fit += &format!(", and {:.0}% would after a shift of ({x}, {y}, {z}) mm", 100.0 * shares[best]);
        }
        if shares[0] < if self.is_coarse { LEAST_COARSE_SHARE } else { LEAST_SHARE } {
            return Err(Fault::input(subject, format!("only {fit}")).remedy(
                "give this head's own surfaces, in mm; for those in FreeSurfer's surface frame that record no volume, \
                 give the subject's mri/orig.mgz as anatomy.surface_reference; or set leadfield.surface = \"middle\"",
            ));
        }
        if is_shifted || (shares[0] < USUAL_SHARE && !self.is_coarse) {
            self.notices.warn(format!("{key}: only {fit}; check that it was made from this head, in this frame"));
        } else {
            self.notices.note(format!("{key}: {fit}"));
        }
        Ok(())
    }

    /// A file that was only found beside the surface is passed over if it does not belong to it.
    fn registration(&self, key: &str, spec: &SurfaceSpec, surface: &Surface) -> Result<Option<Registration>> {
        let Some(path) = self.head.sphere(spec) else { return Ok(None) };
        let sphere = companions::parse(&self.head.files, &path, surface::read_as_stored)?.value;
        match halfway(surface, &sphere).and_then(|_| Registration::new(&sphere)) {
            Ok(registration) => Ok(Some(registration)),
            Err(error) if spec.sphere.is_some() => {
                let cause = format!("it is not the registration of {}: {error}", spec.files[0]);
                Err(Fault::input(self.head.files.locate(&path).display(), cause)
                    .remedy("give the sphere.reg of the same hemisphere and run"))
            }
            Err(error) => {
                self.notices.warn(format!(
                    "{key}: the sphere.reg beside it is not its registration, so nothing is mapped to fsaverage: {error}"
                ));
                Ok(None)
            }
        }
    }
}
