//! A montage in each form that Python may give it.

use aldini_model::montage::Montage;
use aldini_pipeline::{Currents, Error, Result, Study};
use pyo3::prelude::*;

type Milliamperes = Vec<(String, f64)>;

/// A dict with one key, which is the name of a variant's field.
#[derive(FromPyObject)]
pub enum GivenCurrents {
    Text {
        #[pyo3(item)]
        text: String,
    },
    Direct {
        #[pyo3(item)]
        direct: Milliamperes,
    },
    Circuits {
        #[pyo3(item)]
        circuits: (Milliamperes, Milliamperes),
    },
    Phased {
        #[pyo3(item)]
        phased: Vec<(String, f64, f64)>,
    },
    Montage {
        #[pyo3(item)]
        montage: String,
    },
    Protocol {
        #[pyo3(item)]
        protocol: String,
    },
}

impl GivenCurrents {
    pub fn read(self, study: &mut Study) -> Result<Currents> {
        match self {
            Self::Text { text } => Currents::read(&text),
            Self::Direct { direct } => Currents::new(direct),
            Self::Circuits { circuits: (first, second) } => Currents::interfering([first, second]),
            Self::Phased { phased } => Currents::phased(phased),
            Self::Protocol { protocol } => study.protocol_currents(&protocol),
            Self::Montage { montage } => {
                let refuse = |error| Error::input("the montage", error).remedy("pass it as `optimize` gave it");
                Currents::of_montage(&serde_json::from_str::<Montage>(&montage).map_err(refuse)?)
            }
        }
    }
}
