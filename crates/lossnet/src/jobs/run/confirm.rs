//! Measures the race's winner on fresh traffic.

use super::field::Field;
use super::recommendation::Recommendation;
use crate::engine::{Experiment, Gain, RunPlan};
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;
use crate::train::{Race, choose_exactly};

/// Names the winner and gives its figures. They are exact if the system is small, unless a number
/// of arrivals was asked for. Otherwise it is measured again, because the best of several noisy
/// estimates is too high.
pub(super) fn confirm(
    found: &mut Recommendation,
    field: Field,
    policies: &[Policy],
    mut race: Race,
    plan: RunPlan,
    settings: &Settings,
    monitor: &dyn Monitor,
) {
    let values = choose_exactly(policies, &mut race, settings);
    let Race { mut estimates, leaders } = race;
    let (winner, model) = (leaders[0], policies[0].model());
    let name = |policy: usize| policies[policy].name().to_string();
    // Of the headrooms tried for a ranking, only the best is listed.
    let outdone = |policy: usize| {
        let rivals = (0..policies.len()).filter(|&other| {
            field.tuned_ranking(&policies[other]) == field.tuned_ranking(&policies[policy])
        });
        let best =
            rivals.rev().max_by(|&a, &b| estimates[a].revenue.total_cmp(&estimates[b].revenue));
        policy != winner && field.tuned_ranking(&policies[policy]).is_some() && best != Some(policy)
    };
    let listed: Vec<usize> = (0..policies.len()).filter(|&policy| !outdone(policy)).collect();
    let mut finalists = listed.clone();
    finalists
        .retain(|&policy| policy == 0 || leaders.contains(&policy) || settings.arrivals.is_some());

    let solved: Vec<usize> =
        (0..policies.len()).filter(|&policy| values[policy].is_some()).collect();
    let mut measured: &[usize] = &[];
    if model.network().total_rate() == 0. {
        (measured, found.simulation.complete) = (&finalists, true);
    } else if let (None, Some(best), Some(first_fit)) =
        (settings.arrivals, &values[winner], &values[0])
    {
        for (estimate, value) in estimates.iter_mut().zip(&values) {
            value.iter().for_each(|value| estimate.set_exact(model, value));
        }
        let ci95 = estimates[winner].ci95 + estimates[0].ci95;
        found.gain = Some(Gain { revenue: best.revenue - first_fit.revenue, ci95 });
        (measured, found.simulation.complete) = (&solved, true);
    } else {
        let chosen: Vec<Policy> =
            finalists.iter().map(|&policy| policies[policy].clone()).collect();
        let place = finalists.partition_point(|&policy| policy < winner);
        let experiment = Experiment::warmed_up(model, &chosen, plan, settings.seed, monitor);
        found.simulation.complete = experiment.is_some_and(|mut experiment| {
            // All stop together, so that their differences are paired.
            experiment.measure(settings, monitor, |experiment, precise| {
                if precise.len() == chosen.len() {
                    found.gain = Some(Gain::of(experiment.difference(place, 0)));
                    measured = &finalists;
                    for (k, &policy) in finalists.iter().enumerate() {
                        let mode = estimates[policy].congested.take();
                        estimates[policy] = experiment.estimate(k);
                        estimates[policy].set_congested(mode);
                        experiment.retire(k);
                    }
                }
            })
        });
    }
    found.recommended = Some(name(winner));
    found.policy = Some(policies[winner].clone());
    found.tied =
        leaders[1..].iter().copied().filter(|policy| listed.contains(policy)).map(name).collect();
    found.dropped =
        listed.iter().copied().filter(|policy| !measured.contains(policy)).map(name).collect();
    found.simulation.policies = listed.iter().map(|&policy| estimates[policy].clone()).collect();
}
