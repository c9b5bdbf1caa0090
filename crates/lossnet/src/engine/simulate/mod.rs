//! Estimates of policies by simulation.
//!
//! An [`Experiment`] runs independent replications of several policies on common random numbers, and
//! can be lengthened until its estimates are precise enough. A [`Replication`] runs on the jump chain
//! if its model is Markovian, and otherwise on the event engine.

mod estimator;
mod experiment;
mod general;
mod jump;
mod plan;
mod queue_estimator;
mod replication;
mod seeds;
mod simulation;
mod splitting;
mod stability;
mod tally;
mod traffic;
mod workers;

pub(crate) use experiment::Experiment;
pub(crate) use plan::RunPlan;
pub(crate) use replication::Replication;
pub(crate) use seeds::Purpose;
pub use simulation::{Simulation, simulate, simulate_on};
pub(crate) use splitting::rare_blocking;
pub(crate) use stability::{congested_mode, mark_unstable};
pub(crate) use traffic::MOST_PERIOD_COUNTS;
pub use workers::{RemoteReplication, Workers};
