//! Spots a system in which requests never compete, so that no policy can beat first-fit.
//!
//! It is only looked for where the other policies are dear to fit and race.

use crate::engine::{Experiment, Purpose, RunPlan, replay_log};
use crate::error::Result;
use crate::model::{Model, Route};
use crate::monitor::Monitor;
use crate::policy::{FirstFit, Policy, Rule};
use crate::settings::Settings;
use crate::traffic::Log;

/// A model with ordinary pools alone is looked at from this many routes.
const MANY_ROUTES: usize = 20_000;
const REPLICATIONS: usize = 8;
/// The trial is made in steps of so many arrivals, and ends at the first blocked request.
const STEP: u64 = 20_000;
const LEAST_STEPS: u64 = 10;

/// Whether only blocking could keep first-fit from earning the most: all routes of a type earn the
/// same, and none loses money.
fn only_blocking_matters(model: &Model) -> bool {
    let network = model.network();
    let is_as_the_first = |route: &Route| {
        route.net_reward == network.routes[network.routes_of(route.request).start].net_reward
    };
    !model.has_waiting()
        && (model.needs_placing() || network.routes.len() >= MANY_ROUTES)
        && network.routes.iter().all(|route| route.net_reward >= 0. && is_as_the_first(route))
}

/// Whether first-fit blocks nothing that could ever fit in a trial that spans many holding times.
pub(crate) fn never_blocks(
    model: &Model,
    plan: RunPlan,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> bool {
    let network = model.network();
    let (plan, seed) =
        (RunPlan { replications: REPLICATIONS, ..plan }, Purpose::Choosing.seed(settings.seed));
    let first_fit = [Policy::new("first-fit", model, Rule::FirstFit(FirstFit))];
    let is_worth_a_trial =
        only_blocking_matters(model) && model.targets().is_empty() && network.total_rate() > 0.;
    let Some(mut experiment) = is_worth_a_trial
        .then(|| Experiment::warmed_up(model, &first_fit, plan, seed, monitor))
        .flatten()
    else {
        return false;
    };
    let could_fit = |l: usize| f64::from(!network.routes_of(l).is_empty());
    let steps = (5 * REPLICATIONS as u64 * plan.memory / STEP).max(LEAST_STEPS);
    (1..=steps).all(|step| {
        experiment.extend_to(step * STEP, monitor, |_| ())
            && experiment.overall_blocking(0, could_fit).0 == 0.
    })
}

/// The same on a log, where the answer is exact.
pub(crate) fn never_blocks_on(model: &Model, log: &Log, settings: &Settings) -> Result<bool> {
    let (network, first_fit) =
        (model.network(), [Policy::new("first-fit", model, Rule::FirstFit(FirstFit))]);
    if !only_blocking_matters(model) || model.cost_rates().iter().any(|&rate| rate > 0.) {
        return Ok(false);
    }
    let replay = replay_log(model, &first_fit, log, None, false, settings)?.replay;
    Ok(replay.policies[0]
        .blocking
        .values()
        .enumerate()
        .all(|(l, &share)| share == 0. || network.routes_of(l).is_empty()))
}
