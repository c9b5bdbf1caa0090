//! Staff for each period, to meet targets on waiting at the least cost.
//!
//! Every plan is tried over the whole cycle, so the queue that one period leaves to the next counts.
//! `goals` measures a plan against the targets, `search` and `trim` improve it, and `job` confirms it.

mod goals;
mod job;
mod plans;
mod search;
mod trim;

pub(crate) use job::{needs_staffing, staff};
