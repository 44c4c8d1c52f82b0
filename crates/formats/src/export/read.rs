//! Telling one tool's lead field from another's.

use super::{LeadFieldError, LeadFieldFile, hdf5_header, matlab, simnibs, zeffiro};

/// Reads SimNIBS's HDF5 lead field, or Zeffiro's from a MATLAB file of version 5 to 7.3. The content tells which.
pub fn read_lead_field(mut bytes: Vec<u8>) -> Result<LeadFieldFile, LeadFieldError> {
    if !hdf5_pure::is_hdf5_bytes(&bytes) {
        return zeffiro::read(&matlab::read_level_5(&bytes, &zeffiro::VARIABLES)?);
    }
    let from_matlab = bytes.starts_with(b"MATLAB");
    hdf5_header::adapt_layouts(&mut bytes);
    let file = hdf5_pure::File::from_bytes(bytes)?;
    if from_matlab { zeffiro::read(&matlab::read_hdf5(&file, &zeffiro::VARIABLES)?) } else { simnibs::read(&file) }
}
