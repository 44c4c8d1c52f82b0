//! The mesh's tissues and the recovered field, at the centres of the input's voxels or of the MNI template's.

use aldini_fault::{Blame, Fault, Result};
use aldini_fields::MontageField;
use aldini_formats::Space;
use aldini_formats::export::{Voxels, write_nifti_in};
use aldini_inputs::{Form, HeadInput};
use aldini_leadfield::{Site, locate};
use aldini_model::{Affine, Bounds, Grid, Progress, TetMesh, Vec3, VoltsPerMetre, WorldPoint};
use aldini_register::{MniMap, MniPoint};
use rayon::prelude::*;

use super::folder::{ExportFolder, tags};
use super::montages::{Exported, quantities};
use crate::chain::Chain;
use crate::memory::{Bytes, overhead_bytes};
use crate::stages::mesh;

/// How many voxels are looked up together, which bounds the memory beside the images.
const VOXELS_AT_ONCE: usize = 1 << 20;
/// The memory for each voxel: of a slab while it is looked up, and of the images of a field with one and two components.
const VOXEL_BYTES: [usize; 3] = [150, 26, 38];

/// With a `map`, the images are in MNI space.
pub(super) fn write(
    chain: &Chain,
    map: Option<&MniMap>,
    montages: &[Exported],
    folder: &mut ExportFolder,
) -> Result<()> {
    let (head, mesh, progress) = (chain.inputs.head()?, mesh::load(&chain.done)?, &chain.reporter);
    let (grid, space, ending) = match map {
        Some(_) => (*aldini_templates::grey().grid(), Space::Mni, "_mni"),
        None => (grid(head, &mesh)?, head.space()?, ""),
    };
    require_memory(chain, &mesh, &grid, montages)?;
    let tags = tags(&head.spec);
    progress.begin("writing nifti", 1 + montages.len() as u64);
    let centre = |voxel: usize| {
        let point = grid.centre(voxel);
        map.map_or(point, |map| map.to_subject(MniPoint(point.0)))
    };
    let slabs =
        || (0..grid.voxel_count()).step_by(VOXELS_AT_ONCE).map(|at| at..grid.voxel_count().min(at + VOXELS_AT_ONCE));
    let mut elements: Vec<Option<u32>> = Vec::with_capacity(grid.voxel_count());
    for slab in slabs() {
        let sites = locate(&mesh, None, &slab.into_par_iter().map(centre).collect::<Vec<_>>());
        elements.extend(sites.into_iter().map(|site| site.map(|site| site.element)));
    }
    let tissue = |voxel: usize| elements[voxel].map(|element| mesh.tissues()[element as usize]);
    let mut write = |name: &str, voxels: Voxels, description: &str| {
        folder.write(&format!("{name}{ending}.nii.gz"), |out| write_nifti_in(out, space, &grid, voxels, description))
    };
    let labels: Vec<u16> =
        (0..elements.len()).map(|voxel| tissue(voxel).map_or(0, |tissue| tags[tissue.index()])).collect();
    write("head_tissues", Voxels::Labels(&labels), "Tissues of the mesh, by SimNIBS's tags")?;
    progress.advance(1);

    let vectors_of = |field: &MontageField| {
        let mut vectors = vec![[0.0_f32; 3]; elements.len()];
        for slab in slabs() {
            let inside = slab
                .into_par_iter()
                .filter_map(|voxel| Some((voxel, Site { element: elements[voxel]?, position: centre(voxel) })));
            let (voxels, sites): (Vec<usize>, Vec<Site>) = inside.unzip();
            let turned =
                |(site, vector): (&Site, Vec3)| map.map_or(vector, |map| map.vector_to_mni(site.position, vector));
            let found: Vec<Vec3> = sites.par_iter().zip(field.at_voxels(&sites)?).map(turned).collect();
            for (voxel, vector) in voxels.into_iter().zip(found) {
                vectors[voxel] = vector.0.map(|part| part as f32);
            }
        }
        Result::<_>::Ok(vectors)
    };
    for Exported { name, field, .. } in montages {
        if let Some([first, second, (strength, meaning)]) = quantities(field.waveform) {
            let both = [vectors_of(&field.component(0)?)?, vectors_of(&field.component(1)?)?];
            for ((quantity, meaning), vectors) in [first, second].into_iter().zip(&both) {
                write(&format!("{name}_{quantity}"), Voxels::Vectors(vectors), meaning)?;
            }
            let size = |voxel: usize| field.waveform.strength([0, 1].map(|own| Vec3(both[own][voxel].map(f64::from))));
            let sizes: Vec<f32> = (0..elements.len()).into_par_iter().map(|voxel| size(voxel) as f32).collect();
            write(&format!("{name}_{strength}"), Voxels::Scalars(&sizes), meaning)?;
            progress.advance(1);
            continue;
        }
        let vectors = vectors_of(field)?;
        write(&format!("{name}_E"), Voxels::Vectors(&vectors), "Electric field in V/m along the world's axes")?;
        let mut sizes: Vec<f32> = vectors.iter().map(|vector| Vec3(vector.map(f64::from)).norm() as f32).collect();
        write(&format!("{name}_magnE"), Voxels::Scalars(&sizes), "Magnitude of the electric field in V/m")?;
        for (voxel, size) in sizes.iter_mut().enumerate() {
            let conduction = &field.head.conduction;
            let density = |tissue| {
                if !conduction.has_tensors(tissue) {
                    return conduction.density(tissue, VoltsPerMetre(f64::from(*size)));
                }
                let (point, vector) = (centre(voxel), Vec3(vectors[voxel].map(f64::from)));
                let in_head = map.map_or(vector, |map| map.vector_to_subject(map.to_mni(point), vector));
                conduction.density_at(tissue, point, in_head)
            };
            *size = tissue(voxel).map_or(0.0, |tissue| density(tissue).0 as f32);
        }
        write(&format!("{name}_magnJ"), Voxels::Scalars(&sizes), "Magnitude of the current density in A/m^2")?;
        progress.advance(1);
    }
    Ok(())
}

