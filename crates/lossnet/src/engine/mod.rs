//! Applies a policy to traffic: by simulation, on a log, by its Markov chain, or live.
//!
//! All of them drive the one state machine in `system`. `events` gives it a calendar, for simulation,
//! replay, training and episodes, and `transitions` lists its next states. `simulate::jump` is its fast
//! path for Markovian models. What becomes of each request is counted in an `account`.

mod account;
mod allocator;
mod episode;
mod estimate;
mod events;
mod exact;
mod replay;
mod simulate;
mod system;
mod transitions;
mod waits;

pub use account::Fate;
pub(crate) use account::{Counts, Ending, Standards};
pub use allocator::{Allocation, Allocator, Explanation, Learned, Submitted, Ticket, Weighed};
pub use episode::Episode;
pub use estimate::{CongestedMode, Estimate, Gain, PeriodBlocking};
pub(crate) use events::Engine;
pub use exact::{Approximation, Exact, ExactValue, exact, reduced_load};
pub(crate) use exact::{
    MOST_STATES, MOST_SYSTEM_STATES, TAIL, erlang_percentiles, exact_within, policy_iteration,
    too_many_states,
};
pub(crate) use replay::{Bootstrap, LogRun, completed, each_ending, replay_log};
pub use replay::{Decision, Occupancy, Replay, Replayed, Replayer, Settled};
pub(crate) use simulate::{
    Experiment, MOST_PERIOD_COUNTS, Purpose, Replication, RunPlan, congested_mode, mark_unstable,
    rare_blocking,
};
pub use simulate::{RemoteReplication, Simulation, Workers, simulate, simulate_on};
pub(crate) use system::{Event, System};
pub(crate) use waits::Share;
pub use waits::{Overall, SizeClass, Waits};
