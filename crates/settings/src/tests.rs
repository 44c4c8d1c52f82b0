use aldini_fault::Result;
use serde_json::{Value, json};

use crate::{Settings, check_key, schema};

const FILE: &str = r#"format = 1 # é
anatomy.volume = "Head.nii"
[[tissue]]
name = "Skull"
labels = [2]
conductivity = 0.01
[mesh]
resolution_mm = 2
"#;

fn read(bytes: impl AsRef<[u8]>, overrides: &[&str]) -> Result<Value> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let overrides: Vec<_> = overrides.iter().map(|assignment| assignment.to_string()).collect();
    Settings::read(file.path(), &overrides).map(|settings| settings.resolved())
}

#[track_caller]
fn check_refused(text: &str, overrides: &[&str], words: &[&str]) {
    let error = read(text, overrides).unwrap_err();
    assert!(error.is_bad_input() && words.iter().all(|word| error.to_string().contains(word)), "{error}");
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let marked = format!("\u{feff}{}", FILE.replace('\n', "\r\n"));
    let forms = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(FILE, u16::to_le_bytes),
        FILE.chars().map(|letter| letter as u8).collect(),
        FILE.replace('\n', "\r").into_bytes(),
        FILE.replace('\n', "\n\n").into_bytes(),
        format!("My study, second try\n\n{FILE}").into_bytes(),
        FILE.replace("format", "Format").replace("tissue", "TISSUE").replace("resolution_mm", "Resolution_MM").into(),
    ];
    let clean = read(FILE, &[]).unwrap();
    assert_eq!((&clean["anatomy"]["volume"], &clean["tissue"][0]["name"]), (&json!("Head.nii"), &json!("Skull")));
    for (number, bytes) in forms.iter().enumerate() {
        assert_eq!(read(bytes, &[]).as_ref(), Ok(&clean), "form {number}");
    }
    assert_eq!(read(FILE, &["anatomy.preset=SimNIBS"]).unwrap()["anatomy"]["preset"], "simnibs");
}

#[test]
fn a_fault_is_named_with_its_key_and_remedy() {
    let check = |old, new, words: &[&str]| check_refused(&FILE.replace(old, new), &[], words);
    check("resolution_mm", "resolution", &["mesh.resolution: unknown key", "did you mean `resolution_mm`"]);
    check("resolution_mm", "resolution_cm", &["`resolution_mm`", "convert the value"]);
    for key in ["position_mni152", "mni_mask", "tal_position"] {
        let error = read(format!("{FILE}[[target]]\n{key} = 1"), &[]).unwrap_err().to_string();
        assert!(error.contains("as position_mni") && !error.contains("position_mm"), "{error}");
    }
    check("conductivity", "conductivty", &["tissue.0.conductivty", "`conductivity`"]);
    check("[[tissue]]", "[[tissues]]", &["did you mean `tissue`"]);
    check("[mesh]", "", &["tissue.0.resolution_mm", "section `mesh`"]);
    check("[[tissue]]", "[tissue]", &["tissue", "[[tissue]]"]);
    check("_mm = 2", "_mm = 2\nRESOLUTION_MM = 3", &["mesh.resolution_mm", "twice"]);
    check("_mm = 2", "_mm = \"fine\"", &["mesh.resolution_mm", "expected a number"]);
    check("_mm = 2", "_mm = nan", &["mesh.resolution_mm", "finite"]);
    check("_mm = 2", "_mm =\u{a0}2", &["no-break"]);
    check("0.01", "0,01", &["line 6", "a point in decimals"]);
    check("Head.nii", r"C:\data\head.nii", &["line 2", "single quotes"]);
    check("name = \"Skull\"", "", &["tissue.0.name", "missing"]);
    check("format = 1", "", &["format = 1"]);
    check("format = 1", "format = 2\nnovelty = true", &["format 2", "newer Aldini"]);
    check("[mesh]", "[leadfield]\nstored = 'x'\n[mesh]", &["stored lead field"]);
}

#[test]
fn an_override_reaches_any_key() {
    for key in
        ["tissue.Skull.conductivity", "Tissue.skull.Conductivity", "tissue.0.conductivity", "tissue[0].conductivity"]
    {
        assert_eq!(read(FILE, &[&format!("{key}=0.5")]).unwrap()["tissue"][0]["conductivity"], 0.5);
        assert_eq!(check_key(key), Ok(()));
    }
    let set = read(FILE, &["electrodes.file = a=b.tsv", "mesh.resolution_mm=9", "mesh.resolution_mm=3"]).unwrap();
    assert_eq!((&set["electrodes"]["file"], &set["mesh"]["resolution_mm"]), (&json!("a=b.tsv"), &json!(3.0)));
    check_refused(FILE, &["mesh.resolution=3"], &["--set", "`resolution_mm`"]);
    assert_eq!(read("format = 1", &["tissue.csf.conductivity=2"]).unwrap()["tissue"][0]["name"], "csf");
    check_refused(FILE, &["target=[{name='motor'}]", "target.motr.direction=normal"], &["did you mean `motor`"]);
    check_refused(FILE, &["tissue.1.conductivity=3"], &["no such entry"]);
    check_refused(FILE, &["mesh.resolution_mm"], &["KEY=VALUE"]);
    check_refused(FILE, &["tissue.0.labels=[1,"], &["TOML"]);
}

#[test]
fn resolved_settings_read_back_as_themselves() {
    for text in [FILE, "format = 1\nleadfield.stored = 'lead'"] {
        let resolved = read(text, &[]).unwrap();
        assert_eq!(Settings::from_document(resolved.clone(), &[], "").unwrap().resolved(), resolved);
    }
}

#[test]
fn every_key_of_the_schema_is_described_and_can_be_written() {
    fn check(schema: &Value) {
        for (key, field) in schema["properties"].as_object().into_iter().flatten() {
            assert!(field["description"].is_string(), "{key} has no description");
        }
        let text = schema.to_string();
        assert!(!text.contains(r#""default":null"#) && !text.contains("$input"), "{text}");
    }
    let schema = schema();
    check(&schema);
    schema["definitions"].as_object().unwrap().values().for_each(check);
}

#[test]
fn no_damage_to_a_file_causes_a_panic() {
    let mut refused = 0;
    for at in 0..FILE.len() {
        let byte = b"\0\xff[]{}=.\"'\n-9e#,"[at % 16];
        let mut changed = FILE.as_bytes().to_vec();
        changed[at] = byte;
        refused += [&changed[..], &FILE.as_bytes()[..at]].into_iter().filter(|bytes| read(bytes, &[]).is_err()).count();
    }
    assert!(refused > FILE.len());
}