fn require_memory(chain: &Chain, mesh: &TetMesh, grid: &Grid, montages: &[Exported]) -> Result<()> {
    let components = montages.iter().map(|montage| montage.field.waveform.components()).max().unwrap_or(1);
    let images = VOXEL_BYTES[0] * VOXELS_AT_ONCE.min(grid.voxel_count()) + VOXEL_BYTES[components] * grid.voxel_count();
    let need = Bytes((images + 40 * mesh.elements().len()) as u64 + overhead_bytes(chain.options.thread_count()));
    let most = chain.options.memory_limit();
    if need > most {
        let cause =
            format!("images of {} voxels would need about {need} of memory, and there is {most}", grid.voxel_count());
        return Err(Fault::input("--memory", cause).remedy("give the export more memory, or choose another format"));
    }
    Ok(())
}

/// The input image's grid. A head of surfaces or a ready mesh gets one of 1 mm along the world's axes.
fn grid(head: &HeadInput, mesh: &TetMesh) -> Result<Grid> {
    if head.spec.mesh.is_none()
        && let Form::Anatomy(source) = &head.imported()?.form
        && let Some(grid) = source.grid()
    {
        return Ok(*grid);
    }
    let nowhere = Bounds { min: WorldPoint::ORIGIN, max: WorldPoint::ORIGIN };
    let Bounds { min, max } = mesh.bounds().unwrap_or(nowhere);
    let mut affine = Affine::IDENTITY;
    let shape = [0, 1, 2].map(|axis| {
        affine.0[axis][3] = min[axis].floor() - 1.0;
        (max[axis].ceil() - affine.0[axis][3]) as usize + 2
    });
    Grid::new(shape, affine).blame("anatomy")
}
