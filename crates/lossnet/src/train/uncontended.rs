//! Spots a system in which requests never compete, so that there is little or nothing to fit and race.

use super::thresholds::bid_price;
use crate::bound::fluid;
use crate::engine::{Experiment, Purpose, RunPlan, congested_mode, replay_log};
use crate::error::Result;
use crate::model::{Model, Route};
use crate::monitor::Monitor;
use crate::policy::{FirstFit, Policy, Rule};
use crate::settings::Settings;
use crate::traffic::Log;

/// A model with ordinary pools alone is looked at from this many routes.
const MANY_ROUTES: usize = 20_000;
const REPLICATIONS: usize = 8;
/// A loss of this share of the bound counts as none.
const LEAST_LOSS: f64 = 2e-5;
/// A trial is made in steps of so many arrivals.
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

/// Whether first-fit blocks nothing that could ever fit in a trial that spans many holding times, and
/// has no congested mode. This is only asked where the other policies are dear.
pub(crate) fn never_blocks(
    model: &Model,
    plan: RunPlan,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> bool {
    let first_fit = Policy::new("first-fit", model, Rule::FirstFit(FirstFit));
    let could_fit = |l: usize| f64::from(!model.network().routes_of(l).is_empty());
    let passes = |experiment: &Experiment| experiment.overall_blocking(0, could_fit).0 == 0.;
    let is_stable = |experiment: Experiment| {
        model.needs_placing()
            || congested_mode(model, &first_fit, &experiment.estimate(0), settings.seed, monitor)
                .is_none()
    };
    only_blocking_matters(model)
        && trial(&first_fit, plan, settings, monitor, passes).is_some_and(is_stable)
}

/// Whether bid prices earn the fluid bound in such a trial, so that no policy can do measurably better.
pub(crate) fn meets_the_bound(
    model: &Model,
    plan: RunPlan,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> bool {
    let passes = |experiment: &Experiment| {
        experiment.revenue(0).value >= (1. - LEAST_LOSS) * fluid(model).bound
    };
    let bid_price = || Policy::new("bid-price", model, Rule::Thresholds(bid_price(model)));
    !model.has_waiting()
        && !model.needs_placing()
        && fluid(model).prices.iter().all(|&price| price == 0.)
        && trial(&bid_price(), plan, settings, monitor, passes).is_some()
}

/// Simulates a policy in steps, and gives up at the first that it does not pass.
fn trial(
    policy: &Policy,
    plan: RunPlan,
    settings: &Settings,
    monitor: &dyn Monitor,
    passes: impl Fn(&Experiment) -> bool,
) -> Option<Experiment> {
    let model = Some(policy.model())
        .filter(|model| model.targets().is_empty() && model.network().total_rate() > 0.)?;
    let (plan, seed) =
        (RunPlan { replications: REPLICATIONS, ..plan }, Purpose::Choosing.seed(settings.seed));
    let mut experiment =
        Experiment::warmed_up(model, std::slice::from_ref(policy), plan, seed, monitor)?;
    let steps = (5 * REPLICATIONS as u64 * plan.memory / STEP).max(LEAST_STEPS);
    let has_passed = (1..=steps)
        .all(|step| experiment.extend_to(step * STEP, monitor, |_| ()) && passes(&experiment));
    has_passed.then_some(experiment)
}

/// Whether first-fit blocks nothing on a log, where the answer is exact.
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
