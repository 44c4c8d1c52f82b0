//! The code has a reading order: no cycle between crates, nor between a crate's modules.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// A crate may use only those before it.
const ORDER: &str = "memory model formats import mesh electrodes solver fem leadfield cortex optimize report \
    templates register segment anisotropy uncertainty figure fault store settings fields inputs design pipeline \
    init cohort cli python";

/// Whether a crate is kept from one that comes before it.
fn never_knows_of(user: &str, used: &str) -> bool {
    match user {
        "fields" => matches!(used, "settings" | "store"),
        "design" => used == "store",
        "store" => used != "fault",
        "register" | "segment" => used == "formats",
        _ => false,
    }
}

#[test]
fn each_crate_uses_only_those_before_it() {
    let rank = |name: &str| ORDER.split_whitespace().position(|listed| listed == name);
    let (mut faults, mut uses) = (Vec::new(), 0);
    for (name, folder) in crates() {
        assert!(rank(&name).is_some(), "give the crate {name} its place in ORDER");
        for used in dependencies(&fs::read_to_string(folder.join("Cargo.toml")).unwrap()) {
            uses += 1;
            if rank(used).is_none() || rank(used) >= rank(&name) || never_knows_of(&name, used) {
                faults.push(format!("{name} must not use {used}"));
            }
        }
    }
    assert!(uses > 0, "no dependency was found, so the manifests were misread");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn no_modules_use_each_other() {
    let mut found = Vec::new();
    for (name, folder) in crates() {
        let read = |file: &str| fs::read_to_string(folder.join("src").join(file)).ok();
        let roots: Vec<String> = ["lib.rs", "main.rs"].into_iter().filter_map(read).collect();
        assert!(!roots.is_empty(), "{name} has no src/lib.rs or src/main.rs");
        found.extend(roots.iter().flat_map(|root| cycles(root, &read)).map(|cycle| format!("{name}: {cycle}")));
    }
    assert!(found.is_empty(), "move what both sides need into a module of its own:\n{}", found.join("\n"));
}

#[test]
fn a_cycle_is_found_however_it_is_spelt() {
    let with = |second: &str| {
        let files = BTreeMap::from([
            ("a.rs", "use crate::{Own, b::{self, Deep}}; pub struct A;"),
            ("b/mod.rs", "mod first; mod second; use first::First; pub use second::Deep; fn own() {}"),
            ("b/first.rs", "pub struct First(super::Deep);"),
            ("b/second.rs", second),
        ]);
        let root = "mod a; pub(crate) mod b; pub use a::{A, A as Alias}; pub struct Own(A);";
        cycles(root, &|file| files.get(file).map(|&text| text.to_owned()))
    };
    for (second, cycle) in [
        ("use crate::a::A;", "a → b → a"),
        ("use crate::{Own, Alias};", "a → b → a"),
        ("fn f<'a>(_: &'a u8) { g('\"', super::super::A) }", "a → b → a"),
        ("use super::First;", "b::first → b::second → b::first"),
        ("use super::*; struct Deep(First);", "b::first → b::second → b::first"),
        ("mod inner { use crate::b::first; }", "b::first → b::second → b::first"),
    ] {
        assert_eq!(with(second), [cycle], "{second}");
    }
    for second in [
        "use crate::Own; use super::own;",
        "/// [`crate::A`]\n/* crate::A */ const TEXT: [&str; 2] = [\"\\\" crate::A\", r#\"\" crate::A\"#];",
        "#[cfg(test)] mod tests { use crate::A; }",
    ] {
        assert_eq!(with(second), [""; 0], "{second}");
    }
}

/// The name and the folder of each crate.
fn crates() -> BTreeMap<String, PathBuf> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates")).unwrap();
    let folders = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir());
    folders.map(|folder| (folder.file_name().unwrap().to_string_lossy().into_owned(), folder)).collect()
}

/// Those of our crates that a manifest needs, on any platform, for more than its tests.
fn dependencies(manifest: &str) -> Vec<&str> {
    let (mut needed, mut names) = (false, Vec::new());
    for line in manifest.lines().map(str::trim) {
        if let Some(table) = line.strip_prefix('[') {
            needed = table.split(['.', ']']).any(|part| part == "dependencies");
        }
        if needed && let Some(name) = line.trim_start_matches("[dependencies.").strip_prefix("aldini-") {
            names.extend(name.split(['.', ' ', '=', ']']).next());
        }
    }
    names
}

/// The names in a path. A module's own path starts below the crate.
type Names = Vec<String>;

#[derive(Default)]
struct Module {
    /// The paths that it imports or spells out.
    paths: Vec<Names>,
    /// What each imported name stands for.
    imports: BTreeMap<String, Names>,
}

type Modules = BTreeMap<Names, Module>;

/// The cycles among sibling modules, at every level of the crate whose root has this text.
fn cycles(root: &str, read: &dyn Fn(&str) -> Option<String>) -> Vec<String> {
    let mut modules = Modules::new();
    parse(&tokens(root), &[], read, &mut modules);
    let mut uses: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (user, module) in &modules {
        for used in module.paths.iter().filter_map(|path| resolve(&modules, user, user, path)) {
            // A module's use of its parent's own items, and the reverse, part nowhere.
            if let Some(fork) = user.iter().zip(&used).position(|(a, b)| a != b) {
                uses.entry(user[..=fork].join("::")).or_default().insert(used[..=fork].join("::"));
            }
        }
    }
    // The shortest way round from each module, through later ones only, so that none is told twice.
    let way_round = |start: &String| {
        let (mut ways, mut seen, mut next) = (vec![(start, start.clone())], BTreeSet::new(), 0);
        while let Some((end, way)) = ways.get(next).cloned() {
            for used in uses.get(end).into_iter().flatten() {
                if used == start {
                    return Some(format!("{way} → {start}"));
                } else if used > start && seen.insert(used) {
                    ways.push((used, format!("{way} → {used}")));
                }
            }
            next += 1;
        }
        None
    };
    uses.keys().filter_map(way_round).collect()
}

