//! The optimal policy, where the system is small enough to find it.

use crate::bound::fluid;
use crate::engine::{optimal_with_queues, policy_iteration};
use crate::error::Result;
use crate::model::{Model, Technique};
use crate::monitor::Monitor;
use crate::policy::{Discipline, FirstFit, PlacedTable, Placer, Policy, Rule};
use crate::state::{Expansion, twin_routes};

/// The optimum of a chain with so many states takes about a second to find.
pub(crate) const STATES_IN_A_SECOND: usize = 20_000;
/// The search has converged when its bracket is within this share of the optimum.
const TOLERANCE: f64 = 1e-4;

/// The best of all policies or, with `reserving`, of those that reserve as the paper's do.
pub(super) fn optimal_policy(
    model: &Model,
    name: &str,
    reserving: bool,
    most_states: usize,
    monitor: &dyn Monitor,
) -> Result<Policy> {
    model.require(Technique::ExactValues, "the optimal policy")?;
    if model.has_waiting() {
        if reserving {
            model.require(Technique::Immediate, name)?;
        }
        let (table, optimum) = optimal_with_queues(model, most_states, monitor)?;
        return Ok(Policy::new(name, model, Rule::FirstFit(FirstFit))
            .with_discipline(Discipline::Table(table.into()))
            .proved_within(optimum));
    }
    let expansion = Expansion::if_needed(model)?;
    let network = expansion.as_ref().map_or(model, |expansion| &expansion.model).network();
    let (table, optimum) = policy_iteration(
        network,
        &if expansion.is_some() { Vec::new() } else { twin_routes(network) },
        |route| network.gain(route) > 0.,
        reserving,
        most_states,
        monitor,
    )?;
    let policy = match expansion {
        Some(expansion) => Policy::new(name, model, Rule::FirstFit(FirstFit))
            .with_placer(Placer::Table(PlacedTable { expansion, table }.into()).into()),
        None => Policy::new(name, model, Rule::Table(table)),
    };
    Ok(policy.proved_within(optimum))
}

/// The optimal policy, if finding it takes about a second or less and the search converges.
pub(crate) fn optimal_if_cheap(model: &Model, monitor: &dyn Monitor) -> Option<Policy> {
    optimal_within(model, STATES_IN_A_SECOND, monitor)
}

/// The optimal policy, if the chain has at most so many states and the search converges.
pub(crate) fn optimal_within(
    model: &Model,
    most_states: usize,
    monitor: &dyn Monitor,
) -> Option<Policy> {
    let policy = optimal_policy(model, "optimal", false, most_states, monitor).ok()?;
    policy
        .optimum()
        .filter(|optimum| optimum.width() <= TOLERANCE * optimum.high || fluid(model).bound == 0.)
        .map(|_| policy)
}
