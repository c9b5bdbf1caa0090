//! Exact values for small systems, from closed forms and Markov chains.

mod brackets;
mod evaluate;
mod expanded;
mod layout;
mod optimal;
mod overflow;
mod product_form;
mod reduced_load;
mod single_queue;
mod size;
mod space;
mod system_chain;
mod value;

pub(crate) use optimal::policy_iteration;
pub use reduced_load::{Approximation, reduced_load};
pub(crate) use single_queue::erlang_percentiles;
pub(crate) use space::MOST_STATES;
pub(crate) use system_chain::{MOST_SYSTEM_STATES, TAIL, too_many_states};
pub(crate) use value::exact_within;
pub use value::{Exact, ExactValue, exact};
