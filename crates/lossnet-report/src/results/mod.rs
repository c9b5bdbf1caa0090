//! A report for each kind of result.

mod blocking;
mod exact;
mod failures;
mod log;
mod paper;
mod placement;
mod queues;
mod recommendation;
mod replay;
mod sections;
mod simulation;
mod sizing;
mod solution;
mod staffing;
mod sweep;
mod waiting;

pub use exact::exact;
pub use failures::failures;
pub use paper::paper;
pub use recommendation::recommendation;
pub use replay::replay;
pub use simulation::simulation;
pub use sizing::sizing;
pub use solution::solution;
pub use sweep::sweep;
