//! The best policy that meets the targets, for a system small enough for its Markov chain.

use super::counted::Counted;
use super::general::General;
use super::mixture::{ConstrainedOptimum, best_mixture};
use crate::error::{Error, Result};
use crate::model::{Model, Technique};
use crate::monitor::Monitor;

/// `None` if the chain is too large or does not exist. With `feasible_only`, any policy that meets
/// the targets will do.
pub(super) fn constrained_optimum(
    model: &Model,
    most_states: usize,
    feasible_only: bool,
    monitor: &dyn Monitor,
) -> Result<Option<ConstrainedOptimum>> {
    let found = if model.supports(Technique::MarkovChain) {
        best_mixture(model, Counted { model, most_states, monitor }, feasible_only)
    } else {
        General::new(model, most_states, monitor)
            .and_then(|own| best_mixture(model, own, feasible_only))
    };
    match found {
        Err(Error::Input(_) | Error::Limit(_)) => Ok(None),
        found => found.map(Some),
    }
}
