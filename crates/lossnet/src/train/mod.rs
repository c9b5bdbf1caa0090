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
mod prices;
mod race;
mod rare;
mod selection;
mod spectrum;
mod tabled;
mod targets;
mod thresholds;
mod tuning;
mod uncontended;

pub(crate) use adaptive::MOST_LONGEST;
pub(crate) use builder::Builder;
pub(crate) use candidates::{Candidates, tuned_ranking};
pub(crate) use evaluation::{CHEAP_STATES, Evaluation};
pub(crate) use exact_choice::choose_exactly;
pub(crate) use names::Recipe;
pub(crate) use optimal::{STATES_IN_A_SECOND, optimal_if_cheap, optimal_within};
pub(crate) use prices::{implied_costs, prices_policy};
pub(crate) use race::{Race, RaceLength, race};
pub(crate) use rare::{RareBlocking, is_rare};
pub(crate) use selection::{Benefit, Standings};
pub(crate) use targets::{Bonuses, Protected, TargetSearch, shortfall};
pub(crate) use tuning::briefly_tuned;
pub(crate) use uncontended::{meets_the_bound, never_blocks, never_blocks_on};
