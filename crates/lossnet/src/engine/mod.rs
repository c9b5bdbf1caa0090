//! Applies a policy to traffic: by simulation, on a log, by its Markov chain, or live.
//!
//! There is one event loop, in `events`. Simulation with schedules or general holding times, replay
//! and episodes all feed it. `simulate::jump` is its fast path for Markovian models.

mod allocator;
mod controller;
mod episode;
mod estimate;
mod events;
mod exact;
mod replay;
mod simulate;
mod waiting;
mod waits;

pub use allocator::{Allocation, Allocator, Explanation, Learned, Submitted, Ticket, Weighed};
pub use episode::Episode;
pub use estimate::{CongestedMode, Estimate, Gain, PeriodBlocking};
pub(crate) use events::EventEngine;
pub use exact::{Approximation, Exact, ExactValue, exact, reduced_load};
pub(crate) use exact::{MOST_STATES, exact_within, optimal_with_queues, policy_iteration};
pub(crate) use replay::{Bootstrap, LogRun, replay_log};
pub use replay::{Decision, Occupancy, Replay, Replayed, Replayer};
pub(crate) use simulate::{
    Experiment, MOST_PERIOD_COUNTS, Purpose, Replication, RunPlan, congested_mode, mark_unstable,
    rare_blocking,
};
pub use simulate::{RemoteReplication, Simulation, Workers, simulate, simulate_on};
pub(crate) use waits::Share;
pub use waits::Waits;
