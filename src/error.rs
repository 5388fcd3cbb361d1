//! The one error type.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The result of any fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input could not be read.
    Read,
    /// The output could not be written.
    Write,
    /// The input changed while it was being read.
    InputChanged,
    /// The input is not an arcz archive.
    NotAnArchive,
    /// The input ends too soon.
    Truncated,
    /// The input is damaged.
    Corrupt,
    /// The archive was made by a newer arcz, or this machine lacks what was asked for.
    Unsupported,
    /// A limit of the format, or the memory allowed, would be exceeded.
    Limit,
    /// An option, parameter or model is invalid.
    InvalidArgument,
    /// A worker thread failed.
    Internal,
    /// The job was stopped by [`Options::cancel_if`](crate::Options::cancel_if).
    Cancelled,
}

/// A failure: its kind, where it happened and its cause.
///
/// It converts to and from [`io::Error`] without loss, so it can be recovered from the `Read` and `Write` adapters
/// with [`io::Error::downcast`].
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    source: Option<io::Error>,
    is_single_file: bool,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), path: None, source: None, is_single_file: false }))
    }

    #[cold]
    pub(crate) fn corrupt(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Corrupt, message)
    }

    #[cold]
    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidArgument, message)
    }

    /// For an intact archive that uses `feature`, which this version does not know.
    #[cold]
    pub(crate) fn newer(feature: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Unsupported, format!("made by a newer arcz ({feature}); upgrade to read it"))
    }

    /// Marks it as an error for which `is_single_file` holds.
    pub(crate) fn for_single_file(mut self) -> Self {
        self.0.is_single_file = true;
        self
    }

    pub(crate) fn read(source: io::Error) -> Self {
        Self::io(ErrorKind::Read, "cannot read", source)
    }

    pub(crate) fn write(source: io::Error) -> Self {
        Self::io(ErrorKind::Write, "cannot write", source)
    }

    /// Wraps `source`, unless it only carries one of our own errors through an I/O trait.
    #[cold]
    pub(crate) fn io(kind: ErrorKind, message: impl Into<String>, source: io::Error) -> Self {
        source.downcast::<Self>().unwrap_or_else(|source| {
            let mut error = Self::new(kind, message);
            error.0.source = Some(source);
            error
        })
    }

    /// Puts `context`, such as a block and its bytes, in front of the message.
    pub(crate) fn at(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// Puts `advice`, such as what can be done about the failure, after the message.
    pub(crate) fn with_advice(mut self, advice: &str) -> Self {
        match self.0.source {
            // The operating system's text must stay last.
            Some(_) => return self.at(advice),
            None => self.0.message = format!("{}; {advice}", self.0.message),
        }
        self
    }

    /// Names the file concerned, unless one is named already.
    pub(crate) fn in_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.0.path.get_or_insert_with(|| path.into());
        self
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file concerned, where the library opened it by name. The error's text leaves it out.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The operating system's error, if that was the cause. The error's text includes it.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.source.as_ref()
    }

    /// Whether an [`Extractor`](crate::tree::Extractor) was given the archive of a single file, in which it finds no
    /// members. It has then written and reported nothing, so the caller can decompress the archive instead. The kind
    /// is [`ErrorKind::Unsupported`].
    pub fn is_single_file(&self) -> bool {
        self.0.is_single_file
    }

    /// A copy, for streams that must repeat their failure on every later call. The I/O kinds that tell a caller to try
    /// again are replaced, or it would try for ever.
    pub(crate) fn duplicate(&self) -> Self {
        let Details { message, path, source, .. } = &*self.0;
        let source = source.as_ref().map(|source| match source.kind() {
            io::ErrorKind::Interrupted | io::ErrorKind::WouldBlock => io::Error::other(source.to_string()),
            kind => io::Error::new(kind, source.to_string()),
        });
        Self(Box::new(Details { message: message.clone(), path: path.clone(), source, ..*self.0 }))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.source {
            Some(source) => write!(f, "{}: {source}", self.0.message),
            None => f.write_str(&self.0.message),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_ref().map(|source| source as _)
    }
}

impl From<io::Error> for Error {
    /// Unwraps an error of this crate; any other becomes [`ErrorKind::Read`].
    fn from(source: io::Error) -> Self {
        Self::read(source)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match (error.io_error(), error.kind()) {
            (Some(source), _) => source.kind(),
            (None, ErrorKind::Truncated) => io::ErrorKind::UnexpectedEof,
            (None, ErrorKind::Corrupt | ErrorKind::NotAnArchive) => io::ErrorKind::InvalidData,
            (None, ErrorKind::Unsupported) => io::ErrorKind::Unsupported,
            (None, ErrorKind::InvalidArgument) => io::ErrorKind::InvalidInput,
            (None, _) => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}
