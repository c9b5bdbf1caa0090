//! The search for the best capacities, by whichever evaluations the evaluator makes.

use super::evaluator::Evaluator;
use super::local_search::local_search;
use super::marginal::follow_prices;
use super::start::starting_points;
use crate::bound::FluidPlan;
use crate::error::Result;

pub(super) fn search_capacities(evaluator: &mut Evaluator, plan: &FluidPlan) -> Result<()> {
    let starts = starting_points(evaluator, plan)?;
    if evaluator.best().is_some_and(|best| !best.evaluation.is_exact()) {
        // Implied costs are for interchangeable units and no queues.
        if !evaluator.problem.given.needs_placing() && !evaluator.problem.given.has_waiting() {
            follow_prices(evaluator)?;
        }
        return local_search(evaluator, evaluator.best().cloned());
    }
    local_search(evaluator, starts)
}
