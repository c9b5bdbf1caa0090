//! Live decisions by a [`lossnet`] policy, over HTTP, with a ledger that survives a crash.
//!
//! One thread owns the allocator and the ledger. Handlers queue work for it, and it answers each
//! group of changes after one commit. This crate serves the command, and is not a stable interface.

mod history;
mod http;
mod keeper;
mod ledger;
mod metrics;
mod problem;
mod queue;
mod record;
mod rules;
mod service;

use std::net::SocketAddr;
use std::path::PathBuf;

pub use service::Service;

/// How to start a [`Service`].
pub struct Options {
    /// The saved policy.
    pub policy: PathBuf,
    /// The folder of the ledger.
    pub state: PathBuf,
    /// Where to listen.
    pub listen: SocketAddr,
    /// The bearer token that clients must give. Any address but loopback needs one.
    pub token: Option<String>,
    /// The model's unit of time in seconds, if it is not to stay as it was.
    pub time_unit: Option<f64>,
    /// The seconds for which an ended request is remembered, if that is not to stay as it was.
    pub retention: Option<f64>,
    /// The seed of the policy `random`.
    pub seed: u64,
}

/// Why a service did not start.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// What it was given is not valid.
    #[error("{0}")]
    Refused(String),
    /// The system failed it.
    #[error("{0}")]
    System(String),
}
