/// The bytes of a file, its name and the bytes of its [`Companion`].
#[derive(Debug, Clone, Copy)]
pub struct Input<'a> {
    pub(crate) name: &'a str,
    pub(crate) bytes: &'a [u8],
    pub(crate) companion: Option<&'a [u8]>,
    pub(crate) inherited: &'a [Vec<u8>],
}

impl<'a> Input<'a> {
    /// A file alone. Formats are told by the bytes; only electrode files take hints from the name.
    pub fn new(file_name: &'a str, bytes: &'a [u8]) -> Self {
        Self { name: file_name, bytes, companion: None, inherited: &[] }
    }

    /// The same file with its companion, if that was found.
    #[must_use]
    pub fn with_companion(self, companion: Option<&'a [u8]>) -> Self {
        Self { companion, ..self }
    }

    /// The same file with the BIDS sidecars that its companion overrides, the most general first.
    #[must_use]
    pub fn with_inherited(self, inherited: &'a [Vec<u8>]) -> Self {
        Self { inherited, ..self }
    }
}

/// A second file, in the same folder, that belongs to an input.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Companion {
    /// The names that it may have. The first that exists is the one.
    pub names: Vec<String>,
    /// Whether the input is useless without it.
    pub required: bool,
}

impl Companion {
    /// The companion of the file with this name, if its format has one.
    pub fn of(file_name: &str) -> Option<Self> {
        if let Some(stem) = strip_suffix(file_name, "_electrodes.tsv") {
            // BIDS allows a run in the name of the table, but not in the name of its sidecar.
            let entities: Vec<_> = stem.split('_').filter(|entity| !entity.starts_with("run-")).collect();
            let mut names = [stem, &entities.join("_")].map(|stem| format!("{stem}_coordsystem.json")).to_vec();
            names.dedup();
            return Some(Self { names, required: false });
        }
        let unzipped = strip_suffix(file_name, ".gz").unwrap_or(file_name);
        let halves = [(".hdr", ".img"), (".img", ".hdr"), (".node", ".ele"), (".ele", ".node")];
        let (stem, other) = halves.iter().find_map(|(own, other)| Some((strip_suffix(unzipped, own)?, other)))?;
        let mut names = vec![format!("{stem}{other}"), format!("{stem}{other}.gz")];
        if unzipped.len() < file_name.len() {
            names.reverse();
        }
        names.push(format!("{stem}{}", other.to_uppercase()));
        Some(Self { names, required: true })
    }
}

/// A name without its ending, which may be in either letter case.
pub(crate) fn strip_suffix<'a>(name: &'a str, suffix: &str) -> Option<&'a str> {
    let (stem, end) = name.split_at_checked(name.len().checked_sub(suffix.len())?)?;
    end.eq_ignore_ascii_case(suffix).then_some(stem)
}

/// What was read, and what the user should be told about it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Parsed<T> {
    /// The content.
    pub value: T,
    /// What was assumed or left out. They do not name the file.
    pub warnings: Vec<String>,
}

impl<T> Parsed<T> {
    /// Some content with its warnings.
    pub fn new(value: T, warnings: Vec<String>) -> Self {
        Self { value, warnings }
    }
}

impl<T> From<T> for Parsed<T> {
    fn from(value: T) -> Self {
        Self { value, warnings: Vec::new() }
    }
}
