//! What a draft still needs from the head itself.

use std::f64::consts::PI;
use std::path::PathBuf;

use aldini_fault::Blame;
use aldini_fault::Result;
use aldini_inputs::{Form, InputFiles, Inputs};
use aldini_model::{Anatomy, Bounds, TetMesh, TissueId, Triangle, Vec3, WorldPoint};
use aldini_settings::{Settings, StudySpec};
use rayon::prelude::*;

use crate::draft::Draft;
use crate::{electrode, write};

const ELECTRODES: usize = 64;

/// The inputs of these settings, whose paths are absolute.
fn inputs(toml: &str) -> Result<Inputs> {
    const ORIGIN: &str = "the drafted settings";
    let settings = Settings::from_document(toml::from_str(toml).failed(ORIGIN)?, &[], ORIGIN)?;
    Ok(Inputs::new(&StudySpec::resolve(&settings)?, InputFiles::new(PathBuf::new())))
}

/// Adds the sampled tissue, a target and, if need be, electrodes. Tells whether a whole head was imported.
pub(super) fn complete(draft: &mut Draft) -> Result<bool> {
    let outcome = inputs(&write::head(draft)?).and_then(|inputs| {
        let names: Vec<_> = inputs.head()?.spec.tissues.iter().map(|tissue| tissue.name.clone()).collect();
        let imported = inputs.head()?.imported()?;
        draft.missing.extend(imported.doubts.iter().map(|doubt| format!("A run will warn that {doubt}.")));
        if draft.electrodes.has("file") {
            let study = write::head_and_cap(draft)?;
            let fits = |radius_mm: f64| electrode::fits(self::inputs(&format!("{study}radius_mm = {radius_mm:?}\n")));
            draft.is_crowded = !fits(electrode::TRIED_RADIUS_MM) && fits(5.0);
        }
        if let Some(head) = Glance::of(&imported.form) {
            head.inform(draft, &names);
        }
        Ok(())
    });
    if !draft.electrodes.has("file") {
        draft.electrodes.offer("file", "cap.tsv").comment("a table of name, x, y and z, or a digitiser's file");
    }
    if !draft.electrodes.has("fiducials") {
        draft
            .electrodes
            .offer("cap", "10-10")
            .comment("in place of a file: measured out from fiducials that are found");
    }
    match outcome {
        Err(error) if error.is_bad_input() => {
            let fault = error.to_string().replace("\n  help: ", "; ");
            draft.missing.push(format!("The head cannot be imported yet, so no target was chosen. {fault}."));
            Ok(false)
        }
        other => other.map(|()| !draft.lacks_scalp),
    }
}

struct Glance<'a> {
    form: &'a Form,
    /// Points spread through the conducting tissues.
    samples: Vec<(WorldPoint, TissueId)>,
    /// A ready mesh's outer surface.
    skin: Vec<Triangle>,
    /// The middle of the cranium, and a distance from it that is outside the head.
    centre: WorldPoint,
    reach_mm: f64,
}

impl<'a> Glance<'a> {
    fn of(form: &'a Form) -> Option<Self> {
        let (samples, skin) = match form {
            Form::Anatomy(anatomy) => (lattice_samples(&**anatomy), Vec::new()),
            Form::Mesh(mesh) => (element_samples(mesh), skin(mesh)),
        };
        let whole = Bounds::around(samples.iter().map(|sample| sample.0))?;
        // A neck or a face would pull the middle down, so only the top of the head counts. It is about a hemisphere.
        let top = whole.max[2];
        let dome = Bounds::around(
            samples.iter().map(|sample| sample.0).filter(|point| top - point[2] < 0.5 * whole.size()[0]),
        )?;
        let mut centre = dome.middle();
        centre.0[2] = top - (0.55 * dome.size()[0]).min(0.75 * whole.size()[2]);
        Some(Self { form, samples, skin, centre, reach_mm: whole.size().norm() })
    }

    fn inform(&self, draft: &mut Draft, names: &[String]) {
        let is_present = |index: &usize| self.samples.iter().any(|sample| sample.1.index() == *index);
        let position = |name: &str| names.iter().position(|known| known == name);
        let preferred = draft.sampled.iter().map(String::as_str).chain(["grey"]).filter_map(position);
        // Tissues are listed from the outside in.
        let Some(tissue) = preferred.chain((0..names.len()).rev()).find(is_present) else { return };
        let name = &names[tissue];
        if name != "grey" {
            draft.guessed.push(format!("The field is sampled in \"{name}\", and targets must lie there."));
        }
        draft.sampled = vec![name.clone()];
        draft.target = self.target(tissue);
        draft.guessed.push(format!(
            "The target is only an example: where \"{name}\" comes nearest to the upper left of the scalp."
        ));
        if !draft.electrodes.has("file") && !draft.lacks_scalp {
            let table = draft.add_own_file("electrodes.tsv", self.electrode_table().into());
            draft.electrodes.set("file", table).comment("evenly spread; replace them with your own cap");
            draft.missing.push(format!(
                "There is no cap, so {ELECTRODES} electrodes were spread evenly over the top of the head. They are not 10-10 \
                 sites: give your own file, or a standard cap."
            ));
        }
    }

