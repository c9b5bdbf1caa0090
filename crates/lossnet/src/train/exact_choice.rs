//! Corrects a race by exact values, where the optimal policy is known.
//!
//! Simulation cannot see what rare, valuable requests lose, so it may crown a policy that is far from
//! optimal. With the optimum at hand, a simpler policy wins only if its own chain proves it as good.

use super::evaluation::Evaluation;
use super::optimal::STATES_IN_A_SECOND;
use super::race::Race;
use crate::engine::ExactValue;
use crate::policy::Policy;
use crate::settings::Settings;

/// A policy is as good as the optimum within this share of the precision, and this share of the revenue.
const SHARE_OF_PRECISION: f64 = 0.2;
const LARGEST_LOSS: f64 = 1e-3;

/// Leaves in `race.leaders` only the policies that are as good as the optimum. Returns the exact
/// values that it found: those of the first leader, of the optimum and of first-fit, if their chains are small.
pub(crate) fn choose_exactly(
    policies: &[Policy],
    race: &mut Race,
    settings: &Settings,
) -> Vec<Option<ExactValue>> {
    let mut values = vec![None; policies.len()];
    // Over a cycle, nothing is proved of what the optimal policy earns.
    let proved = |(k, policy): (usize, &Policy)| {
        Some((k, policy.optimum().filter(|own| own.low.is_finite())?))
    };
    let Some((optimal, optimum)) = policies.iter().enumerate().find_map(proved) else {
        return values;
    };
    let mut solve = |k: usize| {
        if values[k].is_none() {
            values[k] =
                Evaluation::exact(&policies[k], STATES_IN_A_SECOND).and_then(|found| found.value);
        }
        values[k].as_ref().map(|value: &ExactValue| value.revenue)
    };
    solve(0);
    solve(optimal);
    let enough = optimum.low
        - (SHARE_OF_PRECISION * settings.precision).min(LARGEST_LOSS) * optimum.low.abs()
        - optimum.width();
    let mut rivals = [0].into_iter().chain(race.leaders.iter().copied());
    let winner =
        rivals.find(|&k| solve(k).is_some_and(|revenue| revenue >= enough)).unwrap_or(optimal);
    race.leaders.retain(|&k| k > winner && k != optimal);
    race.leaders.insert(0, winner);
    race.leaders.extend((winner != optimal).then_some(optimal));
    values
}
