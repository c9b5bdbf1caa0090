//! Whether a connection waits for its client or for the service.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

const WORKING: u64 = u64::MAX;

/// Shared by a connection and its requests, which have it as an extension.
#[derive(Clone)]
pub struct Activity(Arc<AtomicU64>);

/// Only the order of events matters, so a counter serves as the time.
fn next_turn() -> u64 {
    static TURNS: AtomicU64 = AtomicU64::new(0);
    TURNS.fetch_add(1, Ordering::Relaxed)
}

impl Activity {
    pub(super) fn new() -> Self {
        Self(AtomicU64::new(next_turn()).into())
    }

    /// From now on it is the client's turn, to send or to read.
    pub fn wait(&self) {
        self.0.store(next_turn(), Ordering::Relaxed);
    }

    /// The service has a whole request, and owes the answer.
    pub fn work(&self) {
        self.0.store(WORKING, Ordering::Relaxed);
    }

    /// Lower for a connection that has waited longer for its client. `None` if it does not wait.
    pub(super) fn waiting_since(&self) -> Option<u64> {
        Some(self.0.load(Ordering::Relaxed)).filter(|&turn| turn != WORKING)
    }
}
