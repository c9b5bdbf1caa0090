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
//! # The problem
//!
//! Requests of type ℓ arrive at the rate λ. Pattern i earns the net reward vᵢ, and holds wⱼᵢ units of
//! pool j for a random time. With Nᵢ(t) requests held on pattern i, a policy chooses a pattern or
//! none for each arrival, so as to
//!
//! ```text
//! maximise  Σᵢ vᵢ × (rate of admissions on i)   while   Σᵢ wⱼᵢ Nᵢ(t) ≤ Cⱼ  for every pool and time
//! ```
//!
//! # Layers
//!
//! Each module imports only from the rows below it.
//!
//! | module | what it holds |
//! | --- | --- |
//! | `jobs` | what each command does |
//! | `train` | fitting, tuning and racing policies |
//! | `engine` | simulation, replay, exact values and live decisions |
//! | `policy`, `settings` | the rules that decide; the user's choices |
//! | `ranking` | the paper's algorithms |
//! | `bound` | upper bounds on revenue |
//! | `state` | what is held, and who waits |
//! | `traffic` | where requests come from |
//! | `model` | the validated description of a system |
//! | `numerics` | Erlang's formula, Markov chains, linear programs and statistics |
//! | `error`, `monitor` | errors; progress and interruption |
//!
//! Jobs run on the current [rayon](https://docs.rs/rayon) thread pool. "The paper" is Fu, Moran and
//! Taylor, *A Restless Bandit Model for Resource Allocation, Competition and Reservation*. The
//! repository's `docs/bibliography.md` lists it with the other works cited.

mod bound;
mod engine;
mod error;
mod jobs;
mod model;
mod monitor;
mod numerics;
mod policy;
mod ranking;
mod settings;
mod state;
mod traffic;
mod train;

pub use bound::{FluidBound, Regime, fluid_bound, hindsight_bound};
pub use engine::{
    Allocation, Allocator, Approximation, CongestedMode, Decision, Episode, Estimate, Exact,
    ExactValue, Explanation, Fate, Gain, Learned, Occupancy, Overall, PeriodBlocking, Replay,
    Replayed, Replayer, Settled, Simulation, SizeClass, Submitted, Ticket, Waits, Weighed, exact,
    reduced_load, simulate,
};
#[doc(hidden)]
pub use engine::{RemoteReplication as Replication, Workers, simulate_on};
pub use error::{Error, Finding, OptionName, Result, option, spell_options, suggest};
pub use jobs::{
    Active, Aim, Attainment, CarriedLoad, Cell, Coupling, Failure, Failures, Flow, Grid, Holdout,
    LogSizing, Measure, Method, OnLog, Outage, Outcome, Point, PoolLoad, Recommendation, Round,
    RoundEstimate, ServiceTarget, SizeOptions, Sizing, Solution, StaffedPeriod, Staffing,
    StaffingHoldout, Summary, Sweep, Target, Targets, Trace, Verdict, check, run, run_among,
    simulate_rounds, size, solve, sweep, sweep_failures, sweep_to_blocking,
};
#[doc(hidden)]
pub use jobs::{Contender, Recording, ReplayJob};
pub use model::{
    AtClosing, ByName, CapacityPeriod, Distribution, Machines, Model, Node, OnMachines, Pattern,
    PatternName, Period, Pool, PoolKind, Provenance, Request, Terms, Waiting,
};
pub use monitor::Monitor;
pub use policy::{Parameters, Parts, Policy, WaitingRequest};
pub use ranking::FixedPoint;
pub use settings::Settings;
pub use state::{Devices, Placement, Stranded, StrandedBy, Vacancies};
pub use traffic::{
    Declared, Diagnosis, Family, FitSettings, Fitted, Known, Log, Record, Resampling, Totals, User,
    fit,
};
