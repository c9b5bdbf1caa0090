//! The optimal policy, where the system is small enough to find it.

use super::tabled::Tabled;
use crate::bound::{OPERATIONS_A_SECOND, fluid};
use crate::engine::policy_iteration;
use crate::error::{Error, Result};
use crate::model::{Model, Technique};
use crate::monitor::Monitor;
use crate::policy::{FirstFit, PlacedTable, Placer, Policy, Rule};
use crate::state::{Expansion, twin_routes};

/// The optimum of a chain with so many states takes about a second to find.
pub(crate) const STATES_IN_A_SECOND: usize = 20_000;
/// The search has converged when its bracket is within this share of the optimum.
const TOLERANCE: f64 = 1e-4;
/// The same over a cycle, where time goes in steps.
const TOLERANCE_OVER_A_CYCLE: f64 = 0.01;
/// Policy iteration aims well inside what `exact` counts as converged.
const AIM: f64 = 1e-8;
/// The operations for each state that is allowed, and in all.
const OPERATIONS_A_STATE: f64 = 1.5 * OPERATIONS_A_SECOND / STATES_IN_A_SECOND as f64;
const MOST_OPERATIONS: f64 = 30. * OPERATIONS_A_SECOND;

/// The best of all policies or, with `reserving`, of those that reserve as the paper's do.
pub(super) fn optimal_policy(
    model: &Model,
    name: &str,
    reserving: bool,
    most_states: usize,
    monitor: &dyn Monitor,
) -> Result<Policy> {
    model.require(Technique::ExactValues, "the optimal policy")?;
    if model.has_waiting() || model.cycle().is_some() {
        if reserving {
            model.require(Technique::Immediate, name)?;
            model.require(Technique::SteadyChain, name)?;
        }
        return tabled_optimum(model, name, most_states, monitor).map(|found| found.0);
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

/// The same where requests wait or the clock matters, with about how far its bound is above the optimum.
fn tabled_optimum(
    model: &Model,
    name: &str,
    most_states: usize,
    monitor: &dyn Monitor,
) -> Result<(Policy, f64)> {
    let budget = (OPERATIONS_A_STATE * most_states as f64).min(MOST_OPERATIONS);
    let tabled = Tabled::new(model, most_states, budget / 2.)?;
    let Tabled { space, slices, .. } = &tabled;
    let solved = space.solve(slices, AIM, budget, monitor);
    if monitor.interrupted() {
        return Err(Error::Interrupted);
    }
    let choices = |slice: usize| space.choices(&solved, slice, slices[slice]);
    let policy = tabled.policy(name, choices, |all, entry, options| options.push((all[entry], 1.)));
    let mut optimum = solved.optimum;
    optimum.high += tabled.lost_to_cuts;
    Ok((policy.proved_within(optimum), solved.slack))
}

/// The optimal policy, if finding it takes about a second or less and the search converges.
pub(crate) fn optimal_if_cheap(model: &Model, monitor: &dyn Monitor) -> Option<Policy> {
    if model.cycle().is_none() {
        return optimal_within(model, STATES_IN_A_SECOND, monitor);
    }
    let (policy, slack) = tabled_optimum(model, "optimal", STATES_IN_A_SECOND, monitor).ok()?;
    (slack <= TOLERANCE_OVER_A_CYCLE * policy.optimum()?.high).then_some(policy)
}

/// The optimal policy at constant rates, if the chain has at most so many states and the search converges.
pub(crate) fn optimal_within(
    model: &Model,
    most_states: usize,
    monitor: &dyn Monitor,
) -> Option<Policy> {
    let model = Some(model).filter(|model| model.is_markovian())?;
    let policy = optimal_policy(model, "optimal", false, most_states, monitor).ok()?;
    policy
        .optimum()
        .filter(|optimum| optimum.width() <= TOLERANCE * optimum.high || fluid(model).bound == 0.)
        .map(|_| policy)
}
