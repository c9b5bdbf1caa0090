//! The policy `adaptive`: a simple placement rule that may use only the routes that earn their price.
//!
//! A stay of length d has the price
//!
//! ```text
//! d × Σ over its pools of ( part × worth × exp(θ·x) + displaced × exp(φ·y) )
//! ```
//!
//! `part` is the share of the pool that it takes, and `worth` is what recent traffic offered for the
//! whole pool per unit of time. `displaced` is the reward per unit of time of the recent traffic that
//! fits in the pool now and would not afterwards. The features x and y describe the room left, the
//! recent load and the clock. They are bounded and have no dimension, so the weights θ and φ carry
//! over to other capacities, loads and levels of reward. `train::adaptive` finds them.

mod packing;
mod parameters;
mod rule;

pub(crate) use parameters::{AdaptiveParameters, Expected, WEIGHTS, weight};
pub(crate) use rule::{Adaptive, places_on};
