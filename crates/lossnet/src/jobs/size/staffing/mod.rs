//! Staff for each period, to meet targets on waiting at the least cost.
//!
//! Every plan is tried over the whole cycle, so the queue that one period leaves to the next counts.
//! `goals` measures a plan against the targets, and `hours` says which periods are closed. Where trials
//! are noisy, `search` and `trim` improve a plan. Where they are exact, as on a log, `descent` does.
//! `job` and `on_log` confirm it.

mod descent;
mod goals;
mod hours;
mod job;
mod log_trial;
mod on_log;
mod plans;
mod search;
mod trim;

pub(crate) use job::{needs_staffing, staff};
