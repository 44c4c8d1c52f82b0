//! Reads every sample and its conversions, and has `peers.py` compare what was read with nibabel's and meshio's reading.

use std::fs;
use std::path::{Path, PathBuf};

use aldini_formats::{Companion, FormatError, Input, electrodes, image, labels, mesh, names, npy, surface, zeffiro};
use aldini_model::cap::{Cap, Frame};
use aldini_model::{Volume, WorldPoint};
use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::Setup;
use crate::{python, workspace};

/// The kind of each sample, by the first ending that fits.
const KINDS: [(&str, &[&str]); 8] = [
    ("image", &[".nii", ".hdr", ".img", ".mgz", ".mgh"]),
    ("labels", &[".label.gii", ".annot"]),
    ("surface", &[".gii", ".stl", ".surf", ".pial", ".white", ".asc", ".tri", ".obj", ".ply", ".off", "surface"]),
    ("mesh", &[".msh", ".node", ".ele"]),
    ("names", &[".txt"]),
    ("companion", &["coordsystem.json", "regions.tsv"]),
    ("script", &[".zef"]),
    ("cap", &[".csv", ".tsv", ".elc", ".sfp", ".hpts", ".locs", ".ced", ".bvct", ".dat"]),
];

pub fn check(setup: &Setup, samples: &Path) -> Result<()> {
    let folder = tempfile::tempdir_in(&setup.folder)?;
    let script = |name: &str| workspace::root().join("xtask/src/conformance/samples").join(name);
    workspace::run(python::command()?.arg(script("convert.py")).args([samples, folder.path()]))?;
    let mut readings = Vec::new();
    for (number, path) in [files_below(samples)?, files_below(folder.path())?].concat().iter().enumerate() {
        let arrays = Arrays(folder.path().join(number.to_string()));
        readings.push(read(path, &arrays).with_context(|| path.display().to_string())?);
    }
    let list = folder.path().join("readings.json");
    fs::write(&list, serde_json::to_vec(&readings)?)?;
    workspace::run(python::command()?.arg(script("peers.py")).arg(list))
}

fn files_below(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        files.extend(if path.is_dir() { files_below(&path)? } else { vec![path] });
    }
    files.sort();
    Ok(files)
}

/// Keeps the arrays of one sample for the peers.
struct Arrays(PathBuf);

impl Arrays {
    fn save<T: npy::Element, const N: usize>(&self, name: &str, rows: &[[T; N]]) -> Result<PathBuf> {
        let path = self.0.with_extension(format!("{name}.npy"));
        fs::write(&path, npy::to_bytes(&[rows.len(), N], rows.as_flattened()))?;
        Ok(path)
    }

    fn save_points(&self, points: &[WorldPoint]) -> Result<PathBuf> {
        self.save("points", &points.iter().map(|point| point.0).collect::<Vec<_>>())
    }

    fn save_tags(&self, tags: impl Iterator<Item = i32>) -> Result<PathBuf> {
        self.save("tags", &tags.map(|tag| [tag]).collect::<Vec<_>>())
    }
}

fn read(path: &Path, arrays: &Arrays) -> Result<Value> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let fits = |endings: &[&str]| endings.iter().any(|ending| name.trim_end_matches(".gz").ends_with(ending));
    let (kind, _) = KINDS.iter().find(|(_, endings)| fits(endings)).context("no reader is known for this name")?;
    let companions = Companion::of(&name).map(|companion| companion.names).unwrap_or_default();
    let companion = companions.iter().find_map(|name| fs::read(path.with_file_name(name)).ok());
    let bytes = fs::read(path)?;
    let input = Input::new(&name, &bytes).with_companion(companion.as_deref());
    let content = match content(kind, &input, &bytes, arrays) {
        // The peers decide whether a refusal is deserved.
        Err(error) if error.is::<FormatError>() => json!({ "refusal": error.to_string() }),
        other => other?,
    };
    Ok(json!({ "path": path, "kind": kind, "content": content }))
}

fn content(kind: &str, input: &Input, bytes: &[u8], arrays: &Arrays) -> Result<Value> {
    Ok(match kind {
        "image" => {
            let frames = image::read_frames(input)?.value;
            let grid = frames[0].grid();
            json!({ "shape": grid.shape(), "affine": grid.voxel_to_world(), "checksum": checksum(&frames) })
        }
        "surface" => {
            let surface = surface::read(input, None)?.value;
            json!({ "points": arrays.save_points(surface.vertices())?, "cells": arrays.save("cells", surface.triangles())? })
        }
        "mesh" => {
            let mesh = mesh::read(input)?.value;
            let (points, cells) = (arrays.save_points(&mesh.nodes)?, arrays.save("cells", &mesh.elements)?);
            json!({ "points": points, "cells": cells, "tags": arrays.save_tags(mesh.tags.into_iter())? })
        }
        "labels" => {
            let found = labels::read(input)?.value;
            let tags = found.labels.iter().map(|label| label.map_or(-1, |label| label as i32));
            json!({ "tags": arrays.save_tags(tags)?, "names": found.names })
        }
        "names" => json!({ "count": names::read(bytes)?.value.len() }),
        "script" => json!({ "count": zeffiro::read(bytes)?.value.compartments.len() }),
        "cap" => json!({ "count": check_axes(&electrodes::read(input)?.value)? }),
        _ => json!({}),
    })
}

/// The sum of each voxel's bits times its place, which any wrong or misplaced voxel changes.
fn checksum(frames: &[Volume<f32>]) -> u64 {
    let voxels = frames.iter().flat_map(Volume::values).map(|value| u64::from((value + 0.0).to_bits()));
    voxels.zip(1..).fold(0, |sum, (bits, place)| sum.wrapping_add(bits.wrapping_mul(place)))
}

/// No peer reads caps, but the names of the 10-20 system say which way the axes must point. Counts the sites.
fn check_axes(cap: &Cap) -> Result<usize> {
    let position = |name: &str| Some(cap.sites.iter().find(|site| site.name.eq_ignore_ascii_case(name))?.position);
    let rising = [("C3", "C4"), ("Pz", "Fz"), ("C3", "Cz")];
    for (axis, (lower, higher)) in rising.into_iter().enumerate().filter(|_| cap.frame != Frame::Unstated) {
        let pair = position(lower).zip(position(higher));
        ensure!(pair.is_none_or(|(low, high)| low[axis] < high[axis]), "{lower} and {higher} lie the wrong way round");
    }
    Ok(cap.sites.len())
}
