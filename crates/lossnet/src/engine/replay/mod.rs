//! Policies on recorded requests.

mod bootstrap;
mod replayer;
mod results;
mod runner;
mod timeline;

pub(crate) use bootstrap::{Bootstrap, LogRun, replay_log};
pub use replayer::Replayer;
pub use results::{Decision, Replay, Replayed, Settled};
pub use timeline::Occupancy;
