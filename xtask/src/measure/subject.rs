//! `pipelines/subject01.toml`, run by the `aldini` program.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use aldini_electrodes::{Electrode, Scalp, place};
use aldini_model::cap::Shape;
use aldini_model::{Millimetres, Ohms, PlacedElectrode, SiemensPerMetre, TetMesh, WorldPoint};
use anyhow::{Context, Result, ensure};
use serde_json::Value;
use tempfile::TempDir;

use super::{load_mesh, proc_bytes};
use crate::workspace;

/// The paper's scalp, skull, cerebrospinal fluid, grey matter and white matter.
pub const CONDUCTIVITIES: [SiemensPerMetre; 5] = [
    SiemensPerMetre(0.33),
    SiemensPerMetre(0.0064),
    SiemensPerMetre(1.79),
    SiemensPerMetre(0.33),
    SiemensPerMetre(0.14),
];

/// Runs that share a cache.
pub struct Subject {
    pub pipeline: PathBuf,
    pub threads: usize,
    program: PathBuf,
    pub cache: PathBuf,
    folder: TempDir,
}

impl Subject {
    /// With no cache given, it starts with an empty one that goes when this does.
    pub fn new(cache: Option<&Path>) -> Result<Self> {
        // Not in the system's temporary folder, which may be memory.
        let folder = TempDir::with_prefix_in("subject01-", workspace::target()?)?;
        let cache = cache.map_or_else(|| folder.path().join("cache"), Path::to_owned);
        let pipeline = workspace::root().join("pipelines/subject01.toml");
        Ok(Self { pipeline, threads: super::cores(), program: workspace::aldini()?, cache, folder })
    }

    /// A folder for other files, which goes when this does.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Runs the study up to a stage, with more `KEY=VALUE` overrides.
    pub fn run(&self, resolution_mm: f64, until: &str, overrides: &[String]) -> Result<Results> {
        eprintln!("subject01 at {resolution_mm} mm, until {until}");
        self.call(&["run", "--until", until], resolution_mm, overrides)
    }

    /// Calls any command that takes a pipeline file.
    pub fn call(&self, arguments: &[&str], resolution_mm: f64, overrides: &[String]) -> Result<Results> {
        let out = TempDir::with_prefix_in("out-", self.folder())?.keep();
        let log = self.folder().join("log.txt");
        let mut command = Command::new(&self.program);
        command.args(arguments).arg(&self.pipeline).args(["--threads", &self.threads.to_string()]);
        command.arg("--out").arg(&out).arg("--cache").arg(&self.cache);
        command.arg(format!("--set=mesh.resolution_mm={resolution_mm:?}"));
        command.args(overrides.iter().map(|setting| format!("--set={setting}")));

        let start = Instant::now();
        let mut child = command.stdout(Stdio::null()).stderr(File::create(&log)?).spawn()?;
        let (status_file, mut peak_bytes) = (PathBuf::from(format!("/proc/{}/status", child.id())), f64::NAN);
        let status = loop {
            peak_bytes = proc_bytes(&status_file, "VmHWM").unwrap_or(peak_bytes);
            match child.try_wait()? {
                Some(status) => break status,
                None => std::thread::sleep(Duration::from_millis(20)),
            }
        };
        let seconds = start.elapsed().as_secs_f64();
        ensure!(status.success(), "aldini failed ({status}):\n{}", fs::read_to_string(log)?);
        Ok(Results { out, seconds, peak_bytes })
    }

    /// An override whose value is a path.
    pub fn path_override(key: &str, path: &Path) -> String {
        format!("{key}={}", Value::from(path.to_string_lossy()))
    }
}

/// A finished run.
pub struct Results {
    pub out: PathBuf,
    pub seconds: f64,
    /// The process's peak resident memory; NaN where the system does not tell.
    pub peak_bytes: f64,
}

impl Results {
    pub fn json(&self, name: &str) -> Result<Value> {
        Ok(serde_json::from_slice(&fs::read(self.out.join(name)).context(name.to_owned())?)?)
    }

    /// Each stage's name and seconds.
    pub fn stages(&self) -> Result<Vec<(String, f64)>> {
        let stage = |stage: &Value| Some((stage["name"].as_str()?.to_owned(), stage["seconds"].as_f64()?));
        let manifest = self.json("manifest.json")?;
        manifest["stages"].as_array().and_then(|all| all.iter().map(stage).collect()).context("an unknown manifest")
    }

    pub fn seconds_of(&self, stage: &str) -> Result<f64> {
        Ok(self.stages()?.into_iter().find(|(name, _)| name == stage).context("a stage did not run")?.1)
    }

    pub fn nodes(&self) -> Result<usize> {
        Ok(self.json("mesh/quality.json")?["nodes"].as_u64().context("quality.json has no node count")? as usize)
    }

    pub fn mesh(&self) -> Result<TetMesh> {
        load_mesh(&self.out.join("mesh"))
    }

    /// Each electrode's name and its place on the scalp.
    pub fn sites(&self) -> Result<Vec<(String, WorldPoint)>> {
        let site = |line: &str| {
            let cells: Vec<&str> = line.split('\t').collect();
            let [name, x, y, z] = cells.first_chunk().context("a short row of electrodes")?;
            Ok(((*name).to_owned(), WorldPoint::new(x.parse()?, y.parse()?, z.parse()?)))
        };
        fs::read_to_string(self.out.join("electrodes/electrodes.tsv"))?.lines().skip(1).map(site).collect()
    }

    /// The study's electrodes, at their default size and impedance.
    pub fn electrodes(&self, mesh: &TetMesh) -> Result<Vec<PlacedElectrode>> {
        let radius = Millimetres(5.0);
        let disc = |(name, centre)| Electrode::new(name, centre, Shape::Disc { radius }, Ohms(2000.0));
        let cap: Vec<_> = self.sites()?.into_iter().map(disc).collect();
        Ok(place(&Scalp::new(mesh, &aldini_mesh::outer_surface(mesh))?, &cap, radius)?.electrodes)
    }
}
