//! The tissues' diffusion tensors.

use std::sync::Arc;

use aldini_anisotropy::{Anisotropy, Census, Convention, MappedTissue, TensorError, TensorImage, corpus_callosum};
use aldini_fault::{Fault, Notices, Result};
use aldini_fields::Conduction;
use aldini_formats::image::{self, TensorHint};
use aldini_formats::{Input, Parsed};
use aldini_model::{TetMesh, TissueId, TissueKind};
use aldini_settings::spec::{TensorsSpec, TissueSpec};

use super::input::{Declared, HeadInput, ReadTensors};
use super::mni::Layered;
use super::space::{self, Purpose};
use crate::companions;
use crate::listing::Listing;

/// With tensors in less of a tissue than this, the image is somewhere else.
const LEAST_COVERED: f64 = 0.02;
/// A brain's mask leaves out some of the cortex, and a slab of slices the brainstem.
const USUAL_COVERED: f64 = 0.8;
/// About 1% of real tensors are not positive definite.
const USUAL_MENDED: f64 = 0.1;

impl HeadInput {
    pub fn has_tensors(&self) -> bool {
        self.with_tensors().next().is_some()
    }

    /// The conductivities with their tensors. The scale of a direct mapping is fitted on the mesh.
    pub fn conduction_on(&self, mesh: &TetMesh) -> Result<Conduction> {
        let mapped = self
            .with_tensors()
            .zip(self.read_tensors()?.iter().cloned())
            .map(|((tissue, spec, tensors), read)| MappedTissue {
                tissue,
                conductivity: spec.conductivity,
                image: read.image,
                mapping: tensors.mapping,
            })
            .collect();
        Ok(self.conduction().with_anisotropy(Anisotropy::new(mesh, mapped)))
    }

    pub fn list_tensors(&self, listing: &mut Listing) -> Result<()> {
        self.with_tensors().try_for_each(|(_, TissueSpec { name, .. }, tensors)| {
            companions::list(&self.files, listing, &format!("tissue.{name}.tensors"), &tensors.file)?;
            listing.setting(&format!("tissue.{name}.anisotropy"), tensors.mapping.name())?;
            listing.setting(&format!("tissue.{name}.tensor_order"), &tensors.order.map(Convention::name))?;
            listing.setting(&format!("tissue.{name}.trust_tensors"), &tensors.is_trusted.then_some(true))
        })
    }

    /// What the tensors take in memory, and what reading them does, from their headers.
    pub fn tensor_bytes(&self) -> Result<u64> {
        let voxels = self.with_tensors().map(|(_, _, tensors)| {
            let declared = Declared::read(&self.files, &tensors.file, Declared::of_image)?;
            Ok(declared.grid.map_or(0, |grid| grid.voxel_count() as u64))
        });
        // The six volumes of one file, and the box around the brain, which is about a third of an image.
        Ok(32 * voxels.collect::<Result<Vec<_>>>()?.into_iter().max().unwrap_or(0))
    }

    /// Checks the tensors, and once the head has labels holds them against it.
    pub fn check_tensors(&self, notices: &Notices) -> Result<()> {
        let all = self.read_tensors()?;
        let imported = (self.has_tensors() && self.has_labels()).then(|| self.imported()).transpose()?;
        let head = imported.as_ref().map(|imported| Layered::new(imported, &self.spec.tissues));
        for ((id, TissueSpec { name, .. }, tensors), read) in self.with_tensors().zip(all.iter()) {
            let key = format!("tissue.{name}.tensors");
            read.warnings.iter().chain(&read.image.doubt).for_each(|warning| notices.warn(format!("{key}: {warning}")));
            let Some(head) = &head else { continue };
            let is_tissue = |point| head.tissue_at(point) == Some(id);
            let Census { voxels, mended, covered } = read.image.census(head.bounds, is_tissue);
            let Some(covered) = covered else { continue };
            if covered < LEAST_COVERED {
                let cause = format!("it has tensors in only {:.1}% of the tissue {name}", 100.0 * covered);
                return Err(Fault::input(self.files.locate(&tensors.file).display(), cause)
                    .remedy("register it to the head, with a tool that turns the tensors too, such as FSL's vecreg"));
            }
            let found = format!(
                "{key}: read in {}; {:.0}% of the tissue has tensors{}; {mended} of its {voxels} were not positive \
                 definite, and were mended",
                read.order,
                (100.0 * covered).floor(),
                if covered < 1.0 { ", and the rest is isotropic" } else { "" },
            );
            let is_usual = covered >= USUAL_COVERED && mended as f64 <= USUAL_MENDED * voxels as f64;
            if is_usual {
                notices.note(found)
            } else {
                notices.warn(found)
            }
            let is_white = TissueKind::from_name(name) == Some(TissueKind::White);
            let callosum = is_white.then(|| corpus_callosum(&read.image, head.bounds, is_tissue)).flatten();
            if let Some(callosum) = callosum.filter(|callosum| !callosum.runs_across()) {
                notices.warn(format!(
                    "{key}: the fibres of the corpus callosum do not run left to right (that direction has {:.0}% of \
                     their main axes, and should have most); check the tensors' frame and their registration to the \
                     head, in the report's picture of them",
                    100.0 * callosum.across
                ));
            }
        }
        Ok(())
    }

