//! The main job: bound the revenue, race the policies and recommend one.

mod candidates;
mod race;
mod respect;

use indexmap::IndexMap;
use serde::Serialize;

use crate::bound::tight_bound;
use crate::policy::Builder;
use crate::simulate::{Experiment, Plan};
use crate::solve::pool_prices;
use crate::{Error, Estimate, Model, Monitor, Policy, Result, Settings, Simulation, Targets};
use candidates::{Candidates, candidates, tuned_ranking};
use race::{Race, race};

/// What [`run`] finds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Recommendation {
    /// The name of the policy to use, unless the job was interrupted before any was measured.
    pub recommended: Option<String>,
    /// That policy, to save or to apply.
    #[serde(skip)]
    pub policy: Option<Policy>,
    /// The least bound proved for all policies.
    pub tight_bound: f64,
    /// The low end of the recommended policy's interval or proved bracket, as a share of `tight_bound`.
    pub guarantee: Option<f64>,
    /// What it earns over `first-fit` on the same traffic.
    pub gain: Option<Gain>,
    /// Less simple policies that the race could not tell from it.
    pub tied: Vec<String>,
    /// The policies whose figures come from the race, which dropped them. The others were measured
    /// afterwards, on fresh traffic.
    pub dropped: Vec<String>,
    /// The policies left out, as too slow for a model this large.
    pub skipped: Vec<String>,
    /// What one more unit of each pool adds to the fluid bound at most, per unit of time.
    pub prices: IndexMap<String, f64>,
    /// An approximation to what a unit of each pool earns per unit of time: what the policy `prices`
    /// charges for it on average. Unlike the fluid price it counts blocking by chance. It is
    /// empty if the job was interrupted or nothing arrives.
    pub implied_costs: IndexMap<String, f64>,
    /// For the tightest pools, pairs of the units held and what the policy `prices` then charges
    /// for a unit per unit of time, with the other pools at their mean use.
    pub price_curves: IndexMap<String, Vec<[f64; 2]>>,
    /// The request types of which the recommended policy blocks more than half, beyond doubt,
    /// worst first.
    pub starved: Vec<String>,
    /// How it stands to the model's `max_blocking` targets, if there are any.
    pub targets: Option<Targets>,
    /// The fluid bound, and the policies, simplest first.
    #[serde(flatten)]
    pub simulation: Simulation,
}

/// A difference in revenue per unit of time.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Gain {
    /// The estimate.
    pub revenue: f64,
    /// The half-width of its 95% interval.
    pub ci95: f64,
}

impl Recommendation {
    /// The recommended policy's figures.
    pub fn estimate(&self) -> Option<&Estimate> {
        self.simulation
            .policies
            .iter()
            .find(|estimate| Some(&estimate.name) == self.recommended.as_ref())
    }
}

/// Builds the built-in policies, races them, and measures the winner on fresh traffic.
///
/// Of the policies that cannot be told from the best, the simplest wins. If it misses a
/// `max_blocking`, the policy that earns most among those found to meet most targets takes its place.
pub fn run(model: &Model, settings: &Settings, monitor: &dyn Monitor) -> Result<Recommendation> {
    let (builder, plan) = (Builder::new(model, settings, monitor)?, Plan::new(model)?);
    let Candidates { policies, skipped } = candidates(model, &builder, plan)?;
    let optimum = policies.iter().find_map(Policy::optimum).map(|optimum| optimum.high);
    let mut found = Recommendation {
        recommended: None,
        policy: None,
        tight_bound: optimum
            .unwrap_or_else(|| tight_bound(model, settings.bound_seconds, monitor).value)
            .min(model.fluid().bound),
        guarantee: None,
        gain: None,
        tied: Vec::new(),
        dropped: Vec::new(),
        skipped,
        prices: pool_prices(model),
        implied_costs: IndexMap::new(),
        price_curves: IndexMap::new(),
        starved: Vec::new(),
        targets: None,
        simulation: Simulation::empty(model, plan, settings),
    };
    let race = if model.network().total_rate() == 0. {
        let estimates = policies.iter().map(|policy| Estimate::without_traffic(model, policy));
        Some(Race { estimates: estimates.collect(), leaders: (0..policies.len()).collect() })
    } else {
        race(model, &policies, plan, settings, monitor)
    };
    if let Some(race) = race {
        confirm(&mut found, &policies, race, plan, settings, monitor);
    }
    if !model.targets().is_empty() && !monitor.interrupted() {
        match respect::respect_targets(&mut found, &policies, plan, settings, monitor) {
            Err(Error::Interrupted) => {}
            outcome => outcome?,
        }
    }
    found.simulation.complete &= found.targets.is_some() || model.targets().is_empty();
    let pricing = policies.iter().find(|policy| policy.name() == "prices");
    let costs = pricing
        .filter(|_| model.network().total_rate() > 0.)
        .and_then(|policy| policy.implied_costs(settings.seed, monitor));
    if let Some(costs) = costs {
        found.implied_costs =
            model.by_pool(&costs.iter().map(|cost| cost.max(0.)).collect::<Vec<_>>());
    }
    if let Some(best) = found.estimate() {
        let starved = best
            .blocking_interval
            .iter()
            .zip(model.requests())
            .filter(|((_, [low, _]), request)| *low > 0.5 && request.rate > 0.);
        let mut starved: Vec<String> = starved.map(|own| own.1.name.clone()).collect();
        starved.sort_by(|a, b| best.blocking[b].total_cmp(&best.blocking[a]));
        (found.starved, found.price_curves) =
            (starved, price_curves(pricing, best, &found.implied_costs));
    }
    found.simulation.interrupted = !found.simulation.complete && monitor.interrupted();
    let least = |e: &Estimate| {
        found
            .policy
            .as_ref()
            .and_then(Policy::optimum)
            .map_or(e.revenue - e.ci95, |optimum| optimum.low)
    };
    let share = |e: &Estimate| {
        if found.tight_bound > 0. { (least(e) / found.tight_bound).min(1.) } else { 1. }
    };
    found.guarantee = found.estimate().map(share);
    Ok(found)
}

