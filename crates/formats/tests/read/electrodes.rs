use aldini_formats::electrodes::{self, PlacedRow};
use aldini_formats::{Companion, FormatError, Input, Parsed};
use aldini_model::cap::{Cap, CapSite, Fiducials, Frame, LengthUnit, Shape};
use aldini_model::{Millimetres, Ohms, WorldPoint};

use crate::specimens::caps::*;
use crate::specimens::utf16;
use crate::{assert_near, refused};

const FIDUCIALS: Fiducials =
    Fiducials::new([Some([0., 87., -40.]), Some([-86., -20., -48.]), Some([86., -20., -48.]), None]);

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Parsed<Cap>, FormatError> {
    electrodes::read(&Input::new(name, bytes.as_ref()))
}

fn sites() -> [CapSite; 2] {
    [CapSite::new("Cz", [0.4, -9.25, 100.125]), CapSite::new("C3", [-65.0, -11.5, 64.0])]
}

#[test]
fn a_table_reads_the_same_however_it_is_saved() {
    let csv = TSV.replace('\t', ",");
    let body = |text: &str| text.split_once('\n').unwrap().1.to_owned();
    let variants = [
        TSV.to_owned(),
        SPREADSHEET.to_owned(),
        csv.clone(),
        format!("\u{feff}{}", csv.replace('\n', "\r\n")),
        csv.replace(',', ", "),
        csv.replace('\n', ",,\n\n,,,\n"),
        format!("sep=|\n{}", csv.replace(',', "|")),
        format!("Positions in x, y, z of 2 sites\n\n{csv}"),
        format!("# name x y z in that order\n{csv}# C4,65,-11.5,64\n"),
        format!("# {TSV}"),
        format!("{TSV}name\tx\ty\tz\n"),
        TSV.replace('\t', "   "),
        TSV.replace('.', ",").replace('-', "−"),
        TSV.replace("name\tx\ty\tz", "ELECTRODE\tPos X\tpos_y\tZ"),
        TSV.replace("name", "Elektrode"),
        ",Z,Y,X,Name\n0,100.125,-9.25,0.4,Cz\n1,64,-11.5,-65,C3\n".into(),
        "\"name\",\"x\",\"y\",\"z\"\n\"Cz\",\"0,4\",\"-9,25\",\"100,125\"\n\"C3\",\"-65\",\"-11,5\",\"64\"".into(),
        body(&csv),
        format!("Our cap\n{}", body(TSV)),
        "0.4 -9.25 100.125 Cz\n-65 -11.5 64 C3\n".into(),
        "1,Cz,0.4,-9.25,100.125\n2,C3,-65,-11.5,64\n".into(),
    ];
    for text in variants {
        for bytes in [text.clone().into_bytes(), utf16(&text, false)] {
            let found = read("cap.txt", bytes).unwrap_or_else(|error| panic!("{text}: {error}"));
            assert_eq!(found, Cap::new(sites().into()).into(), "{text}");
        }
    }
}

#[test]
fn rows_without_a_position_are_named_and_left_out() {
    let found = read("a.tsv", format!("{TSV}EOG\tn/a\tN/A\tn/a\nECG\n")).unwrap();
    assert_eq!(found.value.sites, sites());
    assert!(found.warnings[0].contains("\"EOG\", \"ECG\""));
    let summed = read("a.tsv", format!("{TSV}Total\t-64.6\t-20.75\t164.125\n")).unwrap();
    assert!(summed.value.sites == sites() && summed.warnings[0].contains("Total"));
    assert!(read("a.csv", "x,y,z\n0,0,90\n").unwrap().warnings[0].contains("E1"));
}

