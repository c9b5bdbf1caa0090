//! Races policies on common traffic, dropping the clear losers as it goes.

use super::selection::{Benefit, Contest};
use crate::engine::{Estimate, Experiment, Purpose, RunPlan, mark_unstable};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;

const REPLICATIONS: usize = 8;
/// The survivors are raced until their differences are known to this share of the precision.
const RESOLUTION: f64 = 0.2;

/// How many arrivals the survivors may have between them.
#[derive(Clone, Copy)]
pub(crate) enum RaceLength {
    /// A second or two of work, which resolves the reference networks to the default precision.
    Full = 6_000_000,
    /// For a system whose best revenue is known already.
    Brief = 500_000,
}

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
pub(crate) fn race(
    model: &Model,
    policies: &[Policy],
    plan: RunPlan,
    length: RaceLength,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Option<Race> {
    let race_among =
        |runners: &[Policy]| race_once(model, runners, plan, length as u64, settings, monitor);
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
    let contest = Contest {
        task: &format!("racing {} policies", policies.len()),
        first_length: REPLICATIONS as u64 * first_length(plan),
        longest: &|left| most_arrivals / left as u64,
        resolution: RESOLUTION * settings.precision,
        benefit: Benefit::FULL,
    };
    let leaders = contest.run(&mut experiment, monitor, |experiment, policy| {
        estimates[policy] = Some(experiment.estimate(policy));
    })?;
    Some(Race { estimates: estimates.into_iter().flatten().collect(), leaders })
}
