//! What capacity to buy.
//!
//! `start` makes first plans from the fluid problem. `marginal` moves all pools at once, and
//! `local_search` then tries one change at a time. They all judge plans through one `Evaluator`.

mod evaluator;
mod job;
mod local_search;
mod marginal;
mod on_log;
mod options;
mod pool_terms;
mod problem;
mod reach;
mod repair;
mod search;
mod sizing;
mod staffing;
mod start;

pub use job::size;
pub use options::{Aim, SizeOptions};
pub use sizing::{
    Attainment, Holdout, LogSizing, Measure, Outcome, ServiceTarget, Sizing, StaffedPeriod,
    Staffing, StaffingHoldout,
};
