//! Errors and warnings for the operator. Errors for clients are in `problem`.

use std::io::Write;

/// Why a service did not start, or a ledger was not verified, backed up or restored.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// What it was given is not valid.
    #[error("{0}")]
    Refused(String),
    /// The system failed it.
    #[error("{0}")]
    System(String),
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub(crate) fn tell_operator(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}
