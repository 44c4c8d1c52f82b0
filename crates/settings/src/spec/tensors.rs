//! A tissue's diffusion tensors.

use aldini_anisotropy::{Convention, MOST_CONDUCTIVITY, Mapping};
use aldini_fault::{Fault, Result};
use aldini_model::SiemensPerMetre;

use crate::path::InputPath;
use crate::sections::anatomy::{AnisotropyName, TensorOrder, TissueSettings};

#[derive(Debug, Clone)]
pub struct TensorsSpec {
    pub file: InputPath,
    pub mapping: Mapping,
    /// None leaves it to the file's header.
    pub order: Option<Convention>,
    pub is_trusted: bool,
}

impl TensorsSpec {
    pub(super) fn resolve(entry: &TissueSettings, conductivity: SiemensPerMetre) -> Result<Option<Self>> {
        let key = |field: &str| format!("tissue.{}.{field}", entry.name);
        let Some(file) = entry.tensors.clone() else {
            let given = [
                ("anisotropy", entry.anisotropy.is_some()),
                ("tensor_order", entry.tensor_order.is_some()),
                ("trust_tensors", entry.trust_tensors.is_some()),
            ];
            return given.into_iter().find(|(_, is_given)| *is_given).map_or(Ok(None), |(field, _)| {
                Err(Fault::input(key(field), "this tissue has no tensors").remedy("give `tensors`, or remove this key"))
            });
        };
        if conductivity.0 == 0.0 || conductivity.0 > MOST_CONDUCTIVITY.0 {
            let cause =
                format!("tensors give above 0 and at most {MOST_CONDUCTIVITY}, and this tissue has {conductivity}");
            return Err(Fault::input(key("tensors"), cause).remedy("remove this key, or correct the conductivity"));
        }
        let mapping = match entry.anisotropy {
            None | Some(AnisotropyName::VolumeNormalized) => Mapping::VolumeNormalized,
            Some(AnisotropyName::Direct) => Mapping::Direct,
            Some(AnisotropyName::Mean) => Mapping::Mean,
        };
        let order = entry.tensor_order.map(|order| match order {
            TensorOrder::Fsl => Convention::Fsl,
            TensorOrder::Mrtrix => Convention::Mrtrix,
            TensorOrder::Itk => Convention::Itk,
        });
        Ok(Some(Self { file, mapping, order, is_trusted: entry.trust_tensors == Some(true) }))
    }
}
