//! Looks for a second, congested mode of a policy (Gibbens, Hunt and Kelly, 1990).
//!
//! Where a blocked request may take a detour that uses more units, congestion can sustain itself:
//! detours fill the pools, and full pools force more detours. A system that starts empty can run
//! well for thousands of holding times before it tips over, so no ordinary run sees this. Here
//! replications start from a surge of traffic instead, and must find their way back.

use rayon::prelude::*;

use super::experiment::Experiment;
use super::plan::RunPlan;
use super::seeds::Purpose;
use crate::engine::estimate::{CongestedMode, Estimate};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::Policy;

const REPLICATIONS: usize = 4;
/// The surge: this factor on the rates, for this many of the longest mean holding time.
const SURGE_LOAD: u64 = 2;
const SURGE_HOLDINGS: u64 = 3;
/// Blocking is then measured in windows of this many holding times, or of so many arrivals.
const WINDOW_HOLDINGS: u64 = 3;
const SHORTEST_WINDOW: u64 = 500;
const MOST_WINDOWS: usize = 33;
/// A replication has recovered once a window's blocking is within these margins of the usual: a
/// factor, and a share of all requests. A stable system does that in most windows.
const RELATIVE_MARGIN: f64 = 1.1;
const ABSOLUTE_MARGIN: f64 = 0.005;

/// The congested mode, if at least two replications are still in it after about 100 holding times.
/// `usual` is the policy's estimate from an ordinary start.
pub(crate) fn congested_mode(
    model: &Model,
    policy: &Policy,
    usual: &Estimate,
    seed: u64,
    monitor: &dyn Monitor,
) -> Option<CongestedMode> {
    let network = model.network();
    // With one route there is nothing to displace, and so only one mode. Queues have a test of their own.
    let usual = usual
        .overall_blocking_interval
        .filter(|_| network.routes.len() > 1 && usual.arrivals > 0 && !model.has_waiting())?[1];
    let plan = RunPlan { replications: REPLICATIONS, warm_up: 0, ..RunPlan::new(model).ok()? };
    let mut experiment = Experiment::warmed_up(
        model,
        std::slice::from_ref(policy),
        plan,
        Purpose::Surging.seed(seed),
        monitor,
    )?;
    let window = (WINDOW_HOLDINGS * plan.memory).max(SHORTEST_WINDOW);
    experiment
        .surge(SURGE_LOAD, SURGE_LOAD * SURGE_HOLDINGS * plan.memory, monitor)
        .then_some(())?;
    for _ in 0..MOST_WINDOWS {
        experiment.start_measuring();
        experiment
            .extend_to(window * experiment.plan.replications as u64, monitor, |_| ())
            .then_some(())?;
        experiment.replications[0].retain(|replication| {
            let (blocked, all) = replication.blocked_in_all(network, |_| 1.);
            blocked / all > RELATIVE_MARGIN * usual + ABSOLUTE_MARGIN
        });
        experiment.plan.replications =
            Some(experiment.replications[0].len()).filter(|&stuck| stuck >= 2)?;
    }
    // The last window was picked for being congested, so the mode is measured afresh.
    experiment.start_measuring();
    experiment
        .extend_to(4 * window * experiment.plan.replications as u64, monitor, |_| ())
        .then_some(())?;
    let Estimate { revenue, ci95, overall_blocking, blocking, blocking_interval, .. } =
        experiment.estimate(0);
    Some(CongestedMode {
        revenue,
        ci95,
        overall_blocking: overall_blocking?,
        blocking,
        blocking_interval,
    })
}

/// Marks each estimate whose policy has a congested mode.
pub(crate) fn mark_unstable(
    model: &Model,
    policies: &[Policy],
    estimates: &mut [Estimate],
    seed: u64,
    monitor: &dyn Monitor,
) {
    monitor.progress("checking stability", 0.);
    estimates.par_iter_mut().zip(policies).with_max_len(1).for_each(|(estimate, policy)| {
        estimate.set_congested(congested_mode(model, policy, estimate, seed, monitor));
    });
}
