//! The manual says what the program says, and all its links lead somewhere.
//!
//! With `ALDINI_RECORD=1` the generated pages are written anew.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{env, fs};

use aldini_tests::{Outcome, aldini};
use serde_json::Value;

const RECORD: &str = "ALDINI_RECORD=1 cargo test --workspace --test reference";

const SETTINGS_INTRODUCTION: &str = "\
# Settings

Every key of a [pipeline file](pipeline-file.md), as `aldini schema` describes it. A key's ending gives its unit: `_mm`,
`_deg`, `_ohm`, `_ma`, `_v`, `_v_m` for V/m and `_a_m2` for A/m². A switch with no default is off.
The [glossary](../glossary.md) explains the terms.
";

const COMMANDS_INTRODUCTION: &str = "\
# Commands

What `--help` prints for each command. [Output and the JSON log](log.md) has the exit statuses.
";

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn printed(arguments: &[&str]) -> String {
    Outcome::of(&mut aldini(workspace(), arguments)).succeeded().stdout
}

/// A table of keys in a pipeline file.
struct Section<'a> {
    /// Its dotted name, which is empty for the top of the file.
    path: String,
    /// Whether the file may have many, as of `[[target]]`.
    repeats: bool,
    keys: &'a Value,
}

impl Section<'_> {
    fn heading(&self) -> String {
        match (self.path.as_str(), self.repeats) {
            ("", _) => "The top of the file".into(),
            (path, true) => format!("`[[{path}]]`"),
            (path, false) => format!("`[{path}]`"),
        }
    }
}

/// The forms that a value may take, with references followed and null left out.
fn forms<'a>(schema: &'a Value, part: &'a Value) -> Vec<&'a Value> {
    if let Some(pointer) = part["$ref"].as_str() {
        return forms(schema, schema.pointer(&pointer[1..]).unwrap());
    }
    match ["allOf", "anyOf", "oneOf"].into_iter().find_map(|key| part[key].as_array()) {
        Some(parts) => parts.iter().flat_map(|part| forms(schema, part)).collect(),
        None => Vec::from_iter((part["type"] != "null").then_some(part)),
    }
}

/// A value's type in words. The tables of keys within it are added to `sections`.
fn type_of<'a>(
    schema: &'a Value,
    part: &'a Value,
    path: &str,
    listed: bool,
    sections: &mut Vec<Section<'a>>,
) -> String {
    let describe = |form: &'a Value| {
        if let Some(words) = form["enum"].as_array() {
            return words.iter().map(|word| format!("`{word}`")).collect::<Vec<_>>().join(", ");
        }
        match form["type"].as_str().or(form["type"][0].as_str()).unwrap_or_default() {
            "string" if form["const"].is_string() => format!("`{}`", form["const"]),
            "string" if form["format"] == "path" => "path".into(),
            "string" => "text".into(),
            "boolean" => "`true` or `false`".into(),
            kind @ ("integer" | "number") => kind.into(),
            "array" => match (type_of(schema, &form["items"], path, true, sections), form["maxItems"].as_u64()) {
                (item, Some(count)) if form["minItems"] == count => format!("{count} {item}s"),
                (item, _) => format!("list of {item}"),
            },
            "object" if form["properties"].is_object() => {
                let section = Section { path: path.into(), repeats: listed, keys: form };
                let link = format!("[table](#{})", anchor(&section.heading()));
                sections.push(section);
                link
            }
            "object" => {
                let value = type_of(schema, &form["additionalProperties"], &format!("{path}.NAME"), false, sections);
                format!("{value} for each name")
            }
            _ => panic!("the type of {path} has no words yet: {form}"),
        }
    };
    forms(schema, part).into_iter().map(describe).collect::<Vec<_>>().join(", or ")
}

fn default_of(key: &Value, is_required: bool) -> String {
    match &key["default"] {
        _ if is_required => "required".into(),
        // A table's defaults stand beside its own keys.
        Value::Null | Value::Object(_) => String::new(),
        Value::Array(items) if items.is_empty() => String::new(),
        value => format!("`{}`", value.to_string().replace(',', ", ")),
    }
}

fn write_section(schema: &Value, section: &Section, page: &mut String) {
    *page += &format!("\n## {}\n\n| key | type | default | meaning |\n| --- | --- | --- | --- |\n", section.heading());
    let mut inner = Vec::new();
    for (name, key) in section.keys["properties"].as_object().unwrap() {
        let path = if section.path.is_empty() { name.clone() } else { format!("{}.{name}", section.path) };
        let kind = type_of(schema, key, &path, false, &mut inner);
        let is_required = section.keys["required"].as_array().is_some_and(|all| all.iter().any(|one| one == name));
        let meaning = key["description"].as_str().unwrap_or_else(|| panic!("{path} has no description"));
        let meaning = meaning.replace('\n', " ").replace('|', "\\|");
        *page += &format!("| `{name}` | {kind} | {} | {meaning} |\n", default_of(key, is_required));
    }
    inner.iter().for_each(|section| write_section(schema, section, page));
}

