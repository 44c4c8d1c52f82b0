use std::fmt;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

/// The BLAKE3 hash of some bytes, as `b3sum` prints it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Digest(blake3::Hash);

/// A file is read in pieces of this size. Mapping it would count all of it as the process's memory.
const PIECE_BYTES: u64 = 2 << 20;

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        Self(blake3::hash(bytes))
    }

    pub fn of_json(value: &serde_json::Value) -> Self {
        Self::of(value.to_string().as_bytes())
    }

    /// Hashes one piece while it reads the next, so that checking gigabytes costs a fraction of a second.
    pub fn of_file(path: &Path) -> io::Result<Self> {
        let (file, mut hasher) = (File::open(path)?, blake3::Hasher::new());
        let (mut ready, mut next) = (Vec::new(), Vec::with_capacity(PIECE_BYTES as usize));
        loop {
            next.clear();
            let read = || (&file).take(PIECE_BYTES).read_to_end(&mut next);
            if rayon::join(read, || hasher.update_rayon(&ready).count()).0? == 0 {
                return Ok(Self(hasher.finalize()));
            }
            std::mem::swap(&mut ready, &mut next);
        }
    }

    /// Whether a file is there and has this digest.
    pub fn matches(self, path: &Path) -> bool {
        path.is_file() && Self::of_file(path).is_ok_and(|found| found == self)
    }

    /// The first 128 bits, to name a folder with.
    pub fn short(self) -> String {
        self.0.to_hex()[..32].to_owned()
    }
}

/// A file that is hashed while it is written.
pub(crate) struct Hashed(File, blake3::Hasher);

impl Hashed {
    pub fn new(file: File) -> Self {
        Self(file, blake3::Hasher::new())
    }

    pub fn digest(&self) -> Digest {
        Digest(self.1.finalize())
    }
}

impl Write for Hashed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.0.write(bytes)?;
        self.1.update(&bytes[..length]);
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl From<Digest> for String {
    fn from(digest: Digest) -> Self {
        digest.to_string()
    }
}

impl TryFrom<String> for Digest {
    type Error = blake3::HexError;
    fn try_from(hex: String) -> Result<Self, Self::Error> {
        blake3::Hash::from_hex(hex).map(Self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_hashed_in_pieces_has_the_digest_of_its_bytes() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for length in [0, 1, PIECE_BYTES, 2 * PIECE_BYTES + 1] {
            let bytes: Vec<u8> = (0..length).map(|index| (index % 251) as u8).collect();
            let mut written = Hashed::new(File::create(&file).unwrap());
            bytes.chunks(1_000_003).for_each(|part| written.write_all(part).unwrap());
            assert_eq!(written.digest(), Digest::of(&bytes), "{length} bytes");
            assert_eq!(Digest::of_file(file.path()).unwrap(), Digest::of(&bytes), "{length} bytes");
        }
    }
}
