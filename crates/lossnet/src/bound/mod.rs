//! Upper bounds on revenue.

mod decomposition;
mod interior;
mod planning;
mod program;
mod relaxation;
mod tight;

pub(crate) use planning::{FluidPlan, MOST_PLANNED, Planning, Supply};
pub(crate) use relaxation::{Column, Relaxation};
pub use relaxation::{FluidBound, Regime, fluid_bound};
pub(crate) use tight::tight_bound;