#[test]
fn what_could_shift_a_number_is_refused() {
    let with = |row: &str| read("a.csv", format!("name,x,y,z\nCz,0,0,90\nC3,-60,0,60\n{row}\nOz,0,-90,0\n"));
    refused(with("C4,60,,60"), &["line 4", "lacks a coordinate"]);
    refused(with("C4 60 0 60"), &["line 4", "separator"]);
    refused(with("C4,60,5,0,5,60,5"), &["line 4", "7 cells under 4 headings"]);
    refused(with("C4,6O,0,60"), &["line 4", "\"6O\""]);
    refused(with(",60,0,60"), &["line 4", "no name"]);
    refused(with("\"C4,60,0,60"), &["line 4", "quotation mark"]);
    refused(read("a.csv", "Cz,0,0,90\nname,x,y,z\nC3,-60,0,60\n"), &["line 1", "above the header"]);
    refused(read("a.csv", "name,u,v,w\nCz,0,0,90\n"), &["line 1", "x, y and z"]);
    refused(read("a.csv", "Cz,0,O,90\nC3,-60,0,60\n"), &["line 1"]);
    refused(read("a.csv", "name,x,y,z,x\nCz,0,0,90,1\n"), &["two columns"]);
    refused(read("a.csv", "name,x_mm,y_mm,z_m\nCz,0,0,1\n"), &["different units"]);
    refused(read("a.txt", "0.5 1 2 3\n"), &["which columns"]);
    refused(read("a.csv", "name,x,y,z\n"), &["no electrode"]);
    refused(read("a.txt", "1 2 3\n".repeat(10_001)), &["limit"]);
}

#[test]
fn a_header_may_state_the_unit() {
    assert_eq!(
        read("a.csv", "name,X (cm),Y (cm),Z [cm]\nCz,0,0,9\n").unwrap().value.unit,
        Some(LengthUnit::Centimetre)
    );
    assert_eq!(read("a.csv", "name,x,y,z\n,[m],[m],[m]\nCz,0,0,0.09\n").unwrap().value.unit, Some(LengthUnit::Metre));
}

#[test]
fn each_electrode_may_have_its_own_shape_and_impedance() {
    let own = |name, text: &str| {
        read(name, text).unwrap().value.sites.iter().map(|site| (site.shape, site.impedance)).collect::<Vec<_>>()
    };
    let disc = |mm| Some(Shape::Disc { radius: Millimetres(mm) });
    let ring = |inner, outer| Some(Shape::Ring { inner_radius: Millimetres(inner), outer_radius: Millimetres(outer) });
    let pad = Some(Shape::Rectangle { width: Millimetres(70.0), height: Millimetres(50.0), rotation_deg: 30.0 });
    assert_eq!(
        own("a.csv", SHAPES),
        [(disc(6.0), Some(Ohms(500.0))), (ring(8.0, 12.0), None), (pad, Some(Ohms(2000.0))), (None, None)]
    );
    assert_eq!(own("a.dat", DAT), [(ring(3.0, 6.0), Some(Ohms(2000.0))), (disc(5.0), Some(Ohms(100.0)))]);
    refused(read("a.csv", SHAPES.replace("disc", "ring")), &["line 2", "\"ring\""]);
    refused(read("a.csv", SHAPES.replace("70,50", "70,")), &["line 4", "height_mm"]);

    // BIDS's impedance is measured in kΩ for recording.
    let recorded = read("a.tsv", "name\tx\ty\tz\timpedance\nCz\t0\t0\t90\t5\n").unwrap();
    assert!(recorded.value.sites[0].impedance.is_none() && recorded.warnings[0].contains("impedance_ohm"));
}

#[test]
fn every_cartesian_format_gives_the_same_sites_and_landmarks() {
    let mm = Some(LengthUnit::Millimetre);
    let files = [
        ("a.csv", SIMNIBS, mm, Frame::Anatomy),
        ("a.sfp", SFP, None, Frame::Unstated),
        ("A.ELC", ELC, mm, Frame::Unstated),
        ("a.hpts", HPTS, None, Frame::Unstated),
        ("a.bvct", BVCT, mm, Frame::Head),
    ];
    for (name, text, unit, frame) in files {
        let Parsed { value: cap, warnings, .. } = read(name, utf16(text, true)).unwrap();
        assert_eq!(
            (&cap.sites[..], cap.fiducials, cap.unit, cap.frame),
            (&sites()[..], FIDUCIALS, unit, frame),
            "{name}"
        );
        assert_eq!(warnings, [""; 0]);
    }
    assert_eq!(read("a.elc", "Positions\nCz : 0.4 -9.25 100.125\nC3: -65 -11.5 64\n").unwrap().value.sites, sites());
    assert_eq!(read("a.dat", "1 2 3\n4 5 6\n").unwrap().value.sites[1], CapSite::new("E2", [4.0, 5.0, 6.0]));
    refused(read("a.elc", ELC.replace("Cz C3", "Cz")), &["4 labels for 5 positions"]);
    refused(read("a.elc", ELC.replace("86 -20 -48\n0", "0")), &["NumberPositions is 5"]);
    refused(read("a.sfp", format!("{SFP}nasion 0 80 -40\n")), &["line 7", "two places"]);
}

