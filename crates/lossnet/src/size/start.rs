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
struct Loads(Vec<[f64; 2]>);

impl Loads {
    fn new(market: &Market, shares: &[f64]) -> Self {
        let mut moments = vec![[0.; 2]; market.terms.len()];
        for (route, &share) in shares.iter().enumerate().filter(|share| *share.1 > 1e-5) {
            for (place, units) in market.uses(route) {
                let held = market.network().load(route) * share * units as f64;
                moments[place] =
                    [moments[place][0] + held, moments[place][1] + held * units as f64];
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

/// Tries the starts, and returns the best few.
pub(super) fn starts(judge: &mut Judge, plan: &FluidPlan) -> Result<Vec<Arc<Candidate>>> {
    let market = judge.market;
    let both = |shares: &[f64]| {
        [Loads::new(market, shares), Loads::new(market, &gathered(market, shares))]
    };
    let (mut batch, mut tried) = (IndexSet::new(), Vec::new());
    if let Some(budget) = market.budget() {
        for share in PLANNED_SHARES {
            let loads = both(&market.fluid_plan(Some(share * budget), &judge.targets).shares);
            batch.extend(loads.map(|loads| {
                market.spend(budget, |place, level| loads.with_margin(place, level.min(8.))).1
            }));
        }
    } else {
        for loads in both(&plan.shares) {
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
