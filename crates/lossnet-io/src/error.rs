//! Errors and warnings that point into a file.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of reading or writing a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file was not read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file is missing, or what it holds is not valid.
    #[error("{0}")]
    Input(Diagnostic),
    /// What it holds is valid, but the job on it failed.
    #[error(transparent)]
    Job(#[from] lossnet::Error),
    /// The system failed to write it.
    #[error("{}: cannot be written: {source}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
}

impl Error {
    pub(crate) fn about(file: &Path, message: impl Into<String>) -> Self {
        Self::Input(Diagnostic::on_line(file, None, message))
    }
}

/// A message about a place in a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The file.
    pub file: PathBuf,
    /// The line, from 1, if the message is about one.
    pub line: Option<usize>,
    /// What is wrong and how to mend it.
    pub message: String,
    excerpt: Option<String>,
}

impl Diagnostic {
    pub(crate) fn on_line(
        file: &Path,
        line: impl Into<Option<usize>>,
        message: impl Into<String>,
    ) -> Self {
        Self { file: file.into(), line: line.into(), message: message.into(), excerpt: None }
    }

    /// A message about the byte at `offset` in `text`.
    pub(crate) fn at(file: &Path, text: &str, offset: usize, message: impl Into<String>) -> Self {
        Self::among(file, text, &line_starts(text), offset, message)
    }

    /// The same for one of many messages, which share the work of [`line_starts`].
    pub(crate) fn among(
        file: &Path,
        text: &str,
        starts: &[usize],
        offset: usize,
        message: impl Into<String>,
    ) -> Self {
        const CONTEXT_BYTES: usize = 100;
        let offset = text.floor_char_boundary(offset);
        let line = starts.partition_point(|&start| start <= offset);
        let (start, end) = (starts[line - 1], starts.get(line).map_or(text.len(), |next| next - 1));
        // A generated file may be one long line.
        let shown = text.floor_char_boundary(start.max(offset.saturating_sub(CONTEXT_BYTES)))
            ..text.floor_char_boundary(end.min(offset + CONTEXT_BYTES));
        let excerpt: String =
            text[shown].trim().chars().map(|c| if c.is_control() { ' ' } else { c }).collect();
        Self {
            file: file.into(),
            line: Some(line),
            message: message.into(),
            excerpt: Some(excerpt).filter(|excerpt| !excerpt.is_empty()),
        }
    }
}

pub(crate) fn line_starts(text: &str) -> Vec<usize> {
    [0].into_iter().chain(text.match_indices('\n').map(|end| end.0 + 1)).collect()
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.message)?;
        match (self.line, &self.excerpt) {
            (Some(line), Some(excerpt)) => write!(f, "\n  line {line} | {excerpt}"),
            _ => Ok(()),
        }
    }
}