#[test]
fn nz_and_iz_are_electrodes_in_a_table_without_ear_landmarks() {
    let cap = read("a.txt", "Nz 0 87 -40\nIz 0 -118 -23\n").unwrap().value;
    assert_eq!((cap.sites.len(), cap.fiducials), (2, Fiducials::default()));
}

#[test]
fn eeglab_files_are_turned_to_right_front_and_up() {
    let half = std::f64::consts::FRAC_1_SQRT_2;
    for (name, text) in [("a.locs", LOCS), ("a.ced", CED)] {
        let cap = read(name, text).unwrap().value;
        let (names, positions): (Vec<_>, Vec<_>) = cap.sites.iter().map(|site| (&*site.name, site.position)).unzip();
        assert_eq!((names, cap.frame), (vec!["Cz", "T7", "Fpz", "C4"], Frame::UnitSphere));
        assert_near(positions.as_flattened(), &[0., 0., 1., -1., 0., 0., 0., 1., 0., half, 0., half], 1e-12);
    }
    let digitised = read("a.ced", CED.replace("-0\t85", "-0\t110")).unwrap().value;
    assert_eq!((digitised.frame, digitised.sites[1].position), (Frame::Unstated, [-85.0, 0.0, 0.0]));
}

#[test]
fn a_bids_sidecar_gives_the_unit_frame_and_landmarks() {
    let with =
        |sidecar: &str| electrodes::read(&Input::new("a.tsv", TSV.as_bytes()).with_companion(Some(sidecar.as_bytes())));
    let cap = with(COORDSYSTEM).unwrap().value;
    assert_eq!(
        (&cap.sites[..], cap.fiducials, cap.unit, cap.frame),
        (&sites()[..], FIDUCIALS, Some(LengthUnit::Millimetre), Frame::Head)
    );
    let ctf = with(&COORDSYSTEM.replace("CapTrak", "CTF")).unwrap().value;
    assert_eq!((ctf.sites[1].position, ctf.fiducials.nasion), ([11.5, -65.0, 64.0], Some([-87.0, 0.0, -40.0])));
    let apart = with(&COORDSYSTEM.replacen("CapTrak", "Other", 1)).unwrap();
    assert!(apart.value.fiducials == Fiducials::default() && apart.warnings[0].contains("another frame"));
    refused(with(&COORDSYSTEM.replace("\"mm\"", "\"inch\"")), &["coordsystem.json", "inch"]);
    let names = Companion::of("sub-1_run-2_space-CTF_electrodes.tsv").unwrap().names;
    assert_eq!(names, ["sub-1_run-2_space-CTF_coordsystem.json", "sub-1_space-CTF_coordsystem.json"]);
}

#[test]
fn a_lead_fields_table_reads_back_exactly() {
    let row = |name: &str| {
        let mut row = PlacedRow::new(name, WorldPoint::new(0.1 + 0.2, -1e-20, 78.125));
        row.impedance = Some(Ohms(2e3));
        row
    };
    let rows = ["=1+1", "LPA", "n/a", "#3", "12", "a \"b\"\tc", "<b>x</b>"].map(row);
    assert_eq!(electrodes::read_placed(electrodes::write_placed(rows.clone()).as_bytes()).unwrap().value, rows);
    refused(electrodes::read_placed(format!("{TSV}EOG\tn/a\tn/a\tn/a\n").as_bytes()), &["line 4"]);
}

