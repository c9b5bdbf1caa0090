//! Upper bounds on revenue.

mod lp;
mod relaxation;
mod tight;

pub use relaxation::Regime;
pub(crate) use relaxation::{Column, Relaxation};
pub(crate) use tight::tight_bound;
