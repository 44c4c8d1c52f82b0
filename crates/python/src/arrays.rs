//! Values as they cross to Python and back.

use aldini_model::WorldPoint;
use aldini_pipeline::{Error, Result};
use numpy::{PyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

/// The values of an array in C order. The Python side gives it its shape.
pub type Flat<'py, T> = Bound<'py, PyArray1<T>>;

/// The Python side has made sure of the shape (n, 3).
pub fn triples(array: &PyReadonlyArray2<'_, f64>) -> Vec<[f64; 3]> {
    array.as_array().rows().into_iter().map(|row| [row[0], row[1], row[2]]).collect()
}

pub fn points(array: &PyReadonlyArray2<'_, f64>) -> Vec<WorldPoint> {
    triples(array).into_iter().map(WorldPoint).collect()
}

pub fn coordinates(points: &[WorldPoint]) -> Vec<f64> {
    points.iter().flat_map(|point| point.0).collect()
}

pub fn json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| Error::failure("handing a result to Python", error))
}
