//! The main job: bound the revenue, race the policies and recommend one.

mod confirm;
mod field;
mod job;
mod meet_targets;
mod on_log;
mod recommendation;

pub use job::{run, run_among};
pub use recommendation::{OnLog, Recommendation};
