//! One function for each command, with the types of its results.

mod carried;
mod check;
mod failures;
mod replay;
mod rounds;
mod run;
mod size;
mod solve;
mod sweep;
mod verdict;

pub use carried::sweep_to_blocking;
pub use check::{Coupling, PoolLoad, Summary, check};
pub use failures::{Failure, Failures, Outage, sweep_failures};
pub use replay::{Contender, Recording, ReplayJob};
pub use rounds::{RoundEstimate, simulate_rounds};
pub use run::{OnLog, Recommendation, run, run_among};
pub use size::{
    Aim, Attainment, Holdout, LogSizing, Measure, Outcome, ServiceTarget, SizeOptions, Sizing,
    StaffedPeriod, Staffing, StaffingHoldout, size,
};
pub use solve::{Active, Flow, Method, Round, Solution, Trace, solve};
pub use sweep::{CarriedLoad, Cell, Grid, Point, Sweep, sweep};
pub use verdict::{Target, Targets, Verdict};
