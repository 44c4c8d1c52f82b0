//! An HDF5 attribute with two axes, which SimNIBS expects and `hdf5-pure` cannot write.
//!
//! The attribute is written flat under a name eight bytes too long. Those bytes then become the second axis of its
//! dataspace, so that nothing else in the file moves. The layouts are those of the HDF5 file format specification:
//! a version 2 object header that holds a version 2 attribute message.

use super::hdf5_header::Block;

const PADDING: &str = "________";

/// The name to write the flat attribute under. Its object may have eight attributes at most, or they leave its header.
pub(super) fn flat_name(name: &str) -> String {
    format!("{name}{PADDING}")
}

/// Renames the attribute and gives it its shape. `None` if the file is not laid out as expected.
pub(super) fn reshape(file: &mut [u8], name: &str, [rows, columns]: [u64; 2]) -> Option<()> {
    let flat = format!("{}\0", flat_name(name));
    let name_at = file.windows(flat.len()).position(|window| window == flat.as_bytes())?;
    let message_at = name_at.checked_sub(8)?;
    let header_at = file[..message_at].windows(4).rposition(|window| window == b"OHDR")?;
    let header = Block::first(file, header_at)?;

    let datatype_size = u16::from_le_bytes([file[message_at + 4], file[message_at + 5]]);
    let datatype = file.get(name_at + flat.len()..)?.get(..usize::from(datatype_size))?;
    let message = |name: &[u8], shape: &[u64]| {
        let sizes = [name.len() as u16, datatype_size, 4 + 8 * shape.len() as u16];
        let mut bytes = [&[2, 0], sizes.map(u16::to_le_bytes).as_flattened(), name, datatype].concat();
        bytes.extend([2, shape.len() as u8, 0, 1]);
        bytes.extend(shape.iter().flat_map(|side| side.to_le_bytes()));
        bytes
    };
    let before = message(flat.as_bytes(), &[rows * columns]);
    let after = message(format!("{name}\0").as_bytes(), &[rows, columns]);
    file.get_mut(message_at..message_at + before.len()).filter(|found| **found == before)?.copy_from_slice(&after);

    header.seal(file);
    Some(())
}