    /// The middle of the tissue's samples that are nearest to about C3, so that no stray voxel is chosen.
    fn target(&self, tissue: usize) -> Option<WorldPoint> {
        const NEIGHBOURS: usize = 60;
        let above = self.scalp_towards(Vec3::new(-1.0, 0.0, 1.0).direction()?.vector()).unwrap_or(self.centre);
        let mut points: Vec<_> =
            self.samples.iter().filter(|sample| sample.1.index() == tissue).map(|sample| sample.0).collect();
        points.sort_by(|a, b| a.distance(above).total_cmp(&b.distance(above)));
        points.truncate(NEIGHBOURS);
        let spread = |from: &WorldPoint| points.iter().map(|to| from.distance(*to)).sum::<f64>();
        let middle = points.iter().min_by(|a, b| spread(a).total_cmp(&spread(b)))?;
        Some(WorldPoint(middle.0.map(|mm| (mm * 10.0).round() / 10.0)))
    }

    /// A sunflower spiral from the top down, which gives each electrode the same solid angle.
    fn electrode_table(&self) -> String {
        /// The sine of the lowest elevation: above the eyes, even in a head that is tilted back.
        const LOWEST: f64 = 0.15;
        let golden_angle = PI * (3.0 - 5.0_f64.sqrt());
        let rows = (0..ELECTRODES).filter_map(|index| {
            let up = 1.0 - (1.0 - LOWEST) * (index as f64 + 0.5) / ELECTRODES as f64;
            let ((front, right), out) = ((index as f64 * golden_angle).sin_cos(), (1.0 - up * up).sqrt());
            let WorldPoint([x, y, z]) = self.scalp_towards(Vec3::new(out * right, out * front, up))?;
            Some(format!("E{}\t{x:.1}\t{y:.1}\t{z:.1}\n", index + 1))
        });
        "name\tx_mm\ty_mm\tz_mm\n".to_owned() + &rows.collect::<String>()
    }

    /// The outermost point of the head along a unit vector from its centre.
    fn scalp_towards(&self, direction: Vec3) -> Option<WorldPoint> {
        const STEPS: u32 = 2000;
        let at = |distance_mm: f64| self.centre + direction * distance_mm;
        match self.form {
            Form::Anatomy(anatomy) => {
                let mut inwards = (0..=STEPS).rev().map(|step| at(self.reach_mm * f64::from(step) / f64::from(STEPS)));
                inwards.find(|&point| anatomy.tissue_at(point).is_some())
            }
            Form::Mesh(_) => {
                self.skin.iter().filter_map(|face| crossing_mm(face, self.centre, direction)).reduce(f64::max).map(at)
            }
        }
    }
}

fn lattice_samples(anatomy: &impl Anatomy) -> Vec<(WorldPoint, TissueId)> {
    const STEPS_ALONG: f64 = 100.0;
    let bounds = anatomy.bounds();
    let step_mm = bounds.longest_side_mm() / STEPS_ALONG;
    let [across, deep, high] = bounds.size().0.map(|side| (side / step_mm) as usize + 1);
    let point = |index: usize| {
        let steps = [index % across, index / across % deep, index / across / deep];
        bounds.min + Vec3(steps.map(|steps| (steps as f64 + 0.5) * step_mm))
    };
    (0..across * deep * high)
        .into_par_iter()
        .map(point)
        .filter_map(|point| Some((point, anatomy.tissue_at(point)?)))
        .collect()
}

fn element_samples(mesh: &TetMesh) -> Vec<(WorldPoint, TissueId)> {
    mesh.tissues().iter().enumerate().map(|(element, &tissue)| (mesh.tetrahedron(element).centroid(), tissue)).collect()
}

fn skin(mesh: &TetMesh) -> Vec<Triangle> {
    aldini_mesh::outer_surface(mesh)
        .iter()
        .map(|face| Triangle(face.nodes.map(|node| mesh.nodes()[node as usize])))
        .collect()
}

/// How far along a ray it crosses a triangle: the ray passes each edge on the same side.
fn crossing_mm(face: &Triangle, from: WorldPoint, direction: Vec3) -> Option<f64> {
    let [a, b, c] = face.0.map(|corner| corner - from);
    let sides = [b.cross(c), c.cross(a), a.cross(b)].map(|normal| normal.dot(direction));
    let distance_mm = a.dot(b.cross(c)) / sides.iter().sum::<f64>();
    (sides.iter().all(|&side| side >= 0.0) && distance_mm > 0.0).then_some(distance_mm)
}
