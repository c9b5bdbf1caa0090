//! What every handler has access to.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use tokio::sync::{Mutex, watch};

use super::bulk::Bulk;
use super::guard::Guard;
use crate::budget::Budget;
use crate::history::History;
use crate::metrics::Meters;
use crate::store::Queue;

pub struct Shared {
    pub guard: Guard,
    pub queue: Queue,
    /// Locked for a change to the policy or to a capacity, and never while waiting for a client.
    pub revising: Arc<Mutex<()>>,
    pub history: History,
    pub budget: Budget,
    /// For replies that are made whole, and for exports, whose pages may take long to read.
    pub replies: Bulk,
    pub exports: Bulk,
    pub meters: Meters,
    /// How long a client may take to send a body, and how long a poll may last.
    pub patience: Duration,
    /// It turns true at a stop, which polls must not hold up.
    pub stopping: watch::Receiver<bool>,
}

pub type App = State<Arc<Shared>>;