#[test]
fn directions_are_known_by_their_content() {
    let half = std::f64::consts::FRAC_1_SQRT_2;
    let right = [0., 0., 1., -1., 0., 0., 0., 1., 0., half, 0., half];
    let spherical = "labels,sph_theta,sph_phi\nCz,0,90\nT7,90,0\nFpz,0,0\nC4,-90,45\n";
    let radians = "name;theta;phi\nCz;0;0\nT7;1,570796;3,141593\nFpz;1,570796;1,570796\nC4;0,785398;0\n";
    let bare = "Cz 0 0\nT7 -90 0\nFpz 90 90\nC4 45 0\n";
    let right_first = "labels\ttheta\tradius\tX\tY\tZ\nCz\t0\t0\t0\t0\t1\nT7\t-90\t0.5\t-1\t0\t0\n\
        Fpz\t0\t0.5\t0\t1\t0\nC4\t90\t0.25\t0.7071\t0\t0.7071\n";
    let as_csv = CED.replace('\t', ",");
    let files = [LOCS, CED, &as_csv, THETA_PHI, BESA, BVEF, spherical, radians, bare, right_first];
    let under_any_ending = files.into_iter().flat_map(|text| ["a.txt", "a.elp", "a.dat", "a"].map(|name| (name, text)));
    for (name, text) in under_any_ending.chain([("a.sph", "1 0 90 Cz\n2 90 0 T7\n3 0 0 Fpz\n4 -90 45 C4\n")]) {
        let cap = read(name, text).unwrap_or_else(|error| panic!("{name}: {text}: {error}")).value;
        let (names, positions): (Vec<_>, Vec<_>) = cap.sites.iter().map(|site| (&*site.name, site.position)).unzip();
        assert_eq!((names, cap.frame), (vec!["Cz", "T7", "Fpz", "C4"], Frame::UnitSphere), "{name}: {text}");
        assert_near(positions.as_flattened(), &right, 1e-5);
    }
    for (text, word) in [(radians, "radians"), (bare, "theta and phi"), (right_first, "X points to the right")] {
        assert!(read("a.txt", text).unwrap().warnings[0].contains(word));
    }
}

#[test]
fn angles_that_are_no_caps_are_refused() {
    let azimuths: String = (-6..6).map(|step| format!("E{step},{},20\n", 30 * step)).collect();
    refused(read("a.csv", format!("name,theta,phi\n{azimuths}")), &["from the vertex"]);
    refused(read("a.csv", "name,theta,phi\nFp1,-72,-92\nFp2,72,92\n"), &["from the vertex"]);
    refused(read("a.csv", "name,theta,phi\nC3,-46,0\nC4,46,5,0\n"), &["line 3", "4 cells under 3 headings"]);
    refused(read("a.csv", "name,theta,phi\nC3,-46,0\nC4,46\n"), &["line 3", "lacks an angle"]);
    refused(read("a.txt", "C3 -0.4 0\nC4 0.4 0\n"), &["flat layout"]);
    refused(read("a.txt", CED.replace("-60.1\t60.1\t", "-60\t1\t60\t1")), &["line 5", "9 cells under 8 headings"]);
}

#[test]
fn digitisers_files_are_known_by_their_content() {
    let uncoded = "Nasion 0 87 -40\nLeft -86 -20 -48\nRight 86 -20 -48\nCz 0.4 -9.25 100.125\nC3 -65 -11.5 64\n\
        Centroid 0 0 0\n";
    let xyz = "1 0.4 -9.25 100.125 Cz\n2 -65 -11.5 64 C3\n3 0 87 -40 NAS\n4 -86 -20 -48 LPA\n5 86 -20 -48 RPA\n";
    let cartool = "5 1\n0.4 -9.25 100.125 Cz\n-65 -11.5 64 C3\n0 87 -40 NAS\n-86 -20 -48 LPA\n86 -20 -48 RPA\n";
    let files = [(POS, Frame::Head), (PROBE, Frame::Head), (BVCT, Frame::Head), (BRAINSIGHT, Frame::Anatomy)];
    let unstated = [NEUROSCAN, uncoded, xyz, cartool, ELC, HPTS].map(|text| (text, Frame::Unstated));
    for (text, frame) in files.into_iter().chain(unstated) {
        for name in ["a.txt", "a.dat", "a.pos", "a.elp"] {
            let Parsed { value: cap, warnings, .. } =
                read(name, text.replace('\n', "\r\n")).unwrap_or_else(|error| panic!("{name}: {text}: {error}"));
            assert_eq!((&cap.sites[..], cap.fiducials, cap.frame), (&sites()[..], FIDUCIALS, frame), "{name}: {text}");
            assert_eq!(warnings, [""; 0], "{name}: {text}");
        }
    }
    refused(read("a.pos", POS.replace("NA\t88", "NA\t8")), &["nasion", "far apart"]);
    refused(read("a.txt", BRAINSIGHT.replace("\t-11.5", "").replace("64\t1", "64")), &["line 8"]);
    let named = read("a.txt", "Left -86 0 0\nRight 86 0 0\n").unwrap().value;
    assert_eq!((named.sites.len(), named.fiducials), (2, Fiducials::default()));
}

