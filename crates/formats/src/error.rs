use aldini_model::ModelError;

pub(crate) type Result<T> = std::result::Result<T, FormatError>;

/// Why some bytes cannot be read. The message gives the cause and the remedy, but not the file's name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FormatError {
    /// The bytes end before the named part does.
    #[error("the file ends too soon, in its {0}; it was cut short, so copy or export it again")]
    Truncated(&'static str),
    /// A size is past one of the limits that keep a damaged file from taking all memory.
    #[error("the file claims {found} {what}, and the limit is {limit}; if it is not damaged, make it smaller")]
    #[non_exhaustive]
    TooLarge {
        /// What was counted.
        what: &'static str,
        /// How many the file claims.
        found: u64,
        /// How many are allowed.
        limit: u64,
    },
    /// The content is broken, ambiguous or of a kind that cannot be used.
    #[error("{cause}; {remedy}")]
    #[non_exhaustive]
    Invalid {
        /// What is wrong.
        cause: String,
        /// What to do about it.
        remedy: &'static str,
    },
    /// A fault on one line of a text file.
    #[error("line {line}: {fault}")]
    #[non_exhaustive]
    AtLine {
        /// The line, counted from 1.
        line: usize,
        /// What is wrong there.
        fault: Box<FormatError>,
    },
    /// A fault in one of the two files of a pair.
    #[error("in {file}, {fault}")]
    #[non_exhaustive]
    Inside {
        /// Which of them.
        file: &'static str,
        /// What is wrong there.
        fault: Box<FormatError>,
    },
    /// A stream failed for a reason other than its content.
    #[error(transparent)]
    Io(std::io::Error),
}

impl FormatError {
    pub(crate) fn at_line(self, line: usize) -> Self {
        Self::AtLine { line, fault: Box::new(self) }
    }

    pub(crate) fn inside(self, file: &'static str) -> Self {
        Self::Inside { file, fault: Box::new(self) }
    }

    /// The error for a failed read of the named part.
    pub(crate) fn reading(part: &'static str, error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::UnexpectedEof => Self::Truncated(part),
            std::io::ErrorKind::InvalidInput | std::io::ErrorKind::InvalidData => {
                damaged(format!("its {part} cannot be unpacked ({error})"))
            }
            _ => Self::Io(error),
        }
    }
}

impl From<ModelError> for FormatError {
    fn from(error: ModelError) -> Self {
        damaged(error.to_string())
    }
}

pub(crate) fn invalid(cause: impl Into<String>, remedy: &'static str) -> FormatError {
    FormatError::Invalid { cause: cause.into(), remedy }
}

pub(crate) fn damaged(cause: impl Into<String>) -> FormatError {
    invalid(cause, "the file is damaged or of another format, so copy or export it again")
}

/// A file's own text for a message: short, and with nothing in it that a terminal would obey.
pub(crate) fn quoted(text: impl AsRef<[u8]>) -> String {
    format!("{:?}", shortened(&String::from_utf8_lossy(text.as_ref()), 40))
}

/// The same for a library's message, which may repeat a file's text.
pub(crate) fn relayed(error: impl ToString) -> String {
    shortened(&error.to_string(), 120).replace(char::is_control, " ")
}

fn shortened(text: &str, letters: usize) -> String {
    text.char_indices().nth(letters).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// The first few of some names, for a message.
pub(crate) fn listed(names: &[impl AsRef<[u8]>]) -> String {
    const MOST: usize = 8;
    let first = names.iter().take(MOST).map(quoted).collect::<Vec<_>>().join(", ");
    if names.len() > MOST { format!("{first} and {} more", names.len() - MOST) } else { first }
}
