//! The `electrodes` stage, from files as people have them.

use std::f64::consts::PI;

use aldini_formats::electrodes::{PlacedRow, read_placed};
use aldini_model::{Vec3, WorldPoint};
use aldini_tests::{ELECTRODES, HEAD_RADIUS_MM, Outcome, Run, Study};

const FIDUCIALS: &str = "electrodes.fiducials={nasion=[0,50,0], inion=[0,-50,0], lpa=[-50,0,0], rpa=[50,0,0]}";

/// The ball's cap, with each position in mm passed through `map`.
fn cap(map: impl Fn([f64; 3]) -> [f64; 3]) -> String {
    let on_scalp = |direction| (Vec3(direction).direction().unwrap().vector() * HEAD_RADIUS_MM).0;
    let rows = ELECTRODES.map(|(name, direction)| row(name, map(on_scalp(direction))));
    "name\tx\ty\tz\n".to_owned() + &rows.concat()
}

fn row(name: &str, [x, y, z]: [f64; 3]) -> String {
    format!("{name}\t{x}\t{y}\t{z}\n")
}

fn flags<'a>(settings: &[&'a str]) -> Vec<&'a str> {
    settings.iter().flat_map(|setting| ["--set", setting]).chain(["--until", "electrodes"]).collect()
}

fn placed(run: &Run) -> Vec<PlacedRow> {
    read_placed(&run.bytes("electrodes/electrodes.tsv")).unwrap().value
}

#[track_caller]
fn assert_same_places(found: &[PlacedRow], right: &[PlacedRow], tolerance_mm: f64) {
    assert_eq!(found.len(), right.len());
    for one in found {
        let other = right.iter().find(|other| other.name == one.name).unwrap();
        assert!(one.centre.distance(other.centre) <= tolerance_mm, "{one:?} is not at {other:?}");
    }
}

/// A refusal that came before the head was meshed.
#[track_caller]
fn refused_early(outcome: Outcome, words: &[&str]) {
    let outcome = outcome.refused(words);
    assert!(!outcome.stderr.contains("started"), "{}", outcome.stderr);
}

#[test]
fn any_unit_frame_or_way_of_saving_gives_the_same_placement() {
    let study = Study::sphere();
    let place = |text: &[u8], settings: &[&str]| {
        study.write("cap.tsv", text);
        study.run(&flags(settings))
    };
    let clean = cap(|mm| mm);
    let right = placed(&place(clean.as_bytes(), &[]));
    for (mm, words, tolerance) in [(1000.0, "taken in m", 0.0), (10.0, "taken in cm", 0.0), (50.0, "unit sphere", 0.6)]
    {
        let run = place(cap(|position| position.map(|x| x / mm)).as_bytes(), &[]);
        assert_same_places(&placed(&run), &right, tolerance);
        run.outcome.says(&[words]);
    }

    let spreadsheet = clean.replace("name\tx\ty\tz", "My cap\n\nNAME\tX\tY\tZ") + "ECG\tn/a\tn/a\tn/a\n";
    let spreadsheet = "\u{feff}".to_owned() + &spreadsheet.replace('\t', ";").replace('.', ",").replace('\n', "\r\n");
    assert_eq!(placed(&place(&spreadsheet.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), &[])), right);

    let digitised = |[x, y, z]: [f64; 3]| [(y + 40.0) / 1e3, -x / 1e3, z / 1e3];
    let landmarks = [("Nz", [0., 50., 0.]), ("LPA", [-50., 0., 0.]), ("RPA", [50., 0., 0.])];
    let turned = cap(digitised) + &landmarks.map(|(name, position)| row(name, digitised(position))).concat();
    let run = place(turned.as_bytes(), &[FIDUCIALS]);
    assert_same_places(&placed(&run), &right, 1e-5);
    run.outcome.says(&["aligned by its fiducials"]);
}

