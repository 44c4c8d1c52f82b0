//! The middle of the cortex through the program, on a ball whose grey matter reaches from 22 to 36 mm.

use std::f64::consts::PI;
use std::fs;
use std::sync::Arc;

use aldini_formats::{Input, npy, surface};
use aldini_model::{Surface, Vec3, WorldPoint};
use aldini_pipeline::{Currents, Options, Unobserved};
use aldini_tests::{Run, Study};
use serde_json::Value;

const MIDDLE_MM: f64 = 29.0;
const SIMULATION: &str = "out/study/simulate/C3_T8";

/// Where FreeSurfer's surface frame has its origin.
const C_RAS: Vec3 = Vec3::new(9.0, -14.0, 11.0);

fn with_surface(surface: &str) -> Study {
    let study = Study::sphere();
    study.edit("study.toml", "points = 40", &format!("points = 200\nsurface = {surface}"));
    study.edit("study.toml", "[\"tls\"]", "[\"optimal\"]");
    study
}

fn rows(run: &Run, name: &str) -> Vec<Vec3> {
    npy::read::<f64>(&run.bytes(name)).unwrap().values.as_chunks().0.iter().copied().map(Vec3).collect()
}

fn read_surface(study: &Study, name: &str) -> Surface {
    surface::read(&Input::new(name, &fs::read(study.path(name)).unwrap()), None).unwrap().value
}

fn read_curv(study: &Study, name: &str) -> Vec<f64> {
    let bytes = fs::read(study.path(name)).expect(name);
    let values: Vec<f64> = bytes[15..].as_chunks().0.iter().map(|&word| f32::from_be_bytes(word).into()).collect();
    assert_eq!(bytes[..7], [&[0xff; 3][..], &(values.len() as u32).to_be_bytes()].concat());
    values
}

fn simulate(study: &Study) -> Value {
    study.aldini(&["simulate", "study.toml", "--currents", "C3=1,T8=-1"]).succeeded().prints(&["middle of the cortex"]);
    serde_json::from_str(&study.text(&format!("{SIMULATION}/simulation.json"))).unwrap()
}

/// The field of that simulation at some points, from the library.
fn field_at(study: &Study, points: &[WorldPoint]) -> Vec<Vec3> {
    let mut options = Options::new(study.path("study.toml"));
    options.out = Some(study.path("out/study"));
    let mut opened = aldini_pipeline::Study::open(&options, Arc::new(Unobserved)).unwrap();
    let simulation = opened.simulate(&Currents::new([("C3", 1.0), ("T8", -1.0)]).unwrap()).unwrap();
    assert!(Arc::ptr_eq(&opened.cortex().unwrap(), simulation.on_cortex().unwrap().cortex()));
    simulation.field_at(points).unwrap().into_iter().map(Option::unwrap).collect()
}

/// Holds the three overlays of a part against the field at its vertices, whose normals point to the ball's centre.
#[track_caller]
fn assert_overlays(study: &Study, stem: &str, vertices: &[WorldPoint]) {
    let [magnitude, normal, tangential] =
        ["magnitude", "normal", "tangential"].map(|name| read_curv(study, &format!("{stem}.{name}.curv")));
    assert_eq!(magnitude.len(), vertices.len());
    for (vertex, field) in field_at(study, vertices).into_iter().enumerate() {
        let (inwards, size) = (-Vec3(vertices[vertex].0) / MIDDLE_MM, field.norm());
        assert!((magnitude[vertex] / size - 1.0).abs() < 1e-4);
        assert!((normal[vertex] - field.dot(inwards)).abs() < 0.15 * size);
        assert!((normal[vertex].hypot(tangential[vertex]) / size - 1.0).abs() < 1e-4);
    }
}

