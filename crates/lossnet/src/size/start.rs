//! Where the search starts: the fluid flows, with a margin by the square root of each pool's load.

use std::sync::Arc;

use indexmap::IndexSet;

use super::judge::Candidate;
use super::{Aim, Judge, Market};
use crate::Result;
use crate::bound::FluidPlan;

/// Margins to try, in standard deviations of the load.
const MARGINS: [f64; 6] = [-1.5, -0.5, 0., 0.5, 1., 2.];
const LARGEST_MARGIN: f64 = 40.;
/// Shares of the budget to plan the flows on. The rest is spent on margins.
const PLANNED_SHARES: [f64; 3] = [1., 0.85, 0.7];
/// With exact trials, the search goes on from so many of the starts.
const KEPT: usize = 4;

/// The mean and the standard deviation of the units that some flows hold of each pool.
#[derive(PartialEq)]
struct Loads(Vec<[f64; 2]>);

/// The mean and the variance of the units held, with so many more `erlangs` that take `units` each.
fn with_flow([mean, variance]: [f64; 2], erlangs: f64, units: u64) -> [f64; 2] {
    let held = erlangs * units as f64;
    [mean + held, variance + held * units as f64]
}

impl Loads {
    fn new(market: &Market, shares: &[f64]) -> Self {
        let mut moments = vec![[0.; 2]; market.terms.len()];
        for (route, &share) in shares.iter().enumerate().filter(|share| *share.1 > 1e-5) {
            for (place, units) in market.uses(route) {
                moments[place] =
                    with_flow(moments[place], market.network().load(route) * share, units);
            }
        }
        let load = |([mean, variance], terms): ([f64; 2], &super::market::Terms)| {
            [mean, if mean > 0. { variance.sqrt().max(terms.largest as f64 / 2.) } else { 0. }]
        };
        Self(moments.into_iter().zip(&market.terms).map(load).collect())
    }

    fn with_margin(&self, place: usize, margin: f64) -> f64 {
        self.0[place][0] + margin * self.0[place][1]
    }
}

/// Each type's flow on its main route alone. The fluid problem splits a flow between equal routes
/// at no loss, whereas real traffic is better served by one large pool than by two small ones.
fn gathered(market: &Market, shares: &[f64]) -> Vec<f64> {
    let mut gathered = vec![0.; shares.len()];
    for own in (0..market.network().request_count()).map(|l| market.network().routes_of(l)) {
        let (total, most) = (
            shares[own.clone()].iter().sum(),
            shares[own.clone()].iter().copied().fold(0., f64::max),
        );
        own.into_iter()
            .find(|&route| shares[route] >= 0.99 * most)
            .into_iter()
            .for_each(|main| gathered[main] = total);
    }
    gathered
}

/// Each type's flow on the route where it adds least to the cost of loads and margins, given the
/// other types. Margins grow as a square root, so this draws types together.
fn pooled(market: &Market, shares: &[f64]) -> Vec<f64> {
    const MARGIN: f64 = 2.;
    let network = market.network();
    let total = |l: usize| shares[network.routes_of(l)].iter().sum::<f64>();
    let mut types: Vec<usize> = (0..network.request_count()).filter(|&l| total(l) > 1e-5).collect();
    // Those with least choice go first, and the others can join them.
    types.sort_by_key(|&l| network.routes_of(l).len());
    // A trace of all the traffic that could come breaks ties towards the pools that many can use.
    let trace = Loads::new(market, &vec![1e-3; shares.len()]).0;
    let (mut pooled, mut moments): (_, Vec<_>) =
        (shares.to_vec(), trace.iter().map(|own| [own[0]; 2]).collect());
    let need = |[mean, variance]: [f64; 2]| mean + MARGIN * variance.sqrt();
    for l in types {
        let share = total(l);
        let with = |route: usize, own, units| with_flow(own, network.load(route) * share, units);
        let cost = |route: usize| {
            let added = |(place, units): (usize, u64)| {
                let (terms, after) = (market.terms[place], with(route, moments[place], units));
                let paid = |moments| terms.price * need(moments).max(terms.least as f64);
                if after[0] > terms.most as f64 {
                    f64::INFINITY
                } else {
                    paid(after) - paid(moments[place])
                }
            };
            let earned = if market.aim == Aim::Profit { share * network.gain(route) } else { 0. };
            market.uses(route).map(added).sum::<f64>() - earned
        };
        let costs = network.routes_of(l).map(|route| (route, cost(route)));
        if let Some((route, _)) =
            costs.filter(|own| own.1.is_finite()).min_by(|a, b| a.1.total_cmp(&b.1))
        {
            market
                .uses(route)
                .for_each(|(place, units)| moments[place] = with(route, moments[place], units));
            pooled[network.routes_of(l)].fill(0.);
            pooled[route] = share;
        }
    }
    pooled
}

