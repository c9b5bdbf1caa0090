//! Makes policies: from the model alone, by simulation, or from its Markov chain.
//!
//! [`Builder`] turns a name into a policy. The rest fits prices, tunes thresholds, meets targets on
//! blocking, and races candidates against each other.

mod adaptive;
mod builder;
mod candidates;
mod evaluation;
mod exact_choice;
mod names;
mod optimal;
mod placed;
mod prices;
mod queue_prices;
mod race;
mod rare;
mod spectrum;
mod targets;
mod thresholds;
mod tuning;
mod uncontended;

pub(crate) use builder::Builder;
pub(crate) use candidates::{Candidates, candidates, tuned_ranking};
pub(crate) use evaluation::{CHEAP_STATES, Evaluation};
pub(crate) use exact_choice::choose_exactly;
pub(crate) use names::Kind;
pub(crate) use optimal::{STATES_IN_A_SECOND, optimal_if_cheap, optimal_within};
pub(crate) use prices::implied_costs;
pub(crate) use race::{Race, race};
pub(crate) use rare::{RareBlocking, is_rare};
pub(crate) use targets::{Bonuses, Protected, TargetSearch, prices_with_bonuses, shortfall};
pub(crate) use tuning::briefly_tuned;
pub(crate) use uncontended::{meets_the_bound, never_blocks, never_blocks_on};