fn settings_page() -> String {
    let schema: Value = serde_json::from_str(&printed(&["schema"])).unwrap();
    let mut page = SETTINGS_INTRODUCTION.to_owned();
    write_section(&schema, &Section { path: String::new(), repeats: false, keys: &schema }, &mut page);
    page
}

/// Adds a command's help, and that of the commands below it.
fn write_command(command: &[&str], page: &mut String) {
    let help = printed(&[command, &["--help"]].concat()).replace("aldini-under-test", "aldini");
    let lines: Vec<_> = help.lines().map(str::trim_end).collect();
    *page += &format!("\n## `{}`\n\n```text\n{}\n```\n", [&["aldini"], command].concat().join(" "), lines.join("\n"));
    let listed = lines.iter().skip_while(|&&line| line != "Commands:").skip(1);
    for name in listed.map_while(|line| line.split_whitespace().next()).filter(|&name| name != "help") {
        write_command(&[command, &[name]].concat(), page);
    }
}

fn commands_page() -> String {
    let mut page = COMMANDS_INTRODUCTION.to_owned();
    write_command(&[], &mut page);
    page
}

#[test]
fn the_generated_pages_are_up_to_date() {
    for (name, page) in [("settings.md", settings_page()), ("commands.md", commands_page())] {
        let path = workspace().join("docs/reference").join(name);
        let page = format!("<!-- Generated: edit the program's words, then run `{RECORD}`. -->\n\n{page}");
        let stored = fs::read_to_string(&path).unwrap_or_default();
        if !stored.lines().eq(page.lines()) {
            assert!(env::var_os("ALDINI_RECORD").is_some(), "docs/reference/{name} is out of date: run `{RECORD}`");
            // The other test may be reading the page, and must never find half of it.
            let draft = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
            fs::write(&draft, page).unwrap();
            fs::rename(&draft, &path).or_else(|_| fs::copy(&draft, &path).map(drop)).unwrap();
        }
    }
}

#[test]
fn the_rust_guide_shows_the_example_that_is_tested() {
    let read = |file| fs::read_to_string(workspace().join(file)).unwrap();
    let (library, guide) = (read("crates/pipeline/src/lib.rs"), read("docs/guides/rust.md"));
    let example = library.split("//! ```").nth(1).unwrap().lines().filter_map(|line| line.strip_prefix("//! "));
    let mut shown = guide.lines();
    for line in example.filter(|line| !line.starts_with('#')) {
        assert!(shown.any(|other| other == line), "docs/guides/rust.md lacks this line of the example: {line}");
    }
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let kept = |letter: &char| letter.is_alphanumeric() || matches!(letter, ' ' | '-' | '_');
    heading.trim().to_lowercase().chars().filter(kept).collect::<String>().replace(' ', "-")
}

/// A page without its blocks of code.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("\n```").step_by(2).collect()
}

fn anchors(page: &Path) -> Vec<String> {
    prose(page).lines().filter(|line| line.starts_with('#')).map(|line| anchor(line.trim_start_matches('#'))).collect()
}

/// Where a page's links and pictures point, but for those to the web.
fn links(page: &Path) -> Vec<String> {
    let text: String = prose(page).split('`').step_by(2).collect();
    let targets = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
    targets.filter(|target| !target.contains("://")).map(String::from).collect()
}

fn files_below(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files_below(entry.unwrap().path())).collect(),
        Err(_) => vec![path.canonicalize().unwrap()],
    }
}

#[test]
fn every_link_resolves_and_every_page_and_picture_is_linked() {
    let (docs, readme) = (files_below(workspace().join("docs")), workspace().join("README.md"));
    let is_page = |file: &Path| file.extension().is_some_and(|ending| ending == "md");
    let (mut faults, mut linked) = (Vec::new(), BTreeSet::new());
    for page in docs.iter().chain([&readme]).filter(|file| is_page(file)) {
        for link in links(page) {
            let (path, heading) = link.split_once('#').unwrap_or((&link, ""));
            let target = if path.is_empty() { page.clone() } else { page.with_file_name(path) };
            match target.canonicalize() {
                Err(_) => faults.push(format!("{}: there is no file for {link}", page.display())),
                Ok(file) if is_page(&file) && !heading.is_empty() && !anchors(&file).contains(&heading.into()) => {
                    faults.push(format!("{}: there is no heading for {link}", page.display()));
                }
                Ok(file) => linked.extend((file != *page).then_some(file)),
            }
        }
    }
    let unlinked = docs.iter().filter(|&file| !linked.contains(file));
    faults.extend(unlinked.map(|file| format!("{}: no page links to it", file.display())));
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
