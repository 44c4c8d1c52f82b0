//! `Simulation`, method for method.

use std::sync::Arc;

use aldini_model::Vec3;
use aldini_pipeline::{Error, Result};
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

    fn along<'py>(
        &self,
        on: &Bound<'py, PyAny>,
        at: PyReadonlyArray2<'_, f64>,
        direction: [f64; 3],
    ) -> PyResult<Flat<'py, f64>> {
        let at = points(&at);
        let sizes = self.work(on, move |field| {
            let refuse = || Error::input("direction", "it has no length").remedy("give a vector other than zero");
            field.along(&at, Vec3(direction).direction().ok_or_else(refuse)?)
        })?;
        Ok(Vec::from_iter(sizes.into_iter().map(|size| size.unwrap_or(f64::NAN))).into_pyarray(on.py()))
    }

    fn components_at<'py>(&self, on: &Bound<'py, PyAny>, at: PyReadonlyArray2<'_, f64>) -> PyResult<Flat<'py, f64>> {
        let at = points(&at);
        let fields = self.work(on, move |field| field.components_at(&at))?;
        let values = fields.into_iter().flat_map(|both| both.map_or([[f64::NAN; 3]; 2], |both| both.map(|one| one.0)));
        Ok(Vec::from_iter(values.flatten()).into_pyarray(on.py()))
    }

    /// The magnitudes, the normal parts and the tangential ones, one after another, and their figures.
    fn on_cortex<'py>(&self, on: &Bound<'py, PyAny>) -> PyResult<(Flat<'py, f64>, String)> {
        let (values, figures) = self.work(on, |field| {
            let field = field.on_cortex()?;
            Ok(([field.magnitude(), field.normal(), field.tangential()].concat(), json(&field.figures(|_| true))?))
        })?;
        Ok((values.into_pyarray(on.py()), figures))
    }

    fn in_named_places(&self, on: &Bound<'_, PyAny>) -> PyResult<String> {
        self.work(on, |field| json(&field.in_named_places()?))
    }

    fn in_atlas(&self, on: &Bound<'_, PyAny>) -> PyResult<String> {
        self.work(on, |field| json(&field.in_atlas()?))
    }

    fn uncertainty(&self, on: &Bound<'_, PyAny>) -> PyResult<String> {
        self.work(on, |field| json(&field.uncertainty()?))
    }

    /// `place` is the TOML of a target's keys for where it is.
    fn in_place(&self, on: &Bound<'_, PyAny>, place: String) -> PyResult<String> {
        self.work(on, move |field| json(&field.in_place(&aldini_settings::spec::parse_place(&place)?)?))
    }

    fn in_tissue(&self, on: &Bound<'_, PyAny>, name: String) -> PyResult<String> {
        self.work(on, move |field| json(&field.in_tissue(&name)?))
    }
}
