//! No key of a pipeline file, command or flag goes away once it is in `tests/fixtures/names.txt`.

use std::collections::BTreeSet;
use std::fs;

use aldini_tests::Study;
use serde_json::Value;

use crate::versions::{RECORD, fixture, is_recording};

/// Adds the keys below a part of the schema, with the fixed words that they take.
fn add_keys(schema: &Value, part: &Value, path: &str, names: &mut BTreeSet<String>) {
    if let Some(definition) = part["$ref"].as_str().and_then(|pointer| schema.pointer(&pointer[1..])) {
        add_keys(schema, definition, path, names);
    }
    let listed = |key: &str| part[key].as_array().into_iter().flatten();
    let inner = ["items", "additionalProperties"].into_iter().filter_map(|key| part.get(key));
    for inner in ["allOf", "anyOf", "oneOf"].into_iter().flat_map(listed).chain(inner) {
        add_keys(schema, inner, path, names);
    }
    names.extend(
        listed("enum").chain(part.get("const")).filter_map(Value::as_str).map(|word| format!("{path} = {word}")),
    );
    for (key, inner) in part["properties"].as_object().into_iter().flatten() {
        let path = if path.is_empty() { key.clone() } else { format!("{path}.{key}") };
        add_keys(schema, inner, &path, names);
        names.insert(path);
    }
}

/// Adds a command's flags, and those of the commands below it.
fn add_flags(study: &Study, command: &[&str], names: &mut BTreeSet<String>) {
    let help = study.aldini(&[command, &["-h"]].concat()).succeeded().stdout;
    let whole = [&["aldini"], command].concat().join(" ");
    for line in help.lines().map(str::trim_start).filter(|line| line.starts_with('-')) {
        let flags = line.split(' ').take_while(|word| word.starts_with('-'));
        names.extend(flags.map(|flag| format!("{whole} {}", flag.trim_end_matches([',', '.']))));
    }
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    for name in listed.map_while(|line| line.split_whitespace().next()).filter(|&name| name != "help") {
        add_flags(study, &[command, &[name]].concat(), names);
    }
}

#[test]
fn every_released_key_and_flag_is_still_there() {
    let (study, mut names) = (Study::empty(), BTreeSet::new());
    let schema: Value = serde_json::from_str(&study.aldini(&["schema"]).succeeded().stdout).unwrap();
    add_keys(&schema, &schema, "", &mut names);
    add_flags(&study, &[], &mut names);

    let path = fixture("names.txt");
    let released = fs::read_to_string(&path).unwrap_or_default();
    let gone: Vec<_> = released.lines().filter(|&name| !names.contains(name)).collect();
    assert!(gone.is_empty(), "users' files and scripts may rely on {gone:?}");
    if is_recording() {
        fs::write(path, names.iter().map(|name| format!("{name}\n")).collect::<String>()).unwrap();
    } else {
        assert_eq!(released.lines().count(), names.len(), "there are new names: record them with `{RECORD}`");
    }
}