#[test]
fn a_simnibs_cap_may_have_a_header_other_points_and_directions() {
    for header in ["Type,x,y,z,Name", "Type,R,A,S,Label", "type,pos_x,pos_y,pos_z,pos2_x,pos2_y,pos2_z,name"] {
        let body = SIMNIBS.replace("64,C3", "64,-60,30,60,C3");
        let body = if header.contains("pos2") { body.replace(",Cz", ",,,,Cz") } else { body };
        let found = read("a.csv", format!("{header}\nGeneric,1,2,3,M1\n{body}")).unwrap();
        let mut right = sites();
        right[1].towards = Some([-60.0, 30.0, 60.0]);
        let cap = found.value;
        assert_eq!((&cap.sites[..], cap.fiducials, cap.frame), (&right[..], FIDUCIALS, Frame::Anatomy), "{header}");
        assert!(found.warnings[0].contains("M1"));
    }
    let generic = read("a.csv", "Generic,0.4,-9.25,100.125,Cz\nGeneric,-65,-11.5,64,C3\n").unwrap();
    assert_eq!(generic, read("a.csv", "Electrode,0.4,-9.25,100.125,Cz\nElectrode,-65,-11.5,64,C3\n").unwrap());
    refused(read("a.csv", SIMNIBS.replace("-11.5", "-11,5")), &["line 4", "decimal"]);
    refused(read("a.csv", "Type,x,y,z,Name\nElectrode,-65,5,-11,5,64,5,C3\n"), &["8 cells under 5 headings"]);
}

#[test]
fn a_declared_space_is_kept() {
    let frame = |name, text: &str| read(name, text).unwrap().value.frame;
    let brainsight = |system| frame("a.txt", &BRAINSIGHT.replace("NIfTI:Scanner", system));
    assert_eq!(["MNI", "NIfTI:S:MNI-152"].map(brainsight), [Frame::Mni; 2]);
    assert_eq!(["Talairach", "World", "Brainsight"].map(brainsight), [Frame::Foreign; 3]);
    assert_eq!(frame("sub-1_space-MNI152NLin2009cAsym_electrodes.tsv", TSV), Frame::Mni);
    assert_eq!(frame("sub-1_space-fsaverage_electrodes.tsv", TSV), Frame::Foreign);
    assert_eq!(frame("a.tsv", &format!("# Coordinate system: MNI\n{TSV}")), Frame::Mni);
    assert_eq!(frame("a.csv", "name,MNI x,MNI y,MNI z\nCz,0,0,90\n"), Frame::Mni);
    assert_eq!(read("sub-1_space-CTF_electrodes.tsv", TSV).unwrap().value.sites[1].position, [11.5, -65.0, 64.0]);
    let input = Input::new("sub-1_space-MNI305_electrodes.tsv", TSV.as_bytes());
    refused(electrodes::read(&input.with_companion(Some(COORDSYSTEM.as_bytes()))), &["MNI305", "CapTrak"]);
}

