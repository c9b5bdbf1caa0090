//! Policies on recorded requests.

mod bootstrap;
mod endings;
mod replayer;
mod results;
mod runner;
mod timeline;

pub(crate) use bootstrap::{Bootstrap, LogRun, replay_log};
pub(crate) use endings::{completed, each_ending};
pub use replayer::Replayer;
pub use results::{Decision, Replay, Replayed, Settled};
pub use timeline::Occupancy;
