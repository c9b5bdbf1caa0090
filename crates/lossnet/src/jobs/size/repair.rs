//! The last step of every kind of plan: check it, add what it lacks, and check again.
//!
//! A search judges plans on short runs or under a simpler policy, so the final check may find a target
//! that is just missed.

use super::problem::SizingProblem;
use crate::error::Result;

/// Each repair adds one step, so a plan that needs more than this was never near its targets.
const MOST_REPAIRS: usize = 8;
/// A target that is not met gets this many standard deviations of each of its pools, or one module. In
/// Erlang's formula that lowers blocking by about a tenth.
const RELIEF: f64 = 0.08;

/// The last plan, with its check. `raise` gives a larger plan, or `None` if the check calls for none.
pub(super) fn repaired<Plan, Check>(
    mut plan: Plan,
    mut check: impl FnMut(&Plan) -> Result<Check>,
    mut raise: impl FnMut(&Plan, &Check) -> Option<Plan>,
) -> Result<(Plan, Check)> {
    let mut checked = check(&plan)?;
    for _ in 0..MOST_REPAIRS {
        let Some(raised) = raise(&plan, &checked) else { break };
        plan = raised;
        checked = check(&plan)?;
    }
    Ok((plan, checked))
}

/// A little more of each pool on the first route that fits and can grow, for each of these types.
/// `None` if that is nothing, or more than the budget allows.
pub(super) fn relieved(
    problem: &SizingProblem,
    capacities: &[u64],
    requests: impl IntoIterator<Item = usize>,
) -> Option<Vec<u64>> {
    let fits = |route: usize| problem.uses(route).all(|(place, units)| units <= capacities[place]);
    let can_grow = |route: usize| {
        problem.uses(route).any(|(place, _)| capacities[place] < problem.terms[place].most)
    };
    let mut raised = capacities.to_vec();
    for request in requests {
        let first = problem.network().routes_of(request).find(|&i| fits(i) && can_grow(i));
        for (place, _) in first.into_iter().flat_map(|route| problem.uses(route)) {
            let (terms, units) = (problem.terms[place], capacities[place] as f64);
            raised[place] =
                terms.nearest(units + (RELIEF * terms.spread(units)).max(terms.module as f64));
        }
    }
    Some(raised).filter(|raised| raised != capacities && problem.affords(raised))
}
