//! Gives the page's pictures the field where they ask for it.

use aldini_fault::{Blame, Result};
use aldini_fields::MeshedHead;
use aldini_formats::export::is_outside_brain;
use aldini_import::Role;
use aldini_leadfield::{Combined, Potentials, Site, electric_field};
use aldini_model::{BoundaryFace, FieldMatrix, TissueId, Waveform, WorldPoint};
use aldini_report::{FieldPictures, FieldPoint, MiddleSurface, Scene};
use aldini_settings::spec::HeadSpec;

pub(super) const MAKING: &str = "making the report";

/// How many places on the cortex are tried for the strongest field.
const PLACES_TRIED: usize = 20_000;

/// The radius of the patch of strong field that is looked for.
const FOCUS_MM: f64 = 25.0;

/// The tissues in which slices show the field.
pub(crate) fn brain(spec: &HeadSpec, cortex: TissueId) -> Vec<TissueId> {
    let all = (0..=u8::MAX).map(TissueId).zip(&spec.tissues);
    all.filter(|(id, tissue)| *id == cortex || (tissue.source.role == Role::Brain && !is_outside_brain(&tissue.name)))
        .map(|(id, _)| id)
        .collect()
}

/// For each of a waveform's components, the weights that pick its own column.
pub(super) fn columns(waveform: Waveform) -> Vec<Vec<f64>> {
    let all = || 0..waveform.components();
    all().map(|own| all().map(|column| f64::from(column == own)).collect()).collect()
}

/// The surface of the sampled tissue.
pub(crate) struct Cortex<'a> {
    head: &'a MeshedHead,
    potentials: &'a dyn Potentials,
    faces: Vec<BoundaryFace>,
}

impl<'a> Cortex<'a> {
    pub fn of(head: &'a MeshedHead, potentials: &'a dyn Potentials) -> Self {
        Self { head, potentials, faces: aldini_mesh::tissue_boundary(&head.mesh, |tissue| tissue == head.tissue) }
    }

    pub fn corners(&self) -> impl Iterator<Item = WorldPoint> {
        self.faces.iter().flat_map(|face| face.nodes).map(|node| self.head.mesh.nodes()[node as usize])
    }

    /// `montages` are as in [`Scene`], with a current for each column of the head's potentials.
    pub fn pictures(
        &self,
        spec: &HeadSpec,
        centres: &[WorldPoint],
        montages: &[(usize, Vec<f64>)],
        waveforms: &[Waveform],
    ) -> Result<FieldPictures> {
        let (mesh, cortex) = (&*self.head.mesh, self.head.tissue);
        let brain = brain(spec, cortex);
        let middle = self.head.cortex.as_ref();
        let sites = middle.map(|middle| self.head.sites_on(middle)).transpose()?.unwrap_or_default();
        let probe = |site: &Option<Site>| site.map(|Site { element, position }| FieldPoint { element, position });
        let probes: Vec<Option<FieldPoint>> = sites.iter().map(probe).collect();
        let mut scene = Scene::new(mesh, cortex, &self.faces, &brain, centres, montages);
        scene.middle = middle.map(|middle| MiddleSurface::new(middle.vertices(), middle.triangles(), &probes));
        scene.waveforms = waveforms;
        FieldPictures::new(&scene, |probes, currents_a| self.field(probes, currents_a))
    }

    /// Where the field of one montage, with a column of potentials for each component, is strongest, a little inside the
    /// surface.
    pub fn strongest_place(&self, waveform: Waveform) -> Result<WorldPoint> {
        let tried = self.faces.iter().step_by(self.faces.len() / PLACES_TRIED + 1).map(|face| face.element);
        let inside =
            |element| FieldPoint { element, position: self.head.mesh.tetrahedron(element as usize).centroid() };
        let probes: Vec<FieldPoint> = tried.map(inside).collect();
        let columns = columns(waveform);
        let field = self.field(&probes, &columns)?;
        let strength =
            |place| waveform.strength([0, columns.len() - 1].map(|own| field.density_at(place, &columns[own])));
        let mut ranked: Vec<(f64, WorldPoint)> =
            probes.iter().zip(0..).map(|(probe, place)| (strength(place), probe.position)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        // The very strongest place is often one odd element, so take the one with most of the strong places near it.
        let strong = &ranked[ranked.len() * 97 / 100..];
        let company = |place: WorldPoint| strong.iter().filter(|other| other.1.distance(place) < FOCUS_MM).count();
        Ok(strong.iter().map(|&(_, place)| place).max_by_key(|&place| company(place)).unwrap_or_default())
    }

    fn field(&self, probes: &[FieldPoint], currents_a: &[Vec<f64>]) -> Result<FieldMatrix> {
        let sites: Vec<Site> =
            probes.iter().map(|&FieldPoint { element, position }| Site { element, position }).collect();
        let potentials = Combined::new(self.potentials, currents_a).failed(MAKING)?;
        electric_field(&self.head.mesh, &sites, &potentials).failed(MAKING)
    }
}
