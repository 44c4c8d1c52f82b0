//! Trying a cap on the head before the head is meshed.

use aldini_electrodes::Scalp;
use aldini_fault::{Fault, Notices, Result};
use aldini_mesh::MeshOptions;
use aldini_model::{Anatomy, Bounds, Millimetres, Silent, TetMesh, TissueId, WorldPoint};

use super::plan::Plan;
use crate::head::{Form, HeadInput};

/// The resolutions tried, as elements along the head, but never finer than the real one. Only a cap that fails on
/// the first is tried on the second, so that a good cap passes quickly and a coarse trial alone refuses none.
const ELEMENTS_ALONG: [f64; 2] = [36.0, 90.0];

pub(super) fn rehearse(head: &HeadInput, plan: &Plan) -> Result<()> {
    let try_on = |scalp: &_| plan.place(scalp, &Notices::unheard()).map(drop);
    let imported = head.imported()?;
    let anatomy = match &imported.form {
        Form::Mesh(mesh) => return try_on(&scalp_of(mesh)?),
        Form::Anatomy(anatomy) => anatomy,
    };
    let (size, real_mm) = (anatomy.bounds().longest_side_mm(), head.spec.resolution.0);
    let mut resolutions = ELEMENTS_ALONG.map(|count| (size / count).max(real_mm)).to_vec();
    resolutions.dedup();
    let mut outcome = Ok(());
    for resolution in resolutions {
        let options = MeshOptions::new(Millimetres(resolution));
        // What cannot be meshed is for the mesh stage to explain.
        let Ok(mesh) = aldini_mesh::generate(&Solid(&**anatomy), &options, &Silent) else { return Ok(()) };
        outcome = try_on(&scalp_of(&mesh)?);
        if outcome.is_ok() {
            break;
        }
    }
    outcome
}

pub fn scalp_of(mesh: &TetMesh) -> Result<Scalp> {
    Scalp::new(mesh, &aldini_mesh::outer_surface(mesh))
        .map_err(|error| Fault::input("anatomy", &error).remedy(error.remedy()))
}

/// A head of one tissue, which meshes quickly.
struct Solid<'a>(&'a dyn Anatomy);

impl Anatomy for Solid<'_> {
    fn tissue_at(&self, point: WorldPoint) -> Option<TissueId> {
        self.0.tissue_at(point).map(|_| TissueId(0))
    }

    fn bounds(&self) -> Bounds {
        self.0.bounds()
    }

    fn detail(&self) -> Millimetres {
        self.0.detail()
    }
}