/// Tries the starts, and returns the best few.
pub(super) fn starts(judge: &mut Judge, plan: &FluidPlan) -> Result<Vec<Arc<Candidate>>> {
    let market = judge.market;
    let layouts = |shares: &[f64]| {
        let mut layouts = Vec::new();
        for own in [shares, &gathered(market, shares), &pooled(market, shares)]
            .map(|own| Loads::new(market, own))
        {
            if !layouts.contains(&own) {
                layouts.push(own);
            }
        }
        layouts
    };
    let (mut batch, mut tried) = (IndexSet::new(), Vec::new());
    if let Some(budget) = market.budget() {
        for share in PLANNED_SHARES {
            let loads = layouts(&market.fluid_plan(Some(share * budget), &judge.targets).shares);
            batch.extend(loads.iter().map(|loads| {
                market.spend(budget, |place, level| loads.with_margin(place, level.min(8.))).1
            }));
        }
    } else {
        for loads in layouts(&plan.shares) {
            if market.aim == Aim::Profit {
                batch.extend(
                    MARGINS.map(|margin| market.nearest(|place| loads.with_margin(place, margin))),
                );
            }
            if !judge.targets.is_empty() {
                tried.extend(least_margin(judge, &loads)?);
            }
        }
    }
    batch.extend(
        market
            .capacities_of(&market.given)
            .map(|given| market.nearest(|place| given[place] as f64)),
    );
    batch.insert(market.least());
    tried.extend(
        judge.try_all(batch.into_iter().filter(|own| market.affords(own)).collect(), None)?,
    );

    let mut kept: Vec<Arc<Candidate>> = Vec::new();
    while kept.len() < KEPT
        && let Some(best) = tried
            .iter()
            .reduce(|best, own| if judge.beats(own, best) { own } else { best })
            .cloned()
    {
        tried.retain(|own| own.capacities != best.capacities);
        kept.push(best);
    }
    Ok(kept)
}

/// Bisects on the margin at which the targets are just met, as far as they can be.
fn least_margin(judge: &mut Judge, loads: &Loads) -> Result<Option<Arc<Candidate>>> {
    let market = judge.market;
    let at = |margin: f64| market.nearest(|place| loads.with_margin(place, margin));
    let (mut low, mut high, mut best) = (-2., None, None::<Arc<Candidate>>);
    for step in 0.. {
        let margin = high.map_or(2. * f64::max(low, 0.) + 2., |high: f64| (low + high) / 2.);
        let simulated = best.as_ref().is_some_and(|best| !best.trial.is_exact());
        if margin > LARGEST_MARGIN
            || high.is_some_and(|high| [at(low), at(high)].contains(&at(margin)))
            || step > if simulated { 5 } else { 30 }
        {
            break;
        }
        let tried = judge.try_all(vec![at(margin)], None)?.remove(0);
        if tried.miss == 0. {
            high = Some(margin);
        } else {
            low = margin;
        }
        best = best.filter(|best| !judge.beats(&tried, best)).or(Some(tried));
    }
    Ok(best)
}
