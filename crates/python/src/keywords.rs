//! Python's keyword arguments as the library's requests.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use aldini_model::WorldPoint;
use aldini_pipeline::figure::{Figures, Through};
use aldini_pipeline::{Error, Options, Result};
use pyo3::prelude::*;

use crate::currents::GivenCurrents;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords {
    pipeline: PathBuf,
    text: Option<String>,
    name: Option<String>,
    set: Vec<String>,
    out: Option<PathBuf>,
    cache: Option<PathBuf>,
    until: Option<String>,
    threads: Option<usize>,
    memory: Option<String>,
}

impl Keywords {
    /// Paths are made absolute, since a script may change its working folder while the study is open.
    pub fn options(self) -> Result<Options> {
        let absolute = |path: PathBuf| std::path::absolute(&path).map_err(|error| Error::input(path.display(), error));
        let mut options = Options::new(absolute(self.pipeline)?);
        (options.text, options.name, options.set, options.out) = (self.text, self.name, self.set, self.out);
        options.out = Some(absolute(options.results_folder())?);
        options.cache = self.cache.map(absolute).transpose()?;
        options.until = self.until.map(|name| parsed("until", &name)).transpose()?;
        options.memory = self.memory.map(|size| parsed("memory", &size)).transpose()?;
        options.threads = self.threads.and_then(NonZeroUsize::new);
        Ok(options)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct FigureKeywords {
    kinds: Vec<String>,
    montages: Vec<String>,
    pub currents: Option<GivenCurrents>,
    quantity: String,
    limits: Option<[f64; 2]>,
    views: Vec<String>,
    through: Option<[f64; 3]>,
    through_mni: Option<[f64; 3]>,
    title: Option<String>,
    width_mm: f64,
    dpi: u32,
}

impl FigureKeywords {
    pub fn request(self) -> Result<Figures> {
        let mut request = Figures::default();
        request.kinds = self.kinds.iter().map(|name| parsed("kind", name)).collect::<Result<_>>()?;
        request.quantity = parsed("quantity", &self.quantity)?;
        request.through = match (self.through, self.through_mni) {
            (None, None) => Through::Focus,
            (Some(point), None) => Through::Point(WorldPoint(point)),
            (None, Some(point)) => Through::Mni(point),
            _ => return Err(Error::input("through", "through_mni is given too").remedy("keep one")),
        };
        (request.montages, request.limits_v_per_m, request.views) = (self.montages, self.limits, self.views);
        (request.title, request.width_mm, request.dpi) = (self.title, self.width_mm, self.dpi);
        Ok(request)
    }
}

pub fn parsed<T: std::str::FromStr<Err: std::fmt::Display>>(keyword: &str, text: &str) -> Result<T> {
    text.parse().map_err(|error| Error::input(format!("{keyword} = {text:?}"), error))
}
