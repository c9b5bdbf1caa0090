//! Exact values for small systems, from closed forms and Markov chains.

mod brackets;
mod evaluate;
mod expanded;
mod layout;
mod optimal;
mod overflow;
mod product_form;
mod queue_chain;
mod queue_optimal;
mod queue_space;
mod reduced_load;
mod size;
mod space;
mod value;

pub(crate) use optimal::policy_iteration;
pub(crate) use queue_optimal::optimal_with_queues;
pub(crate) use queue_space::erlang_percentiles;
pub use reduced_load::{Approximation, reduced_load};
pub(crate) use space::MOST_STATES;
pub(crate) use value::exact_within;
pub use value::{Exact, ExactValue, exact};