#[test]
fn sidecars_are_inherited_by_their_entities_and_merged_by_key() {
    let table = "sub-1_acq-a_space-CTF_electrodes.tsv";
    let names = ["sub-1_space-CTF_", "sub-2_", "sub-1_space-MNI_", "", "sub-1_", "sub-1_task-x_", "sub-"];
    let mut names = names.map(|entities| format!("{entities}coordsystem.json")).to_vec();
    assert_eq!(electrodes::inherited_sidecars(table, &names).unwrap().unwrap(), [&names[3], &names[4], &names[0]]);
    assert_eq!(electrodes::inherited_sidecars("cap.tsv", &names).unwrap(), None);
    names.push("sub-1_acq-a_coordsystem.json".into());
    refused(electrodes::inherited_sidecars(table, &names), &["both", "acq-a"]);

    let above = [COORDSYSTEM.as_bytes().to_vec()];
    let with = |own: &str| {
        let input = Input::new("a.tsv", TSV.as_bytes()).with_inherited(&above);
        let cap = electrodes::read(&input.with_companion(Some(own.as_bytes()))).unwrap().value;
        (cap.unit, cap.frame, cap.fiducials.nasion)
    };
    assert_eq!(
        with(r#"{"EEGCoordinateUnits": "cm"}"#),
        (Some(LengthUnit::Centimetre), Frame::Head, Some([0., 8.7, -4.]))
    );
    assert_eq!(with(r#"{"EEGCoordinateSystem": "MNI305"}"#), (Some(LengthUnit::Millimetre), Frame::Mni, None));
}

#[test]
fn no_cut_or_gap_in_a_cap_causes_a_panic() {
    for text in [THETA_PHI, BESA, BVEF, POS, PROBE, NEUROSCAN, BRAINSIGHT, SIMNIBS, CED, LOCS] {
        let mut refusals = 0;
        for (at, gap) in (0..text.len()).flat_map(|at| [1, 4, text.len()].map(|gap| (at, gap))) {
            let damaged = [&text[..at], text.get(at + gap..).unwrap_or_default()].concat();
            refusals += ["a.txt", "a.elp", "a.pos"].iter().filter(|name| read(name, &damaged).is_err()).count();
        }
        assert!(refusals > 0, "{text}");
    }
}

#[test]
fn axes_that_a_comment_names_are_turned_to_ras() {
    let fcsv = |system: &str, position: &str| {
        let columns = "# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID";
        read("F.fcsv", format!("# CoordinateSystem = {system}\n{columns}\n1,{position},0,0,0,1,1,1,0,C3,,\n"))
    };
    let (ras, lps) = ("-65,-11.5,64", "65,11.5,64");
    for (system, position) in [("RAS", ras), ("0", ras), ("LPS", lps), ("1", lps), ("ALS (mm)", "-11.5,65,64")] {
        let found = fcsv(system, position).unwrap();
        assert_eq!((&found.value.sites[..], found.warnings.is_empty()), (&sites()[1..], position == ras), "{system}");
    }
    refused(fcsv("2", ras), &["voxels"]);
}

#[test]
fn a_simnibs_row_may_leave_its_second_point_empty() {
    let text = "Type,R,A,S,R2,A2,S2,Name\nElectrode,0.5,0,88,59.2,0,57.2,Cz\nElectrode,-65,-11.5,64,,,,C3\n";
    assert_eq!(read("cap.csv", text).unwrap().value.sites[1], sites()[1]);
}

#[test]
fn angles_are_known_under_greek_headings_and_told_from_an_elevation() {
    let under = |header: &str| read("cap.csv", format!("{header}\nFp1;-92;-72\nFz;46;90\n")).unwrap();
    for header in ["Electrode;θ (Inclination);φ (Azimuth)", "Name;Θ (°);Φ (°)", "Name;Inclination (deg);Phi, degrees"]
    {
        assert_eq!(under(header), under("name;theta;phi"));
    }
    let rows: String = (0..12).map(|at| format!("E{at},{},{}\n", 30 * at - 150, 25 * (at % 4) - 2)).collect();
    refused(read("cap.csv", format!("name,theta,phi\n{rows}")), &["azimuth and an elevation", "sph_theta"]);
    assert!(read("cap.csv", format!("name,sph_theta,sph_phi\n{rows}")).is_ok());
}
