//! The library's errors as Python's.

use aldini_pipeline::Error;
use pyo3::prelude::*;

mod classes {
    pyo3::import_exception!(aldini._errors, Error);
    pyo3::import_exception!(aldini._errors, InputError);
}

pub fn raised(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let raise = if error.is_bad_input() { classes::InputError::new_err } else { classes::Error::new_err };
    raise(error.to_string())
}
