//! The steps of `run`, in order.

use indexmap::IndexMap;

use super::confirm::confirm;
use super::meet_targets::meet_targets;
use super::on_log::run_on_log;
use super::recommendation::Recommendation;
use crate::bound::{fluid_bound, tight_bound};
use crate::engine::{Estimate, MOST_PERIOD_COUNTS, RunPlan, Simulation};
use crate::error::{Error, Result};
use crate::jobs::solve::pool_prices;
use crate::model::{Model, Technique};
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;
use crate::train::{Builder, Candidates, Race, candidates, implied_costs, never_blocks, race};

/// Builds the built-in policies, races them, and measures the winner on fresh traffic.
///
/// Of the policies that cannot be told from the best, the simplest wins. If it misses a
/// `max_blocking`, the policy that earns most among those found to meet most targets takes its place.
///
/// With [`Settings::log`], the policies are made from the earlier half of the log and compared on the later.
pub fn run(model: &Model, settings: &Settings, monitor: &dyn Monitor) -> Result<Recommendation> {
    if let Some(log) = &settings.log {
        model.require(Technique::Immediate, "an answer for a log")?;
        return run_on_log(model, log, settings, monitor);
    }
    let (builder, plan) = (Builder::new(model, settings, monitor)?, RunPlan::new(model)?);
    settings.check_periods(model, MOST_PERIOD_COUNTS)?;
    let uncontended = never_blocks(model, plan, settings, monitor);
    let Candidates { policies, skipped } = candidates(model, &builder, Some(plan), uncontended)?;
    let optimum = policies.iter().find_map(Policy::optimum).map(|optimum| optimum.high);
    let tight = optimum
        .unwrap_or_else(|| {
            tight_bound(model, if uncontended { 0. } else { settings.bound_seconds }, monitor).value
        })
        .min(fluid_bound(model).bound);
    let simulation = Simulation::empty(model, plan, settings);
    let mut found = Recommendation {
        skipped,
        uncontended,
        ..Recommendation::new(simulation, tight, pool_prices(model))
    };
    let raced = if model.network().total_rate() == 0. {
        let estimates = policies.iter().map(|policy| Estimate::without_traffic(model, policy));
        Some(Race { estimates: estimates.collect(), leaders: (0..policies.len()).collect() })
    } else {
        race(model, &policies, plan, settings, monitor)
    };
    if let Some(race) = raced {
        confirm(&mut found, &policies, race, plan, settings, monitor);
    }
    if !model.targets().is_empty() && !monitor.interrupted() {
        match meet_targets(&mut found, &policies, plan, settings, monitor) {
            Err(Error::Interrupted) => {}
            outcome => outcome?,
        }
    }
    found.simulation.complete &= found.targets.is_some() || model.targets().is_empty();
    let pricing = policies
        .iter()
        .find(|policy| policy.name() == "prices" && policy.prices_at(None).is_some());
    let costs = pricing
        .filter(|_| model.network().total_rate() > 0.)
        .and_then(|policy| implied_costs(policy, settings.seed, monitor));
    if let Some(costs) = costs {
        found.implied_costs =
            model.by_pool(&costs.iter().map(|cost| cost.max(0.)).collect::<Vec<_>>());
    }
    if let Some(best) = found.estimate() {
        (found.starved, found.price_curves) =
            (best.starved(model), price_curves(pricing, best, &found.implied_costs));
    }
    found.simulation.set_gaps();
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
    // A cost of waiting has no long-run value in a queue that grows without limit.
    let costs = |name: &String| {
        model.request_position(name).is_ok_and(|l| model.network().queues[l].cost > 0.)
    };
    let has_value = |best: &&Estimate| {
        !best.unstable && !best.waits.iter().flat_map(|waits| &waits.unbounded).any(costs)
    };
    found.guarantee = found.estimate().filter(has_value).map(share);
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
