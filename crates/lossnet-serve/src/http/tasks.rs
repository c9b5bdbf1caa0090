//! Runs a handler's work apart from its connection.

use crate::problem::{Answer, Code};

/// Runs long work where it holds up no connection.
pub async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> Answer<T> + Send + 'static,
) -> Answer<T> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Code::Busy.because(error))?
}

/// Runs work that must not be dropped halfway when its client goes.
pub async fn run_to_the_end<T: Send + 'static>(
    work: impl Future<Output = Answer<T>> + Send + 'static,
) -> Answer<T> {
    tokio::spawn(work).await.map_err(|error| Code::Busy.because(error))?
}
