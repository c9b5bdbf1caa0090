//! Each job's options, and the one function that runs it for both the command and Python.
//!
//! A job takes the model, any policies and the settings to start from, since the front ends get
//! those in different ways. It returns the core's result, for the front end to show.

mod exact;
mod network;
mod replay;
mod run;
mod simulate;
mod size;
mod solve;
mod sweep;

pub use exact::ExactOptions;
pub use network::TopologyOptions;
pub use replay::ReplayOptions;
pub use run::RunOptions;
pub use simulate::SimulateOptions;
pub use size::SizingOptions;
pub use solve::SolveOptions;
pub use sweep::{SweepOptions, Swept};
