//! What became of each request, counted by type and period. Simulation and replay keep the same account.

mod counts;
mod figures;

pub(crate) use counts::Account;
pub use counts::Fate;
pub(crate) use figures::{Figures, Sampling};
