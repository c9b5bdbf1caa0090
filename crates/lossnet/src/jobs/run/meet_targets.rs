//! Revises a recommendation so that it meets the model's targets on blocking.

use super::field::Field;
use super::recommendation::Recommendation;
use crate::engine::{Estimate, Experiment, Gain, RunPlan, mark_unstable};
use crate::error::{Error, Result};
use crate::jobs::verdict::{Target, Targets, Verdict};
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;
use crate::train::{Evaluation, Protected, STATES_IN_A_SECOND, TargetSearch, is_rare};

/// Beside the winner, the best few of the race that seem to meet the targets are tried again.
const RIVALS: usize = 3;
/// A run goes on for an undecided target up to this many arrivals.
const MOST_ARRIVALS: u64 = 20_000_000;

pub(super) fn meet_targets(
    found: &mut Recommendation,
    field: Field,
    candidates: &[Policy],
    plan: RunPlan,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<()> {
    let Some(winner) = found.policy.clone() else { return Ok(()) };
    let (model, targets) = (winner.model(), winner.model().targets());
    let promising = |e: &&Estimate| {
        e.name != winner.name()
            && !e.unstable
            && targets.iter().all(|&(l, target)| e.blocking_interval[l][0] <= target)
    };
    let mut rivals: Vec<&Estimate> = found.simulation.policies.iter().filter(promising).collect();
    rivals.sort_by(|a, b| b.revenue.total_cmp(&a.revenue));
    let names = rivals.iter().take(RIVALS).map(|e| e.name.as_str()).chain([candidates[0].name()]);
    let rivals = names.filter_map(|name| candidates.iter().find(|policy| policy.name() == name));
    let rivals: Vec<Policy> = [&winner].into_iter().chain(rivals).cloned().collect();
    let mut search = TargetSearch::new(model, settings, monitor);
    search.only_rivals = field.is_named();
    let Protected { best, bound, .. } = search.run(&rivals)?;

    let mut finalists = vec![candidates[0].clone()];
    let [unconstrained, chosen] = [&winner, &best.policy].map(|policy| {
        finalists.iter().position(|known| known.name() == policy.name()).unwrap_or_else(|| {
            finalists.push(policy.clone());
            finalists.len() - 1
        })
    });
    let mut experiment = Experiment::warmed_up(model, &finalists, plan, settings.seed, monitor)
        .ok_or(Error::Interrupted)?;
    let mut length = found.estimate().map_or(0, |e| e.arrivals).max(plan.replications as u64);
    loop {
        if !experiment.extend_to(length, monitor, |done| {
            monitor.progress("checking the targets", done as f64 / length as f64)
        }) {
            return Err(Error::Interrupted);
        }
        let estimate = experiment.estimate(chosen);
        let open = best.value.is_none()
            && targets.iter().any(|&(l, target)| {
                let [low, high] = estimate.worst_blocking(l, settings.every_period).1;
                low <= target && target < high && !is_rare(model, l, target)
            });
        let revenue = experiment.revenue(chosen);
        let rough = best.value.is_none()
            && revenue.half_width
                > settings.precision * revenue.value.abs().max(found.simulation.bound / 20.);
        if settings.arrivals.is_some() || !(open || rough) || 2 * length > MOST_ARRIVALS {
            break;
        }
        length *= 2;
    }

    let mut estimates: Vec<Estimate> =
        (0..finalists.len()).map(|policy| experiment.estimate(policy)).collect();
    mark_unstable(model, &finalists, &mut estimates, settings.seed, monitor);
    if settings.arrivals.is_none() && best.value.is_some() {
        for (estimate, policy) in estimates.iter_mut().zip(&finalists) {
            let exact = Evaluation::exact(policy, STATES_IN_A_SECOND).and_then(|found| found.value);
            exact.iter().for_each(|value| estimate.set_exact(model, value));
        }
    }
    let requests = Target::of_policy(
        &best.policy,
        best.value.as_ref(),
        &estimates[chosen],
        settings,
        monitor,
    )?;
    let gain = |a: usize, b: usize| match (&estimates[a], &estimates[b]) {
        (a, b) if a.exact && b.exact => {
            Gain { revenue: a.revenue - b.revenue, ci95: a.ci95 + b.ci95 }
        }
        _ => Gain::of(experiment.difference(a, b)),
    };
    let (over_first_fit, cost) = (gain(chosen, 0), gain(unconstrained, chosen));
    for estimate in estimates {
        found.dropped.retain(|name| *name != estimate.name);
        match found.simulation.policies.iter_mut().find(|old| old.name == estimate.name) {
            Some(old) => *old = estimate,
            None => found.simulation.policies.push(estimate),
        }
    }

    found.gain = Some(over_first_fit);
    found.tied.retain(|_| chosen == unconstrained);
    found.targets = Some(Targets {
        met: requests.iter().all(|target| target.verdict == Verdict::Met),
        impossible: bound.is_none(),
        bound_under_targets: bound.map(|bound| bound.min(found.tight_bound)),
        unconstrained: winner.name().into(),
        cost,
        requests,
    });
    (found.recommended, found.policy) = (Some(best.policy.name().into()), Some(best.policy));
    Ok(())
}
