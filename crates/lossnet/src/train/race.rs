//! Races policies on common traffic, dropping the clear losers as it goes.

use crate::bound::fluid;
use crate::engine::{Estimate, Experiment, Purpose, RunPlan, mark_unstable};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::numerics::Mean;
use crate::policy::Policy;
use crate::settings::Settings;

const REPLICATIONS: usize = 8;
/// A policy is dropped when it trails by this many half-widths. More than one, because many
/// policies are looked at many times.
const CLEAR: f64 = 1.6;
/// The survivors are raced until their differences are known to this share of the precision.
const RESOLUTION: f64 = 0.2;
/// Or until they have had this many arrivals between them, or in a brief race the second number.
const MOST_ARRIVALS: [u64; 2] = [6_000_000, 500_000];

pub(crate) struct Race {
    /// Each policy's estimate when it left the race.
    pub estimates: Vec<Estimate>,
    /// The policies that could not be told from the best, in the order given.
    pub leaders: Vec<usize>,
}

/// The arrivals that each policy gets at the least, warm-up included.
pub(super) fn shortest_race(plan: RunPlan) -> u64 {
    REPLICATIONS as u64 * (plan.warm_up + first_length(plan))
}

fn first_length(plan: RunPlan) -> u64 {
    (3 * plan.memory).max(4000)
}

/// Races the policies, and tests first-fit and the leaders for a congested mode. While a leader has one, the
/// race is run again without those that do. `None` if the monitor interrupts before anything is measured.
///
/// A `brief` race is for a system whose best revenue is known already.
pub(crate) fn race(
    model: &Model,
    policies: &[Policy],
    plan: RunPlan,
    brief: bool,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Option<Race> {
    let most_arrivals = MOST_ARRIVALS[usize::from(brief)];
    let race_among =
        |runners: &[Policy]| race_once(model, runners, plan, most_arrivals, settings, monitor);
    let copies =
        |numbers: &[usize]| Vec::from_iter(numbers.iter().map(|&policy| policies[policy].clone()));
    let Race { mut estimates, mut leaders } = race_among(policies)?;
    let mut is_tested = vec![false; policies.len()];
    loop {
        let mut untested = [&[0], &leaders[..]].concat();
        untested.retain(|&policy| !std::mem::replace(&mut is_tested[policy], true));
        let mut marked: Vec<Estimate> =
            untested.iter().map(|&policy| estimates[policy].clone()).collect();
        mark_unstable(model, &copies(&untested), &mut marked, settings.seed, monitor);
        untested.iter().zip(marked).for_each(|(&policy, estimate)| estimates[policy] = estimate);
        if leaders.iter().all(|&policy| !estimates[policy].unstable) {
            return Some(Race { estimates, leaders });
        }
        let others: Vec<usize> =
            (0..policies.len()).filter(|&policy| !estimates[policy].unstable).collect();
        let Some(again) = (!others.is_empty()).then(|| race_among(&copies(&others))).flatten()
        else {
            let lasting = |policy: usize| estimates[policy].lasting_revenue();
            let best = (0..policies.len()).max_by(|&a, &b| lasting(a).total_cmp(&lasting(b)));
            return Some(Race { estimates, leaders: Vec::from_iter(best) });
        };
        leaders = again.leaders.iter().map(|&runner| others[runner]).collect();
        others
            .iter()
            .zip(again.estimates)
            .for_each(|(&policy, estimate)| estimates[policy] = estimate);
    }
}

fn race_once(
    model: &Model,
    policies: &[Policy],
    plan: RunPlan,
    most_arrivals: u64,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Option<Race> {
    let plan = RunPlan { replications: REPLICATIONS, ..plan };
    let mut experiment =
        Experiment::warmed_up(model, policies, plan, Purpose::Racing.seed(settings.seed), monitor)?;
    let mut estimates = vec![None; policies.len()];
    let mut length = REPLICATIONS as u64 * first_length(plan);
    loop {
        let task = format!("racing {} policies", experiment.running().len());
        let finished = experiment.extend_to(length, monitor, |done| {
            monitor.progress(&task, done as f64 / length as f64)
        });
        if experiment.arrivals == 0 {
            return None;
        }
        let running = experiment.running();
        let revenues: Vec<f64> =
            running.iter().map(|&policy| experiment.revenue(policy).value).collect();
        let best = (0..running.len()).rev().max_by(|&a, &b| revenues[a].total_cmp(&revenues[b]))?;
        // A lead is no lead while blocking that has not been seen yet could undo it.
        let unseen = experiment.unseen(running[best]);
        let lag = |policy: usize| {
            let Mean { value, half_width } = experiment.difference(running[best], policy);
            Mean {
                value,
                half_width: if value > 0. { half_width.hypot(unseen) } else { half_width },
            }
        };
        let lags: Vec<(usize, Mean)> =
            running.iter().map(|&policy| (policy, lag(policy))).collect();
        let rounding = 1e-9 * fluid(model).bound;
        let within = |widths: f64| {
            lags.iter().filter(move |(_, lag)| lag.value <= widths * lag.half_width + rounding)
        };

        let resolution = RESOLUTION * settings.precision * revenues[best].abs();
        let resolved = within(CLEAR).all(|(_, lag)| lag.half_width <= resolution);
        let over =
            resolved || !finished || 2 * length * within(CLEAR).count() as u64 > most_arrivals;
        for &policy in
            running.iter().filter(|&&policy| over || within(CLEAR).all(|lag| lag.0 != policy))
        {
            estimates[policy] = Some(experiment.estimate(policy));
            experiment.retire(policy);
        }
        if over {
            return Some(Race {
                estimates: estimates.into_iter().flatten().collect(),
                leaders: within(1.).map(|lag| lag.0).collect(),
            });
        }
        length *= 2;
    }
}
