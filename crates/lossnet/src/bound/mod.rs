//! Upper bounds on revenue.

mod lp;
mod relaxation;

pub use relaxation::Regime;
pub(crate) use relaxation::{Column, Relaxation};
