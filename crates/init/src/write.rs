//! A draft as TOML.

use std::path::{Component, Path, PathBuf};

use aldini_fault::AtPath;
use aldini_fault::{Fault, Result};

use super::draft::{Draft, Line, Section, Value};

const WIDTH: usize = 116;

/// The whole file, for a pipeline file whose folder exists.
pub(super) fn pipeline_file(draft: &Draft, pipeline: &Path) -> Result<String> {
    let folder = pipeline.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let writer = Writer { draft, pipeline, folder: Some(folder.canonicalize().at(folder)?) };
    let mut text =
        comment("", &format!("Written by `aldini init` for {}. Paths are relative to this file.", draft.recognised));
    for (heading, remarks) in [("Measured", &draft.evidence), ("Guessed", &draft.guessed), ("Missing", &draft.missing)]
    {
        if !remarks.is_empty() {
            text += &format!("#\n# {heading}:\n");
            text.extend(remarks.iter().map(|remark| comment("- ", remark)));
        }
    }
    text += &writer.head()?;
    let mut sections: [Section; 4] = Default::default();
    let [mesh, leadfield, target, optimize] = &mut sections;
    if !draft.anatomy.has("mesh") {
        mesh.set("resolution_mm", draft.resolution_mm.unwrap_or(1.0)).comment("3 for a first look, 1 for results");
    }
    if let Some(tissue) = draft.sampled.first().filter(|&tissue| tissue != "grey") {
        leadfield.set("tissue", tissue.as_str()).comment("where the field is sampled and targets lie");
    }
    if let Some(surfaces) = draft.cortex.clone() {
        leadfield.offer("surface", surfaces).comment("gives the field on the subject's own cortex");
    }
    target.set("name", "example");
    match draft.target {
        Some(position) => {
            target.set("position_mm", position.0.to_vec()).comment("put your own target here, or give position_mni")
        }
        None if draft.is_scan => {
            target.set("position_mni", vec![-38.0, 44.0, 26.0]).comment("put your own target here")
        }
        None => target.offer("position_mm", vec![0.0; 3]).comment("give your target's place in the head's frame"),
    };
    target.set("direction", "normal").comment("into the tissue; or a vector such as [0, 1, 0]");
    optimize.set("channels", vec![8]).comment("the most electrodes that a montage may use");
    optimize.set("dose_ma", 4.0).comment("2 mA in and 2 mA out");
    if let Some(most_ma) = draft.max_channel_ma {
        optimize.set("max_channel_ma", most_ma).comment("what the cap's small discs can carry");
    }
    let headed = [
        ("[mesh]", &*mesh),
        ("[electrodes]", &draft.electrodes),
        ("[leadfield]", leadfield),
        ("[[target]]", target),
        ("[optimize]", optimize),
    ];
    for (heading, section) in headed {
        text += &writer.section(heading, section)?;
    }
    Ok(text)
}

/// Only what describes the head, with absolute paths.
pub(super) fn head(draft: &Draft) -> Result<String> {
    Writer { draft, pipeline: Path::new(""), folder: None }.head()
}

/// The same with the cap. More keys of `[electrodes]` may follow.
pub(super) fn head_and_cap(draft: &Draft) -> Result<String> {
    let writer = Writer { draft, pipeline: Path::new(""), folder: None };
    Ok(writer.head()? + &writer.section("[electrodes]", &draft.electrodes)?)
}

struct Writer<'a> {
    draft: &'a Draft,
    pipeline: &'a Path,
    /// What paths are relative to, with its links resolved.
    folder: Option<PathBuf>,
}

impl Writer<'_> {
    fn head(&self) -> Result<String> {
        let tissues = self.draft.tissues.iter().map(|tissue| self.section("[[tissue]]", tissue));
        [Ok("format = 1\n".into()), self.section("[anatomy]", &self.draft.anatomy)].into_iter().chain(tissues).collect()
    }

    fn section(&self, heading: &str, section: &Section) -> Result<String> {
        let line = |Line { key, value, comment, is_used }: &Line| {
            let mut line = format!("{key} = {}", self.value(value)?);
            if let (Value::List(items), true) = (value, line.len() > WIDTH && *is_used) {
                let items: Result<String> =
                    items.iter().map(|item| Ok(format!("    {},\n", self.value(item)?))).collect();
                line = format!("{key} = [\n{}]", items?);
            }
            let (mark, gap) = (if *is_used { "" } else { "# " }, if comment.is_empty() { "" } else { "  # " });
            Ok(format!("{mark}{line}{gap}{comment}\n"))
        };
        let lines: String = section.0.iter().map(line).collect::<Result<_>>()?;
        Ok(if lines.is_empty() { lines } else { format!("\n{heading}\n{lines}") })
    }

    fn value(&self, value: &Value) -> Result<String> {
        Ok(match value {
            Value::Literal(toml) => toml.clone(),
            Value::Text(text) => string(text),
            Value::Path(path) => {
                path_string(&self.folder.as_ref().map_or(path.clone(), |folder| relative(path, folder)))?
            }
            Value::OwnFile(index) => path_string(Path::new(
                self.draft.own_files[*index].beside(self.pipeline).file_name().unwrap_or_default(),
            ))?,
            Value::List(items) => {
                format!("[{}]", items.iter().map(|item| self.value(item)).collect::<Result<Vec<_>>>()?.join(", "))
            }
            Value::Table(fields) => {
                let fields = fields.iter().map(|(key, field)| Ok(format!("{key} = {}", self.value(field)?)));
                format!("{{ {} }}", fields.collect::<Result<Vec<_>>>()?.join(", "))
            }
        })
    }
}

/// A string on one line, so that it can be commented out. JSON's escapes are TOML's too, but for DEL.
fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}

fn path_string(path: &Path) -> Result<String> {
    let unnamed = || {
        Fault::input(path.display(), "a pipeline file cannot hold this path, which is not UTF-8").remedy("rename it")
    };
    Ok(string(&path.to_str().ok_or_else(unnamed)?.replace(std::path::MAIN_SEPARATOR, "/")))
}

/// The way from a folder to a path. It stays absolute if the two share only the root, for they will not move together.
fn relative(path: &Path, folder: &Path) -> PathBuf {
    let shared: Vec<_> = path.components().zip(folder.components()).take_while(|(one, other)| one == other).collect();
    if !shared.iter().any(|(part, _)| matches!(part, Component::Normal(_))) {
        return path.to_owned();
    }
    let up = folder.components().skip(shared.len()).map(|_| Component::ParentDir);
    up.chain(path.components().skip(shared.len())).collect()
}

/// Text as wrapped comment lines. No character of a file's name can end the comment.
fn comment(bullet: &str, text: &str) -> String {
    let mut lines = vec![format!("# {bullet}")];
    for word in text.split(|letter: char| letter.is_whitespace() || letter.is_control()).filter(|word| !word.is_empty())
    {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => *line += &format!("{word} "),
            _ => lines.push(format!("# {:1$}{word} ", "", bullet.len())),
        }
    }
    lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
}