fn price_curves(
    pricing: Option<&Policy>,
    best: &Estimate,
    prices: &IndexMap<String, f64>,
) -> IndexMap<String, Vec<[f64; 2]>> {
    const SHOWN: usize = 4;
    let Some(policy) = pricing.filter(|_| !prices.is_empty()) else {
        return IndexMap::new();
    };
    let (model, positions) = (policy.model(), &policy.model().network().pool_positions);
    let utilisation: Vec<f64> = positions.iter().map(|&j| best.utilisation[j]).collect();
    let mut pools: Vec<usize> =
        (0..positions.len()).filter(|&pool| utilisation[pool] > 0.).collect();
    // Units differ between pools, so the price alone does not rank them.
    let rent = |pool: usize| prices[positions[pool]] * model.network().capacity[pool] as f64;
    pools.sort_by(|&a, &b| {
        rent(b).total_cmp(&rent(a)).then(utilisation[b].total_cmp(&utilisation[a]))
    });
    pools.truncate(SHOWN);
    let names = pools.iter().map(|&pool| model.pools()[positions[pool]].name.clone());
    names.zip(policy.price_curves(&pools, &utilisation)).collect()
}

/// Measures the winner again, because the best of several noisy estimates flatters it.
fn confirm(
    found: &mut Recommendation,
    policies: &[Policy],
    race: Race,
    plan: Plan,
    settings: &Settings,
    monitor: &dyn Monitor,
) {
    let Race { mut estimates, leaders } = race;
    let (winner, model) = (leaders[0], policies[0].model());
    let name = |policy: usize| policies[policy].name().to_string();
    // Of the headrooms tried for a ranking, only the best is listed.
    let outdone = |policy: usize| {
        let rivals = (0..policies.len()).filter(|&other| {
            tuned_ranking(policies[other].name()) == tuned_ranking(policies[policy].name())
        });
        let best =
            rivals.rev().max_by(|&a, &b| estimates[a].revenue.total_cmp(&estimates[b].revenue));
        policy != winner && tuned_ranking(policies[policy].name()).is_some() && best != Some(policy)
    };
    let listed: Vec<usize> = (0..policies.len()).filter(|&policy| !outdone(policy)).collect();
    let mut finalists = listed.clone();
    finalists
        .retain(|&policy| policy == 0 || leaders.contains(&policy) || settings.arrivals.is_some());

    let mut measured: &[usize] = &[];
    if model.network().total_rate() == 0. {
        (measured, found.simulation.complete) = (&finalists, true);
    } else {
        let chosen: Vec<Policy> =
            finalists.iter().map(|&policy| policies[policy].clone()).collect();
        let place = finalists.partition_point(|&policy| policy < winner);
        let experiment = Experiment::warmed_up(model, &chosen, plan, settings.seed, monitor);
        found.simulation.complete = experiment.is_some_and(|mut experiment| {
            // All stop together, so that their differences are paired.
            experiment.measure(settings, monitor, |experiment, precise| {
                if precise.len() == chosen.len() {
                    let gain = experiment.difference(place, 0);
                    found.gain = Some(Gain { revenue: gain.value, ci95: gain.half_width });
                    measured = &finalists;
                    for (k, &policy) in finalists.iter().enumerate() {
                        estimates[policy] = experiment.estimate(k);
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
