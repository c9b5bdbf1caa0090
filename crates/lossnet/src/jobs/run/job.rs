//! The steps of `run`, in order.

use indexmap::IndexMap;

use super::confirm::confirm;
use super::field::{BASELINE, Field};
use super::meet_targets::meet_targets;
use super::on_log::run_on_log;
use super::recommendation::Recommendation;
use crate::bound::{fluid_bound, tight_bound};
use crate::engine::{Estimate, MOST_PERIOD_COUNTS, RunPlan, Simulation};
use crate::error::{Error, Result};
use crate::jobs::solve::pool_prices;
use crate::model::Model;
use crate::monitor::{Monitor, Silent};
use crate::policy::Policy;
use crate::settings::Settings;
use crate::train::{
    Candidates, Race, RaceLength, briefly_tuned, implied_costs, meets_the_bound, never_blocks,
    optimal_if_cheap, race,
};

/// Where the most revenue is known, policies get one part in so many of the usual tuning.
const BRIEF_TUNING: u64 = 8;
/// A distance below this share of what one route could earn is rounding.
const NOTHING: f64 = 1e-9;

/// Builds the built-in policies, races them, and measures the winner on fresh traffic.
///
/// Of the policies that cannot be told from the best, the simplest wins. If it misses a
/// `max_blocking`, the policy that earns most among those found to meet most targets takes its place.
///
/// With [`Settings::log`], the policies are made from the earlier half of the log and compared on the later.
pub fn run(model: &Model, settings: &Settings, monitor: &dyn Monitor) -> Result<Recommendation> {
    run_among(model, &[], Policy::named, settings, monitor)
}

/// [`run`] with only the policies of these names, or with the built-in ones if there are none. `build`
/// makes a policy from its name, as [`Policy::named`] does.
pub fn run_among(
    model: &Model,
    names: &[String],
    build: impl Fn(&Model, &str, &Settings, &dyn Monitor) -> Result<Policy> + Sync,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Recommendation> {
    let field = Field { names, build: &build };
    let mut found = match &settings.log {
        Some(log) => run_on_log(model, log, field, settings, monitor)?,
        None => run_on_model(model, field, settings, monitor)?,
    };
    if found.simulation.policies.first().is_some_and(|first| first.name != BASELINE) {
        found.gain = None;
    }
    Ok(found)
}

fn run_on_model(
    model: &Model,
    field: Field,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Recommendation> {
    settings.validate()?;
    let plan = RunPlan::new(model)?;
    settings.check_periods(model, MOST_PERIOD_COUNTS)?;
    // It is found here, since both threads below would wait for it.
    let loose = fluid_bound(model).bound;
    let uncontended = !field.is_named() && never_blocks(model, plan, settings, monitor);
    let optimal = (!uncontended).then(|| optimal_if_cheap(model, monitor)).flatten();
    let optimum = optimal.as_ref().and_then(Policy::optimum).map(|optimum| optimum.high);
    let is_known =
        uncontended || optimum.is_some() || meets_the_bound(model, plan, settings, monitor);
    // Where the most is known, the other policies are only there for comparison. Targets need them in full.
    let is_brief = is_known && model.targets().is_empty() && !field.is_named();
    let fit_and_race = || {
        let tuned = match settings.tuning_arrivals {
            None if is_brief => &briefly_tuned(settings, model, BRIEF_TUNING),
            _ => settings,
        };
        let candidates = field.candidates(model, uncontended, optimal, tuned, monitor)?;
        let policies = &candidates.policies;
        policies.iter().try_for_each(|policy| policy.check_applies_to(model))?;
        let raced = if model.network().total_rate() == 0. {
            let estimates = policies.iter().map(|policy| Estimate::without_traffic(model, policy));
            Some(Race { estimates: estimates.collect(), leaders: (0..policies.len()).collect() })
        } else {
            let length = if is_brief { RaceLength::Brief } else { RaceLength::Full };
            race(model, policies, plan, length, settings, monitor)
        };
        Ok::<_, Error>((candidates, raced))
    };
    let seconds = if is_known { 0. } else { settings.bound_seconds };
    let (raced, tight) =
        rayon::join(fit_and_race, || tight_bound(model, seconds, &Silent(monitor)).value);
    let (Candidates { policies, skipped, left_out }, raced) = raced?;
    let tight = optimum.unwrap_or(tight).min(loose);
    let simulation = Simulation::empty(model, plan, settings);
    let mut found = Recommendation {
        skipped,
        left_out,
        uncontended,
        ..Recommendation::new(simulation, tight, pool_prices(model))
    };
    if let Some(race) = raced {
        confirm(&mut found, field, &policies, race, plan, settings, monitor);
    }
    if !model.targets().is_empty() && !monitor.interrupted() {
        match meet_targets(&mut found, field, &policies, plan, settings, monitor) {
            Err(Error::Interrupted) => {}
            outcome => outcome?,
        }
    }
    policies.iter().try_for_each(Policy::take_failure)?;
    found.simulation.complete &= found.targets.is_some() || model.targets().is_empty();
    let pricing = policies
        .iter()
        .find(|policy| policy.prices_at(None).is_some() && model.waits_are_negligible());
    let costs = pricing
        .filter(|_| model.network().total_rate() > 0.)
        .and_then(|policy| implied_costs(policy, settings.seed, monitor));
    if let Some(costs) = costs {
        found.implied_costs =
            model.by_pool(&costs.iter().map(|cost| cost.max(0.)).collect::<Vec<_>>());
    }
    if let Some(best) = found.estimate() {
        let starved = best.starved(model);
        found.price_curves = price_curves(pricing, best, &found.implied_costs);
        found.starved = starved;
    }
    found.simulation.set_gaps();
    found.simulation.interrupted = !found.simulation.complete && monitor.interrupted();
    let least = |e: &Estimate| {
        let optimum = found.policy.as_ref().and_then(Policy::optimum);
        optimum.map(|own| own.low).filter(|low| low.is_finite()).unwrap_or(e.revenue - e.ci95)
    };
    // A cost of waiting has no long-run value in a queue that grows without limit.
    let costs = |name: &String| {
        model.request_position(name).is_ok_and(|l| model.network().queues[l].cost > 0.)
    };
    let has_value = |best: &&Estimate| {
        !best.unstable && !best.waits.iter().flat_map(|waits| &waits.unbounded).any(costs)
    };
    let network = model.network();
    let stake = (0..network.routes.len()).map(|i| network.gain(i).abs()).fold(0., f64::max);
    let least = found.estimate().filter(has_value).map(least);
    found.distance = least.map(|least| (found.tight_bound - least).max(0.));
    // A share of the most means nothing where the revenue may be 0 or less, unless the most is 0 too.
    found.guarantee = least.and_then(|least| match least > 0. {
        true => Some((least / found.tight_bound).min(1.)),
        false => (found.tight_bound - least <= NOTHING * stake).then_some(1.),
    });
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
