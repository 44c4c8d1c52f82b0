//! `aldini._native`: the public API of `aldini-pipeline` in terms of arrays and JSON. The package in `python/` gives it
//! its names and types.

#![cfg(feature = "module")]

mod arrays;
mod errors;
mod session;
mod simulation;
mod study;

use std::ffi::OsString;
use std::path::PathBuf;

use aldini_init::Start;
use pyo3::prelude::*;

use crate::errors::raised;

/// Runs the `aldini` program, whose path is the first argument, and gives its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| aldini::as_script(arguments))
}

/// Writes a pipeline file. Gives its path, what was recognised, and the choices to check.
#[pyfunction]
fn init(
    py: Python<'_>,
    source: Option<PathBuf>,
    out: Option<PathBuf>,
    replace: bool,
) -> PyResult<(PathBuf, String, Vec<String>, Vec<String>)> {
    let start = source.map_or(Start::Sphere, Start::Path);
    let started = py.detach(|| aldini_init::init(&start, out.as_deref(), replace)).map_err(raised)?;
    Ok((started.pipeline, started.recognised, started.guessed, started.missing))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", aldini_pipeline::VERSION)?;
    module.add_class::<study::Study>()?;
    module.add_class::<simulation::Simulation>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(init, module)?)
}
