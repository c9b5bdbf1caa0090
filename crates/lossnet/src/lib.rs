//! Admission and placement policies for loss networks, with proved bounds.
//!
//! Requests of several types arrive at random. Each is served by one of its *patterns*, which holds
//! units of shared *pools* for a while, or is turned away. This crate finds the policy that earns
//! most, and proves how near to optimal it is. It touches no file, terminal or network.
//!
//! ```
//! use lossnet::{Model, Pattern, Pool, Request, Settings};
//!
//! let agent = || vec![Pattern::new([("agents", 1)], 1.0)];
//! let model = Model::new(
//!     vec![Pool::new("agents", 10)],
//!     vec![
//!         Request::new("sales", 6.0, agent()).with_reward(10.0),
//!         Request::new("queries", 12.0, agent()),
//!     ],
//! )?;
//! let found = lossnet::run(&model, &Settings::default(), &())?;
//! assert!((found.simulation.bound - 64.0).abs() < 1e-6);
//! assert_ne!(found.recommended.as_deref(), Some("first-fit"));
//! # Ok::<(), lossnet::Error>(())
//! ```
//!
//! Jobs run on the current [rayon](https://docs.rs/rayon) thread pool. "The paper" is Fu, Moran and
//! Taylor, *A Restless Bandit Model for Resource Allocation, Competition and Reservation*.

mod allocator;
mod bound;
mod check;
mod departures;
mod erlang;
mod error;
mod exact;
mod history;
mod markov;
mod model;
mod monitor;
mod policy;
mod ranking;
mod rounds;
mod rows;
mod run;
mod settings;
mod simulate;
mod size;
mod solve;
mod sweep;
mod targets;
mod trial;

pub use allocator::{Allocation, Allocator, Explanation, Weighed};
pub use bound::{FluidBound, Regime, fluid_bound};
pub use check::{Coupling, PoolLoad, Summary, check};
pub use error::{Error, Finding, Result, suggest};
pub use exact::{Approximation, Exact, ExactValue, exact, reduced_load};
pub use history::{
    Decision, Diagnosis, Family, FitSettings, Fitted, Occupancy, Record, Replay, Replayed,
    Replayer, Totals, fit,
};
pub use model::{
    ByName, Distribution, Model, Node, Pattern, PatternName, Period, Pool, Request, Terms,
};
pub use monitor::Monitor;
pub use policy::{Parameters, Policy};
pub use ranking::FixedPoint;
pub use rounds::{RoundEstimate, simulate_rounds};
pub use run::{Gain, Recommendation, run};
pub use settings::Settings;
pub use simulate::{Episode, Estimate, Simulation, simulate};
#[doc(hidden)]
pub use simulate::{Replication, Workers, simulate_on};
pub use size::{Aim, Outcome, SizeOptions, Sizing, size};
pub use solve::{Active, Flow, Method, Round, Solution, Trace, solve};
pub use sweep::{Cell, Grid, Point, Sweep, sweep};
pub use targets::{Target, Targets, Verdict};
