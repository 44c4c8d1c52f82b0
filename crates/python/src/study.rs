//! `Study`, method for method. Each takes the listener to its events first.

use std::path::PathBuf;
use std::sync::Arc;

use aldini_model::WorldPoint;
use aldini_model::montage::Results;
use aldini_pipeline::Result;
use aldini_pipeline::export::{Export, Montages};
use aldini_register::MniPoint;
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::arrays::{Flat, coordinates, json, triples};
use crate::currents::GivenCurrents;
use crate::errors::raised;
use crate::keywords::{FigureKeywords, Keywords, parsed};
use crate::session::Session;
use crate::simulation::Simulation;

type Listener<'py> = Bound<'py, PyAny>;

#[pyclass(frozen, module = "aldini._native")]
pub struct Study {
    session: Arc<Session>,
    #[pyo3(get)]
    out: PathBuf,
}

/// The content of `results.json`, and each target's recommended montage as it is typed.
fn with_recommended(results: &Results) -> Result<(String, String)> {
    let best = results.all_recommended().map(|montage| montage.as_typed());
    Ok((json(results)?, json(&Vec::from_iter(best))?))
}

#[pymethods]
impl Study {
    #[new]
    fn open(py: Python<'_>, keywords: Keywords) -> PyResult<Self> {
        let options = keywords.options().map_err(raised)?;
        Ok(Self { session: py.detach(|| Session::open(&options)).map_err(raised)?, out: options.results_folder() })
    }

    #[allow(clippy::type_complexity, reason = "the stubs name its parts")]
    fn mesh<'py>(&self, on: &Listener<'py>) -> PyResult<(Flat<'py, f64>, Flat<'py, u32>, Flat<'py, u8>, Vec<String>)> {
        let (nodes, elements, tissues, names) = self.session.work(on, |study| {
            let mesh = study.mesh()?;
            let tissues = Vec::from_iter(mesh.tissues().iter().map(|tissue| tissue.0));
            Ok((coordinates(mesh.nodes()), mesh.elements().as_flattened().to_vec(), tissues, study.tissues()))
        })?;
        Ok((nodes.into_pyarray(on.py()), elements.into_pyarray(on.py()), tissues.into_pyarray(on.py()), names))
    }

    fn lead_field<'py>(&self, on: &Listener<'py>) -> PyResult<(Flat<'py, f64>, Flat<'py, f64>, Vec<String>)> {
        let (density, points, names) = self.session.work(on, |study| {
            let lead = study.lead_field()?;
            Ok((lead.field().values().to_vec(), coordinates(lead.points()), study.electrodes()?))
        })?;
        Ok((density.into_pyarray(on.py()), points.into_pyarray(on.py()), names))
    }

    /// The vertices, triangles, normals and areas, and each part's name with its first and its end vertex.
    #[allow(clippy::type_complexity, reason = "the stubs name its parts")]
    fn cortex<'py>(
        &self,
        on: &Listener<'py>,
    ) -> PyResult<(Flat<'py, f64>, Flat<'py, u32>, Flat<'py, f64>, Flat<'py, f64>, Vec<(String, usize, usize)>)> {
        let (cortex, py) = (self.session.work(on, |study| study.cortex())?, on.py());
        Ok((
            coordinates(cortex.vertices()).into_pyarray(py),
            cortex.triangles().as_flattened().to_vec().into_pyarray(py),
            Vec::from_iter(cortex.normals().iter().flat_map(|normal| normal.0)).into_pyarray(py),
            cortex.areas_mm2().to_vec().into_pyarray(py),
            cortex.parts().iter().map(|part| (part.name.clone(), part.vertices.start, part.vertices.end)).collect(),
        ))
    }

    fn dosimetry(&self, on: &Listener<'_>) -> PyResult<String> {
        self.session.work(on, |study| json(&study.dosimetry()?))
    }

    fn figure(&self, on: &Listener<'_>, mut keywords: FigureKeywords) -> PyResult<Vec<PathBuf>> {
        self.session.work(on, move |study| {
            let currents = keywords.currents.take().map(|currents| currents.read(study)).transpose()?;
            let mut request = keywords.request()?;
            request.currents = currents;
            study.figure(&request)
        })
    }

    fn electrodes(&self, on: &Listener<'_>) -> PyResult<Vec<String>> {
        self.session.work(on, |study| study.electrodes())
    }

    fn regions(&self, on: &Listener<'_>) -> PyResult<Vec<String>> {
        self.session.work(on, |study| Ok(study.regions()?.into_iter().map(|region| region.name).collect()))
    }

    fn mapped<'py>(&self, on: &Listener<'py>, at: PyReadonlyArray2<'_, f64>, to_mni: bool) -> PyResult<Flat<'py, f64>> {
        let at = triples(&at);
        let mapped = self.session.work(on, move |study| {
            let map = study.mni_map()?;
            let one = |at| if to_mni { map.to_mni(WorldPoint(at)).0 } else { map.to_subject(MniPoint(at)).0 };
            Ok(at.into_iter().flat_map(one).collect::<Vec<_>>())
        })?;
        Ok(mapped.into_pyarray(on.py()))
    }

    fn simulate(&self, on: &Listener<'_>, currents: GivenCurrents) -> PyResult<Simulation> {
        let field = self.session.work(on, move |study| currents.read(study).and_then(|read| study.simulate(&read)))?;
        Ok(Simulation { field: Arc::new(field), session: self.session.clone() })
    }

    fn save_simulation(&self, on: &Listener<'_>, currents: GivenCurrents, name: Option<String>) -> PyResult<PathBuf> {
        self.session.work(on, move |study| {
            let currents = currents.read(study)?;
            Ok(study.save_simulation(&currents, name.as_deref())?.folder)
        })
    }

    /// `targets` is the TOML of `[[target]]`; with none, they are the study's own.
    fn optimize(&self, on: &Listener<'_>, targets: Option<String>) -> PyResult<(String, String)> {
        self.session.work(on, move |study| match targets {
            Some(text) => with_recommended(&study.optimize(&aldini_settings::spec::parse_targets(&text)?)?),
            None => with_recommended(&*study.montages()?),
        })
    }

    fn run(&self, on: &Listener<'_>) -> PyResult<()> {
        self.session.work(on, |study| study.run())
    }

    /// The nodes, the time on one core in s, and the peak memory in bytes.
    fn check(&self, on: &Listener<'_>) -> PyResult<(u64, f64, u64)> {
        let forecast = self.session.work(on, |study| study.check())?;
        Ok((forecast.nodes, forecast.core_seconds(), forecast.peak().0))
    }

    fn status(&self, on: &Listener<'_>) -> PyResult<Vec<(&'static str, Vec<String>)>> {
        let prospects = self.session.work(on, |study| study.status())?;
        Ok(prospects.into_iter().map(|prospect| (prospect.stage.as_str(), prospect.reasons)).collect())
    }

    fn export(
        &self,
        on: &Listener<'_>,
        formats: Vec<String>,
        montages: Option<Vec<String>>,
        currents: Option<GivenCurrents>,
    ) -> PyResult<Vec<PathBuf>> {
        let mut request = Export::default();
        request.formats = formats.iter().map(|name| parsed("format", name)).collect::<Result<_>>().map_err(raised)?;
        self.session.work(on, move |study| {
            request.montages = match (currents, montages) {
                (Some(currents), _) => Montages::Given(currents.read(study)?),
                (None, Some(names)) if names.is_empty() => Montages::None,
                (None, Some(names)) => Montages::Named(names),
                (None, None) => Montages::Recommended,
            };
            study.export(&request)
        })
    }
}
