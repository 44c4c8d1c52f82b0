//! `cargo xtask dist`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::workspace;

/// What goes into the archive as it is in the checkout. With the data, the main job runs from the archive.
const COPIED: [&str; 7] = ["README.md", "CITATION.cff", "LICENSE-APACHE", "LICENSE-MIT", "docs", "pipelines", "data"];
const COMPLETIONS: [(&str, &str); 3] = [
    ("bash", "share/bash-completion/completions/aldini"),
    ("zsh", "share/zsh/site-functions/_aldini"),
    ("fish", "share/fish/vendor_completions.d/aldini.fish"),
];

#[derive(clap::Args)]
pub struct Args {
    /// Pack this build of the program instead of making one
    #[arg(long, value_name = "FILE")]
    program: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let name = format!("aldini-{}-{}-{}", env!("CARGO_PKG_VERSION"), std::env::consts::ARCH, std::env::consts::OS);
    let dist = workspace::target()?.join("dist");
    let top = dist.join(&name);
    if top.exists() {
        fs::remove_dir_all(&top)?;
    }
    let program = top.join("bin/aldini");
    copy(&args.program.map_or_else(build, Ok)?, &program)?;
    for name in COPIED {
        copy(&workspace::root().join(name), &top.join(name))?;
    }
    workspace::run(Command::new(&program).arg("man").arg(top.join("share/man/man1")))?;
    for (shell, file) in COMPLETIONS {
        write(&top.join(file), &workspace::output(Command::new(&program).args(["completions", shell]))?)?;
    }
    write(&top.join("share/aldini/pipeline.schema.json"), &workspace::output(Command::new(&program).arg("schema"))?)?;
    write(&top.join("THIRD-PARTY.txt"), &licences()?)?;

    let archive = dist.join(format!("{name}.tar.gz"));
    workspace::run(Command::new("tar").arg("-czf").arg(&archive).arg("-C").arg(&dist).arg(&name))?;
    println!("{}", archive.display());
    Ok(())
}

fn build() -> Result<PathBuf> {
    let mut cargo = workspace::cargo();
    cargo.args(["rustc", "--locked", "--release", "--package", "aldini", "--bin", "aldini", "--", "-Cstrip=symbols"]);
    if cfg!(target_os = "linux") {
        // A cluster's C library is often older than that of the machine that builds.
        cargo.arg("-Ctarget-feature=+crt-static");
    }
    workspace::run(&mut cargo)?;
    Ok(workspace::target()?.join("release/aldini"))
}

/// The licence texts of the crates that are linked into the program.
fn licences() -> Result<String> {
    let tree = ["tree", "--package", "aldini", "--edges", "normal,no-proc-macro", "--prefix", "none"];
    let linked = workspace::output(workspace::cargo().args(tree))?;
    let metadata = ["metadata", "--format-version", "1", "--filter-platform", "host-tuple"];
    let metadata: Value = serde_json::from_str(&workspace::output(workspace::cargo().args(metadata))?)?;
    let mut text = "The program includes Rust's standard library (MIT OR Apache-2.0), on Linux the GNU C Library\n\
        (LGPL-2.1-or-later), and these crates.\n"
        .to_owned();
    for package in metadata["packages"].as_array().context("cargo listed no packages")? {
        let field = |key: &str| package[key].as_str().unwrap_or_default();
        let title = format!("{} v{}", field("name"), field("version"));
        if package["source"].is_null() || !linked.lines().any(|line| line.trim_end_matches(" (*)") == title) {
            continue;
        }
        text += &format!("\n==== {title}: {}\n", field("license"));
        let folder = Path::new(field("manifest_path")).parent().context("a manifest has no folder")?;
        let mut files: Vec<_> = fs::read_dir(folder)?.flatten().map(|file| file.path()).collect();
        files.sort();
        for file in files.iter().filter(|file| file.is_file()) {
            let name = file.file_name().unwrap_or_default().to_ascii_uppercase();
            if ["LICEN", "COPY", "NOTICE"].iter().any(|start| name.as_encoded_bytes().starts_with(start.as_bytes())) {
                text += &format!("\n{}", String::from_utf8_lossy(&fs::read(file)?));
            }
        }
    }
    let data = workspace::root().join("crates/templates/licenses");
    let mut files: Vec<_> = fs::read_dir(data)?.flatten().map(|file| file.path()).collect();
    files.push(workspace::root().join("crates/figure/licenses/arimo.txt"));
    files.sort();
    for file in files {
        text += &format!("\n==== The data {}\n\n", file.file_stem().unwrap_or_default().display());
        text += &fs::read_to_string(file)?;
    }
    Ok(text)
}

fn write(path: &Path, text: &str) -> Result<()> {
    fs::create_dir_all(path.parent().context("a file has no folder")?)?;
    Ok(fs::write(path, text)?)
}

fn copy(from: &Path, to: &Path) -> Result<()> {
    if from.is_dir() {
        return fs::read_dir(from)?.try_for_each(|entry| {
            let name = entry?.file_name();
            copy(&from.join(&name), &to.join(&name))
        });
    }
    fs::create_dir_all(to.parent().context("a file has no folder")?)?;
    fs::copy(from, to).map(drop).with_context(|| format!("cannot copy {}", from.display()))
}