/// The unit sphere from an octahedron, in no spatial order and wound inwards.
fn ball() -> (Vec<Vec3>, Vec<[u32; 3]>) {
    let mut vertices: Vec<Vec3> = (0..6)
        .map(|at| Vec3([0, 1, 2].map(|axis| if axis == at % 3 { 1.0 - 2.0 * f64::from(at / 3) } else { 0.0 })))
        .collect();
    let mut faces = vec![[0, 2, 1], [1, 2, 3], [3, 2, 4], [4, 2, 0], [0, 1, 5], [1, 3, 5], [3, 4, 5], [4, 0, 5]];
    for _ in 0..4 {
        let mut middle = |a: u32, b: u32| {
            let place = (vertices[a as usize] + vertices[b as usize]).direction().unwrap().vector();
            vertices.iter().position(|&known| known == place).unwrap_or_else(|| {
                vertices.push(place);
                vertices.len() - 1
            }) as u32
        };
        let split = |[a, b, c]: [u32; 3]| {
            let [ab, bc, ca] = [middle(a, b), middle(b, c), middle(c, a)];
            [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
        };
        faces = faces.into_iter().flat_map(split).collect();
    }
    (vertices, faces)
}

/// That ball in FreeSurfer's format, with a footer that gives [`C_RAS`] or with none.
fn freesurfer(place: impl Fn(Vec3) -> Vec3, has_footer: bool) -> Vec<u8> {
    let (vertices, faces) = ball();
    let mut bytes = b"\xff\xff\xfecreated by a test\n\n".to_vec();
    bytes.extend([vertices.len(), faces.len()].into_iter().flat_map(|count| (count as u32).to_be_bytes()));
    bytes.extend(vertices.into_iter().flat_map(|vertex| place(vertex).0).flat_map(|mm| (mm as f32).to_be_bytes()));
    bytes.extend(faces.as_flattened().iter().flat_map(|corner| corner.to_be_bytes()));
    if has_footer {
        let Vec3([x, y, z]) = C_RAS;
        bytes.extend([2, 0, 20].into_iter().flat_map(u32::to_be_bytes));
        let axes = "xras = -1 0 0\nyras = 0 0 -1\nzras = 0 1 0";
        let volume = "valid = 1\nfilename = orig.mgz\nvolume = 256 256 256\nvoxelsize = 1 1 1";
        bytes.extend(format!("{volume}\n{axes}\ncras = {x} {y} {z}\n").bytes());
    }
    bytes
}

#[test]
fn the_lead_field_lies_on_the_extracted_surface_whatever_the_mesh() {
    let study = with_surface("\"middle\"");
    let run = study.run(&[]);
    for (point, normal) in rows(&run, "leadfield/points.npy").into_iter().zip(rows(&run, "leadfield/normals.npy")) {
        assert!((point.norm() - MIDDLE_MM).abs() < 0.6 && normal.dot(point) < -0.99 * point.norm(), "{point:?}");
    }
    assert!(study.text("out/study/report/index.html").contains("The surface is the middle of the cortex"));
    let files = run.files();

    let other = study.run(&["--set", "mesh.resolution_mm=9", "--threads", "1", "--until", "leadfield", "--out", "b"]);
    for name in ["middle.surf.gii", "points.npy", "normals.npy"].map(|name| format!("leadfield/{name}")) {
        assert_eq!(other.files()[&name], files[&name]);
    }
    // The surface that is read from the cache gives the bytes of the one that was just extracted.
    assert_eq!(study.run(&["--force", "optimize", "--force", "report"]).files(), files);

    let stored = "format = 1\n[leadfield]\nstored = 'b/leadfield'\n[[target]]\nname = 'a'\nposition_mm = [0, 0, 29]\n";
    study.write("stored.toml", format!("{stored}[optimize]\nmethods = ['optimal']\nchannels = [4]\n"));
    study.aldini(&["run", "stored.toml", "--until", "optimize"]).succeeded();
    study.aldini(&["check", "stored.toml", "--set", "leadfield.surface=middle"]).refused(&["leadfield.surface"]);

    study.edit("study.toml", "surface = \"middle\"", "");
    let plain = study.run(&["--until", "leadfield"]);
    assert_eq!(plain.ran(), ["leadfield"]);
    assert!(plain.files().keys().all(|name| !name.contains("middle") && !name.contains("normals")));
    study.aldini(&["export", "study.toml", "cortex", "--no-fields"]).succeeded();
    assert_eq!(
        fs::read(study.path("out/study/export/cortex/middle.surf.gii")).unwrap(),
        other.bytes("leadfield/middle.surf.gii")
    );
}

#[test]
fn a_place_has_the_normal_that_its_target_aims_along() {
    let study = with_surface("\"middle\"");
    study.aldini(&["simulate", "study.toml", "--currents", "Cz=1,Oz=-1", "--name", "a"]).succeeded();
    let summary: Value = serde_json::from_str(&study.text("out/study/simulate/a/simulation.json")).unwrap();
    let [aimed, summed] = ["field_v_m", "normal_mean_v_per_m"].map(|key| summary["targets"][0][key].as_f64().unwrap());
    assert!((aimed / summed - 1.0).abs() < 1e-4, "{aimed} against {summed}");
}

#[test]
fn a_simulation_has_figures_by_area_and_overlays() {
    let study = with_surface("\"middle\"");
    study.edit("study.toml", "position_mm = [-16, 3, 26]", "position_mm = [0, 0, 29]\nradius_mm = 12");
    study.write("names.tsv", "index\tname\n1\tSkin\n2\tBone\n3\tRind\n4\tCore\n");
    study.edit("study.toml", "[anatomy]", "[anatomy]\natlas = { volume = \"head.nii.gz\", names = \"names.tsv\" }");
    let cortex = &simulate(&study)["cortex"];
    let number = |row: &Value, key: &str| row[key].as_f64().unwrap();
    let (whole, target) = (&cortex["whole"], &cortex["places"][0]);
    assert!((number(whole, "area_mm2") / (4.0 * PI * MIDDLE_MM.powi(2)) - 1.0).abs() < 0.015);
    // A ball about a point of a sphere cuts out as much of it as of a plane.
    assert!((number(target, "area_mm2") / (PI * 144.0) - 1.0).abs() < 0.05);
    // What enters a closed surface leaves it again.
    assert!(number(whole, "normal_mean_v_per_m").abs() < 0.05 * number(whole, "normal_mean_abs_v_per_m"));
    assert_eq!(
        (&cortex["regions"][0]["name"], &cortex["regions"][0]["area_mm2"]),
        (&"Rind".into(), &whole["area_mm2"])
    );
    assert_eq!(study.text(&format!("{SIMULATION}/cortex/figures.tsv")).lines().count(), 4);

    let surface = read_surface(&study, &format!("{SIMULATION}/cortex/middle.surf.gii"));
    assert_overlays(&study, &format!("{SIMULATION}/cortex/middle"), surface.vertices());
}

#[test]
fn freesurfer_surfaces_keep_their_order_and_reach_fsaverage() {
    let study = with_surface("['surf/lh.pial', 'surf/lh.white', { middle = 'surf/rh.central' }]");
    for (name, radius_mm) in [("lh.white", 22.0), ("lh.pial", 36.0)] {
        study.write(format!("surf/{name}"), freesurfer(|at| at * radius_mm - C_RAS, true));
    }
    // This one is in the head's frame in spite of its footer, and is a little askew.
    let askew = |Vec3([x, y, z]): Vec3| Vec3::new(x, y, z + 0.1 * x) * MIDDLE_MM;
    study.write("surf/rh.central", freesurfer(askew, true));
    // A quarter turn takes the subject's x to the pole of fsaverage.
    study.write("surf/lh.sphere.reg", freesurfer(|Vec3([x, y, z])| Vec3::new(-z, y, x) * 100.0, true));
    study.aldini(&["check", "study.toml"]).succeeded().says(&["surface.0: 100% of the surface", "as they are stored"]);

    let parts = &simulate(&study)["cortex"]["parts"];
    assert_eq!([&parts[0]["name"], &parts[1]["name"]], ["lh", "rh"]);
    let vertices: Vec<WorldPoint> = ball().0.into_iter().map(|at| WorldPoint::ORIGIN + at * MIDDLE_MM).collect();
    assert_overlays(&study, &format!("{SIMULATION}/cortex/lh"), &vertices);
    let [own, average] =
        ["", "fsaverage/"].map(|at| read_curv(&study, &format!("{SIMULATION}/cortex/{at}lh.normal.curv")));
    assert_eq!(average.len(), 163_842);
    assert!((average[0] / own[0] - 1.0).abs() < 1e-4 && (average[11] / own[3] - 1.0).abs() < 1e-4);
    assert!(!study.path(format!("{SIMULATION}/cortex/fsaverage/rh.normal.curv")).exists());

    study.aldini(&["export", "study.toml", "cortex", "--currents", "C3=1,T8=-1"]).succeeded();
    assert_eq!(read_curv(&study, "out/study/export/cortex/fsaverage/lh.C3_T8.normal.curv"), average);
}

#[test]
fn a_target_takes_the_normal_of_the_surface() {
    let study = with_surface("['tilted']");
    study.write("tilted", freesurfer(|at| at * MIDDLE_MM + Vec3::new(5.0, 0.0, 0.0), false));
    study.edit("study.toml", "[-16, 3, 26]", "[0, 0, 30]");
    let run = study.run(&["--until", "optimize"]);
    let direction: Vec3 =
        serde_json::from_value(run.json("optimize/results.json")["targets"][0]["direction"].clone()).unwrap();
    let to_its_centre = Vec3::new(5.0, 0.0, -30.0).direction().unwrap().vector();
    assert!(direction.dot(to_its_centre) > 1_f64.to_radians().cos(), "{direction:?}");

    study.write("tilted", freesurfer(|at| at * MIDDLE_MM, false));
    assert_eq!(study.run(&["--until", "optimize"]).ran(), ["leadfield", "optimize"]);
}

#[test]
fn surfaces_that_cannot_be_the_cortex_are_refused_before_the_mesh() {
    let study = Study::sphere();
    study.write("lh.white", freesurfer(|at| at * 22.0, false));
    study.write("lh.central", freesurfer(|at| at * MIDDLE_MM, false));
    study.write("astray", freesurfer(|at| at * MIDDLE_MM - C_RAS, false));
    study.write("egg", freesurfer(|Vec3([x, y, z])| Vec3::new(x, y, 2.0 * z), false));
    study.write("other.off", "OFF\n3 1 0\n0 0 29\n1 0 29\n0 1 29\n3 0 1 2\n");
    let cases: [(&str, &[&str]); 10] = [
        ("['astray']", &["astray", "% of the surface lies in the tissue grey", "anatomy.surface_reference"]),
        ("['lh.white']", &["lh.white", "not its middle"]),
        ("[{ white = 'lh.white' }]", &["both `white` and `pial`"]),
        ("[{ white = 'lh.white', pial = 'rh.pial' }]", &["different hemispheres"]),
        ("[{ white = 'lh.white', pial = 'other.off' }]", &["other.off", "vertices"]),
        ("[{ middle = 'lh.central', sphere = 'egg' }]", &["egg", "no sphere"]),
        ("['lh.central', 'lh.central']", &["twice"]),
        ("['absent.gii']", &["absent.gii", "no such file"]),
        ("[]", &["empty"]),
        ("'midle'", &["leadfield.surface", "\"middle\""]),
    ];
    for (surface, words) in cases {
        let refusal = study.try_run(&["--set", &format!("leadfield.surface={surface}")]).refused(words);
        assert!(!refusal.stderr.contains("started"), "{surface}");
    }
    let white = ["--set", "leadfield.surface=middle", "--set", "leadfield.tissue=white"];
    study.try_run(&white).refused(&["white, is no cortex", "leadfield.tissue"]);
}
