//! HDF5's version 2 object headers, for the little that `hdf5-pure` cannot do with them.

use std::ops::Range;

const LAYOUT_MESSAGE: u8 = 0x08;
const CONTINUATION_MESSAGE: u8 = 0x10;
const CHUNKED: u8 = 2;

/// No header of an array is longer, though values that happen to spell a signature may claim to be.
const LONGEST_BLOCK: usize = 1 << 22;

/// A header's first block, or a continuation of it, whose checksum is right.
pub(super) struct Block {
    start: usize,
    messages: Range<usize>,
    /// The bytes before each message's body.
    message_prefix: usize,
}

impl Block {
    /// The block whose `OHDR` is at `start`.
    pub(super) fn first(file: &[u8], start: usize) -> Option<Self> {
        let &[b'O', b'H', b'D', b'R', 2, flags] = file.get(start..)?.first_chunk()? else { return None };
        let given = |flag: u8, bytes: usize| if flags & flag == 0 { 0 } else { bytes };
        // Four times and two limits on attributes may stand before the size.
        let (size_at, width) = (start + 6 + given(0x20, 16) + given(0x10, 4), 1 << (flags & 3));
        let end = (size_at + width).checked_add(number(file.get(size_at..size_at + width)?))?;
        Self { start, messages: size_at + width..end, message_prefix: 4 + given(0x04, 2) }.checked(file)
    }

    /// The block that a continuation message names by an address and a length of eight bytes each.
    fn continued(&self, file: &[u8], base: usize, message: &[u8]) -> Option<Self> {
        let start = base.checked_add(number(message.get(..8)?))?;
        let end = start.checked_add(number(message.get(8..16)?).checked_sub(4)?)?;
        file.get(start..end).filter(|block| block.starts_with(b"OCHK"))?;
        Self { start, messages: start + 4..end, message_prefix: self.message_prefix }.checked(file)
    }

    fn checked(self, file: &[u8]) -> Option<Self> {
        let stored = file.get(self.messages.end..)?.first_chunk()?;
        (self.messages.len() <= LONGEST_BLOCK && *stored == self.checksum(file)).then_some(self)
    }

    fn checksum(&self, file: &[u8]) -> [u8; 4] {
        lookup3(&file[self.start..self.messages.end]).to_le_bytes()
    }

    /// Renews the checksum after a change.
    pub(super) fn seal(&self, file: &mut [u8]) {
        let checksum = self.checksum(file);
        file[self.messages.end..][..4].copy_from_slice(&checksum);
    }

    /// Each message's type, and where its body lies.
    fn messages(&self, file: &[u8]) -> Vec<(u8, Range<usize>)> {
        let (mut at, mut found) = (self.messages.start, Vec::new());
        while at + self.message_prefix <= self.messages.end {
            let (kind, start) = (file[at], at + self.message_prefix);
            at = start + number(&file[at + 1..at + 3]);
            found.extend((at <= self.messages.end).then_some((kind, start..at)));
        }
        found
    }
}

/// Gives each chunked array of the newer layouts the version 4 if `hdf5-pure` can read it, and else 5, which it refuses.
///
/// HDF5 2.0 writes version 5 for compressed arrays. That differs from 4 only in the width of the chunks' sizes, which
/// the index of the chunks states for itself. In either version `hdf5-pure` takes a chunk's side of three bytes for damage.
pub(super) fn adapt_layouts(file: &mut [u8]) {
    // Addresses count from the signature, which follows a user's block of 512 bytes or a doubling of that.
    let mut bases = std::iter::once(0).chain((9..40).filter_map(|power| 1_usize.checked_shl(power)));
    let base = bases.find(|&at| file.get(at..).is_some_and(|rest| rest.starts_with(b"\x89HDF"))).unwrap_or(0);
    let starts = file.windows(4).enumerate().filter(|(_, window)| *window == b"OHDR");
    let mut blocks: Vec<Block> = starts.filter_map(|(start, _)| Block::first(file, start)).collect();
    let mut seen = std::collections::BTreeSet::new();
    while let Some(block) = blocks.pop() {
        for (kind, body) in block.messages(file) {
            match (kind, &file[body.clone()]) {
                (LAYOUT_MESSAGE, &[4 | 5, CHUNKED, _flags, _axes, side_bytes, ..]) => {
                    file[body.start] = if side_bytes.is_power_of_two() { 4 } else { 5 };
                    block.seal(file);
                }
                (CONTINUATION_MESSAGE, message) => {
                    blocks.extend(block.continued(file, base, message).filter(|next| seen.insert(next.start)));
                }
                _ => {}
            }
        }
    }
}

fn number(little_endian: &[u8]) -> usize {
    little_endian.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte))
}

/// Bob Jenkins's lookup3 hash of some bytes (at least one), which is HDF5's checksum.
fn lookup3(bytes: &[u8]) -> u32 {
    let mut state = [0xdead_beef_u32.wrapping_add(bytes.len() as u32); 3];
    let blocks = bytes.len().div_ceil(12);
    for (index, block) in bytes.chunks(12).enumerate() {
        for (word, bytes) in state.iter_mut().zip(block.chunks(4)) {
            *word = word.wrapping_add(bytes.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte)));
        }
        if index + 1 < blocks {
            for (step, turn) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
                let (this, next, last) = (step % 3, (step + 1) % 3, (step + 2) % 3);
                state[this] = state[this].wrapping_sub(state[last]) ^ state[last].rotate_left(turn);
                state[last] = state[last].wrapping_add(state[next]);
            }
        }
    }
    for (step, turn) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
        let (this, last) = ((step + 2) % 3, (step + 1) % 3);
        state[this] = (state[this] ^ state[last]).wrapping_sub(state[last].rotate_left(turn));
    }
    state[2]
}
