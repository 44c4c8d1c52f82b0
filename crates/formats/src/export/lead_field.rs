//! What the lead-field files of other tools have in common.

use aldini_model::{Direction, FieldMatrix, LeadField, ModelError, WorldPoint};

/// An electrode as a lead-field file knows it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StoredElectrode {
    /// Its name.
    pub name: String,
    /// Its centre.
    pub position: WorldPoint,
}

impl StoredElectrode {
    /// An electrode of this name at this place.
    pub fn new(name: impl Into<String>, position: WorldPoint) -> Self {
        Self { name: name.into(), position }
    }
}

/// A lead field with the electrodes of its columns.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct LeadFieldFile {
    /// Current density in A/m² for each A, with no electrode as a reference.
    pub lead_field: LeadField,
    /// One for each column.
    pub electrodes: Vec<StoredElectrode>,
    /// The direction into the cortex at each point, if the points lie on a surface.
    pub normals: Option<Vec<Direction>>,
    /// What a reader had to assume or leave out, to tell the user.
    pub notices: Vec<String>,
}

impl LeadFieldFile {
    /// A lead field with at least one point, and with two or more electrodes, one for each column.
    pub fn new(lead_field: LeadField, electrodes: Vec<StoredElectrode>) -> Result<Self, LeadFieldError> {
        let (points, columns) = (lead_field.points().len(), lead_field.field().electrodes());
        if points == 0 || columns < 2 || columns != electrodes.len() {
            let count = electrodes.len();
            return Err(LeadFieldError::Inconsistent(format!(
                "{points} points, {columns} columns, {count} electrodes"
            )));
        }
        if let Some(lost) = electrodes.iter().find(|electrode| !electrode.position.is_finite()) {
            return Err(LeadFieldError::Inconsistent(format!("electrode {} has no finite position", lost.name)));
        }
        Ok(Self { lead_field, electrodes, normals: None, notices: Vec::new() })
    }

    /// From `density(point, axis, electrode)` against any reference.
    pub(super) fn from_any_reference(
        points: Vec<WorldPoint>,
        electrodes: Vec<StoredElectrode>,
        density: impl Fn(usize, usize, usize) -> f64,
    ) -> Result<Self, LeadFieldError> {
        let columns = electrodes.len();
        let mut values = Vec::with_capacity(3 * points.len() * columns);
        for row in 0..3 * points.len() {
            values.extend((0..columns).map(|electrode| density(row / 3, row % 3, electrode)));
            let entries = &mut values[row * columns..];
            let mean = entries.iter().sum::<f64>() / columns as f64;
            entries.iter_mut().for_each(|entry| *entry -= mean);
        }
        let field = FieldMatrix::new(points.len(), columns, values)?;
        Self::new(LeadField::new(points, field)?, electrodes)
    }
}

/// Why a file gave no lead field.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LeadFieldError {
    /// It is of neither kind.
    #[error("it is neither an HDF5 file nor a MATLAB file of version 5 or later")]
    UnknownFormat,
    /// Its bytes break the rules of its format.
    #[error("it is damaged or cut short ({0})")]
    Damaged(String),
    /// It is sound, but uses a part of HDF5 that is not read.
    #[error("it uses a part of HDF5 that Aldini cannot read: {0}")]
    Unsupported(String),
    /// The program that wrote it has not closed it.
    #[error("it is marked as still open for writing")]
    InUse,
    /// A variable, data set or attribute is not there.
    #[error("it holds no `{0}`")]
    Missing(String),
    /// Its parts do not fit together.
    #[error("its parts do not make a lead field: {0}")]
    Inconsistent(String),
    /// It claims more values than any real lead field has.
    #[error("`{0}` is larger than the limit of {MAX_VALUES} numbers")]
    TooLarge(String),
    /// A number in it is not finite.
    #[error(transparent)]
    Model(#[from] ModelError),
}

impl LeadFieldError {
    /// What the user can do about it.
    pub fn remedy(&self) -> &'static str {
        match self {
            Self::Unsupported(_) => {
                "copy its arrays and their attributes into one new file with h5py, without `libver`, `maxshape` or any \
                 compression but gzip"
            }
            Self::InUse => "let the program that writes it finish; if that has crashed, run `h5clear -s` on the file",
            _ => {
                "give the HDF5 file of a SimNIBS TDCSLEADFIELD run, or a MATLAB file with Zeffiro's variables, as from \
                 `L = zef.L; source_positions = zef.source_positions; sensors = zef.sensors; \
                 save leadfield.mat L source_positions sensors`"
            }
        }
    }
}

impl From<hdf5_pure::Error> for LeadFieldError {
    fn from(error: hdf5_pure::Error) -> Self {
        use hdf5_pure::FormatError as Fault;
        let fault = match &error {
            hdf5_pure::Error::Format(fault) => fault,
            hdf5_pure::Error::FileMarkedInUse(_) => return Self::InUse,
            _ => return Self::Damaged(error.to_string()),
        };
        Self::Unsupported(match fault {
            Fault::InvalidLayoutVersion(5) => {
                "chunks more than 65,535 long, in the layout of HDF5 1.10 or later".into()
            }
            Fault::InvalidLayoutVersion(version) => format!("version {version} of the layout of arrays"),
            Fault::UnsupportedVersion(version) => format!("version {version} of the file's superblock"),
            Fault::InvalidDatatypeVersion { version, .. } => format!("version {version} of the types of numbers"),
            Fault::InvalidDatatypeClass(11) => "complex numbers".into(),
            Fault::UnsupportedFilter(filter) => format!("the compression filter number {filter}"),
            Fault::UnsupportedVirtualLayout => "a virtual data set".into(),
            Fault::UnsupportedExternalStorage => "values that are kept in another file".into(),
            Fault::ChunkedReadError(cause) if cause.contains("version 2 B-tree") => {
                "an array that can grow along several axes".into()
            }
            Fault::UnsupportedMessage(_)
            | Fault::UnsupportedFilteredHeapObject
            | Fault::UnsupportedSohmReference
            | Fault::UnsupportedFillValueVersion(_)
            | Fault::UnsupportedFileSpaceInfoVersion(_)
            | Fault::UnsupportedZfp(_)
            | Fault::NumericElementTooWide { .. } => fault.to_string(),
            _ => return Self::Damaged(error.to_string()),
        })
    }
}

/// 4 GB as f64: half a million points and 350 electrodes.
pub(super) const MAX_VALUES: usize = 1 << 29;

/// The shape and values of a data set, last axis fastest.
pub(super) fn read_array(file: &hdf5_pure::File, path: &str) -> Result<(Vec<usize>, Vec<f64>), LeadFieldError> {
    let dataset = file.dataset(path).map_err(|error| match error {
        hdf5_pure::Error::NotADataset(_)
        | hdf5_pure::Error::NotAGroup(_)
        | hdf5_pure::Error::Format(hdf5_pure::FormatError::PathNotFound(_)) => LeadFieldError::Missing(path.into()),
        other => other.into(),
    })?;
    let shape = dataset.shape()?;
    let count = shape.iter().try_fold(1_u64, |count, &side| count.checked_mul(side.max(1)));
    if count.is_none_or(|count| count > MAX_VALUES as u64) {
        return Err(LeadFieldError::TooLarge(path.into()));
    }
    let shape: Vec<usize> = shape.iter().map(|&side| side as usize).collect();
    let values = dataset.read_f64()?;
    if values.len() != shape.iter().product::<usize>() {
        return Err(LeadFieldError::Damaged(format!("`{path}` does not fill its shape")));
    }
    Ok((shape, values))
}
