//! What became of each request, counted by type and period. Simulation and replay keep the same account.

mod counts;
mod figures;
mod percentiles;
mod sizes;

pub use counts::Fate;
pub(crate) use counts::{Account, Counts, Ending, Standards};
pub(crate) use figures::{Figures, Sampling};