/// The module that a path written in `from` leads into, following the imports of `user`'s ancestors.
fn resolve(modules: &Modules, user: &[String], from: &[String], path: &[String]) -> Option<Names> {
    let mut at = from.to_vec();
    for (index, name) in path.iter().enumerate() {
        let child = [&at[..], std::slice::from_ref(name)].concat();
        match name.as_str() {
            "crate" => at.clear(),
            "super" => drop(at.pop()?),
            "self" => {}
            _ if modules.contains_key(&child) => at = child,
            // Another crate, or what another path of this module has already brought in.
            _ if index == 0 => return None,
            _ => match modules[&at].imports.get(name) {
                Some(import) if user.starts_with(&at) => {
                    return resolve(modules, user, &at, &[import, &path[index + 1..]].concat());
                }
                _ => break,
            },
        }
    }
    Some(at)
}

/// Adds a module and those within it, except for tests.
fn parse(words: &[&str], path: &[String], read: &dyn Fn(&str) -> Option<String>, modules: &mut Modules) {
    let (mut module, mut rest, mut for_tests) = (Module::default(), words, false);
    while let Some((&word, after)) = rest.split_first() {
        for_tests |= rest.starts_with(&["cfg", "(", "test", ")"]);
        match (word, after) {
            ("mod", [name, opening, body @ ..]) => {
                let mut depth = 1;
                let closes = |&word: &&str| {
                    depth += i32::from(word == "{") - i32::from(word == "}");
                    depth == 0
                };
                let length = if *opening == "{" { body.iter().position(closes).unwrap() } else { 0 };
                let child = [path, &[(*name).to_owned()]].concat();
                if !for_tests && *opening == "{" {
                    parse(&body[..length], &child, read, modules);
                } else if !for_tests {
                    let stem = child.join("/");
                    let text = read(&format!("{stem}.rs")).or_else(|| read(&format!("{stem}/mod.rs")));
                    let text = text.unwrap_or_else(|| panic!("the module {stem} has no file"));
                    parse(&tokens(&text), &child, read, modules);
                }
                (rest, for_tests) = (&body[length..], false);
            }
            ("use", _) => rest = parse_path(after, Names::new(), true, &mut module),
            ("crate" | "super", ["::", ..]) => rest = parse_path(rest, Names::new(), false, &mut module),
            _ => (rest, for_tests) = (after, for_tests && !matches!(word, ";" | "{")),
        }
    }
    // Any type that the module names may have come through a `*`.
    for glob in module.paths.clone().iter().filter_map(|path| path.strip_suffix(&["*".to_owned()])) {
        let types = words.iter().filter(|word| word.starts_with(char::is_uppercase));
        module.paths.extend(types.map(|&name| [glob, &[name.to_owned()]].concat()));
    }
    modules.insert(path.to_vec(), module);
}

/// Notes a path, or a tree of them, and returns the words after it.
fn parse_path<'a>(mut words: &'a [&'a str], mut path: Names, imported: bool, module: &mut Module) -> &'a [&'a str] {
    while let [name, "::", rest @ ..] = words {
        path.push((*name).to_owned());
        words = rest;
    }
    if words[0] == "{" {
        while words[0] != "}" {
            words = if words[1] == "}" { &words[1..] } else { parse_path(&words[1..], path.clone(), imported, module) };
        }
        return &words[1..];
    }
    if words[0] != "self" {
        path.push(words[0].to_owned());
    }
    let (name, rest) = match words {
        [_, "as", alias, rest @ ..] if imported => ((*alias).to_owned(), rest),
        _ => (path[path.len() - 1].clone(), &words[1..]),
    };
    if imported {
        module.imports.insert(name, path.clone());
    }
    module.paths.push(path);
    rest
}

/// The words and signs of some code, without its comments, strings and characters.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    while let Some(first) = text.chars().next() {
        let word = text.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(text.len());
        let past = |start: usize, end: &str| text[start..].find(end).map_or(text.len(), |at| start + at + end.len());
        let hashes = text[word..].len() - text[word..].trim_start_matches('#').len();
        let length = if text.starts_with("//") {
            past(2, "\n")
        } else if text.starts_with("/*") {
            past(2, "*/")
        } else if matches!(&text[..word], "r" | "br") && text[word + hashes..].starts_with('"') {
            past(word + hashes + 1, &format!("\"{}", "#".repeat(hashes)))
        } else if first == '"' {
            let mut end = 1;
            while text.as_bytes()[end] != b'"' {
                end += if text.as_bytes()[end] == b'\\' { 2 } else { 1 };
            }
            end + 1
        } else if text.starts_with("'\\") {
            past(3, "'")
        } else if first == '\'' && text.chars().nth(2) == Some('\'') {
            past(1, "'")
        } else {
            let length = if text.starts_with("::") { 2 } else { word.max(first.len_utf8()) };
            words.extend((!first.is_whitespace()).then(|| &text[..length]));
            length
        };
        text = &text[length..];
    }
    words
}
