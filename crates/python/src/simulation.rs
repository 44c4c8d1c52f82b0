//! `Simulation`, method for method.

use std::sync::Arc;

use aldini_pipeline::Result;
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::arrays::{Flat, json, points};
use crate::session::Session;

#[pyclass(frozen, module = "aldini._native")]
pub struct Simulation {
    pub field: Arc<aldini_pipeline::Simulation>,
    pub session: Arc<Session>,
}

impl Simulation {
    fn work<T: Send + 'static>(
        &self,
        on: &Bound<'_, PyAny>,
        work: impl FnOnce(&aldini_pipeline::Simulation) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let field = self.field.clone();
        self.session.work(on, move |_| work(&field))
    }
}

#[pymethods]
impl Simulation {
    fn field_at<'py>(&self, on: &Bound<'py, PyAny>, at: PyReadonlyArray2<'_, f64>) -> PyResult<Flat<'py, f64>> {
        let at = points(&at);
        let fields = self.work(on, move |field| field.field_at(&at))?;
        let values = fields.into_iter().flat_map(|field| field.map_or([f64::NAN; 3], |field| field.0));
        Ok(Vec::from_iter(values).into_pyarray(on.py()))
    }

    /// `place` is the TOML of a target's keys for where it is.
    fn in_place(&self, on: &Bound<'_, PyAny>, place: String) -> PyResult<String> {
        self.work(on, move |field| json(&field.in_place(&aldini_settings::spec::parse_place(&place)?)?))
    }

    fn in_tissue(&self, on: &Bound<'_, PyAny>, name: String) -> PyResult<String> {
        self.work(on, move |field| json(&field.in_tissue(&name)?))
    }
}
