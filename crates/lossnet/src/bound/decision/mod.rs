//! The decision problem of a small system, with any mix of queues, placement, schedules and shifts.
//!
//! Its solution for a whole model is the optimal policy. Its value for one pool at a time is a bound.

mod choices;
mod cycle;
mod per_pool;
mod phases;
mod space;
mod steady;
mod system;
mod values;

pub(crate) use choices::{Choice, Move};
pub(crate) use cycle::Slice;
pub(crate) use per_pool::decision_bound;
pub(crate) use space::DecisionSpace;
pub(crate) use system::{SmallSystem, queue_limits};