#[test]
fn a_bad_cap_is_refused_before_meshing_and_by_check() {
    let study = Study::sphere();
    let clean = cap(|mm| mm);
    let faults = [
        (cap(|[x, y, z]| [x, y, z + 40.0]), &["does not fit", "before projection", "Cz ("][..]),
        (
            cap(|[x, y, z]| [x, -y, z]) + &row("P8", [35., 35., 0.]) + &row("F8", [35., -35., 0.]),
            &["mirrored", "Oz lies in front of Fpz"],
        ),
        (clean.clone() + &row("cz", [20., 20., 41.]), &["more than one electrode is named cz"]),
        (clean.clone() + &row("Top", [0., 0., 50.]), &["at one place: Cz with Top"]),
        (clean.clone() + &row("Near", [8., 0., 49.]), &["overlap", "Cz with Near"]),
        (clean.lines().take(2).collect::<Vec<_>>().join("\n"), &["number of electrodes is 1"]),
    ];
    for (text, words) in faults {
        study.write("cap.tsv", text);
        refused_early(study.try_run(&flags(&[])), &[words, &["cap.tsv", "help:"]].concat());
    }
    study.write("cap.tsv", cap(|[x, y, z]| [x + 40.0, y, z]));
    study.aldini(&["check", "study.toml"]).refused(&["does not fit"]);
    refused_early(study.try_run(&flags(&[r#"electrodes.only=["Cz", "Fz"]"#])), &["does not fit"]);
}

#[test]
fn bad_settings_name_their_key() {
    let study = Study::sphere();
    for (setting, words) in [
        ("electrodes.radius_mm=-5", "electrodes.radius_mm"),
        ("electrodes.inner_radius_mm=7", "electrodes.inner_radius_mm"),
        ("electrodes.impedance_ohm=0", "electrodes.impedance_ohm"),
        ("electrodes.rotation_deg=10", "only a pad can be turned"),
        (r#"electrodes.cap="10-20""#, "there is a file too"),
        (r#"electrodes.omit=["Fpzz"]"#, "did you mean `Fpz`"),
        ("electrodes.each.C5.radius_mm=3", "there is no electrode `C5`"),
        ("electrodes.each.C3.pad_mm=[700, 500]", "electrodes.each.C3.pad_mm"),
    ] {
        refused_early(study.try_run(&flags(&[setting])), &[words]);
    }
}

#[test]
fn each_electrode_may_have_its_own_shape_and_impedance() {
    let study = Study::sphere();
    let rows = "A,0,0,50,,,,,\nB,50,0,0,8,4,,,500\nC,-50,0,0,,,40,30,\nD,0,50,0,2,,,,\nE,0,-50,0,,,,,\n";
    study.write("cap.tsv", format!("name,x,y,z,radius_mm,inner_radius_mm,width_mm,height_mm,impedance_ohm\n{rows}"));
    let run = study.run(&flags(&[
        "electrodes.radius_mm=6",
        "electrodes.each.d={pad_mm=[10, 20], rotation_deg=45, impedance_ohm=50}",
        "electrodes.each.Return.position_mm=[0, 0, -51]",
        r#"electrodes.omit=["e"]"#,
    ]));
    let right = [
        ("A", 36.0 * PI, 2e3),
        ("B", 48.0 * PI, 500.0),
        ("C", 1200.0, 2e3),
        ("D", 200.0, 50.0),
        ("Return", 36.0 * PI, 2e3),
    ];
    assert_eq!(placed(&run).len(), right.len());
    for (found, (name, area, ohms)) in placed(&run).iter().zip(right) {
        assert_eq!((found.name.as_str(), found.impedance.unwrap().0), (name, ohms));
        assert!((found.area_mm2.unwrap() / area - 1.0).abs() < 1e-6, "{found:?}");
    }
}

#[test]
fn a_standard_cap_is_measured_out_from_fiducials() {
    let study = Study::sphere();
    study.edit("study.toml", r#"file = "cap.tsv""#, r#"cap = "10-20""#);
    // A ball has no fiducials to find.
    study.try_run(&flags(&[])).refused(&["electrodes.fiducials"]);
    assert_eq!(placed(&study.run(&flags(&[FIDUCIALS]))).len(), 21);

    study.write("marks.csv", "Fiducial,0,50,0,Nz\nFiducial,0,-50,0,Iz\nFiducial,-50,0,0,LPA\nFiducial,50,0,0,RPA\n");
    let chosen =
        placed(&study.run(&flags(&[r#"electrodes.fiducials="marks.csv""#, r#"electrodes.only=["c4h", "Cz"]"#])));
    let (sin, cos) = 27_f64.to_radians().sin_cos();
    for (found, right) in chosen.iter().zip([[0.0, 0.0, 1.0], [sin, 0.0, cos]]) {
        assert!(found.centre.distance(WorldPoint(right.map(|x| x * HEAD_RADIUS_MM))) < 1.0, "{found:?}");
    }
}

fn names(run: &Run) -> Vec<String> {
    placed(run).into_iter().map(|row| row.name).collect()
}

#[test]
fn a_bids_cap_inherits_its_sidecars_and_a_wrong_unit_is_blamed() {
    let study = Study::sphere();
    let right = placed(&study.run(&flags(&[])));
    study.write("bids/dataset_description.json", "{}");
    study.write("bids/sub-1/ses-a/eeg/sub-1_ses-a_acq-x_electrodes.tsv", cap(|[x, y, z]| [y, -x, z]));
    study.write("bids/sub-1/sub-1_coordsystem.json", r#"{"EEGCoordinateUnits": "mm"}"#);
    study.write("bids/coordsystem.json", r#"{"EEGCoordinateSystem": "CTF", "EEGCoordinateUnits": "m"}"#);
    study.write("coordsystem.json", "outside the data set");
    let flags = flags(&[FIDUCIALS, r#"electrodes.file="bids/sub-1/ses-a/eeg/sub-1_ses-a_acq-x_electrodes.tsv""#]);
    assert_same_places(&placed(&study.run(&flags)), &right, 0.02);

    study.edit("bids/coordsystem.json", "CTF", "MNI152Lin");
    study.try_run(&flags).refused(&["MNI space", "the cap has no fiducials"]);
    study.edit("bids/coordsystem.json", "MNI152Lin", "CTF");
    study.edit("bids/sub-1/sub-1_coordsystem.json", "mm", "cm");
    study.try_run(&flags).refused(&["sub-1_coordsystem.json", "stated as cm", "only in mm"]);
}

#[test]
fn a_cap_in_mni_space_is_the_heads_own_only_if_the_head_is_there_too() {
    let study = Study::sphere();
    let right = placed(&study.run(&flags(&[])));
    study.write("sub-1_space-MNI305_electrodes.tsv", study.text("cap.tsv"));
    let file = r#"electrodes.file="sub-1_space-MNI305_electrodes.tsv""#;
    study.try_run(&flags(&[file])).refused(&["MNI space", "electrodes.space"]);
    assert_eq!(placed(&study.run(&flags(&[file, r#"anatomy.space="mni""#]))), right);
    let fiducials = r#"electrodes.fiducials="sub-1_space-MNI305_electrodes.tsv""#;
    study.try_run(&flags(&[fiducials])).refused(&["fiducials are declared to be in MNI space"]);
}

#[test]
fn old_and_new_names_are_one_site() {
    let study = Study::sphere();
    assert_eq!(names(&study.run(&flags(&[r#"electrodes.only=["t3", "T4"]"#]))), ["T7", "T8"]);
    study.aldini(&["simulate", "study.toml", "--currents", "T3=1,T7=-1"]).refused(&["T3", "T7"]);
    let twice = ["electrodes.each.T3.radius_mm=3", "electrodes.each.T7.radius_mm=4"];
    study.try_run(&flags(&twice)).refused(&["other name"]);

    study.write("cap.tsv", cap(|mm| mm) + &row("T3", [-50., 0., 0.]) + &row("T4", [50., 0., 0.]));
    let all = ELECTRODES.map(|(name, _)| name);
    assert_eq!(names(&study.run(&flags(&[]))), all);
    assert_eq!(names(&study.run(&flags(&[r#"electrodes.omit=["T3", "T4"]"#]))), all);
    study.run(&flags(&[r#"electrodes.omit=["T7"]"#])).outcome.says(&["T3 is the file's other name for T7"]);
    let own = placed(&study.run(&flags(&["electrodes.each.T3.impedance_ohm=70"])));
    assert_eq!((own.len(), &*own[8].name, own[8].impedance.unwrap().0), (9, "T3", 70.0));
}

#[test]
fn only_keeps_what_each_adds() {
    let study = Study::sphere();
    let settings = [r#"electrodes.only=["Oz"]"#, "electrodes.each.F9.position_mm=[-40, 30, 0]", FIDUCIALS];
    assert_eq!(names(&study.run(&flags(&settings))), ["Oz", "F9"]);
    study.edit("study.toml", r#"file = "cap.tsv""#, r#"cap = "10-20""#);
    assert_eq!(names(&study.run(&flags(&settings))), ["F9", "Oz"]);
}

#[test]
fn a_stray_electrode_in_use_is_warned_of() {
    let study = Study::sphere();
    let clean = study.run(&flags(&[FIDUCIALS])).outcome.stderr;
    study.write("cap.tsv", cap(|mm| mm) + &row("P4", [29., 29., 29.]));
    study.run(&flags(&[FIDUCIALS])).outcome.says(&["far from the sites that their names mean", "P4 ("]);
    let unused = study.run(&flags(&[FIDUCIALS, r#"electrodes.omit=["P4"]"#])).outcome.stderr;
    assert!(!clean.contains("far from") && !unused.contains("far from"), "{clean}{unused}");
}

#[test]
fn a_simnibs_cap_turns_its_pads_unless_each_does() {
    let study = Study::sphere();
    study.write("cap.tsv", "Electrode,0,0,50,-30,30,30,A\nElectrode,0,50,0,B\n");
    let rotation = |setting| {
        let run = study.run(&flags(&["electrodes.pad_mm=[10, 20]", setting]));
        run.json("electrodes/placement.json")["electrodes"][0]["shape"]["rectangle"]["rotation_deg"].as_f64().unwrap()
    };
    assert!((rotation("electrodes.rotation_deg=5") - 45.0).abs() < 1.0);
    assert_eq!(rotation("electrodes.each.A.rotation_deg=5"), 5.0);
}

#[test]
fn axes_that_nothing_can_test_are_named_in_a_warning() {
    let study = Study::sphere();
    let unnamed = |table: String| {
        ELECTRODES.iter().fold(table, |table, (name, _)| table.replace(&format!("\n{name}"), &format!("\nmy{name}")))
    };
    let directions = cap(|mm| mm.map(|x| x / HEAD_RADIUS_MM));
    study.write("cap.tsv", &directions);
    assert!(!study.run(&flags(&[FIDUCIALS])).outcome.stderr.contains("EEGLAB"));
    study.write("cap.tsv", unnamed(directions));
    let taken = study.run(&flags(&[FIDUCIALS]));
    let right = placed(&taken);
    taken.outcome.says(&["warning", "x to the right, y to the nose", "EEGLAB", ".ced"]);

    study.write("cap.ced", unnamed(cap(|[x, y, z]| [y, -x, z].map(|x| x / HEAD_RADIUS_MM))));
    let turned = study.run(&flags(&[FIDUCIALS, "electrodes.file=cap.ced"]));
    assert_same_places(&placed(&turned), &right, 1e-3);
    assert!(!turned.outcome.stderr.contains("EEGLAB"));
}
