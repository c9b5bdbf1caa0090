//! One policy's revenue and blocking for a search: exact where that is cheap, and otherwise simulated.

use super::rare::{RareBlocking, is_rare};
use crate::engine::{
    ExactValue, Experiment, Purpose, RunPlan, congested_mode, exact_within, replay_log,
};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;
use crate::traffic::Log;

/// The largest chain and closed form that a search solves at each of its steps.
pub(crate) const CHEAP_STATES: usize = 4000;
const CHEAP_CELLS: f64 = 3e5;
/// Solving a chain takes about as long as simulating so many arrivals for each state.
pub(crate) const ARRIVALS_A_STATE: u64 = 50;

const REPLICATIONS: usize = 8;
/// A run is long enough for a type at its target to be blocked this often, up to the longest.
const BLOCKED_AT_TARGET: f64 = 5000.;
const LONGEST: f64 = 3e6;
/// The arrivals for a target too rare for that.
const SPLITTING_ARRIVALS: u64 = 6_000_000;

#[derive(Clone)]
pub(crate) struct Evaluation {
    pub policy: Policy,
    pub revenue: f64,
    /// By replication, on traffic that all evaluations share. Empty if the evaluation has no noise.
    pub revenues: Vec<f64>,
    /// By type, the ends of the blocking's interval or bracket.
    pub intervals: Vec<[f64; 2]>,
    /// The values from a closed form or a Markov chain, if they come from one.
    pub value: Option<ExactValue>,
    /// The number of queues that grow without limit.
    pub unbounded: usize,
    /// What it cost, in arrivals.
    pub work: u64,
}

impl Evaluation {
    pub fn exact(policy: &Policy, most_states: usize) -> Option<Self> {
        // A chain over a cycle is dear. It is worth that for a mixture, which only just meets its targets.
        let model = policy.model();
        if model.cycle().is_some() && (policy.table().is_none() || policy.optimum().is_some()) {
            return None;
        }
        let value = exact_within(model, policy, most_states, CHEAP_CELLS, &()).ok()?;
        // Only a simulation counts those who stay for ever in a queue against a target.
        let is_bounded = value.waits.as_ref().is_none_or(|waits| waits.unbounded.is_empty());
        (value.converged && (is_bounded || model.targets().is_empty())).then(|| Self {
            policy: policy.clone(),
            revenue: value.revenue,
            revenues: Vec::new(),

            intervals: value.blocking_bracket.values().copied().collect(),
            work: ARRIVALS_A_STATE * (200 + value.states.unwrap_or(0) as u64),
            unbounded: value.waits.as_ref().map_or(0, |waits| waits.unbounded.len()),
            value: Some(value),
        })
    }

    pub fn of(policy: &Policy, settings: &Settings, monitor: &dyn Monitor) -> Result<Self> {
        Self::within(policy, CHEAP_STATES, settings, monitor)
    }

    fn on_log(policy: &Policy, log: &Log, settings: &Settings) -> Result<Self> {
        let replay =
            replay_log(policy.model(), std::slice::from_ref(policy), log, None, false, settings)?
                .replay;
        let replayed = &replay.policies[0];
        Ok(Self {
            policy: policy.clone(),
            revenue: replayed.revenue,
            revenues: Vec::new(),
            intervals: (0..replayed.blocking.len())
                .map(|l| [replayed.worst_blocking(l, settings.every_period); 2])
                .collect(),
            value: None,
            unbounded: 0,
            work: replay.requests * policy.effort() as u64,
        })
    }

    /// On the settings' log if they have one. Otherwise it is exact if the policy's chain has at most so
    /// many states.
    pub fn within(
        policy: &Policy,
        most_states: usize,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        if let Some(log) = &settings.log {
            return Self::on_log(policy, log, settings);
        } else if !(settings.every_period && policy.model().cycle().is_some())
            && let Some(exact) = Self::exact(policy, most_states)
        {
            return Ok(exact);
        }
        let (model, policies) = (policy.model(), std::slice::from_ref(policy));
        let plan = RunPlan { replications: REPLICATIONS, ..RunPlan::new(model)? };
        if model.network().total_rate() == 0. {
            let types = model.requests().len();
            return Ok(Self {
                policy: policy.clone(),
                revenue: 0.,
                revenues: Vec::new(),

                intervals: vec![[0., 1.]; types],
                value: None,
                unbounded: 0,
                work: 1,
            });
        }
        let seed = Purpose::Searching.seed(settings.seed);
        let mut experiment = Experiment::warmed_up(model, policies, plan, seed, monitor)
            .ok_or(Error::Interrupted)?;
        let length = length(model, plan, settings.every_period);
        if !experiment.extend_to(length, monitor, |_| monitor.progress("simulating", 0.)) {
            return Err(Error::Interrupted);
        }
        let mut estimate = experiment.estimate(0);
        estimate.set_congested(congested_mode(model, policy, &estimate, seed, monitor));
        let rare = RareBlocking {
            arrivals: SPLITTING_ARRIVALS,
            seed,
            every_period: settings.every_period,
        };
        let (shares, splitting) = rare.against_targets(policy, &estimate, monitor)?;

        let fall = estimate.revenue - estimate.lasting_revenue();
        Ok(Self {
            policy: policy.clone(),
            revenue: estimate.lasting_revenue(),
            revenues: experiment.revenues(0).into_iter().map(|revenue| revenue - fall).collect(),
            intervals: shares.into_iter().map(|share| share.1).collect(),
            value: None,
            unbounded: estimate.waits.as_ref().map_or(0, |waits| waits.unbounded.len()),
            // Each new model also needs its linear program solved.
            work: length
                + splitting
                + REPLICATIONS as u64 * plan.warm_up
                + 200 * model.network().routes.len() as u64,
        })
    }

    pub fn is_exact(&self) -> bool {
        self.revenues.is_empty()
    }

    /// The logarithm of how far the top of a type's interval is above `target`.
    pub fn excess(&self, request: usize, target: f64) -> f64 {
        (self.intervals[request][1].max(1e-300) / target).ln()
    }
}

fn length(model: &Model, plan: RunPlan, every_period: bool) -> u64 {
    let network = model.network();
    let needed = |(l, target): (usize, f64)| {
        let periods = if every_period { model.periods().rates.len() } else { 1 };
        let needed =
            BLOCKED_AT_TARGET * periods as f64 * network.total_rate() / (network.rates[l] * target);
        // A longer run is of no use to a target that is left to splitting.
        if is_rare(model, l, target) && !every_period { 0. } else { needed }
    };
    let for_targets = model.targets().into_iter().map(needed).fold(4e5, f64::max).min(LONGEST);
    (for_targets as u64).max(10 * REPLICATIONS as u64 * plan.memory)
}
