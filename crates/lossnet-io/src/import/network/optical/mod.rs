//! Optical networks: each link is a spectrum pool, and each path takes the slots that its length calls for.
//!
//! `plan` settles the options against a standard setting, and `modulations` reads the reach of each
//! format. `model` then builds the model.

mod model;
mod modulations;
mod plan;

pub(super) use model::build;
pub(super) use plan::Plan;
