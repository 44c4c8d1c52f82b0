//! `[anatomy]` and `[[tissue]]`.

use aldini_import::{Preset, Role};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::path::InputPath;

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct AnatomySettings {
    /// A T1-weighted scan of the whole head, which Aldini segments: NIfTI or MGH. It implies the preset "simnibs".
    pub t1: Option<InputPath>,
    /// Your own tissue probabilities in MNI space for segmenting, in the order of SPM's TPM.nii.
    pub prior: Option<InputPath>,
    /// SimNIBS's toMNI folder, or a `register` folder of results, in place of Aldini's own map to MNI space.
    pub warps: Option<InputPath>,
    /// The label image that a tissue's `labels` refer to: NIfTI or MGH.
    pub volume: Option<InputPath>,
    /// Probability maps in place of a label image: the first is label 1, the second label 2, and so on.
    pub probabilities: Option<Vec<InputPath>>,
    /// A ready tetrahedral mesh from Gmsh or TetGen, whose tags are the labels.
    pub mesh: Option<InputPath>,
    /// Supplies the tissues with their labels and conductivities. A `[[tissue]]` of the same name changes one.
    pub preset: Option<PresetName>,
    /// Labels that are left out of the head, as 0 is.
    pub ignore_labels: Option<Vec<i64>>,
    /// Takes the tissues as given, with a warning, even where their nesting or the labels' own names contradict them.
    pub trust_tissues: Option<bool>,
    /// Turns scalp that touches the brain or the CSF into skull, except at the foramen magnum.
    #[serde(default)]
    pub close_skull_holes: bool,
    /// A volume of the FreeSurfer subject, such as mri/T1.mgz, to place surfaces that do not record theirs.
    /// By default it is `volume`, if that is an MGH file.
    pub surface_reference: Option<InputPath>,
    /// "mni" says that the head is in MNI space, "subject" that it is not. By default its file's header says.
    pub space: Option<SpaceName>,
    /// Named regions, for targets and statistics. By default they are those that `aldini regions` lists.
    pub atlas: Option<AtlasSettings>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SpaceName {
    Subject,
    Mni,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AtlasSettings {
    /// A label image on any grid in the head's world frame.
    pub volume: Option<InputPath>,
    /// A table of its labels and their names. Without one the labels are FreeSurfer's.
    pub names: Option<InputPath>,
    /// Labelled surfaces in place of an image.
    pub surfaces: Option<Vec<AtlasSurface>>,
    /// "mni" maps the atlas to the head. "subject" says that it is in the head's frame, whatever its header declares.
    pub space: Option<SpaceName>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AtlasSurface {
    /// The surface, such as surf/lh.pial.
    pub surface: InputPath,
    /// The labels of its vertices: a FreeSurfer annotation or a GIFTI label file.
    pub labels: InputPath,
    /// Stands before each region's name, to tell the hemispheres apart.
    #[serde(default)]
    pub prefix: String,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct TissueSettings {
    /// The tissue's name.
    pub name: String,
    /// Its values in the label image, or its tags in the ready mesh.
    pub labels: Option<Vec<i64>>,
    /// Closed surfaces that it fills.
    pub surfaces: Option<Vec<InputPath>>,
    /// Its probability map.
    pub probability: Option<InputPath>,
    /// In S/m; 0 is an insulator, which is left out of the mesh. Only a preset's tissue can do without it.
    #[schemars(range(min = 0))]
    pub conductivity: Option<f64>,
    /// The least and the most that its conductivity may be, in S/m, for `[uncertainty]`.
    pub conductivity_range: Option<[f64; 2]>,
    /// Diffusion tensors, which make it anisotropic: six volumes on any grid in the head's frame.
    pub tensors: Option<InputPath>,
    /// How tensors become conductivities: "volume_normalized", which is the default, "direct" or "mean".
    pub anisotropy: Option<AnisotropyName>,
    /// The tool whose order and axes the tensors have. By default the header says, or else it is "fsl".
    pub tensor_order: Option<TensorOrder>,
    /// Takes the tensors as given, with a warning, even where the image's own fibres show another frame.
    pub trust_tensors: Option<bool>,
    /// Where it lies in relation to the skull, for finding holes. By default its name decides.
    pub role: Option<RoleName>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum AnisotropyName {
    VolumeNormalized,
    Direct,
    Mean,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TensorOrder {
    Fsl,
    Mrtrix,
    Itk,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum PresetName {
    Paper,
    Simnibs,
    Roast,
    Spm,
    Freesurfer,
}

impl From<PresetName> for Preset {
    fn from(name: PresetName) -> Self {
        match name {
            PresetName::Paper => Self::Paper,
            PresetName::Simnibs => Self::Simnibs,
            PresetName::Roast => Self::Roast,
            PresetName::Spm => Self::Spm,
            PresetName::Freesurfer => Self::Freesurfer,
        }
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum RoleName {
    Scalp,
    Skull,
    Brain,
    Other,
}

impl From<RoleName> for Role {
    fn from(name: RoleName) -> Self {
        match name {
            RoleName::Scalp => Self::Scalp,
            RoleName::Skull => Self::Skull,
            RoleName::Brain => Self::Brain,
            RoleName::Other => Self::Other,
        }
    }
}
