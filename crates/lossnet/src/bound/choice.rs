//! Picks the form of each bound that suits a model: at constant rates, or over a schedule.

use serde::Serialize;

use super::decision::decision_bound;
use super::per_pool::steady_pool_bound;
use super::regime::Regime;
use super::relaxation::{Relaxation, fluid};
use super::scheduled::{ScheduledFluid, scheduled_fluid, scheduled_pool_bound};
use super::usable::usable_capacities;
use crate::model::{Model, Technique};
use crate::monitor::Monitor;

/// Time is counted in operations of about a nanosecond, so that a budget always gives one bound.
pub(crate) const OPERATIONS_A_SECOND: f64 = 1e9;

/// The fluid problem's optimum, between two proved values.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct FluidBound {
    /// No policy earns more than this per unit of time.
    pub bound: f64,
    /// The fluid problem has a solution that earns this.
    pub attained: f64,
}

/// The fluid bound alone, which at a million patterns is far quicker than all of [`solve`](crate::solve).
/// It follows the model's schedule, if it has one.
pub fn fluid_bound(model: &Model) -> FluidBound {
    let Relaxation { bound, attained, .. } = *fluid(model);
    let lower = [
        binding_schedule(model).map(|scheduled| (scheduled.bound, scheduled.attained)),
        on_shifts(model),
    ];
    let (bound, attained) =
        lower.into_iter().flatten().fold((bound, attained), |a, b| if b.0 < a.0 { b } else { a });
    FluidBound { bound, attained: attained.min(bound) }
}

/// The fluid bound and what attains it, with each scheduled pool at its mean capacity and overtime.
fn on_shifts(model: &Model) -> Option<(f64, f64)> {
    struct OnShifts(Option<(f64, f64)>);
    let solve = || {
        let mut network = model.has_shifts().then(|| model.network().clone())?;
        network.capacity =
            usable_capacities(model).into_iter().map(|units| units.ceil() as u64).collect();
        network.symmetry = None;
        let Relaxation { bound, attained, .. } = Relaxation::solve(&network, Regime::Limit);
        Some((bound, attained))
    };
    model.memo(|| OnShifts(solve())).0
}

/// The solution over the cycle, if its bound is below that at the mean rates.
pub(crate) fn binding_schedule(model: &Model) -> Option<&ScheduledFluid> {
    scheduled_fluid(model).filter(|scheduled| scheduled.bound < fluid(model).bound)
}

/// A bound on the revenue of every policy, and the number of pools that got a chain.
pub(crate) struct TightBound {
    pub value: f64,
    pub chains: usize,
}

/// The cut bound after at most about `seconds` of work. Where that does not hold or gains nothing, the
/// fluid bound. Under a schedule it is the per-pool bound.
pub(crate) fn tight_bound(model: &Model, seconds: f64, monitor: &dyn Monitor) -> TightBound {
    by_chains(model, true, seconds, monitor)
}

/// The same with chains for single pools alone.
pub(crate) fn pool_bound(model: &Model, seconds: f64, monitor: &dyn Monitor) -> TightBound {
    by_chains(model, false, seconds, monitor)
}

fn by_chains(model: &Model, with_cuts: bool, seconds: f64, monitor: &dyn Monitor) -> TightBound {
    let (budget, loose) = (seconds * OPERATIONS_A_SECOND, fluid_bound(model).bound);
    let found = match model.cycle() {
        _ if !model.supports(Technique::PoolBound) || budget == 0. => None,
        Some(_) => scheduled_pool_bound(model, budget, monitor),
        None => Some(steady_pool_bound(model, with_cuts, budget, monitor)),
    };
    // Those two take each pool at its highest capacity, and allow no queues or other laws.
    let sees_more = model.has_shifts() || !model.supports(Technique::PoolBound);
    let in_full = (sees_more && budget > 0. && model.supports(Technique::DecisionBound))
        .then(|| decision_bound(model, budget, monitor));
    let found = found.into_iter().chain(in_full.flatten());
    let (value, chains) = found.fold((loose, 0), |a, b| if b.0 < a.0 { b } else { a });
    TightBound { value, chains }
}