    fn with_tensors(&self) -> impl Iterator<Item = (TissueId, &TissueSpec, &TensorsSpec)> {
        let tissues = (0..=u8::MAX).map(TissueId).zip(&self.spec.tissues);
        tissues.filter_map(|(id, tissue)| Some((id, tissue, tissue.tensors.as_ref()?)))
    }

    /// One for each tissue that has tensors. Tissues that read a file alike share it.
    fn read_tensors(&self) -> Result<Arc<Vec<ReadTensors>>> {
        self.tensors.get_or_load(|| {
            let mut all: Vec<ReadTensors> = Vec::new();
            for (_, tissue, own) in self.with_tensors() {
                let is_alike = |other: &TensorsSpec| {
                    (&other.file, other.order, other.is_trusted) == (&own.file, own.order, own.is_trusted)
                };
                let earlier = self.with_tensors().zip(&all).find(|((_, _, other), _)| is_alike(other));
                let earlier = earlier.map(|(_, read)| read.clone());
                all.push(earlier.map_or_else(|| self.read_image(&tissue.name, own), Ok)?);
            }
            Ok(all)
        })
    }

    fn read_image(
        &self,
        tissue: &str,
        TensorsSpec { file, order, is_trusted, .. }: &TensorsSpec,
    ) -> Result<ReadTensors> {
        let declared = Declared::read(&self.files, file, Declared::of_image)?;
        let doubt = space::admit(&self.files, Some(self), file, declared, Purpose::Head)?;
        let both = |input: &Input| {
            let Parsed { value, warnings, .. } = image::read_frames(input)?;
            Ok(Parsed::new((value, image::read_tensor_hint(input)?), warnings))
        };
        let Parsed { value: (volumes, hint), mut warnings, .. } = companions::parse(&self.files, file, both)?;
        warnings.extend(doubt);
        let read = |order| TensorImage::new(&volumes, order, *is_trusted).map(|image| (order, image));
        let found = match (order, hint) {
            (Some(order), _) => read(*order),
            (None, Some(TensorHint::SymmetricMatrix)) => read(Convention::Itk),
            // MRtrix also signs the images that it only converts.
            (None, Some(TensorHint::WrittenByMrtrix)) => match read(Convention::Mrtrix) {
                Err(TensorError::Order { better: Convention::Fsl, .. }) => read(Convention::Fsl),
                found => found,
            },
            (None, _) => read(Convention::Fsl),
        };
        let (order, image) = found.map_err(|error| {
            let remedy = remedy(&error, tissue);
            Fault::input(self.files.locate(file).display(), error).remedy(remedy)
        })?;
        Ok(ReadTensors { image: Arc::new(image), order, warnings })
    }
}

fn remedy(error: &TensorError, tissue: &str) -> String {
    match error {
        TensorError::Order { better, .. } => {
            format!("set tissue.{tissue}.tensor_order = \"{}\" if that tool wrote it", better.name())
        }
        TensorError::Frame { .. } => format!(
            "check the b-vectors of the fit, and that no tool turned or reordered the image without its tensors, as \
             would show in the corpus callosum; tissue.{tissue}.trust_tensors = true takes them as they are"
        ),
        _ => "give the tensors that FSL's `dtifit --save_tensor`, MRtrix's dwi2tensor or ANTs writes".into(),
    }
}
